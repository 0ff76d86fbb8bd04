// Joins the data fields of one input stream into transport packets.
//
// On the air, each packet's sync byte is replaced by the CRC-8 of the packet before it. So a packet is held until the
// next one starts, and is put out unchecked only if nothing follows it and every frame that it lay in was decoded.
import { PACKET_BYTES, ERROR_BIT, SYNC_BYTE } from '../types.js';
import { crc8, type BasebandHeader } from './baseband-header.js';

const NULL_PACKET = new Uint8Array(PACKET_BYTES).fill(0xff);
NULL_PACKET.set([SYNC_BYTE, 0x1f, 0xff, 0x10]);
/** More than the longest data field, with a held packet before it. */
const BUFFER_BYTES = 8192;

export class PacketAssembler {
  packets = 0;
  uncorrectable = 0;
  /** The bytes not yet put out. They start where a packet does. */
  private readonly pending = new Uint8Array(BUFFER_BYTES);
  private length = 0;
  private unitBytes = PACKET_BYTES;
  private nullDeletion = false;
  /** Whether a frame may be missing from the middle of the first pending packet. */
  private doubtful = false;
  /** The bytes at the start of the next frame that belong to a packet already replaced. */
  private replacedAhead = 0;

  constructor(private readonly onPackets: (packets: Uint8Array) => void) {}

  push(header: BasebandHeader, data: Uint8Array): void {
    const { unitBytes, nullDeletion, firstPacket } = header;
    const toNextPacket = (this.unitBytes - (this.length % this.unitBytes)) % this.unitBytes;
    const continues =
      this.length > 0 &&
      unitBytes === this.unitBytes &&
      nullDeletion === this.nullDeletion &&
      (firstPacket === null ? toNextPacket >= data.length : firstPacket % unitBytes === toNextPacket);
    if (!continues) {
      this.interrupt();
      this.unitBytes = unitBytes;
      this.nullDeletion = nullDeletion;
      data = data.subarray(firstPacket ?? data.length);
    }
    this.pending.set(data, this.length);
    this.length += data.length;
    this.release(Math.floor((this.length - 1) / unitBytes));
  }

  /** A frame was lost that may have been this stream's. The next header and the CRC will show whether it was. */
  doubt(): void {
    if (this.length === this.unitBytes) this.interrupt();
    this.doubtful = this.length > 0;
  }

  /** The stream breaks off here. */
  interrupt(): void {
    if (this.length === this.unitBytes && !this.doubtful) this.release(1);
    this.length = this.replacedAhead = 0;
    this.doubtful = false;
  }

  /** Puts out null packets with the transport-error bit, in place of `dataBytes` of this stream that were lost. */
  replace(dataBytes: number): void {
    // A packet that is cut at either end is lost too.
    const lostBytes = (this.length % this.unitBytes) + dataBytes - this.replacedAhead;
    const count = Math.ceil(lostBytes / this.unitBytes);
    this.interrupt();
    this.replacedAhead = count * this.unitBytes - lostBytes;
    const packets = new Uint8Array(count * PACKET_BYTES);
    for (let at = 0; at < packets.length; at += PACKET_BYTES) {
      packets.set(NULL_PACKET, at);
      packets[at + 1] |= ERROR_BIT;
    }
    this.uncorrectable += count;
    this.put(packets);
  }

  /** Puts out the first `count` pending packets, each after the null packets that were deleted before it. */
  private release(count: number): void {
    if (count <= 0) return;
    const { pending, unitBytes } = this;
    const units = Array.from({ length: count }, (_, n) => {
      const end = (n + 1) * unitBytes;
      const sound = end === this.length || crc8(pending, end - unitBytes + 1, end) === pending[end];
      return { start: end - unitBytes, sound, nulls: sound && this.nullDeletion ? pending[end - 1] : 0 };
    });
    const packets = new Uint8Array(PACKET_BYTES * units.reduce((sum, { nulls }) => sum + nulls + 1, 0));
    let at = 0;
    for (const { start, sound, nulls } of units) {
      for (let n = 0; n < nulls; n++, at += PACKET_BYTES) packets.set(NULL_PACKET, at);
      packets.set(pending.subarray(start, start + PACKET_BYTES), at);
      packets[at] = SYNC_BYTE;
      if (!sound) packets[at + 1] |= ERROR_BIT;
      if (!sound) this.uncorrectable++;
      at += PACKET_BYTES;
    }
    pending.copyWithin(0, count * unitBytes, this.length);
    this.length -= count * unitBytes;
    this.doubtful = false;
    this.put(packets);
  }

  private put(packets: Uint8Array): void {
    this.packets += packets.length / PACKET_BYTES;
    this.onPackets(packets);
  }
}
