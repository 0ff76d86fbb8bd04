// A text message as a transport stream: a carousel of private sections, one to a packet.
import { PACKET_BYTES } from '../../host/dvb/types.js';
import { UsageError } from '../../host/base/errors.js';
import type { PacketSource } from './outer-coder.js';

const SYNC = 0x47;
const ERROR_BIT = 0x80;
const UNIT_START = 0x40;
const PID = 0x100;
const PAYLOAD_ONLY = 0x10;
const PRIVATE_TABLE = 0x80;
/** No long syntax, private, and the two reserved bits. */
const SECTION_FLAGS = 0x70;
const STUFFING = 0xff;
/** Where each field starts. The section's length counts from `index`. */
const AT = { pid: 1, counter: 3, pointer: 4, table: 5, flags: 6, length: 7, index: 8, parts: 12, text: 14 };
const TEXT_BYTES = PACKET_BYTES - AT.text;
const MAX_PARTS = 0xffff;

/** Repeats `text` for ever. Every packet carries its own index, so no two are alike. */
export function messagePackets(text: string): PacketSource {
  const bytes = Buffer.from(text);
  const parts = Math.max(1, Math.ceil(bytes.length / TEXT_BYTES));
  if (parts > MAX_PARTS)
    throw new UsageError(`A message can be at most ${MAX_PARTS * TEXT_BYTES} bytes long.`);
  return (count) => {
    const index = count >>> 0;
    const start = (index % parts) * TEXT_BYTES;
    const packet = Buffer.alloc(PACKET_BYTES, STUFFING);
    packet[0] = SYNC;
    packet.writeUInt16BE((UNIT_START << 8) | PID, AT.pid);
    packet[AT.counter] = PAYLOAD_ONLY | (index & 0xf);
    packet[AT.pointer] = 0;
    packet[AT.table] = PRIVATE_TABLE;
    packet[AT.flags] = SECTION_FLAGS;
    packet[AT.length] = AT.text - AT.index + bytes.copy(packet, AT.text, start, start + TEXT_BYTES);
    packet.writeUInt32BE(index, AT.index);
    packet.writeUInt16BE(parts, AT.parts);
    return packet;
  };
}

/** Repeats the packets of a transport stream for ever. */
export function loopedPackets(stream: Uint8Array): PacketSource {
  const packets = splitPackets(stream);
  if (packets.length === 0 || packets.some((packet) => packet[0] !== SYNC)) {
    throw new UsageError('That is not a transport stream: every 188th byte, from the first, must be 0x47.');
  }
  return (index) => packets[index % packets.length];
}

/** The whole packets of a stream, as views. */
export function splitPackets(stream: Uint8Array): Buffer[] {
  return Array.from({ length: Math.floor(stream.length / PACKET_BYTES) }, (_, n) =>
    Buffer.from(stream.buffer, stream.byteOffset + n * PACKET_BYTES, PACKET_BYTES),
  );
}

/** Whether a receiver has set the transport-error bit. */
export const isFlagged = (packet: Buffer): boolean => (packet[1] & ERROR_BIT) !== 0;

/** The message in a received stream, or undefined unless every part of it arrived unflagged. */
export function readMessage(stream: Uint8Array): string | undefined {
  const texts = new Map<number, Buffer>();
  for (const packet of splitPackets(stream)) {
    if (packet.readUInt16BE(AT.pid) !== ((UNIT_START << 8) | PID) || packet[AT.table] !== PRIVATE_TABLE)
      continue;
    const parts = packet.readUInt16BE(AT.parts);
    texts.set(packet.readUInt32BE(AT.index) % parts, packet.subarray(AT.text, AT.index + packet[AT.length]));
    if (texts.size === parts) {
      return Buffer.concat([...texts].sort(([a], [b]) => a - b).map(([, text]) => text)).toString();
    }
  }
  return undefined;
}

export interface PacketAudit {
  /** Unflagged, and byte for byte as sent. */
  right: number;
  /** With the transport-error bit. */
  flagged: number;
  /** Unflagged, but not as sent, or out of order. */
  wrong: number;
}

/** Compares a received stream with the message that was sent. */
export function auditMessage(stream: Uint8Array, text: string): PacketAudit {
  const sent = messagePackets(text);
  const audit = { right: 0, flagged: 0, wrong: 0 };
  let previous = -1;
  for (const packet of splitPackets(stream)) {
    const index = packet.readUInt32BE(AT.index);
    if (isFlagged(packet)) audit.flagged++;
    else if (index <= previous || !packet.equals(sent(index))) audit.wrong++;
    else [previous, audit.right] = [index, audit.right + 1];
  }
  return audit;
}
