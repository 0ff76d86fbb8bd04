// Puts one stream's packets in the order of their counter. Every decision follows from the order of arrival alone.
//
// A packet near the newest is placed at once. Any other is an outlier, and waits: if the packets after it agree with
// it, the stream has jumped or restarted; if they carry on as before, it was a stray.
import { type Count, type Counting, countOf, packetsBetween } from './layouts/counter.js';
import { type PacketEntry, EntryQueue } from './entries.js';
import type { Heap } from './feed.js';
import type { PacketTally } from './settings.js';

/** Places remembered: a power of two, past the widest window. */
const HISTORY = 4096;
const HISTORY_MASK = HISTORY - 1;
/** Whatever the window, a packet this near to the newest needs no confirmation, and a repeat this near is a duplicate. */
const NEAR = 128;
/** Outliers in a row that prove a jump. */
const CONFIRMATIONS = 3;
/** Old packets in a row, samples and all, that show a recording being played again. */
const REPLAY_CONFIRMATIONS = 16;
/** Arrivals for which an outlier waits. */
const OUTLIER_WAIT_PACKETS = 32;
/** The longest jump that the very last packet, which nothing can confirm, may claim. */
const MAX_UNCONFIRMED_GAP = 1024;
/** Places by which a counter of all ones may come late and still pass for the packet before a first one of 0. */
const MAX_WRAPPED_LEAD = 8;
const ALL_ONES = 0xffffffff;

export interface ReorderOptions extends Counting {
  window: number;
  maxGap: number;
  /** The counter's value in the stream's first packet, when known. */
  first?: number;
  /** Set when the output is not emptied before each `push`, so that no samples may be borrowed. */
  copyAll?: boolean;
  /** The packets on the wire that each place stands for; 1 unless they are SPEAD heaps. */
  heapPackets?: number;
}

export class Reorderer {
  readonly output = new EntryQueue();
  private readonly window: number;
  private readonly near: number;
  private readonly heapPackets: number;
  private readonly held = new Array<PacketEntry | undefined>(HISTORY).fill(undefined);
  /** The checksum of the packet at each place; 0 where none came. */
  private readonly checksums = new Int32Array(HISTORY);
  private outliers: PacketEntry[] = [];
  /** How many of the latest arrivals in a row are outliers. */
  private run = 0;
  private arrivals = 0;

  // Places count packets, and never wrap. `reference` ties one place to the counter.
  private anchored = false;
  private readonly reference: Count = { high: 0, low: 0 };
  private referencePlace = 0;
  private highest = 0;
  private lastPlaced = 0;
  /** The highest place but one, and how many packets have been late only beside the highest. */
  private runnerUp = 0;
  private overtaken = 0;
  /** The first place that is neither delivered nor given up. */
  private next = 0;
  /** The first and last places delivered since the counter started; NaN before any. */
  private firstDelivered = NaN;
  private lastDelivered = NaN;
  private restart: string | undefined;

  constructor(
    private readonly options: ReorderOptions,
    private readonly tally: PacketTally,
  ) {
    // A narrow counter comes round quickly, and ahead must stay distinct from behind.
    const quarterTurn = Math.max(1, Math.floor(options.modulus / options.step / 4));
    this.heapPackets = options.heapPackets ?? 1;
    this.window = Math.min(options.window, quarterTurn);
    this.near = Math.min(Math.max(options.window, NEAR), quarterTurn);
  }

  /** Takes a packet. `samples` must stay valid until the output has been emptied. */
  push(count: Count, samples: Uint8Array, heap?: Heap): void {
    const entry = this.output.obtain().hold(count, samples, heap, this.arrivals++);
    if (this.options.copyAll || this.placeOf(entry) !== this.next) entry.keep();
    this.admit(entry);
    if (this.outliers.length === 0) return;
    this.followOutliers(this.anchored ? CONFIRMATIONS : CONFIRMATIONS - 1);
    while (this.outliers.length > 0 && this.arrivals - this.outliers[0].arrival > OUTLIER_WAIT_PACKETS)
      this.dropOldestOutlier();
  }

  /** Gives up every hole, and delivers all that is held. */
  flush(): void {
    if (this.anchored) this.release(Infinity);
  }

