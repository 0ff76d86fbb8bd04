// What a user may say about a source made of packets, and what such a source adds to a stream.
import type { LiveStream, PacketCounts, SampleStream } from '../stream.js';

/** The defaults of `reorderWindow` and `maxGapPackets`. The gap is 1.3 s at the thesis's rate. */
export const DEFAULT_WINDOW = 128;
export const DEFAULT_MAX_GAP = 2 ** 17;

/** What the counter counts, or else how far it moves from one packet to the next. */
export type CounterUnit = 'packet' | 'sample' | 'byte' | number;

export interface LayoutSettings {
  /** Sample bytes in each packet; 8192 by default. */
  packetBytes?: number;
  /** A preset (`none`, `u64be`, `guppi`, `spead`, `vita49`...) or a length in bytes. The rest adjust it. */
  packetHeader?: string;
  packetHeaderBytes?: number;
  packetTrailerBytes?: number;
  /** From the start of the packet. */
  counterOffset?: number;
  /** 1 to 8, or 0 for no counter. */
  counterBytes?: number;
  counterOrder?: 'be' | 'le';
  counterUnit?: CounterUnit;
  /** The value at which the gateware starts. Packets missing between it and the first to arrive are a gap. */
  counterFirst?: number;
}

export interface PacketSettings extends LayoutSettings {
  /** How many places late a packet may come and still be put back. */
  reorderWindow?: number;
  /** A counter that jumps by more packets than this has restarted. */
  maxGapPackets?: number;
  /** The destination ports of the samples in a capture: one for each stream, in the order of their channels. */
  ports?: number[];
  /** Streams that share the channels equally. Several names or `ports` imply it; on one port, senders. */
  streams?: number;
  /** The VITA 49 streams to read, in the order of their channels. By default all, lowest ID first. */
  streamIds?: number[];
  /** End a live source this long after its last packet. */
  idleTimeoutS?: number;
  /** Room for live packets that have not been read yet. */
  queueBytes?: number;
  /** `direct` (the default) reads the socket's descriptor where it can; `dgram` uses only Node's public API. */
  receiver?: 'direct' | 'dgram';
  /** Called once a live source is bound, with a line for the user that holds the word "listening". */
  onListening?: (line: string) => void;
  /** As in `ArraySettings`. Packets with no counter are counted from the pilot, unless it is `none`. */
  pilot?: number | 'auto' | 'none';
  pilotSearchHz?: number;
  inverted?: boolean;
}

/** A datagram ends in one of `received`, `duplicate`, `malformed`, `late`, `overflow`, `discarded` and `other`. */
export interface PacketTally extends PacketCounts {
  /** All that a capture holds, each IP fragment apart; or all that arrived. */
  total: number;
  /** Came after its place had been given up; that place is in `lost`. */
  late: number;
  /** Dropped unread because the queue was full. Its place is in `lost` too. */
  overflow: number;
  /** Thrown away on request, or because another stream lacked its partner. */
  discarded: number;
  /** Other traffic in a capture. */
  other: number;
  /** Times that the counter started again. */
  restarts: number;
  /** Jumps of the pilot, in packets with no counter, at which the number lost could not be told. */
  ambiguous: number;
}

export interface PacketStream extends SampleStream {
  readonly packets: PacketTally;
}

export interface UdpStream extends LiveStream {
  readonly packets: PacketTally;
  /** The ports that were bound, one for each address. */
  readonly ports: readonly number[];
}

export const emptyTally = (): PacketTally => ({
  total: 0,
  received: 0,
  lost: 0,
  reordered: 0,
  duplicate: 0,
  malformed: 0,
  late: 0,
  overflow: 0,
  discarded: 0,
  other: 0,
  restarts: 0,
  ambiguous: 0,
});

export const lossReason = (packets: number): string =>
  `${packets} ${packets === 1 ? 'packet' : 'packets'} lost`;
