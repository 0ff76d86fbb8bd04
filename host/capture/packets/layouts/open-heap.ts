// One SPEAD heap whose packets are still arriving: its payload, which parts of that have come, and where its samples are.
import { clamp } from '../../../dsp/statistics.js';
import type { Hole, Packet } from '../feed.js';
import { type AddressedItem, extentsOf, SPEAD_ID, SPEAD_INDEX_BYTES, type SpeadHeader } from './spead.js';

const MAX_ITEMS = 1024;

/** Where a heap's samples lie in its payload, and the index of the first. */
export interface HeapSamples {
  /** NaN when the heap does not say. */
  index: number;
  start: number;
  end: number;
}

export class OpenHeap {
  /** NaN until a packet has said. */
  length = NaN;
  packets = 0;
  /** The longest payload of any of its packets. */
  packetBytes = 0;
  private index = NaN;
  private readonly items: AddressedItem[] = [];
  /** The stretches of the payload that have come, in order and merged. */
  private readonly received: [start: number, end: number][] = [];

  /** `payload` is replaced by a larger buffer when it must be. */
  constructor(
    readonly id: number,
    public payload: Buffer,
  ) {}

  get isWhole(): boolean {
    const { received, length } = this;
    return length === 0 || (received[0]?.[0] === 0 && received[0][1] === length);
  }

  /** The end of the furthest stretch that has come. */
  get receivedEnd(): number {
    return this.received.at(-1)?.[1] ?? 0;
  }

  /** Whether a packet disagrees with earlier ones about the heap's length. */
  contradicts({ heapOffset, payloadBytes, heapBytes }: SpeadHeader): boolean {
    return heapOffset + payloadBytes > this.length || Math.abs(heapBytes - this.length) > 0;
  }

  /** Takes a packet, whose header has been read. False when it overlaps one that has come. */
  add(header: SpeadHeader, packet: Packet): boolean {
    const { items } = this;
    const [start, end] = [header.heapOffset, header.heapOffset + header.payloadBytes];
    if (end > start && !this.cover(start, end)) return false;
    this.packets++;
    this.packetBytes = Math.max(this.packetBytes, header.payloadBytes);
    if (!Number.isNaN(header.heapBytes)) this.length = header.heapBytes;
    if (!Number.isNaN(header.sampleIndex)) this.index = header.sampleIndex;
    for (const item of header.addressed) {
      const known = items.some(({ id, address }) => id === item.id && address === item.address);
      if (!known && items.length < MAX_ITEMS) items.push(item);
    }
    if (this.payload.length < (this.length || end))
      this.payload = Buffer.concat([this.payload], this.length || 2 * end);
    if (end > start) this.payload.fill(packet.view(header.bytes, end - start), start, end);
    return true;
  }

  /** The samples are the largest item, since descriptors and other items may share their heap. */
  findSamples(): HeapSamples & { lacksIndex: boolean } {
    const { items, length } = this;
    const extents = extentsOf(items, length);
    const stored = extents.find((item) => item.id === SPEAD_ID.sampleIndex);
    const bytes = stored ? Math.min(SPEAD_INDEX_BYTES, stored.end - stored.start) : 0;
    const came = stored && this.received.some(([from, to]) => from <= stored.start && to >= stored.end);
    const index = came && bytes > 0 ? this.payload.readUIntBE(stored.end - bytes, bytes) : this.index;
    const [largest] = extents
      .filter((item) => item.id > SPEAD_ID.lastReserved && item !== stored)
      .sort((a, b) => b.end - b.start - (a.end - a.start));
    // Some gateware sends no pointer to its samples, which are then the whole heap.
    const { start, end } = largest ?? { start: 0, end: items.length === 0 ? length : 0 };
    return { index, start, end, lacksIndex: largest !== undefined && !stored && Number.isNaN(index) };
  }

  /** The frames among the samples that did not all come. */
  holesIn({ start, end }: HeapSamples, frameBytes: number): Hole[] {
    const edges = [-Infinity, ...this.received.flat(), Infinity].map(
      (at) => (clamp(at, start, end) - start) / frameBytes,
    );
    const holes: Hole[] = [];
    for (let n = 0; n < edges.length; n += 2)
      if (edges[n] < edges[n + 1]) holes.push([Math.floor(edges[n]), Math.ceil(edges[n + 1])]);
    return holes;
  }

  /** Adds a stretch to those that have come. False when it overlaps one of them. */
  private cover(start: number, end: number): boolean {
    const stretches = this.received;
    let at = stretches.length;
    while (at > 0 && stretches[at - 1][0] >= end) at--;
    const [before, after] = [stretches[at - 1], stretches[at]];
    if (before && before[1] > start) return false;
    if (before?.[1] === start) before[1] = end;
    else stretches.splice(at++, 0, [start, end]);
    if (after?.[0] === end) stretches[at - 1][1] = stretches.splice(at, 1)[0][1];
    return true;
  }
}
