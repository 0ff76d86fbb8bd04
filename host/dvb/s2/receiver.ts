// The DVB-S2 receiver (EN 302 307-1): symbols, frames, carrier recovery, error correction, and input streams.
import { powerToDb } from '../../base/units.js';
import type { Address } from '../../base/wasm/layout.js';
import { clamp, sum } from '../../dsp/statistics.js';
import type { Acquired } from '../acquisition.js';
import { Constellation } from '../constellation.js';
import type { Planes, ReceiverWorkspace } from '../kernels.js';
import type { Receiver } from '../receiver.js';
import type { CarrierFigures, ReceiverOptions, ReceiverState } from '../types.js';
import { BasebandReader } from './baseband.js';
import { CarrierRecovery } from './carrier-recovery.js';
import { FrameDecoder, MAX_ITERATIONS } from './frame-decoder.js';
import { Framer, type Frame } from './framer.js';
import { HeaderDetector, SEARCH_POSITIONS, SEARCH_REACH } from './header-detector.js';
import { SymbolLevelMeter } from './level-meter.js';
import type { Mode } from './modcods.js';
import { ModeCounter } from './mode-counter.js';
import { SymbolStream } from './symbol-stream.js';

/** Frames wait until they have this many symbols in all, which shows the frequency of QPSK at −2 dB with no pilots. */
const ACQUISITION_SYMBOLS = 48000;
/** Nothing decodes under its threshold, and a first estimate of the Es/N0 is within this. */
const HOPELESS_MARGIN_DB = -2;
/** With this margin every mode decodes, so frames that fail were scrambled or coded in some other way. */
const CLEAR_MARGIN_DB = 1.5;
/** The carrier is locked while a frame has decoded within this many symbols, some eight of the longest frames. */
const LOCK_SYMBOLS = 2 ** 18;
/** After failed frames of this many symbols in a row, the carrier is acquired afresh, in case it was measured wrongly. */
const MAX_FAILED_SYMBOLS = 2 ** 20;
/** A carrier that starts with this many dummy frames is reported as holding nothing. */
const IDLE_FRAMES = 16;
/**
 * Over this range of backlog, the iterations allowed fall to `LEAST_ITERATIONS`, which most modes need at 1 dB of margin.
 * A source that waits for the decoder fills half the queue and a block more.
 */
const HURRY_BACKLOG = { from: 0.65, to: 0.9 };
const LEAST_ITERATIONS = 6;

export class Dvbs2Receiver implements Receiver {
  private readonly stream: SymbolStream;
  private readonly framer: Framer;
  private readonly levels: SymbolLevelMeter;
  private readonly recovery: CarrierRecovery;
  private readonly baseband: BasebandReader;
  private readonly modes = new ModeCounter();
  private readonly points = new Constellation();
  private readonly goldCodes: number[];
  private decoder: FrameDecoder | undefined;
  private waiting: Frame[] = [];
  /** The position of the last frame that the carrier was tuned in on; undefined when it must be tuned in again. */
  private tunedOn: number | undefined;
  private untriedCodes = 0;
  private hurried = false;
  private failedSymbols = 0;
  private lastGood: number | undefined;
  private inverted: boolean | null = null;
  private s2xBefore = 0;
  private readonly totals = { frames: 0, frameErrors: 0, hurriedFrames: 0, attempts: 0, iterations: 0 };

  constructor(
    space: ReceiverWorkspace,
    private readonly options: ReceiverOptions,
  ) {
    this.stream = new SymbolStream(space);
    const detector = new HeaderDetector(space, this.stream);
    this.framer = new Framer(this.stream, detector);
    this.levels = new SymbolLevelMeter(space, this.stream, detector);
    this.recovery = new CarrierRecovery(space, this.stream, detector, this.levels, options.sampleRateHz);
    this.baseband = new BasebandReader({
      onPackets: options.onPackets,
      onGenericFrame: options.onGenericFrames,
    });
    this.goldCodes = [...new Set([options.hints?.goldCode ?? 0, 0])];
  }