  /** Ends the stream: no more packets can confirm a jump. */
  finish(): void {
    while (this.followOutliers(CONFIRMATIONS - 1));
    const last = this.run > 0 ? this.outliers.at(-1) : undefined;
    if (last && !this.anchored) this.startAt(last);
    else if (last && this.isAhead(last, Math.min(MAX_UNCONFIRMED_GAP, this.options.maxGap)))
      this.jumpTo(last);
    while (this.outliers.length > 0) this.dropOldestOutlier();
    this.flush();
  }

  /** Packets that are here and have not been taken from the output. */
  get waiting(): number {
    return (this.output.length + this.outliers.length + this.held.filter(Boolean).length) * this.heapPackets;
  }

  /** NaN when the count fits no place. */
  private placeOf(count: Count): number {
    return this.anchored ? this.referencePlace + packetsBetween(this.reference, count, this.options) : NaN;
  }

  private isAhead(entry: PacketEntry, maxGap: number): boolean {
    const gap = this.placeOf(entry) - this.highest - 1;
    return gap >= 0 && gap <= maxGap;
  }

  /** Puts a packet in its place, drops it as a duplicate, or keeps it as an outlier. */
  private admit(entry: PacketEntry): void {
    const place = this.placeOf(entry);
    const behind = this.highest - place;
    if (behind < 0 && -behind <= Math.min(this.near, this.options.maxGap + 1)) {
      this.advance(place, entry);
      return this.put(entry, place);
    }
    if (behind >= 0 && behind <= this.near) {
      const checksum = this.checksums[place & HISTORY_MASK];
      if (checksum === entry.checksum) return this.drop(entry, 'duplicate');
      if (place >= this.next && checksum === 0 && !this.wrapsBeforeStart(entry, behind)) {
        this.tally.reordered += this.heapPackets;
        if (place > this.runnerUp) this.overtaken++;
        this.runnerUp = Math.max(this.runnerUp, place);
        return this.put(entry, place);
      }
      // Two packets claim one place. This one comes in its turn, so the other had a wrong counter.
      const rival = place >= this.next && this.held[place & HISTORY_MASK];
      if (rival && place === this.lastPlaced + 1 && this.run === 0) {
        this.drop(rival, 'malformed');
        if (behind === 0) this.tally.reordered -= this.overtaken * this.heapPackets;
        this.overtaken = 0;
        return this.put(entry, place);
      }
    }
    if (this.outliers.some((other) => other.repeats(entry))) return this.drop(entry, 'duplicate');
    entry.keep();
    this.outliers.push(entry);
    this.run++;
  }

  private wrapsBeforeStart(entry: PacketEntry, behind: number): boolean {
    const allOnes = entry.high === ALL_ONES && entry.low === ALL_ONES;
    const leads =
      Number.isNaN(this.firstDelivered) && this.checksums[(this.highest - behind - 1) & HISTORY_MASK] === 0;
    return allOnes && leads && behind > MAX_WRAPPED_LEAD;
  }

  /** Makes `place`, whose count is given, the highest so far, and gives up what falls out of the window. */
  private advance(place: number, count: Count): void {
    this.release(place - this.window);
    this.next = Math.max(this.next, place - this.window);
    for (let at = Math.max(this.highest, place - HISTORY) + 1; at <= place; at++)
      this.checksums[at & HISTORY_MASK] = 0;
    this.runnerUp = this.highest;
    this.overtaken = 0;
    this.highest = place;
    this.refer(place, count);
  }

  private refer(place: number, count: Count): void {
    this.reference.high = count.high;
    this.reference.low = count.low;
    this.referencePlace = place;
  }

  private put(entry: PacketEntry, place: number): void {
    this.held[place & HISTORY_MASK] = entry;
    this.checksums[place & HISTORY_MASK] = entry.checksum;
    this.lastPlaced = place;
    this.run = 0;
    this.release(-Infinity);
  }

  /** Delivers in order, passing over the holes before `limit`. */
  private release(limit: number): void {
    for (; this.next <= this.highest; this.next++) {
      const entry = this.held[this.next & HISTORY_MASK];
      if (entry) this.deliver(entry, this.next);
      else if (this.next >= limit) return;
    }
  }

