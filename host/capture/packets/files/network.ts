// From link-layer frames to UDP datagrams. Checksums are not checked: network cards fill them in after capture.
import { Packet, senderOf } from '../feed.js';
import { type Fragment, Reassembler } from './fragments.js';
import type { LinkFrame } from './pcap.js';

/** Where the network packet starts, and where its EtherType is, for each link type. */
const LINKS = new Map<number, { headerBytes: number; typeOffset?: number }>([
  [1, { headerBytes: 14, typeOffset: 12 }], // Ethernet
  [113, { headerBytes: 16, typeOffset: 14 }], // Linux cooked
  [276, { headerBytes: 20, typeOffset: 0 }], // Linux cooked, version 2
  ...[0, 108].map((loopback) => [loopback, { headerBytes: 4 }] as const),
  ...[12, 14, 101, 228, 229].map((rawIp) => [rawIp, { headerBytes: 0 }] as const),
]);

const IP_TYPES = [0x0800, 0x86dd];
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const VLAN = { bytes: 4, typeOffset: 2 };
const IPV4 = { bytes: 20, length: 2, id: 4, fragment: 6, protocol: 9, source: 12, destination: 16 };
const IPV4_MORE_FRAGMENTS = 0x2000;
const IPV4_OFFSET_MASK = 0x1fff;
/** `source` and `destination` are the last four bytes of each address. */
const IPV6 = { bytes: 40, length: 4, next: 6, source: 20, destination: 36 };
/** Hop-by-hop options, routing, and destination options. */
const IPV6_EXTENSIONS = [0, 43, 60];
const IPV6_EXTENSION_UNIT = 8;
const IPV6_FRAGMENT = { type: 44, offset: 2, id: 4, offsetMask: 0xfff8, more: 1 };
const UDP = { protocol: 17, bytes: 8, destination: 2, length: 4 };

export const knowsLink = (linkType: number): boolean => LINKS.has(linkType);

/** `part`: a fragment of a datagram that is not whole yet. */
type Decoded = Packet | 'part' | 'other';

export class UdpDecoder {
  readonly fragments = new Reassembler();
  private readonly packet = new Packet(Buffer.alloc(0));
  private readonly ip: Fragment = { source: 0, destination: 0, id: 0, offset: 0, last: true };

  decode(bytes: Buffer, { linkType, start, end }: LinkFrame): Decoded {
    const link = LINKS.get(linkType);
    if (!link) return 'other';
    let at = start + link.headerBytes;
    if (at >= end) return 'other';
    if (link.typeOffset !== undefined) {
      let type = bytes.readUInt16BE(start + link.typeOffset);
      for (; VLAN_TYPES.includes(type) && at + VLAN.bytes < end; at += VLAN.bytes) {
        type = bytes.readUInt16BE(at + VLAN.typeOffset);
      }
      if (!IP_TYPES.includes(type)) return 'other';
    }
    const version = bytes[at] >> 4;
    return version === 4 ? this.ipv4(bytes, at, end) : version === 6 ? this.ipv6(bytes, at, end) : 'other';
  }

  private ipv4(bytes: Buffer, at: number, end: number): Decoded {
    const headerBytes = (bytes[at] & 0x0f) * 4;
    if (headerBytes < IPV4.bytes || at + headerBytes > end || bytes[at + IPV4.protocol] !== UDP.protocol) {
      return 'other';
    }
    const { ip } = this;
    const fragment = bytes.readUInt16BE(at + IPV4.fragment);
    ip.source = bytes.readUInt32BE(at + IPV4.source);
    ip.destination = bytes.readUInt32BE(at + IPV4.destination);
    ip.id = bytes.readUInt16BE(at + IPV4.id);
    ip.offset = (fragment & IPV4_OFFSET_MASK) * 8;
    ip.last = (fragment & IPV4_MORE_FRAGMENTS) === 0;
    return this.payload(bytes, at + headerBytes, at + bytes.readUInt16BE(at + IPV4.length), end);
  }

  private ipv6(bytes: Buffer, start: number, end: number): Decoded {
    let at = start + IPV6.bytes;
    if (at > end) return 'other';
    const { ip } = this;
    ip.source = bytes.readUInt32BE(start + IPV6.source);
    ip.destination = bytes.readUInt32BE(start + IPV6.destination);
    ip.offset = 0;
    ip.last = true;
    let next = bytes[start + IPV6.next];
    while (next !== UDP.protocol) {
      const isFragment = next === IPV6_FRAGMENT.type;
      if (at + IPV6_EXTENSION_UNIT > end || !(isFragment || IPV6_EXTENSIONS.includes(next))) return 'other';
      if (isFragment) {
        const field = bytes.readUInt16BE(at + IPV6_FRAGMENT.offset);
        ip.id = bytes.readUInt32BE(at + IPV6_FRAGMENT.id);
        ip.offset = field & IPV6_FRAGMENT.offsetMask;
        ip.last = (field & IPV6_FRAGMENT.more) === 0;
      }
      next = bytes[at];
      at += IPV6_EXTENSION_UNIT * (isFragment ? 1 : 1 + bytes[at + 1]);
    }
    return this.payload(bytes, at, start + IPV6.bytes + bytes.readUInt16BE(start + IPV6.length), end);
  }

  /** What an IP packet carries lies from `at` to `wireEnd`; the capture kept it up to `end`. */
  private payload(bytes: Buffer, at: number, wireEnd: number, end: number): Decoded {
    const { ip } = this;
    if (at >= wireEnd) return 'other';
    // A cut first fragment still shows the datagram's port and length, which the user needs to be told.
    if (ip.offset === 0 && (ip.last || wireEnd > end)) return this.udp(bytes, at, Math.min(wireEnd, end));
    if (wireEnd > end) return 'other';
    const whole = this.fragments.add(ip, bytes.subarray(at, wireEnd));
    return whole ? this.udp(whole, 0, whole.length) : 'part';
  }

  private udp(bytes: Buffer, at: number, end: number): Decoded {
    if (at + UDP.bytes > end) return 'other';
    const { packet } = this;
    packet.bytes = bytes;
    packet.start = at + UDP.bytes;
    packet.length = bytes.readUInt16BE(at + UDP.length) - UDP.bytes;
    packet.captured = Math.min(packet.length, end - packet.start);
    packet.port = bytes.readUInt16BE(at + UDP.destination);
    packet.sender = senderOf(this.ip.source, bytes.readUInt16BE(at));
    return packet.length >= 0 ? packet : 'other';
  }
}
