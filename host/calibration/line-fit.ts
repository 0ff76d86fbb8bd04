// The least-squares line through phase against time, and how far its slope can be trusted.
import { mean, sum } from '../dsp/statistics.js';
import type { PhaseRun } from './phase-log.js';

/** Neighbouring readings overlap, so their mean varies this much more than that of independent ones. */
const OVERLAP_VARIANCE = 4 / 3;
/** Wander shows as scatter between this many blocks of residuals, beyond this many times what noise would give. */
const WANDER = { blocks: 8, margin: 2.5 };
/** A random walk with a variance of 1 over the span leaves these: in the residuals, and in slope × span. */
const WALK = { residual: 1 / 15, slope: 6 / 5 };

/** Times are in readings. */
export interface LineFit {
  slopeRad: number;
  slopeErrorRad: number;
  /** The first stretch's line, at time 0. */
  startRad: number;
  /** How fast the variance of the phase grows beyond the line. */
  walkRad2: number;
  /** NaN where there was no phase. */
  residualsRad: number[];
}

/** All stretches share one slope, and each has its own intercept. Gives nothing with too few phases. */
export function fitLine({ phasesRad, stretches }: PhaseRun, most = Infinity): LineFit | undefined {
  const times = [...phasesRad.keys()].filter((time) => !Number.isNaN(phasesRad[time])).slice(0, most);
  const means = new Map<number, { count: number; time: number; rad: number }>();
  for (const time of times) {
    const middle = means.get(stretches[time]) ?? { count: 0, time: 0, rad: 0 };
    middle.count++;
    middle.time += (time - middle.time) / middle.count;
    middle.rad += (phasesRad[time] - middle.rad) / middle.count;
    means.set(stretches[time], middle);
  }
  const xs = times.map((time) => time - means.get(stretches[time])!.time);
  const ys = times.map((time) => phasesRad[time] - means.get(stretches[time])!.rad);
  const sumOfSquares = sum(xs.map((x) => x * x));
  if (times.length - means.size < 2) return undefined;
  const slopeRad = sum(xs.map((x, n) => x * ys[n])) / sumOfSquares;
  const residuals = ys.map((y, n) => y - slopeRad * xs[n]);

  // The noise is read from differences, which wander hardly touches. With the overlap they vary 5/3 as much as a reading.
  const noise =
    (OVERLAP_VARIANCE * mean(residuals.slice(1).map((rad, n) => (rad - residuals[n]) ** 2))) / (5 / 3);
  const size = Math.ceil(times.length / WANDER.blocks);
  const blocks = Array.from({ length: Math.floor(times.length / size) }, (_, n) =>
    mean(residuals.slice(n * size, (n + 1) * size)),
  );
  const walkVariance =
    Math.max(0, mean(blocks.map((rad) => rad * rad)) - (WANDER.margin * noise) / size) / WALK.residual;
  const span = Math.sqrt((12 * sumOfSquares) / times.length);
  const first = means.get(stretches[times[0]])!;
  const residualsRad = phasesRad.map(() => NaN);
  times.forEach((time, n) => (residualsRad[time] = residuals[n]));
  return {
    slopeRad,
    slopeErrorRad: Math.sqrt(
      noise / sumOfSquares + (WALK.slope * walkVariance * span) / times.length / span ** 2,
    ),
    startRad: first.rad - slopeRad * first.time,
    walkRad2: walkVariance / span,
    residualsRad,
  };
}
