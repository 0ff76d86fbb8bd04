// Follows every oscillator through its pilot, one job at a time.
//
// There is no loop filter. Each job's readings are smoothed both ways in time, so the phase has no lag, and it is
// measured afresh from the samples, so no error builds up. Only frequency, level and noise carry over.
import type { Context } from '../../plan/context.js';
import { LANES } from '../../../dsp/kernels.js';
import { MAX_SMOOTHING } from '../../plan/plan.js';
import { clamp, median } from '../../../dsp/statistics.js';
import type { Acquirer } from './acquirer.js';
import { Bandwidth } from './bandwidth.js';
import { dropFalseLocks, fillOutages, type Outage } from './holdover.js';
import {
  holdReadings,
  isMisfit,
  isNoisier,
  isTrackable,
  learn,
  leastWidth,
  snrOf,
  type Lock,
} from './lock.js';
import type { Readings } from './readings.js';
import { smoothGroup, type Fit } from './smoother.js';
import type { ChannelTrack, Span, Track } from '../reference.js';
import { PhasorLane } from '../phasor-lane.js';
import { SEARCH } from '../limits.js';

/** The pilot counts as there while it keeps this share of its amplitude. */
const LOCK_AMPLITUDE = 0.5;
/** A channel that sees the pilot in less than this share of a job seeks it anew. */
const MISSING_SHARE = 0.1;
/** Whether the right tone is followed is checked after this share of the time since the lock, within these limits. */
const RECHECK = { share: 0.125, leastS: 0.008, mostS: 1 };
/** The wander is measured in each of the first few jobs after a lock, and then in one job of so many. */
const WANDER = { eagerJobs: 8, everyJobs: 4 };
/** Measurements of one job at most, when the first shows that the frequency or the noise has changed. */
const MAX_PASSES = 3;

/** Past this, 50 dB in a reading, what is measured is leakage and rounding, so channels count as equal. */
const MAX_SNR = 1e5;

export interface PilotTrack extends Track {
  channels: (ChannelTrack & { lock?: Lock })[];
}

export class Tracker {
  private readonly locks: (Lock | undefined)[];
  private readonly lanes: PhasorLane[];
  private readonly scales: number[];
  private readonly bandwidth: Bandwidth;
  private fits: Fit[] = [];
  private jobsSinceLock = 0;
  /** For each channel, the jobs in a row in which it lacked the pilot. */
  private readonly missingJobs: number[];
  private nextSearchS = 0;
  private nextRecheckS = RECHECK.leastS;

  constructor(
    private readonly context: Context,
    private readonly reference: number,
    readonly readings: Readings,
    readonly acquirer: Acquirer,
  ) {
    const { plan, map } = context;
    this.locks = plan.slips.map(() => undefined);
    this.scales = plan.slips.map(() => 1);
    this.missingJobs = plan.slips.map(() => 0);
    this.lanes = plan.slips.map((_, channel) => new PhasorLane(context, map.pilot.phasors, channel));
    this.bandwidth = new Bandwidth(context, readings.count);
  }

  /** The two-sided noise bandwidth of the smoothing. */
  get bandwidthHz(): number {
    const { width } = this.bandwidth;
    return (this.readings.rateHz * 2) / (3 * width - 1 / 3);
  }

  /** Starts again as at the first sample. */
  forget(): void {
    this.locks.fill(undefined);
    this.missingJobs.fill(0);
    this.acquirer.forget();
    this.bandwidth.forget();
  }

  follow(jobStart: number): PilotTrack {
    const { plan, map } = this.context;
    this.readings.moveTo(jobStart);
    this.recheckTone(jobStart / plan.sampleRateHz);
    const present = this.locks.map((_, channel) => this.countPresent(channel));
    const { eagerJobs, everyJobs } = WANDER;
    this.settle(present, this.jobsSinceLock < eagerJobs || this.jobsSinceLock % everyJobs === 0);
    this.jobsSinceLock++;
    if (this.search(present, jobStart / plan.sampleRateHz)) {
      this.jobsSinceLock = 0;
      this.settle(present, true);
    }

    const locked = this.fits.map((fit, channel) => fit.used > present[channel] / 2);
    const spans = this.locks.map((_, channel) => this.finish(channel, locked));
    const hz = this.locks.map((lock) => lock?.hz ?? this.acquirer.pilotHz ?? 0);
    this.locks.forEach(
      (lock, channel) => lock && learn(lock, this.fits[channel], present[channel], this.readings.rateHz),
    );
    this.equalise(locked);
    return {
      standardHz: this.acquirer.pilotHz ?? 0,
      hasTone: true,
      phasors: map.pilot.phasors,
      channels: this.locks.map((lock, channel) => ({
        hz: hz[channel],
        scale: this.scales[channel],
        amplitude: this.fits[channel].amplitude || 0,
        spans: spans[channel],
        snr: lock && Math.min(MAX_SNR, snrOf(lock)),
        lock,
      })),
    };
  }

  private recheckTone(timeS: number): void {
    if (timeS < this.nextRecheckS) return;
    const { jobFrames, sampleRateHz } = this.context.plan;
    const lockedS = (this.jobsSinceLock * jobFrames) / sampleRateHz;
    this.nextRecheckS = timeS + clamp(RECHECK.share * lockedS, RECHECK.leastS, RECHECK.mostS);
    if (this.acquirer.isSuperseded(this.locks)) this.forget();
  }

  private countPresent(channel: number): number {
    const { knots, readingMargin } = this.context.plan;
    if (this.readings.holes.length === 0) return knots;
    let present = 0;
    for (let knot = 0; knot < knots; knot++)
      if (this.readings.exists(channel, readingMargin + knot)) present++;
    return present;
  }

