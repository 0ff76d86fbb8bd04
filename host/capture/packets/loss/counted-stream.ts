// A stream of packets that have no counter, with the gaps that the pilot shows put in.
import { copyBytes } from '../../../base/bytes.js';
import { type Warn, type WarnOnce, warnOncePerTopic } from '../../../base/errors.js';
import { frameBytes, type ReadResult, type SampleStream, type StreamFormat } from '../../stream.js';
import { lossReason, type PacketSettings, type PacketTally } from '../settings.js';
import { LossDetector, SEARCH_PACKETS } from './loss-detector.js';
import type { LossEstimate } from './loss-estimate.js';

/** How sure a count must be; and the first count in a file that nobody said was made of packets. */
const CONFIDENCE = 0.99;
const UNASKED_CONFIDENCE = 0.9999;
/** Such a file is left alone once this many packets have shown no loss. */
const TENTATIVE_PACKETS = 2048;
const MAX_AMBIGUITY_WARNINGS = 3;
/** A gap waits for this many packets, in case those that it lacks were only late. */
const LATE_PACKETS = 16;
/** Once a gap is sure, a packet that is this likely to belong in it is put there. */
const LATE_CONFIDENCE = 0.9;

export interface CountOptions {
  packetFrames: number;
  /** Packets on the wire for each one here: more than 1 when streams were joined. */
  streams: number;
  /** True when it is only a guess that the samples came in packets. */
  tentative: boolean;
  settings: PacketSettings;
  tally: PacketTally;
  warn: Warn;
}

export class CountedStream {
  tentative: boolean;
  private checked = 0;
  private readonly detector: LossDetector;
  private readonly frameBytes: number;
  private readonly packetBytes: number;
  // The detector's buffer holds bytes to deliver from `start`, and bytes to check from `cleared` to `end`.
  private start = 0;
  private cleared = 0;
  private end = 0;
  /** What lies before the packet at `cleared`, and what the source gave after `end`. */
  private pending: ReadResult | 'repeat' | undefined;
  private sourceEvent: ReadResult | undefined;
  /** The length of a gap before the packet at `cleared`, while it waits for late packets. */
  private hole = 0;
  /** The packets from `cleared` on that have been checked already, as the number lost before each. */
  private settled: number[] = [];
  /** The count of checked packets at the last jump that nothing explained. */
  private lastAmbiguous = -Infinity;
  private discarding = false;
  /** Frames delivered so far, gaps included. */
  private frames = 0;
  private readonly warnOfTopic: WarnOnce;

  constructor(
    private readonly source: Pick<SampleStream, 'read'>,
    format: StreamFormat,
    private readonly options: CountOptions,
  ) {
    this.tentative = options.tentative;
    this.warnOfTopic = warnOncePerTopic(options.warn);
    this.detector = new LossDetector(format, options.packetFrames, options.settings);
    this.frameBytes = frameBytes(format);
    this.packetBytes = options.packetFrames * this.frameBytes;
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    for (;;) {
      this.checkBuffered();
      const result = this.start < this.cleared ? this.deliver(into) : this.takeEvent();
      if (result) {
        if ('frames' in result) this.frames += result.frames;
        return result;
      }
      if (this.passingOn) return this.source.read(into);
      if (this.start === this.cleared && !this.canCheck()) await this.fill();
    }
  }

  /** Drops what has been read ahead, and all else up to the source's next break. */
  discard(): void {
    const dropped = Math.floor((this.end - this.start) / this.packetBytes) * this.options.streams;
    this.options.tally.received -= dropped;
    this.options.tally.discarded += dropped;
    this.start = this.cleared = this.end = this.hole = 0;
    this.settled = [];
    this.pending = this.sourceEvent = undefined;
    this.discarding = true;
  }

  /** True once a file that was only guessed to be packets has shown no loss. It is then passed on as it is. */
  get bypassed(): boolean {
    return this.tentative && this.checked >= TENTATIVE_PACKETS;
  }

  /** True once it is bypassed and holds nothing more. */
  get passingOn(): boolean {
    return this.bypassed && this.start === this.end;
  }

  private canCheck(): boolean {
    return !this.pending && !this.bypassed && this.end - this.cleared >= this.wanted() * this.packetBytes;
  }

  /** The packets that must be here for the next step. */
  private wanted(): number {
    if (this.sourceEvent || this.settled.length > 0) return 1;
    if (this.hole > 0) return 1 + LATE_PACKETS;
    return this.detector.needsSearch ? SEARCH_PACKETS : 1;
  }

  private checkBuffered(): void {
    while (this.canCheck()) {
      if (this.hole > 0) this.fillHole();
      if (this.settled.length > 0) this.pending = this.gapOf(this.settled.shift()!);
      else this.checkNext();
      if (!this.pending && this.hole === 0) this.cleared += this.packetBytes;
    }
    if (!this.pending && (this.sourceEvent || this.bypassed)) this.cleared = this.end;
  }

  private get packetsHere(): number {
    return Math.floor((this.end - this.cleared) / this.packetBytes);
  }

  private checkNext(): void {
    const { detector } = this;
    if (detector.needsSearch && detector.searchForPilot(this.cleared, this.packetsHere)) this.warnOfLimits();
    const continuity = detector.check(this.cleared);
    this.checked++;
    if (continuity === 'torn') this.warnOfTear();
    else if (continuity === 'repeat') this.pending = this.tentative ? undefined : continuity;
    else if (continuity !== 'follows') this.actOn(continuity);
  }

