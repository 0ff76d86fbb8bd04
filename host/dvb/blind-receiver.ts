// Complex samples in, packets out, with no hints needed. It holds samples back while it acquires a carrier. Then every
// standard's `Receiver` starts on them from the first, and the one that recognises the carrier goes on alone.
import { UsageError } from '../base/errors.js';
import { sum } from '../dsp/statistics.js';
import { Acquisition, wantedSamples, type Acquired } from './acquisition.js';
import { BLOCK_SAMPLES, type Tuning } from './front-end.js';
import { at, copyFloats, FLOAT_BYTES, ReceiverWorkspace } from './kernels.js';
import type { Receiver } from './receiver.js';
import { DvbsReceiver } from './s/receiver.js';
import { Dvbs2Receiver } from './s2/receiver.js';
import {
  UNMEASURED,
  type CarrierFigures,
  type ReceiverOptions,
  type ReceiverState,
  type ReceiverStatus,
} from './types.js';

/** Samples held for a first look, and at most, for the narrowest carriers. */
const HELD_SAMPLES = { first: 2 ** 16, most: 2 ** 22 };
/** A candidate is tried with this share of the samples that it wants, so that a second look never asks for more. */
const ENOUGH = 0.7;
const OVERLAP = 1 / 3;
/** After this many failures on a live source, more and more samples are skipped, so that an empty sky is cheap. */
const EAGER_ATTEMPTS = 8;
const MAX_SKIPPED_SAMPLES = 2 ** 21;
/** A carrier that is just starting may be measured wrongly, so the samples of this many failed trials are used again. */
const REWOUND_TRIALS = 2;
const MAX_REFUSED = 8;

const sameCarrier = (a: Tuning, b: Tuning): boolean =>
  Math.abs(a.turnsPerSample - b.turnsPerSample) * Math.min(a.samplesPerSymbol, b.samplesPerSymbol) < 0.25;

const unrecognised = ({ clear }: Acquired): ReceiverState => (clear ? 'not-dvbs' : 'too-weak');

export class BlindReceiver {
  private readonly held: Float32Array;
  private readonly silence: Float32Array;
  private readonly acquisition: Acquisition;
  private readonly dvbs: Receiver;
  private readonly dvbs2: Receiver;
  /** The receivers that were offered the carrier, and those among them that are still running. */
  private offered: Receiver[] = [];
  private running: Receiver[] = [];
  private heldSamples = 0;
  /** The held samples that the running receivers have had. They are kept while the trial might be rewound. */
  private usedSamples = 0;
  /** Where acquisition goes on if the trial fails, and the packets put out before it; undefined if it cannot be rewound. */
  private rewind: { samples: number; packets: number } | undefined;
  /** How many samples must be held before anything more can be done. */
  private neededSamples = HELD_SAMPLES.first;
  private skipSamples = 0;
  private flushed = false;
  private verdict: ReceiverState = 'searching';
  private carrier: Acquired | undefined;
  /** Carriers that did not decode; others are tried before them. */
  private readonly refused: Tuning[] = [];
  private attempts = 0;
  private failedTrials = 0;
  private lockLosses = 0;
  private hasDecoded = false;
  /** What the last carrier that decoded was like, or failing that, the last that was recognised. */
  private lastLock: Partial<CarrierFigures> | undefined;

  constructor(private readonly options: ReceiverOptions) {
    if (!(options.sampleRateHz > 0 && options.sampleRateHz < Infinity)) {
      throw new UsageError(`The receiver's sample rate must be more than 0, not ${options.sampleRateHz}.`);
    }
    const space = new ReceiverWorkspace();
    this.held = space.floats(2 * HELD_SAMPLES.most);
    this.silence = space.floats(2 * BLOCK_SAMPLES);
    this.acquisition = new Acquisition(space, this.held);
    this.dvbs = new DvbsReceiver(space, options);
    this.dvbs2 = new Dvbs2Receiver(space, options);
  }