  private widthOf(lock: Lock): number {
    return Math.min(MAX_SMOOTHING, Math.max(this.bandwidth.width, leastWidth(lock)));
  }

  /** Finds the phasors, again if they show that what was assumed no longer holds. */
  private settle(present: readonly number[], measureWander: boolean): void {
    for (let pass = 1; ; pass++) {
      this.measure(measureWander && pass === 1);
      if (pass === MAX_PASSES) return;
      let again = false;
      this.locks.forEach((lock, channel) => {
        const fit = this.fits[channel];
        if (!lock || fit.used <= present[channel] / 2 || !isMisfit(lock, fit, this.widthOf(lock))) return;
        lock.hz += fit.cycles * this.readings.rateHz;
        if (isNoisier(lock, fit)) lock.noise = fit.noise;
        again = true;
      });
      if (!again) return;
    }
  }

  private measure(measureWander: boolean): void {
    const { context, readings } = this;
    const locks = this.locks.map((lock) => (lock && isTrackable(lock) ? lock : undefined));
    const groups = [...context.map.pilot.flat.keys()];
    readings.flatten(groups, (channel) => locks[channel]?.hz);
    const heard = locks.map((lock, channel) =>
      lock && (this.missingJobs[channel] === 0 || !lock.lastPhase) ? lock : undefined,
    );
    const snrs = heard.map((lock) => (lock ? snrOf(lock) : 0));
    const best = snrs.indexOf(Math.max(...snrs));
    if (measureWander && heard[best])
      this.bandwidth.measure(heard, best, Math.min(MAX_SMOOTHING, leastWidth(heard[best])));
    const smoothing = locks.map(
      (lock) =>
        lock && { width: this.widthOf(lock), leastAmplitude: LOCK_AMPLITUDE * lock.trough * lock.amplitude },
    );
    this.fits = groups.flatMap((group) =>
      smoothGroup(context, readings, group, smoothing.slice(group * LANES, (group + 1) * LANES)),
    );
  }

  /** Seeks the pilot where it is missing, if that is due. Returns whether it was found anywhere. */
  private search(present: readonly number[], timeS: number): boolean {
    if (!present.some(Boolean)) return false;
    const missing = [...this.locks.keys()].filter(
      (channel) => this.fits[channel].used <= MISSING_SHARE * present[channel],
    );
    this.missingJobs.forEach(
      (jobs, channel) => (this.missingJobs[channel] = missing.includes(channel) ? jobs + 1 : 0),
    );
    const eager = missing.some((channel) => this.missingJobs[channel] <= SEARCH.eagerJobs);
    if (missing.length === 0 || (!eager && timeS < this.nextSearchS)) return false;
    this.nextSearchS = timeS + SEARCH.intervalS;
    const found = this.acquirer.acquire(this.locks, missing);
    // When the pilot is back in some channels, it is about to be found in the rest.
    if (found) this.nextSearchS = timeS;
    return found;
  }

  /** Mends a channel's phasors, and notes its last known phase. Returns where it is not locked. */
  private finish(channel: number, locked: readonly boolean[]): Span[] {
    const { plan } = this.context;
    const { readings } = this;
    const [lock, lane] = [this.locks[channel], this.lanes[channel]];
    if (!lock) return [{ kind: 'out', start: 0, end: plan.knots }];
    const firstKnot = readings.first + plan.readingMargin;
    const turnRad = (knot: number): number => 2 * Math.PI * (((lock.hz / readings.rateHz) * knot) % 1);
    const nextJob = plan.jobFrames / plan.knotFrames;
    const noteLastPhase = (): void => {
      let knot = nextJob;
      while (knot >= 0 && !lane.found(knot)) knot--;
      if (knot >= 0)
        lock.lastPhase = { index: firstKnot + knot, phaseRad: lane.phaseRad(knot) + turnRad(knot) };
    };
    if (this.fits[channel].used === plan.knots) {
      noteLastPhase();
      return [];
    }

    const { lastPhase } = lock;
    // While others hear the pilot, the fault is in this channel, and its samples are not worth holding on to.
    const alone = !locked[channel] && locked.some(Boolean);
    const outage: Outage = {
      exists: (knot) => readings.exists(channel, plan.readingMargin + knot),
      breaks: readings.breaks().map((index) => index - plan.readingMargin),
      bridgeKnots: 2 * this.widthOf(lock) + 2,
      holdKnots: alone ? 0 : holdReadings(lock, readings.rateHz, nextJob),
      earlier: lastPhase && {
        knot: lastPhase.index - firstKnot,
        phaseRad: lastPhase.phaseRad - turnRad(lastPhase.index - firstKnot),
      },
    };
    dropFalseLocks(lane, outage);
    noteLastPhase();
    if (
      outage.breaks.some((knot) => knot <= nextJob && firstKnot + knot > (lock.lastPhase?.index ?? Infinity))
    )
      lock.lastPhase = undefined;
    return fillOutages(lane, outage);
  }

  /** Brings every channel to the reference's gain; while that is out, to the gain that the others then had. */
  private equalise(locked: readonly boolean[]): void {
    const amplitudes = this.locks.map((lock) => lock?.amplitude ?? 0);
    const levels = amplitudes
      .map((amplitude, channel) => amplitude * this.scales[channel])
      .filter((_, channel) => locked[channel]);
    if (levels.length === 0) return;
    const level = locked[this.reference] ? amplitudes[this.reference] : median(levels);
    amplitudes.forEach((amplitude, channel) => {
      if (locked[channel] || this.locks[channel]?.readings === 0) this.scales[channel] = level / amplitude;
    });
  }
}
