// The sections that a transport stream's tables travel in (ISO/IEC 13818-1, clause 2.4.4).
import { PACKET_BYTES, SYNC_BYTE } from '../types.js';

export const PID = { pat: 0x00, sdt: 0x11, eit: 0x12, time: 0x14, none: 0x1fff };
export const TABLE = { pat: 0x00, pmt: 0x02, sdt: 0x42 };

/** A section that has passed its CRC, and applies now. */
export interface Section {
  table: number;
  /** The transport stream's id, or in a PMT the service's. */
  extension: number;
  version: number;
  number: number;
  body: Buffer;
}

const HEADER_BYTES = 8;
const CRC_BYTES = 4;
const STUFFING = 0xff;
const UNIT_START = 0x40;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let register = byte << 24;
  for (let bit = 0; bit < 8; bit++) register = (register << 1) ^ (register < 0 ? 0x04c11db7 : 0);
  return register;
});

const crc32 = (bytes: Uint8Array): number =>
  bytes.reduce((crc, byte) => (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ byte], -1);

/** The 13-bit packet identifier, and the 12-bit length, that end two bytes from `at`. Bytes past the end read as 0. */
export const pidAt = (bytes: Uint8Array, at: number): number => ((bytes[at] & 0x1f) << 8) | bytes[at + 1];
export const lengthAt = (bytes: Uint8Array, at: number): number => pidAt(bytes, at) & 0xfff;

export const startsUnit = (packets: Uint8Array, at = 0): boolean => (packets[at + 1] & UNIT_START) !== 0;

/** Joins the packets of one PID into sections. One with a packet missing fails its CRC, and is dropped. */
export class SectionReader {
  private partial?: Buffer;
  private last: Buffer = Buffer.alloc(0);

  constructor(private readonly onSection: (section: Section) => void) {}

  /** Takes a packet that has a payload. */
  push(packet: Uint8Array): void {
    // A packet may be sent twice in a row.
    if (this.last.equals(packet)) return;
    this.last = Buffer.from(packet);
    const payload = this.last.subarray(packet[3] & 0x20 ? 5 + packet[4] : 4);
    if (!startsUnit(packet)) return this.extend(payload);
    this.extend(payload.subarray(1, 1 + payload[0]));
    this.partial = Buffer.alloc(0);
    this.extend(payload.subarray(1 + payload[0]));
  }

  private extend(bytes: Buffer): void {
    if (!this.partial) return;
    let rest: Buffer = Buffer.concat([this.partial, bytes]);
    while (rest.length >= 3 + lengthAt(rest, 1) && rest[0] !== STUFFING) {
      const section = rest.subarray(0, 3 + lengthAt(rest, 1));
      rest = rest.subarray(section.length);
      if (section.length < HEADER_BYTES + CRC_BYTES || !(section[5] & 1) || crc32(section) !== 0) continue;
      this.onSection({
        table: section[0],
        extension: section.readUInt16BE(3),
        version: (section[5] >> 1) & 0x1f,
        number: section[6],
        body: section.subarray(HEADER_BYTES, -CRC_BYTES),
      });
    }
    this.partial = rest.length === 0 || rest[0] === STUFFING ? undefined : rest;
  }
}

/** Writes tables of one section each as the packets of one PID. */
export class SectionWriter {
  private counter = 0;

  constructor(private readonly pid: number) {}

  packets({ table, extension, version, body }: Omit<Section, 'number'>): Buffer {
    const section = Buffer.alloc(HEADER_BYTES + body.length + CRC_BYTES);
    section[0] = table;
    section.writeUInt16BE((table === TABLE.sdt ? 0xf000 : 0xb000) | (section.length - 3), 1);
    section.writeUInt16BE(extension, 3);
    section[5] = 0xc1 | (version << 1);
    section.set(body, HEADER_BYTES);
    section.writeInt32BE(crc32(section.subarray(0, -CRC_BYTES)), section.length - CRC_BYTES);
    // The first byte of the payload says that the section starts at once.
    const payload = Buffer.concat([Buffer.alloc(1), section]);
    const room = PACKET_BYTES - 4;
    const packets = Buffer.alloc(Math.ceil(payload.length / room) * PACKET_BYTES, STUFFING);
    for (let n = 0; n * room < payload.length; n++) {
      const header = [
        SYNC_BYTE,
        (n === 0 ? UNIT_START : 0) | (this.pid >> 8),
        this.pid,
        0x10 | (this.counter++ & 0xf),
      ];
      packets.set(header, n * PACKET_BYTES);
      payload.copy(packets, n * PACKET_BYTES + 4, n * room, (n + 1) * room);
    }
    return packets;
  }
}
