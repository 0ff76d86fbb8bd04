// Joins streams that each carry some of the channels. Packets with one counter value make one row of frames.
import type { Warn } from '../../base/errors.js';
import { Interleaver } from '../join/interleaver.js';
import { type Count, type Counting, countsBetween, packetsBetween } from './layouts/counter.js';
import type { Deliveries, Delivery, PacketEntry, EntryQueue } from './entries.js';
import type { PacketTally } from './settings.js';

/** Packets by which one stream may lead another: 21 ms at the full rate. */
export const MAX_SKEW = 2048;

export interface JoinOptions {
  counting: Counting;
  maxGap: number;
  /** As `MAX_SKEW`, but in heaps where there are heaps. */
  maxSkew: number;
  sampleBytes: number;
  /** One sample of every channel of one stream. */
  frameBytes: number;
  tally: PacketTally;
  warn: Warn;
}

export class Joiner implements Deliveries {
  private readonly row: Delivery;
  private ready = false;
  private started = false;
  private readonly previous: Count = { high: 0, low: 0 };
  private restart: string | undefined;
  /** The streams that have restarted since the last row. */
  private readonly restarted: boolean[];
  private droppedInRow = 0;
  private readonly heads: PacketEntry[] = [];
  private readonly interleaver: Interleaver;

  constructor(
    private queues: readonly EntryQueue[],
    private readonly options: JoinOptions,
  ) {
    const bytes = queues.length * options.sampleBytes;
    this.restarted = queues.map(() => false);
    this.interleaver = new Interleaver(queues.map(() => options.frameBytes));
    this.row = { samples: Buffer.alloc(bytes), packets: 0, holes: undefined, missing: 0, restart: undefined };
  }

  /** Starts afresh on new queues. */
  reset(queues: readonly EntryQueue[]): void {
    this.queues = queues;
    this.ready = this.started = false;
    this.restart = undefined;
    this.restarted.fill(false);
  }

  head(): Delivery | undefined {
    while (!this.ready && this.gatherHeads()) {
      const laggard = this.laggard();
      if (laggard < 0) this.makeRow();
      else this.drop(laggard);
    }
    return this.ready ? this.row : undefined;
  }

  shift(): void {
    for (const queue of this.queues) queue.shift();
    this.ready = false;
  }

  /** False when a stream has nothing. The others are then kept from growing without bound. */
  private gatherHeads(): boolean {
    const { queues } = this;
    for (let stream = 0; stream < queues.length; stream++) {
      const head = queues[stream].head();
      if (!head) {
        for (let other = 0; other < queues.length; other++)
          while (queues[other].length > this.options.maxSkew) this.drop(other);
        return false;
      }
      this.heads[stream] = head;
      this.noteRestart(stream);
    }
    return true;
  }

  /** A stream whose first packet will never have partners, or −1 when all are partners. */
  private laggard(): number {
    const { modulus } = this.options.counting;
    const first = this.heads[0];
    for (let stream = 1; stream < this.heads.length; stream++) {
      const other = this.heads[stream];
      const lead = countsBetween(first, other, modulus);
      if (lead === 0) continue;
      // Across a restart, counters do not tell which came first.
      if (this.restarted[0] !== this.restarted[stream]) return this.restarted[0] ? stream : 0;
      return lead > 0 ? 0 : stream;
    }
    return -1;
  }

  private noteRestart(stream: number): void {
    const restart = this.queues[stream].head()?.restart;
    this.restart ??= restart;
    this.restarted[stream] ||= restart !== undefined;
  }

  private drop(stream: number): void {
    const { tally, warn } = this.options;
    this.noteRestart(stream);
    tally.discarded += this.queues[stream].head()!.packets;
    this.queues[stream].shift();
    if (++this.droppedInRow !== this.options.maxSkew) return;
    warn(
      `Packets of stream ${stream} have no partners: another stream is silent, or its counter is not the same. ` +
        'Nothing can be read until the streams agree.',
    );
  }

  private interleave(): void {
    const { heads, row } = this;
    const { inputs } = this.interleaver;
    const { sampleBytes, frameBytes } = this.options;
    for (let at = 0; at < sampleBytes; at += inputs[0].length) {
      const bytes = Math.min(inputs[0].length, sampleBytes - at);
      for (let stream = 0; stream < heads.length; stream++) {
        const { samples } = heads[stream];
        inputs[stream].fill(at === 0 ? samples : samples.subarray(at), 0, bytes);
      }
      this.interleaver.run(bytes / frameBytes, row.samples.subarray(at * heads.length));
    }
  }

  private makeRow(): void {
    const { counting, maxGap } = this.options;
    const { heads, row, previous } = this;
    this.interleave();
    const missingAtStart = this.started ? 0 : Math.max(...heads.map((head) => head.missing));
    const missing = this.started ? packetsBetween(previous, heads[0], counting) - 1 : missingAtStart;
    if (!(missing >= 0 && missing <= maxGap)) this.restart ??= 'the streams were out of step';
    row.packets = heads.reduce((sum, { packets }) => sum + packets, 0);
    row.holes = heads.some(({ holes }) => holes)
      ? heads.flatMap(({ holes }) => holes ?? []).sort((a, b) => a[0] - b[0])
      : undefined;
    row.restart = this.restart;
    row.missing = this.restart ? 0 : missing;
    previous.high = heads[0].high;
    previous.low = heads[0].low;
    this.restart = undefined;
    this.restarted.fill(false);
    this.ready = this.started = true;
    this.droppedInRow = 0;
  }
}
