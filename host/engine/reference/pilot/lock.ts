// What is known of the pilot in one channel, and how each job adds to that.
import { MAX_SMOOTHING } from '../../plan/plan.js';
import type { Fit } from './smoother.js';
import { HOLD } from '../limits.js';

/** The pilot must stand this far over the noise in the smoothing window, or the lock test would err. */
const WINDOW_SNR = 10 ** 1.5;
/** A job is measured again if the frequency is off by this many cycles over the smoothing's width. */
const MISFIT_CYCLES = 0.02;
/** It is also measured again if the noise has risen by `factor`, and by 5.5 standard errors (`scatter` / √pairs). */
const MISFIT_NOISE = { factor: 2, scatter: 4.6 };
/** Fewer pairs than this never replace what is known of the noise. */
const NOISE_PAIRS = 32;
/** Level and noise are averaged over this many readings, some 40 ms, unless they jump. */
const MEMORY_READINGS = 16384;
/** The level has jumped when it moves by this many standard errors, plus this share of itself. */
const JUMP = { sigmas: 6, share: 0.02 };
/** A job that had the pilot for less than this share is the edge of a fade, which would bias the level. */
const STEADY_SHARE = 0.95;
/** Noiseless samples still have float32's rounding. */
const LEAST_NOISE = 1e-14;
/** The frequency's jitter is averaged over about ten jobs. */
const JITTER_KEPT = 0.9;

export interface Lock {
  /** Sky frequency less that of 0 Hz, as this channel hears it. */
  hz: number;
  /** Against full scale. */
  amplitude: number;
  /** The share of that which is left in its dips: under 1 only when sidebands close to the pilot beat with it. */
  trough: number;
  /** The noise power in one reading, against full scale. */
  noise: number;
  /** The noise beside the pilot in the spectrum where it was found, per Hz. */
  floorPerHz: number;
  /** How many readings `amplitude` and `noise` are the average of. */
  readings: number;
  /** Whether the last job had the pilot only in part. */
  fading?: boolean;
  /** The rms change of `hz` from one job to the next; undefined until there has been one. */
  jitterHz?: number;
  /** The latest reading, counted from the start of the stream, at which the phase was known; and that phase. */
  lastPhase?: { index: number; phaseRad: number };
}

type Strength = Pick<Lock, 'amplitude' | 'noise'> & { trough?: number };

/** The pilot over the noise, in one reading. */
export const snrOf = ({ amplitude, noise }: Strength): number => amplitude ** 2 / noise;

/** The narrowest smoothing, in readings, through which a pilot of this strength is seen with confidence. */
export function leastWidth({ amplitude, noise, trough = 1 }: Strength): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2((WINDOW_SNR * noise) / (trough * amplitude) ** 2)));
}

/** Just past the widest smoothing the pilot is still followed, with a little less margin. */
export const isTrackable = (lock: Strength): boolean => leastWidth(lock) <= 2 * MAX_SMOOTHING;

export const isNoisier = (lock: Lock, { noise, pairs }: Fit): boolean =>
  noise > lock.noise * Math.max(MISFIT_NOISE.factor, (1 + MISFIT_NOISE.scatter / Math.sqrt(pairs)) ** 2);

export const isMisfit = (lock: Lock, fit: Fit, width: number): boolean =>
  Math.abs(fit.cycles) * width > MISFIT_CYCLES || isNoisier(lock, fit);

/** Takes in one job's fit, over `present` readings. */
export function learn(lock: Lock, fit: Fit, present: number, rateHz: number): void {
  const whole = fit.used >= STEADY_SHARE * present;
  // A pilot that stays half there has a new level, near the limit of the lock test.
  const trusted = whole || lock.fading;
  lock.fading = !whole && fit.used > 0;
  if (!trusted || !(fit.noise >= 0) || !(fit.amplitude > 0)) return;

  const stepHz = fit.cycles * rateHz;
  lock.hz += stepHz;
  if (lock.readings > 0)
    lock.jitterHz = Math.sqrt(JITTER_KEPT * (lock.jitterHz ?? stepHz) ** 2 + (1 - JITTER_KEPT) * stepHz ** 2);
  const belief = Math.min(1, fit.pairs / NOISE_PAIRS);
  const noise = lock.noise + belief * (fit.noise - lock.noise);
  const jump = JUMP.sigmas * Math.sqrt(noise / fit.used) + JUMP.share * lock.amplitude;
  if (Math.abs(fit.amplitude - lock.amplitude) > jump) lock.readings = 0;
  lock.readings = Math.min(MEMORY_READINGS, lock.readings + fit.used);
  const share = Math.min(1, fit.used / lock.readings);
  lock.amplitude += share * (fit.amplitude - lock.amplitude);
  lock.noise = Math.max(
    lock.noise + Math.min(share, belief) * (fit.noise - lock.noise),
    LEAST_NOISE * lock.amplitude ** 2,
  );
}

/** For how many readings the phase can be carried on with no pilot, judged by how the frequency has moved. */
export function holdReadings({ jitterHz }: Lock, rateHz: number, jobReadings: number): number {
  if (jitterHz === undefined) return 0;
  // The error grows in step with time over long spans, and as its square root, a random walk, over short ones.
  const jobs = HOLD.rad / ((2 * Math.PI * jitterHz * jobReadings) / rateHz);
  return Math.floor(Math.min(Math.min(jobs, jobs ** 2) * jobReadings, HOLD.longestS * rateHz));
}
