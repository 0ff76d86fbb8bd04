// Turns ordered packets into the samples, gaps and breaks of a stream. Files and sockets share all of it.
import { LnbeamError, type Warn } from '../../base/errors.js';
import { shedReason } from '../shed.js';
import { frameBytes, type ReadResult, type StreamFormat } from '../stream.js';
import type { Deliveries, EntryQueue } from './entries.js';
import { checkWholeFrames } from './format.js';
import type { Intake } from './intake.js';
import { Joiner, MAX_SKEW } from './join.js';
import { NUMBERING } from './layouts/counter.js';
import { packetLength } from './layouts/layout.js';
import {
  DEFAULT_MAX_GAP,
  lossReason,
  type PacketSettings,
  type PacketStream,
  type PacketTally,
} from './settings.js';

/** Each stream holds back a few heaps at its start, however long they are. */
const MIN_SKEW_HEAPS = 8;

interface Framing {
  packetFrames: number;
  streams: number;
  counted: boolean;
}

export class OrderedStream implements PacketStream {
  readonly live: boolean;
  private framing: Framing | undefined;
  private deliveries: Deliveries | undefined;
  private streams = 1;
  /** Bytes of the first delivery that have been read. */
  private offset = 0;
  private heapPackets = 1;
  /** False until there have been samples, since the start or the latest break. */
  private started = false;
  /** What was lost since the latest samples. It becomes a gap when more follow. */
  private loss = { frames: 0, packets: 0, untallied: 0 };
  private pendingBreak: string | undefined;
  private shedPackets = 0;
  private closed = false;

  constructor(
    readonly format: StreamFormat,
    readonly description: string,
    readonly packets: PacketTally,
    private readonly intakes: readonly Intake[],
    private readonly settings: PacketSettings,
    private readonly warn: Warn,
  ) {
    this.live = intakes[0].feed.kind === 'live';
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    const size = frameBytes(this.format);
    const target = Buffer.from(into.buffer, into.byteOffset, into.length - (into.length % size));
    while (!this.closed) {
      const result = this.readReady(target, size);
      if (result) return result;
      const intake = this.neediest();
      if (!intake) return this.end();
      await intake.feed.fill();
    }
    return { kind: 'end' };
  }

  /** Waits until the packets' layout is known. Undefined when the next read has something else to say first. */
  async awaitFraming(): Promise<Framing | undefined> {
    while (!this.closed && this.pendingBreak === undefined && !(this.deliveries ?? this.connect())) {
      const intake = this.neediest();
      if (!intake) break;
      if (!intake.step()) await intake.feed.fill();
    }
    return this.framing;
  }

