// VITA 49 packets, and DIFI, its profile for satellite ground stations: data packets, and context that describes them.
import type { SourceSettings } from '../../stream.js';
import { type Packet, type PacketStart, wordAt } from '../feed.js';

/** The organisation that a DIFI packet's class names, where it does so, and the kinds of packet. */
export const DIFI = { oui: 0x6a621e, ouiOffset: 8, dataType: 1, contextType: 4 };
/** Bits of the first byte, whose top four are the packet's type. Types 0 and 1 are data, and 1 has a stream ID. */
export const VITA_FLAG = { streamId: 0x10, classId: 0x08, trailer: 0x04 };
export const VITA_WORD_BYTES = 4;
/** Other traffic may start as a context packet does, by chance. Packets of samples are longer than this. */
const MAX_CONTEXT_BYTES = 256;

const CONTEXT = { bytes: 108, frequencyOffset: 52, rateOffset: 76, formatOffset: 100, bitsMask: 0x3f };
/** Frequencies are 64-bit numbers with 20 bits after the point. */
const HZ = 2 ** 20;

export const isDifi = ({ bytes, start, captured }: PacketStart): boolean =>
  captured >= DIFI.ouiOffset + 4 && wordAt(bytes, start + DIFI.ouiOffset) === DIFI.oui;

/** The length that the first word gives, if this is VITA 49. */
export const vitaLength = ({ bytes, start, captured }: PacketStart): number =>
  captured >= VITA_WORD_BYTES ? VITA_WORD_BYTES * ((bytes[start + 2] << 8) | bytes[start + 3]) : 0;

const typeOf = ({ bytes, start }: PacketStart): number => bytes[start] >> 4;

/** The length of a data packet's header, or 0 when it is not one. */
export function vitaHeaderBytes(packet: Packet): number {
  if (typeOf(packet) > DIFI.dataType || (vitaLength(packet) !== packet.length && !isDifi(packet))) return 0;
  const [first, second] = [packet.bytes[packet.start], packet.bytes[packet.start + 1]];
  const words =
    (first & VITA_FLAG.streamId ? 1 : 0) +
    (first & VITA_FLAG.classId ? 2 : 0) +
    (second >> 6 ? 1 : 0) +
    (second & 0x30 ? 2 : 0);
  const length = VITA_WORD_BYTES * (1 + words);
  return length <= packet.captured && length < packet.length ? length : 0;
}

/** True for context and command packets. */
export const isVitaSignalling = (packet: Packet): boolean =>
  packet.captured > 0 &&
  typeOf(packet) > DIFI.dataType &&
  (isDifi(packet) ||
    (typeOf(packet) >> 2 === 1 &&
      vitaLength(packet) === packet.length &&
      packet.length <= MAX_CONTEXT_BYTES));

/** Of a data packet; 0 when it has none. */
export const streamIdOf = ({ bytes, start }: Packet): number =>
  bytes[start] & VITA_FLAG.streamId ? wordAt(bytes, start + VITA_WORD_BYTES) : 0;

/** What a context packet says of the samples. */
export function difiContext(packet: Packet): SourceSettings | undefined {
  if (!isDifi(packet) || typeOf(packet) !== DIFI.contextType || packet.captured !== CONTEXT.bytes)
    return undefined;
  const { bytes, start } = packet;
  const hz = (offset: number): number => Number(bytes.readBigInt64BE(start + offset)) / HZ;
  const bits = (wordAt(bytes, start + CONTEXT.formatOffset) & CONTEXT.bitsMask) + 1;
  const sampleRateHz = hz(CONTEXT.rateOffset);
  return {
    datatype: { 8: 'ci8', 16: 'ci16_be' }[bits],
    sampleRateHz: sampleRateHz > 0 ? sampleRateHz : undefined,
    frequencyHz: hz(CONTEXT.frequencyOffset),
  };
}