  /** Moves the packets that belong in the hole into it, and settles what is still lost around them. */
  private fillHole(): void {
    const { detector, packetBytes, cleared, hole } = this;
    const ahead = Math.min(LATE_PACKETS, this.packetsHere - 1);
    /** The packet for each place, both counted from the one after the hole. */
    const placed = new Map([[0, 0]]);
    detector.placesBack(cleared + packetBytes, ahead).forEach((estimate, n) => {
      if (!estimate || estimate.confidence < LATE_CONFIDENCE || estimate.packets > hole) return;
      if (!placed.has(-estimate.packets)) placed.set(-estimate.packets, n + 1);
    });
    const places = [...placed.keys()].sort((a, b) => a - b);
    this.settled = places.map((place, n) => place - (n > 0 ? places[n - 1] + 1 : -hole));
    this.hole = 0;
    if (places.length === 1) return;
    const first = places.map((place) => placed.get(place)!);
    const rest = [...Array(ahead + 1).keys()].filter((n) => !first.includes(n));
    const packetAt = (n: number): Buffer =>
      detector.buffer.subarray(cleared + n * packetBytes, cleared + (n + 1) * packetBytes);
    Buffer.concat([...first, ...rest].map(packetAt)).copy(detector.buffer, cleared);
    this.options.tally.reordered += (places.length - 1) * this.options.streams;
  }

  private deliver(into: Uint8Array): ReadResult {
    const frames = Math.floor(Math.min(into.length, this.cleared - this.start) / this.frameBytes);
    copyBytes(this.detector.buffer.subarray(this.start, (this.start += frames * this.frameBytes)), into);
    return { kind: 'samples', frames };
  }

  private takeEvent(): ReadResult | undefined {
    const { pending, sourceEvent } = this;
    if (pending) {
      this.pending = undefined;
      this.cleared += this.packetBytes;
      if (pending !== 'repeat') return pending;
      this.start = this.cleared;
      this.options.tally.received -= this.options.streams;
      this.options.tally.duplicate += this.options.streams;
      return undefined;
    }
    if (sourceEvent && sourceEvent.kind !== 'end') {
      this.sourceEvent = undefined;
      this.detector.interrupt(sourceEvent.kind === 'break');
    }
    return sourceEvent;
  }

  private async fill(): Promise<void> {
    if (this.sourceEvent) return;
    const { buffer } = this.detector;
    buffer.copyWithin(0, this.start, this.end);
    this.end -= this.start;
    this.start = this.cleared = 0;
    const result = await this.source.read(buffer.subarray(this.end));
    if (this.discarding && 'frames' in result) return;
    this.discarding = false;
    if (result.kind === 'samples') this.end += result.frames * this.frameBytes;
    else this.sourceEvent = result;
  }

  private gapOf(packets: number): ReadResult | undefined {
    if (packets === 0) return undefined;
    const { tally, streams, packetFrames } = this.options;
    this.warnOnce(
      'lost',
      `The pilot shows that ${this.packetBytes / streams}-byte packets were lost, first at sample ${this.position}. ` +
        'They have no counter, so they are counted from its phase, and replaced by zeros.',
    );
    tally.lost += packets * streams;
    return {
      kind: 'gap',
      frames: packets * packetFrames,
      reason: `${lossReason(packets)}, by the pilot's count`,
    };
  }

  private actOn({ packets, confidence, intact }: LossEstimate): void {
    const { tally, warn } = this.options;
    // After a stray packet, the return to the true stream looks just like a loss.
    const anchored = this.checked - this.lastAmbiguous > 1;
    if (anchored && confidence >= (this.tentative ? UNASKED_CONFIDENCE : CONFIDENCE)) {
      this.tentative = false;
      this.hole = packets;
      return;
    }
    if (intact > 1 / 2) return;
    this.lastAmbiguous = this.checked;
    if (this.tentative) return;
    if (++tally.ambiguous <= MAX_AMBIGUITY_WARNINGS) {
      warn(
        `The pilot jumps at sample ${this.position}, and the number of packets lost there is ambiguous. None is ` +
          'filled in, so later samples may be early; the array relocks. A packet counter would settle it.' +
          (tally.ambiguous === MAX_AMBIGUITY_WARNINGS
            ? ' Further such jumps are only counted and annotated.'
            : ''),
      );
    }
    this.pending = { kind: 'break', reason: 'an unknown number of packets lost' };
  }

  /** The index of the first frame of the packet that is being checked. */
  private get position(): number {
    return this.frames + (this.cleared - this.start) / this.frameBytes;
  }

  private warnOfLimits(): void {
    const { hasPilot, hiddenLoss } = this.detector;
    if (!hasPilot) {
      this.warnOnce(
        'pilot',
        `The packets have no counter, and from sample ${this.position} no pilot is clear enough to count them by. ` +
          'Until there is one, lost packets go unnoticed.',
      );
    } else if (hiddenLoss !== undefined) {
      this.warnOnce(
        'hidden',
        `The packets have no counter, and a loss of ${hiddenLoss} at a time would be ambiguous: it would hardly turn ` +
          'the pilot, and may go unnoticed. Move the pilot by a few kHz, make it stronger, or add a counter.',
      );
    }
  }

  private warnOfTear(): void {
    this.warnOnce(
      'torn',
      `The pilot jumps inside a packet, near sample ${this.position}. If packets were lost there, they are not ` +
        `${this.packetBytes / this.options.streams} bytes long and cannot be counted: check --packet-bytes.`,
    );
  }

  private warnOnce(topic: string, message: string): void {
    if (!this.tentative) this.warnOfTopic(topic, message);
  }
}
