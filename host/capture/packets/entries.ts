// Packets on their way to the reader. Entries are reused, so that a running stream allocates nothing.
import type { Heap, Hole } from './feed.js';
import type { Count } from './layouts/counter.js';

const NOTHING = new Uint8Array(0);
const CHECKSUM_POINTS = 16;
const FNV_PRIME = 0x01000193;

function checksumOf(samples: Uint8Array): number {
  // An odd stride visits every channel, and both halves of wide samples.
  const stride = Math.floor(samples.length / CHECKSUM_POINTS) | 1;
  let hash = 0;
  for (let at = 0; at < samples.length; at += stride) hash = Math.imul(hash ^ samples[at], FNV_PRIME);
  return hash | 1;
}

/** A packet's samples, and what comes just before them. */
export interface Delivery {
  samples: Uint8Array;
  /** The packets on the wire that brought them: more than 1 for a heap, or for joined streams. */
  packets: number;
  /** The frames of a heap that did not come, by their start. */
  holes: readonly Hole[] | undefined;
  /** Packets that were lost just before this one. */
  missing: number;
  /** Why this packet does not follow on from the one before, when it does not. */
  restart: string | undefined;
}

/** Packets in their final order. `head` stays valid until `shift`. */
export interface Deliveries {
  head(): Delivery | undefined;
  shift(): void;
}

export class PacketEntry implements Count, Delivery {
  high = 0;
  low = 0;
  samples: Uint8Array = NOTHING;
  packets = 1;
  holes: readonly Hole[] | undefined;
  missing = 0;
  restart: string | undefined;
  /** A hash of a few of the samples, never 0. It tells a repeat from a new packet with an old number. */
  checksum = 0;
  /** How many packets had arrived before it. */
  arrival = 0;
  next: PacketEntry | undefined;
  private storage: Buffer | undefined;

  /** Takes on a packet, whose samples are only borrowed until `keep`. */
  hold(count: Count, samples: Uint8Array, heap: Heap | undefined, arrival: number): this {
    this.high = count.high;
    this.low = count.low;
    this.samples = samples;
    this.packets = heap?.packets ?? 1;
    this.holes = heap?.holes;
    this.checksum = checksumOf(samples);
    this.arrival = arrival;
    return this;
  }

  repeats(other: PacketEntry): boolean {
    return other.low === this.low && other.high === this.high && other.checksum === this.checksum;
  }

  /** Copies the samples, which until now belong to the feed. */
  keep(): void {
    this.storage ??= Buffer.allocUnsafeSlow(this.samples.length);
    if (this.samples !== this.storage) this.samples = this.storage.fill(this.samples);
  }
}

/** A first-in, first-out list of entries, with the pool that they come from and return to. */
export class EntryQueue implements Deliveries {
  length = 0;
  private first: PacketEntry | undefined;
  private last: PacketEntry | undefined;
  private spare: PacketEntry | undefined;

  obtain(): PacketEntry {
    const entry = this.spare ?? new PacketEntry();
    this.spare = entry.next;
    entry.next = undefined;
    return entry;
  }

  recycle(entry: PacketEntry): void {
    entry.next = this.spare;
    this.spare = entry;
  }

  push(entry: PacketEntry): void {
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    this.length++;
  }

  head(): PacketEntry | undefined {
    return this.first;
  }

  shift(): void {
    const entry = this.first;
    if (!entry) return;
    this.first = entry.next;
    if (!this.first) this.last = undefined;
    this.length--;
    this.recycle(entry);
  }
}
