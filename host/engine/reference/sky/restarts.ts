// Where the source's breaks and gaps leave the phases unknown.
import type { ReferenceInputs } from '../reference.js';

/** The phases are set anew after a gap in which they may have wandered this far. */
const GAP_VARIANCE_RAD2 = 0.1;
/** Over a gap of this length a frequency that is 50 Hz out turns a phase by 0.3 rad. */
const LONG_GAP_S = 1e-3;

/** The first knot from `from` on that follows a break or a long gap, or else `horizon`. `wanderRad2` is for one knot. */
export function nextRestart(
  { context, ring }: ReferenceInputs,
  wanderRad2: number,
  from: number,
  horizon: number,
): number {
  const { knotFrames, sampleRateHz } = context.plan;
  const longFrames = Math.min(LONG_GAP_S * sampleRateHz, (GAP_VARIANCE_RAD2 / wanderRad2) * knotFrames);
  const hole = ring
    .holesIn((from - 1) * knotFrames, horizon * knotFrames)
    .find(
      ({ kind, start, end }) =>
        Math.ceil(end / knotFrames) >= from &&
        (kind === 'break' || (kind === 'gap' && end - start > longFrames)),
    );
  return Math.min(horizon, Math.ceil((hole?.end ?? Infinity) / knotFrames));
}
