// Smooths one group's flat readings into unit phasors at the job's knots, and says how well they fit.
import type { Context } from '../../plan/context.js';
import { LANES, POINT_BYTES, WORD_BYTES, POINT_VECTORS } from '../../../dsp/kernels.js';
import type { Readings } from './readings.js';

/** Neighbouring readings share a sixth of their noise, so the step in one part holds this share of its power. */
const STEP_NOISE_SHARE = 5 / 6;

export interface Fit {
  /** Knots with both a reading and a phasor. */
  used: number;
  amplitude: number;
  /** The noise power in one reading, from the changes of amplitude, which phase noise does not touch. */
  noise: number;
  /** How many changes that is the mean of. A gap may leave only one. */
  pairs: number;
  /** What is left of the pilot's turn, in cycles a reading. */
  cycles: number;
}

export interface Smoothing {
  /** In readings on each side. */
  width: number;
  /** Where the smoothed pilot is weaker than this, the phasor is zero. */
  leastAmplitude: number;
}

/** Fills `map.pilot.phasors[group]`, and returns a fit for each lane. */
export function smoothGroup(
  context: Context,
  readings: Readings,
  group: number,
  lanes: readonly (Smoothing | undefined)[],
): Fit[] {
  const { plan, map, space } = context;
  const { kernels, floats } = space;
  const { smoothed, shares, trial, sums } = map.pilot.scratch;
  const whole = readings.holes.length === 0;
  const margin = plan.readingMargin * POINT_BYTES;
  const breaks = readings.breaks();

  const smooth = (source: number, target: number): void => {
    for (const width of new Set(lanes.map((lane) => lane?.width ?? 1))) {
      const edges = [plan.readingMargin - width, plan.readingMargin + plan.knots + width];
      edges.splice(1, 0, ...breaks.filter((index) => index > edges[0] && index < edges[1]));
      for (let n = 1; n < edges.length; n++) {
        const offset = edges[n - 1] * POINT_BYTES;
        kernels.smooth(source + offset, edges[n] - edges[n - 1], width, sums, trial + offset);
      }
      const chosen = lanes.reduce(
        (bits, lane, index) => ((lane?.width ?? 1) === width ? bits | (1 << index) : bits),
        0,
      );
      kernels.mergeLanes(trial + margin, target, plan.knots * POINT_VECTORS, chosen);
    }
  };
  smooth(map.pilot.flat[group], smoothed);
  if (!whole) smooth(map.pilot.exists[group], shares);

  for (let lane = 0; lane < LANES; lane++)
    floats[map.argument / WORD_BYTES + lane] = (lanes[lane]?.leastAmplitude ?? Infinity) ** 2;
  const exists = whole ? map.ones : map.pilot.exists[group] + margin;
  kernels.findPhasors(
    map.pilot.flat[group] + margin,
    smoothed,
    exists,
    whole ? map.ones : shares,
    plan.knots,
    map.argument,
    map.pilot.phasors[group],
    map.totals,
  );
  return lanes.map((_, lane) => {
    const [used, along, pairs, steps, turnRe, turnIm] = [0, 1, 2, 3, 4, 5].map(
      (index) => floats[map.totals / WORD_BYTES + index * LANES + lane],
    );
    return {
      used,
      amplitude: along / used,
      noise: steps / pairs / STEP_NOISE_SHARE,
      pairs,
      cycles: Math.atan2(turnIm, turnRe) / (2 * Math.PI),
    };
  });
}