  /** Drops what has been taken from the feeds and not yet read. The next read gives a break. */
  discard(reason: string): void {
    for (const intake of this.intakes) intake.discard();
    if (this.offset > 0) this.packets.discarded -= this.streams * this.heapPackets;
    if (this.deliveries instanceof Joiner) this.deliveries.reset(this.queues());
    else this.deliveries &&= this.queues()[0];
    this.offset = 0;
    this.pendingBreak = reason;
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.intakes.map(({ feed }) => feed.close()));
  }

  /** What can be delivered without waiting. */
  private readReady(target: Buffer, size: number): ReadResult | undefined {
    if (this.pendingBreak !== undefined) return this.breakAt(this.pendingBreak);
    let filled = 0;
    while (filled < target.length) {
      const head = (this.deliveries ?? this.connect())?.head();
      if (!head) {
        if (this.neediest()?.step()) continue;
        break;
      }
      const { samples, restart, missing } = head;
      const hole = head.holes?.find(([, end]) => end * size > this.offset);
      const inHole = hole !== undefined && hole[0] * size <= this.offset;
      if (filled > 0 && (restart !== undefined || missing > 0 || inHole)) break;
      head.restart = undefined;
      head.missing = 0;
      if (restart !== undefined) return this.breakAt(restart);
      if (missing > 0) this.noteLoss((missing * samples.length) / size, missing * this.heapPackets, false);
      if (!inHole && this.loss.frames > 0) return this.takeLoss();
      if (this.offset === 0) this.packets.received += head.packets;
      const end = Math.min(samples.length, hole ? hole[inHole ? 1 : 0] * size : Infinity);
      const count = inHole ? end - this.offset : Math.min(end - this.offset, target.length - filled);
      if (inHole)
        this.noteLoss(
          count / size,
          Math.max(1, Math.round((this.heapPackets * count) / samples.length)),
          true,
        );
      else {
        // As `copyBytes` does, but without making a new view for each packet.
        target.fill(this.offset === 0 ? samples : samples.subarray(this.offset), filled, filled + count);
        filled += count;
        this.started = true;
      }
      this.offset = (this.offset + count) % samples.length;
      if (this.offset === 0) this.deliveries?.shift();
    }
    return filled > 0 ? { kind: 'samples', frames: filled / size } : undefined;
  }

  /** A gap counts as shed when the queue's overflow accounts for most of it. */
  private gapReason(missing: number): string {
    const shed = Math.min(missing * this.streams, this.packets.overflow - this.shedPackets);
    if (2 * shed < missing) return lossReason(missing);
    this.shedPackets += shed;
    return shedReason(lossReason(missing));
  }

  private breakAt(reason: string): ReadResult {
    this.pendingBreak = undefined;
    this.started = false;
    this.loss = { frames: 0, packets: 0, untallied: 0 };
    return { kind: 'break', reason };
  }

  /** The reorderer tallies whole places that are missing. A hole in a heap counts only between samples. */
  private noteLoss(frames: number, packets: number, isHole: boolean): void {
    if (isHole && !this.started) return;
    this.started = true;
    this.loss.frames += frames;
    this.loss.packets += packets;
    if (isHole) this.loss.untallied += packets;
  }

  private takeLoss(): ReadResult {
    const { frames, packets, untallied } = this.loss;
    this.loss = { frames: 0, packets: 0, untallied: 0 };
    this.packets.lost += untallied;
    return { kind: 'gap', frames, reason: this.gapReason(packets) };
  }

  /** The feed that the next frames must come from, or undefined when there will be no more. */
  private neediest(): Intake | undefined {
    const { intakes } = this;
    const intake =
      intakes.length === 1 ? intakes[0] : (intakes.find((one) => !one.detected) ?? intakes.find(hasNothing));
    return intake?.ended ? undefined : intake;
  }

  private queues(): EntryQueue[] {
    return this.intakes.flatMap(({ reorderers }) => reorderers.map(({ output }) => output));
  }

  /** Sets up the way out, once every feed's layout is known. */
  private connect(): Deliveries | undefined {
    const [{ detected, feed }, ...others] = this.intakes;
    if (!detected || others.some((other) => !other.detected)) return undefined;
    const { layout, counting, heapPackets = 1 } = detected;
    this.heapPackets = heapPackets;
    const odd = others.find(
      (other) => packetLength(other.detected?.layout ?? layout) !== packetLength(layout),
    );
    if (odd) {
      throw new LnbeamError(
        `${feed.name} and ${odd.feed.name} hold packets of different sizes, and cannot be joined.`,
      );
    }
    const queues = this.queues();
    const streamFrameBytes = frameBytes(this.format) / queues.length;
    checkWholeFrames(layout.sampleBytes, streamFrameBytes);
    this.streams = queues.length;
    this.framing = {
      packetFrames: layout.sampleBytes / streamFrameBytes,
      streams: this.streams,
      counted: counting !== undefined,
    };
    if (queues.length === 1) return (this.deliveries = queues[0]);
    if (!counting && feed.kind !== 'run') {
      this.warn(
        'The streams have no counter, so they are paired in order: one lost packet puts them out of step.',
      );
    }
    return (this.deliveries = new Joiner(queues, {
      counting: counting ?? NUMBERING,
      maxGap: (this.settings.maxGapPackets ?? DEFAULT_MAX_GAP) / heapPackets,
      maxSkew: Math.ceil(MAX_SKEW / heapPackets) + (heapPackets > 1 ? MIN_SKEW_HEAPS : 0),
      sampleBytes: layout.sampleBytes,
      frameBytes: streamFrameBytes,
      tally: this.packets,
      warn: this.warn,
    }));
  }

  private end(): ReadResult {
    const { packets } = this;
    for (const intake of this.intakes) intake.discard();
    this.closed = true;
    if (packets.received === 0 && packets.discarded > 0 && this.streams > 1) {
      throw new LnbeamError(
        `No packets of the ${this.streams} streams could be paired: one is silent, or their counters differ. ` +
          'Start them from one reset, or read one alone.',
      );
    }
    return { kind: 'end' };
  }
}

const hasNothing = (intake: Intake): boolean => intake.reorderers.some(({ output }) => output.length === 0);