  get proven(): boolean {
    return this.framer.proven || this.decoded;
  }

  get decoded(): boolean {
    return this.lastGood !== undefined;
  }

  get lost(): boolean {
    return this.framer.lost || this.failedSymbols > MAX_FAILED_SYMBOLS;
  }

  get state(): ReceiverState | undefined {
    if (!this.proven) return undefined;
    if (this.lastGood !== undefined && this.stream.end - this.lastGood < LOCK_SYMBOLS) return 'locked';
    const mode = this.modes.commonest?.mode;
    if (!mode) return this.isS2x || this.framer.headers > IDLE_FRAMES ? 'not-dvbs' : 'searching';
    if (this.marginDb(mode) < CLEAR_MARGIN_DB) return 'too-weak';
    return this.decoded ? 'searching' : 'not-dvbs';
  }

  start(carrier: Acquired): void {
    this.stream.start(carrier);
    for (const part of [this.framer, this.levels, this.recovery, this.points]) part.reset();
    this.modes.forget();
    this.waiting = [];
    this.tunedOn = this.lastGood = undefined;
    this.inverted = null;
    this.failedSymbols = 0;
    this.untriedCodes = this.goldCodes.length - 1;
    this.s2xBefore = this.framer.s2xFrames;
  }

  run(block: Address): void {
    if (this.stream.run(block)) this.takeFrames();
    if (this.lost) this.baseband.interrupt();
  }

  finish(silence: Address, padding: number): void {
    const { stream } = this;
    // A frame's last symbols may be cut short: the code makes up for them.
    const inputEnd = stream.now - padding / stream.frontEnd.samplesPerOutput + SEARCH_REACH;
    while (stream.end < inputEnd + SEARCH_POSITIONS + SEARCH_REACH) stream.run(silence);
    this.takeFrames(inputEnd);
    this.decodeWaiting(true);
    this.baseband.interrupt();
  }

  figures(): Partial<CarrierFigures> {
    const tuning = this.stream.frontEnd.figures(this.options.sampleRateHz);
    if (!this.proven) return tuning;
    const [{ merDb }, { inverted }, tally] = [this.levels, this, this.modes.commonest];
    if (!tally) return { ...tuning, merDb, inverted, standard: this.isS2x ? 'DVB-S2X' : 'DVB-S2' };
    const { modulation, codeRate, frameSize, pilots } = tally.counts;
    const rollOff = this.decoded ? this.baseband.rollOff : null;
    const marginDb = merDb! - tally.mode.thresholdDb;
    return {
      standard: 'DVB-S2',
      modulation,
      codeRate,
      frameSize,
      pilots,
      rollOff,
      inverted,
      merDb,
      marginDb,
      ...tuning,
    };
  }

  counts(): ReturnType<Receiver['counts']> {
    const { frames, frameErrors, hurriedFrames, attempts, iterations } = this.totals;
    const { packets, uncorrectable, streams } = this.baseband;
    return {
      packets,
      uncorrectable,
      frames,
      frameErrors,
      iterations: attempts > 0 ? iterations / attempts : null,
      hurriedFrames,
      s2xFrames: this.framer.s2xFrames,
      modes: this.modes.counts,
      streams,
    };
  }

  constellation(): number[] {
    return this.points.pairs;
  }

  private get isS2x(): boolean {
    return this.framer.s2xFrames > this.s2xBefore;
  }

  private marginDb({ thresholdDb }: Mode): number {
    return powerToDb(this.levels.snr) - thresholdDb;
  }

  private takeFrames(inputEnd?: number): void {
    for (let frame; (frame = this.framer.take(inputEnd));) {
      // The frequency may have changed since the chain broke.
      if (frame.missedBefore !== undefined) this.tunedOn = undefined;
      this.waiting.push(frame);
      this.decodeWaiting(this.framer.searching);
    }
    this.release();
  }