  /** Takes the next re, im pairs. Lost samples should come as zeros, which keep the symbol clock. */
  push(samples: Float32Array): void {
    this.flushed = false;
    for (let start = 0, end = samples.length >> 1; start < end;) {
      // A locked receiver takes many blocks at once, but no more than a first look, in case it loses the lock.
      const locked = this.running.length > 0 && !this.rewind;
      const room = (locked ? HELD_SAMPLES.first : this.neededSamples) - this.heldSamples;
      const count = Math.min(end - start, this.skipSamples || room);
      if (this.skipSamples > 0) {
        this.skipSamples -= count;
      } else {
        copyFloats(samples.subarray(2 * start, 2 * (start + count)), this.held, 2 * this.heldSamples);
        this.heldSamples += count;
        while (this.heldSamples >= this.neededSamples) this.advance(false);
      }
      start += count;
    }
    for (const receiver of this.running) receiver.handOn?.();
  }

  /** Decodes all that is held. Call it at the end, or where samples are missing; the next push acquires afresh. */
  flush(): void {
    const padding = -this.heldSamples & (BLOCK_SAMPLES - 1);
    this.held.fill(0, 2 * this.heldSamples, 2 * (this.heldSamples + padding));
    this.heldSamples += padding;
    while (this.heldSamples > 0 || this.running.length > 0) {
      if (this.heldSamples > this.usedSamples) {
        this.advance(true);
      } else {
        for (const receiver of this.running) receiver.finish(at(this.silence), padding);
        this.endTrial();
      }
    }
    this.flushed = true;
    this.skipSamples = this.attempts = this.failedTrials = 0;
  }

  status(): ReceiverStatus {
    return { ...this.summary(), constellation: this.likeliest?.constellation() ?? [] };
  }

  /** The status with no constellation. After `flush`, the figures are those of the last lock, if there was one. */
  summary(): ReceiverStatus {
    const counts = [this.dvbs.counts(), this.dvbs2.counts()];
    return {
      ...UNMEASURED,
      ...((this.flushed && this.lastLock) || this.figures()),
      ...counts[0],
      ...counts[1],
      packets: sum(counts.map(({ packets }) => packets)),
      uncorrectable: sum(counts.map(({ uncorrectable }) => uncorrectable)),
      state: (this.running.length > 0 && this.likeliest?.state) || this.verdict,
      lockLosses: this.lockLosses,
    };
  }

  /** The receiver that recognised the carrier, or else the first that it was offered to. */
  private get likeliest(): Receiver | undefined {
    return this.offered.find(({ proven }) => proven) ?? this.offered[0];
  }

  private figures(): Partial<CarrierFigures> {
    if (!this.carrier) return {};
    const { turnsPerSample, samplesPerSymbol } = this.carrier.tuning;
    const { sampleRateHz } = this.options;
    const acquired = { offsetHz: sampleRateHz * turnsPerSample, symbolRate: sampleRateHz / samplesPerSymbol };
    return { ...this.likeliest?.figures(), ...(this.running.length === 0 && acquired) };
  }

  /** Uses the held samples, in whole blocks; or asks for more, unless these are the `last`. */
  private advance(last: boolean): void {
    if (this.running.length > 0) return this.track();
    // Silence is no failed attempt: the next one starts where it ends.
    let silent = 0;
    while (silent < this.heldSamples && this.acquisition.isSilent(silent)) silent += BLOCK_SAMPLES;
    if (silent === 0) return this.acquire(last);
    if (silent === this.heldSamples && this.verdict === 'searching') this.verdict = 'no-carrier';
    this.release(silent);
  }

  private release(samples: number): void {
    const count = this.skipSamples > 0 ? this.heldSamples : samples;
    this.held.copyWithin(0, 2 * count, 2 * this.heldSamples);
    this.heldSamples -= count;
    this.usedSamples = 0;
    this.neededSamples = this.running.length > 0 ? BLOCK_SAMPLES : HELD_SAMPLES.first;
  }

