// SPEAD packets: a header of 64-bit item pointers in any order, then a piece of a heap's payload.
// A pointer is an "immediate" bit, an ID, and 40 or 48 bits that hold the item's value or its place in the heap.
import { type PacketStart, wordAt } from '../feed.js';

/** That of SPEAD-64-48: the magic, the version, the bytes of an ID and of a value, and two reserved bytes. */
export const SPEAD_MAGIC = [0x53, 0x04, 0x02, 0x06, 0x00, 0x00];
export const SPEAD_ITEM_BYTES = 8;
export const SPEAD_VALUE_BYTES = 6;
export const SPEAD_IMMEDIATE = 0x8000;
export const SPEAD_ID = {
  heap: 1,
  heapBytes: 2,
  heapOffset: 3,
  payloadBytes: 4,
  lastReserved: 6,
  sampleIndex: 0x1600,
};
/** Sample indices are compared in the 40 bits that both flavours have. */
export const SPEAD_INDEX_BYTES = 5;

/** The length of the SPEAD header at `start`, or 0 when there is none that is whole. */
export function speadHeaderBytes({ bytes, start, captured }: PacketStart): number {
  if (captured < SPEAD_ITEM_BYTES || bytes[start] !== SPEAD_MAGIC[0] || bytes[start + 1] !== SPEAD_MAGIC[1])
    return 0;
  const valueBytes = bytes[start + 3];
  if ((valueBytes !== 5 && valueBytes !== 6) || bytes[start + 2] + valueBytes !== SPEAD_ITEM_BYTES) return 0;
  const length = (1 + bytes.readUInt16BE(start + SPEAD_MAGIC.length)) * SPEAD_ITEM_BYTES;
  return length <= captured ? length : 0;
}

/** An item that lies in the heap's payload. It runs to the next one's address, or to the heap's end. */
export interface AddressedItem {
  id: number;
  address: number;
}

/** What one packet's header says. It is reused from packet to packet; a value that is absent is NaN. */
export class SpeadHeader {
  bytes = 0;
  heap = NaN;
  heapBytes = NaN;
  heapOffset = NaN;
  payloadBytes = NaN;
  sampleIndex = NaN;
  addressed: AddressedItem[] = [];

  /** False unless the packet has the items that every SPEAD packet needs. */
  read(packet: PacketStart): boolean {
    this.bytes = speadHeaderBytes(packet);
    if (this.bytes === 0) return false;
    const { bytes, start } = packet;
    const wide = bytes[start + 3] === SPEAD_VALUE_BYTES;
    const immediate = wide ? SPEAD_IMMEDIATE : SPEAD_IMMEDIATE << 8;
    this.heap = this.heapBytes = this.heapOffset = this.payloadBytes = this.sampleIndex = NaN;
    if (this.addressed.length > 0) this.addressed = [];
    for (let at = start + SPEAD_ITEM_BYTES; at < start + this.bytes; at += SPEAD_ITEM_BYTES) {
      const top = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
      const tag = wide ? top >> 8 : top;
      const low = bytes[at + 3] * 2 ** 32 + wordAt(bytes, at + 4);
      const value = wide ? bytes[at + 2] * 2 ** 40 + low : low;
      if (tag < immediate) this.addressed.push({ id: tag, address: value });
      else if (tag - immediate === SPEAD_ID.heap) this.heap = value;
      else if (tag - immediate === SPEAD_ID.heapBytes) this.heapBytes = value;
      else if (tag - immediate === SPEAD_ID.heapOffset) this.heapOffset = value;
      else if (tag - immediate === SPEAD_ID.payloadBytes) this.payloadBytes = value;
      else if (tag - immediate === SPEAD_ID.sampleIndex) this.sampleIndex = low;
    }
    return !Number.isNaN(this.heap + this.heapOffset + this.payloadBytes);
  }
}

/** Where each item lies in a heap of `heapBytes`. */
export function extentsOf(
  items: readonly AddressedItem[],
  heapBytes: number,
): { id: number; start: number; end: number }[] {
  const sorted = items.toSorted((a, b) => a.address - b.address);
  return sorted.map(({ id, address }, n) => ({
    id,
    start: Math.min(address, heapBytes),
    end: Math.min(sorted[n + 1]?.address ?? heapBytes, heapBytes),
  }));
}
