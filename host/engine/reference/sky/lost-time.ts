// Tells samples that were lost uncounted from other jumps of phase.
import { wrapRad, circularMeanRad } from '../../../dsp/statistics.js';

/**
 * A phase has jumped when it has moved this far, plus this many standard deviations of its wander: the
 * spread of four phases is two of them on average. It has
 * jumped alone when the others have moved by under this share of that.
 */
const JUMP = { rad: 0.1, sigmas: 3.5, othersShare: 0.15 };

/** Lost time turns every oscillator by another angle. One channel that jumps alone has a fault of its own. */
export function isLostTime(shiftsRad: readonly number[], varianceRad2: number): boolean {
  const limitRad = JUMP.rad + JUMP.sigmas * Math.sqrt(varianceRad2);
  const spreadOf = (rads: readonly number[]): number =>
    Math.max(...rads.flatMap((a) => rads.map((b) => Math.abs(wrapRad(a - b)))));
  const spreadRad = spreadOf(shiftsRad);
  const commonRad = circularMeanRad(shiftsRad);
  const nearest = [...shiftsRad]
    .sort((a, b) => Math.cos(b - commonRad) - Math.cos(a - commonRad))
    .slice(0, -1);
  return spreadRad > limitRad && (nearest.length < 2 || spreadOf(nearest) > JUMP.othersShare * spreadRad);
}