  private acquire(last: boolean): void {
    const { sampleRateHz, hints = {} } = this.options;
    const count = this.heldSamples;
    const wasRefused = (candidate: Tuning): boolean =>
      this.refused.some((other) => sameCarrier(candidate, other));
    const candidates = this.acquisition.candidates(count, sampleRateHz, hints);
    // Looks overlap, since a carrier may start near the end of one, or a burst of noise may spoil its start.
    const looked = Math.min(count, ...candidates.map(wantedSamples));
    const step = BLOCK_SAMPLES * Math.ceil(((1 - OVERLAP) * looked) / BLOCK_SAMPLES);
    if (candidates.every(wasRefused)) this.refused.length = 0;
    for (const candidate of candidates.toSorted((a, b) => Number(wasRefused(a)) - Number(wasRefused(b)))) {
      const wanted = Math.min(HELD_SAMPLES.most, wantedSamples(candidate));
      if (count < ENOUGH * wanted && !last) {
        this.neededSamples = BLOCK_SAMPLES * Math.ceil(wanted / BLOCK_SAMPLES);
        return;
      }
      const measured = this.acquisition.measure(candidate, count);
      if (!measured) continue;
      // The loops would wander off on the noise before a carrier, which also spoils the measurement.
      const early = BLOCK_SAMPLES * Math.floor(measured.onset / BLOCK_SAMPLES);
      return early > 0 ? this.release(early) : this.startTrial(measured, step);
    }
    // Silence at the end of a recording says nothing against the verdict on what came before.
    if (!last || this.verdict === 'searching')
      [this.carrier, this.offered, this.verdict] = [undefined, [], 'no-carrier'];
    this.failedTrials = 0;
    this.backOff();
    this.release(step);
  }

  private startTrial(carrier: Acquired, step: number): void {
    this.carrier = carrier;
    this.running = this.offered = carrier.qpsk ? [this.dvbs, this.dvbs2] : [this.dvbs2];
    for (const receiver of this.running) receiver.start(carrier);
    this.rewind =
      this.failedTrials < REWOUND_TRIALS ? { samples: step, packets: this.dvbs.counts().packets } : undefined;
    this.skipSamples = 0;
    this.neededSamples = BLOCK_SAMPLES;
  }

  private track(): void {
    const held = at(this.held);
    while (this.usedSamples + BLOCK_SAMPLES <= this.heldSamples) {
      const { running } = this;
      for (let n = 0; n < running.length; n++) running[n].run(held + 2 * FLOAT_BYTES * this.usedSamples);
      this.usedSamples += BLOCK_SAMPLES;
      if (running.length === 1 && !this.rewind && !running[0].lost) continue;
      const winner = this.running.find(({ proven }) => proven);
      if (winner) this.rewind = undefined;
      const left = (winner ? [winner] : this.running).filter(({ lost }) => !lost);
      if (left.length === 0) return this.giveUp();
      this.runOnly(left);
    }
    if (this.heldSamples === HELD_SAMPLES.most) this.rewind = undefined;
    if (this.rewind) this.neededSamples = this.heldSamples + BLOCK_SAMPLES;
    else this.release(this.usedSamples);
  }

  private runOnly(receivers: Receiver[]): void {
    for (const receiver of this.running) receiver.handOn?.();
    this.running = receivers;
  }

  private giveUp(): void {
    const { decoded } = this.likeliest!;
    if (!decoded) this.backOff();
    this.endTrial();
    if (!decoded) return;
    this.lockLosses++;
    this.attempts = this.failedTrials = 0;
    this.verdict = 'searching';
  }

  private endTrial(): void {
    const { rewind, refused } = this;
    const { proven, decoded, state } = this.likeliest!;
    if (proven && (decoded || !this.hasDecoded)) this.lastLock = this.figures();
    this.hasDecoded ||= decoded;
    this.verdict = state ?? unrecognised(this.carrier!);
    this.runOnly([]);
    if (!decoded) {
      refused.push(this.carrier!.tuning);
      refused.splice(0, refused.length - MAX_REFUSED);
      this.failedTrials++;
    }
    const canRewind = !proven && rewind?.packets === this.dvbs.counts().packets;
    this.release(canRewind ? rewind.samples : this.usedSamples);
  }

  /** Counts a failed attempt, and on a live source puts the next one off. */
  private backOff(): void {
    const excess = ++this.attempts - EAGER_ATTEMPTS;
    if (excess > 0 && this.options.live)
      this.skipSamples = Math.min(MAX_SKIPPED_SAMPLES, excess * HELD_SAMPLES.first);
  }
}