  private deliver(entry: PacketEntry, place: number): void {
    const starts = Number.isNaN(this.lastDelivered);
    entry.missing = starts ? this.missingAtStart(entry) : place - this.lastDelivered - 1;
    entry.restart = this.restart;
    this.restart = undefined;
    if (starts) this.firstDelivered = place - entry.missing;
    this.lastDelivered = place;
    this.held[place & HISTORY_MASK] = undefined;
    this.tally.lost += entry.missing * this.heapPackets;
    this.output.push(entry);
  }

  private missingAtStart(entry: PacketEntry): number {
    const { first, maxGap } = this.options;
    if (first === undefined || this.restart) return 0;
    const missing = packetsBetween(countOf(first), entry, this.options);
    return missing > 0 && missing <= maxGap ? missing : 0;
  }

  /** Follows the latest outliers if they agree. Returns whether they did. */
  private followOutliers(confirmations: number): boolean {
    if (this.run < confirmations) return false;
    const latest = this.outliers.slice(-confirmations);
    const fromNewest = (entry: PacketEntry): number =>
      packetsBetween(latest[confirmations - 1], entry, this.options);
    const lowest = latest.reduce((low, entry) => (fromNewest(entry) < fromNewest(low) ? entry : low));
    const together = latest.every((entry) => Math.abs(fromNewest(entry)) <= this.near);
    const { maxGap } = this.options;
    if (
      this.isAhead(lowest, maxGap) &&
      latest.every((entry) => this.isAhead(entry, confirmations * (maxGap + 1)))
    ) {
      this.jumpTo(lowest);
      return true;
    }
    const classes = latest.map((entry) => this.classify(entry));
    const replayed = this.run >= REPLAY_CONFIRMATIONS && !classes.includes('late');
    const moves = latest.some((entry) => fromNewest(entry) !== 0);
    if (!together || !moves || !(replayed || classes.includes('foreign'))) return false;
    this.startAt(lowest);
    return true;
  }

  /** Classifies a packet that could not be placed, from the history of places. */
  private classify(entry: PacketEntry): 'late' | 'repeat' | 'foreign' {
    const place = this.placeOf(entry);
    if (!(place <= this.highest && place > this.highest - HISTORY)) return 'foreign';
    const checksum = this.checksums[place & HISTORY_MASK];
    if (checksum === 0) return place >= this.firstDelivered ? 'late' : 'foreign';
    return checksum === entry.checksum ? 'repeat' : 'foreign';
  }

  private jumpTo(entry: PacketEntry): void {
    const place = this.placeOf(entry);
    this.advance(place - 1, entry);
    this.refer(place, entry);
    this.retryOutliers();
  }

  private startAt(entry: PacketEntry): void {
    if (this.anchored) {
      const jump = packetsBetween(this.reference, entry, this.options);
      const way = Number.isNaN(jump)
        ? 'out of step'
        : `${jump > 0 ? 'ahead' : 'back'} by ${Math.abs(jump)} packets`;
      this.flush();
      this.tally.restarts++;
      this.restart = `the packet counter jumped ${way}`;
    }
    this.anchored = true;
    this.checksums.fill(0);
    this.refer(0, entry);
    this.highest = -1;
    // The first packet to arrive need not be the first that was sent.
    this.next = -this.window;
    this.firstDelivered = this.lastDelivered = NaN;
    this.retryOutliers();
  }

  private retryOutliers(): void {
    const { outliers } = this;
    this.outliers = [];
    this.run = 0;
    for (const entry of outliers) this.admit(entry);
  }

  private dropOldestOutlier(): void {
    const [entry] = this.outliers.splice(0, 1);
    this.run = Math.min(this.run, this.outliers.length);
    const reasons = { late: 'late', repeat: 'duplicate', foreign: 'malformed' } as const;
    this.drop(entry, reasons[this.classify(entry)]);
  }

  private drop(entry: PacketEntry, reason: 'duplicate' | 'malformed' | 'late'): void {
    this.tally[reason] += entry.packets;
    this.output.recycle(entry);
  }
}
