// What sockets, captures and plain runs of packets all look like to the rest of this folder.

/** The first frame that is missing, and the first after it that is not. */
export type Hole = [start: number, end: number];

/** What is known of a SPEAD heap, whose samples travel on as one packet. */
export interface Heap {
  /** The index of its first sample. */
  index: number;
  /** How many packets it came in, and the longest payload among them. */
  packets: number;
  packetBytes: number;
  /** The frames that did not come, in order. */
  holes?: readonly Hole[];
}

/** One datagram. A feed reuses this object and its bytes for the next. */
export class Packet {
  start = 0;
  /** Its length on the wire. */
  length = 0;
  /** How much of it is in `bytes`: less than `length` when a snap length cut it. */
  captured = 0;
  /** The destination port in a capture; the number of the socket in a live source. */
  port = 0;
  /** Made by `senderOf`; 0 where the feed cannot tell. */
  sender = 0;
  /** Packets for the same port that the feed had to drop just before this one. */
  skipped = 0;
  /** Set when the bytes are the samples of a heap. */
  heap: Heap | undefined;

  constructor(public bytes: Buffer) {}

  view(offset: number, length: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + this.start + offset, length);
  }

  /** A packet of its own, with at most `limit` of the bytes. */
  copy(limit = Infinity): Packet {
    const { length, port, sender, skipped, heap } = this;
    const captured = Math.min(this.captured, limit);
    const bytes = Buffer.allocUnsafe(captured).fill(captured ? this.view(0, captured) : 0);
    return Object.assign(new Packet(bytes), { length, captured, port, sender, skipped, heap });
  }
}

/** Enough of a packet to read its header, where its length is not known yet. */
export type PacketStart = Pick<Packet, 'bytes' | 'start' | 'captured'>;

/** Each packet's value, paired with that of the packet before it from the same sender. */
export function successivePairs<T>(
  packets: readonly Packet[],
  valueOf: (packet: Packet) => T,
  senderKey: (packet: Packet) => unknown = ({ sender }) => sender,
): [earlier: T, later: T][] {
  const latest = new Map<unknown, T>();
  return packets.flatMap((packet): [T, T][] => {
    const [previous, value] = [latest.get(senderKey(packet)), valueOf(packet)];
    latest.set(senderKey(packet), value);
    return previous === undefined ? [] : [[previous, value]];
  });
}

/** A big-endian 32-bit word. Buffer's own method checks its argument, which costs more than the reading. */
export const wordAt = (bytes: Uint8Array, at: number): number =>
  ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;

const PORTS = 65536;

/** One number for the last four bytes of an address and a port. It sorts as they do. */
export const senderOf = (address: number, port: number): number => address * PORTS + port;
export const addressOf = (sender: number): number => Math.floor(sender / PORTS);

/** `wait`: nothing until `fill` resolves. `silence`: a live source has paused, so hold nothing back. */
export type FeedEvent = Packet | 'wait' | 'silence' | 'end';

export interface PacketFeed {
  /** For messages. */
  readonly name: string;
  readonly kind: 'capture' | 'run' | 'live';
  next(): FeedEvent;
  fill(): Promise<void>;
  /** Ends a pending `fill`. */
  close(): void | Promise<void>;
}