  private release(): void {
    this.stream.release(this.waiting[0]?.header.position ?? this.framer.neededFrom);
  }

  /** Decodes the waiting frames, unless they are too few to tune in on and the chain goes on. */
  private decodeWaiting(chainEnds: boolean): void {
    const { waiting, recovery } = this;
    while (waiting.length > 0) {
      if (this.tunedOn === undefined) {
        if (!chainEnds && sum(waiting.map(({ symbols }) => symbols)) < ACQUISITION_SYMBOLS) return;
        recovery.goldCode = this.goldCodes[0];
        recovery.acquire(waiting);
        this.tunedOn = waiting.at(-1)!.header.position;
      }
      const [frame] = waiting;
      const { mode } = frame;
      const data = recovery.demodulate(frame);
      let decoded = mode && this.decode(mode, data);
      // Above the threshold, the usual cause of a failure is a cycle slip.
      if (decoded === null && !this.hurried && this.marginDb(mode!) > 0)
        decoded = this.decode(mode!, recovery.demodulate(frame, true));
      if (decoded === null && this.shouldRetry(frame, mode!)) {
        this.tunedOn = undefined;
        continue;
      }
      waiting.shift();
      if (mode) this.points.take(data.re, data.im, 1);
      this.deliver(frame, decoded);
      // Retuning turns every symbol that is kept, so this frame goes first.
      this.release();
      if (decoded !== null && frame.next) recovery.follow(frame);
    }
  }

  private decode(mode: Mode, { re, im }: Planes): Uint8Array | null {
    if (!(this.marginDb(mode) > HOPELESS_MARGIN_DB)) return null;
    const { from, to } = HURRY_BACKLOG;
    const hurry = clamp(((this.options.backlog?.() ?? 0) - from) / (to - from), 0, 1);
    const limit = Math.round(MAX_ITERATIONS - hurry * (MAX_ITERATIONS - LEAST_ITERATIONS));
    const { frame, iterations } = (this.decoder ??= new FrameDecoder()).decode(mode, re, im, limit);
    this.totals.attempts++;
    this.totals.iterations += iterations;
    this.hurried = limit < MAX_ITERATIONS;
    return frame;
  }

  /** Whether a frame that failed may do better with another Gold code, or with the carrier tuned in afresh. */
  private shouldRetry({ header, next }: Frame, mode: Mode): boolean {
    if (!this.decoded && this.untriedCodes-- > 0) {
      this.goldCodes.reverse();
      return true;
    }
    this.untriedCodes = this.goldCodes.length - 1;
    if (!next || this.hurried || header.position <= this.tunedOn!) return false;
    return this.marginDb(mode) > HOPELESS_MARGIN_DB || this.state !== 'locked';
  }

  /** `decoded` is null if the frame failed, and undefined for a dummy frame. */
  private deliver(frame: Frame, decoded: Uint8Array | null | undefined): void {
    const { baseband, totals } = this;
    const { mode, pilots, header, missedBefore } = frame;
    if (missedBefore !== undefined) {
      baseband.interrupt();
      totals.frames += missedBefore;
      totals.frameErrors += missedBefore;
    }
    this.inverted = header.sense < 0;
    // Dummy frames keep a lock, but cannot make one.
    if (!mode && this.state === 'locked') this.lastGood = header.position;
    if (!mode) return;
    // One header with nothing after it may be noise.
    if (!decoded && !this.proven && !frame.next) return;
    const good = decoded ? baseband.push(decoded) : false;
    if (!decoded) baseband.pushFailed(mode);
    this.modes.add(mode, pilots, good);
    totals.frames++;
    totals.frameErrors += Number(!good);
    totals.hurriedFrames += Number(this.hurried);
    this.failedSymbols = good ? 0 : this.failedSymbols + frame.symbols;
    if (!good) return;
    this.lastGood = header.position;
    if (baseband.rollOff) this.stream.setRollOff(baseband.rollOff);
  }
}
