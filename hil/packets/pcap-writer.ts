// Writes packets as a capture tool would have seen them.

export type LinkKind = 'ethernet' | 'vlan' | 'qinq' | 'cooked' | 'cooked2' | 'raw' | 'null';

export interface Datagram {
  payload: Uint8Array;
  /** The destination; 60000 by default. */
  port?: number;
  /** The last byte of the sender's loopback address; 2 by default. */
  sender?: number;
}

export interface WireOptions {
  link?: LinkKind;
  ipv6?: boolean;
  /** IP packets longer than this are sent in fragments. */
  mtu?: number;
}

export interface CaptureOptions extends WireOptions {
  format?: 'pcap' | 'pcapng';
  bigEndian?: boolean;
  /** Frames are cut to this length. */
  snapBytes?: number;
}

const LINK_TYPES = { null: 0, ethernet: 1, vlan: 1, qinq: 1, raw: 101, cooked: 113, cooked2: 276 };
const DEFAULT_PORT = 60000;
const UDP = 17;
const IPV6_FRAGMENT = 44;
const HOPS = 64;
const FRAME_INTERVAL_US = 10;

const zeros = (count: number): number[] => new Array<number>(count).fill(0);
const be16 = (value: number): number[] => [(value >> 8) & 0xff, value & 0xff];

function linkHeader(link: LinkKind, ipv6: boolean): number[] {
  const type = be16(ipv6 ? 0x86dd : 0x0800);
  const vlan = [...be16(0x8100), ...be16(7)];
  return {
    ethernet: [...zeros(12), ...type],
    vlan: [...zeros(12), ...vlan, ...type],
    qinq: [...zeros(12), ...be16(0x88a8), ...be16(3), ...vlan, ...type],
    cooked: [...zeros(14), ...type],
    cooked2: [...type, ...zeros(18)],
    raw: [],
    null: [ipv6 ? 30 : 2, 0, 0, 0],
  }[link];
}

interface IpFragment {
  id: number;
  sender: number;
  offset: number;
  length: number;
  more: boolean;
}

function ipv4Header({ id, sender, offset, length, more }: IpFragment): number[] {
  const fragment = be16((more ? 0x2000 : 0) | (offset / 8));
  const front = [0x45, 0, ...be16(20 + length), ...be16(id), ...fragment, HOPS, UDP];
  const addresses = [127, 0, 0, sender, 127, 0, 0, 1];
  const sum = [...front, ...addresses].reduce((total, byte, i) => total + (i % 2 ? byte : byte << 8), 0);
  return [...front, ...be16(~(sum % 0xffff)), ...addresses];
}

function ipv6Header({ id, sender, offset, length, more }: IpFragment): number[] {
  const fragment = more || offset > 0 ? [UDP, 0, ...be16(offset | Number(more)), 0, 0, ...be16(id)] : [];
  const next = fragment.length ? IPV6_FRAGMENT : UDP;
  const addresses = [...zeros(15), sender, ...zeros(15), 1];
  return [0x60, 0, 0, 0, ...be16(length + fragment.length), next, HOPS, ...addresses, ...fragment];
}

/** The link-layer frames of one datagram. `id` ties its fragments together. */
export function framesOf(datagram: Datagram, id: number, options: WireOptions = {}): Buffer[] {
  const { payload, port = DEFAULT_PORT, sender = 2 } = datagram;
  const { link = 'ethernet', ipv6 = false, mtu = Infinity } = options;
  const header = [...be16(DEFAULT_PORT), ...be16(port), ...be16(8 + payload.length), 0, 0];
  const udp = Buffer.concat([Buffer.from(header), payload]);
  const room = Math.min(udp.length, Math.floor((mtu - (ipv6 ? 48 : 20)) / 8) * 8);
  const frames: Buffer[] = [];
  for (let offset = 0; offset < udp.length; offset += room) {
    const body = udp.subarray(offset, offset + room);
    const fragment = { id, sender, offset, length: body.length, more: offset + room < udp.length };
    const ip = ipv6 ? ipv6Header(fragment) : ipv4Header(fragment);
    frames.push(Buffer.concat([Buffer.from([...linkHeader(link, ipv6), ...ip]), body]));
  }
  return frames;
}

function wordsOf(values: readonly number[], bigEndian: boolean): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, i) => bytes.writeUInt32LE(value, 4 * i));
  return bigEndian ? bytes.swap32() : bytes;
}

/** One frame of a classic pcap file: its header, and the bytes that were kept of it. */
export const pcapRecord = (
  kept: Uint8Array,
  timeUs: number,
  wireBytes = kept.length,
  bigEndian = false,
): Uint8Array[] => [
  wordsOf([Math.floor(timeUs / 1e6), timeUs % 1e6, kept.length, wireBytes], bigEndian),
  kept,
];

/** A whole capture file of link-layer frames. */
export function captureOfFrames(frames: readonly Uint8Array[], options: CaptureOptions = {}): Buffer {
  const { format = 'pcap', link = 'ethernet', bigEndian = false, snapBytes = 262144 } = options;
  const words = (...values: number[]): Buffer => wordsOf(values, bigEndian);
  const halves = (first: number, second: number): number =>
    bigEndian ? first * 0x10000 + second : second * 0x10000 + first;
  const block = (type: number, fields: number[], data: Uint8Array = Buffer.alloc(0)): Uint8Array[] => {
    const padding = Buffer.alloc(-data.length & 3);
    const length = 12 + 4 * fields.length + data.length + padding.length;
    return [words(type, length, ...fields), data, padding, words(length)];
  };
  const record = (frame: Uint8Array, index: number): Uint8Array[] => {
    const kept = frame.subarray(0, snapBytes);
    const timeUs = index * FRAME_INTERVAL_US;
    return format === 'pcap'
      ? pcapRecord(kept, timeUs, frame.length, bigEndian)
      : block(6, [0, 0, timeUs, kept.length, frame.length], kept);
  };
  const head =
    format === 'pcap'
      ? [words(0xa1b2c3d4, halves(2, 4), 0, 0, snapBytes, LINK_TYPES[link])]
      : [
          ...block(0x0a0d0d0a, [0x1a2b3c4d, halves(1, 0), 0xffffffff, 0xffffffff]),
          ...block(1, [halves(LINK_TYPES[link], 0), snapBytes]),
        ];
  return Buffer.concat([...head, ...frames.flatMap(record)]);
}

/** A whole capture file of UDP datagrams. */
export function captureOf(
  datagrams: readonly (Datagram | Uint8Array)[],
  options: CaptureOptions = {},
): Buffer {
  const frames = datagrams.flatMap((datagram, id) =>
    framesOf(datagram instanceof Uint8Array ? { payload: datagram } : datagram, id, options),
  );
  return captureOfFrames(frames, options);
}
