// Tells which grating lobe a wide carrier is really in. Aliases have the same phases at one frequency, but not the
// same delays: a source k lobes away from where it seems to be appears to move by k periods × Δf/f across its width.
// Cables move it too, so this needs an anchor: a source whose true direction is known.
import { type Bearing, isVisible } from '../aperture.js';
import { type Cells, widthOf } from '../cells.js';
import { REFINING_STEP } from './arrivals.js';
import type { Candidate } from './candidates.js';
import { leastSnapshots } from './segments.js';
import { measuredNoise, misfitIn, subspaceOf } from './subspace.js';

/** A lobe is believed when its number has an error under this, so that a wrong lobe takes over 4 errors. */
const MOST_ERROR_LOBES = 0.15;
/** The measured number must also lie this near a whole one, or something else moves the direction. */
const MOST_RESIDUAL_LOBES = 0.3;
/** The anchor is the strongest candidate within this separation of its direction. */
const ANCHOR_SEPARATION = 0.2;
/** Each half reaches this share of a carrier's width from its middle, which is nearly all of its flat top. */
const HALF_WIDTH = 0.42;

/** How many lobes a candidate's movement with frequency puts it from its bearing, and the error of that. */
function lobesMoved(
  candidate: Candidate,
  period: number,
  cells: Cells,
): { lobes: number; error: number } | undefined {
  const { middle, width, bearing, noiseError, parts } = candidate;
  const edges = [-1, 0, 1].map((side) => Math.round(middle + side * HALF_WIDTH * width));
  const halves = [0, 1].map((n) => ({
    start: Math.max(0, edges[n]),
    end: Math.min(cells.count, edges[n + 1]),
  }));
  const [lowHz, highHz] = halves.map((half) => cells.middleHz(half));
  const perLobe = (period * (highHz - lowHz)) / cells.frequencyAt(middle);
  // The difference of two halves has twice the error of the whole, and they hold only its flat top.
  const error = (2 * noiseError) / Math.sqrt(2 * HALF_WIDTH) / perLobe;
  const snapshots = Math.min(...halves.map((half) => cells.snapshotsIn(widthOf(half))));
  if (!(error > 0 && error < MOST_ERROR_LOBES && snapshots > leastSnapshots(cells.channels.length)))
    return undefined;
  const prior = measuredNoise(parts[parts.length >> 1].arrival.segment.subspace.noise);
  const [low, high] = halves.map((half) => {
    const hz = cells.middleHz(half);
    const misfit = misfitIn(subspaceOf(cells.mean(half), snapshots, prior), cells.aperture, hz);
    return cells.aperture.descend(misfit, bearing!, hz, REFINING_STEP)[0];
  });
  return { lobes: (high - low) / perLobe, error };
}

/**
 * The true bearings of those candidates whose lobes can be told, the anchor's included. `period` is the distance
 * in u between the grating lobes of a row at `periodHz`.
 */
export function trueBearings(
  candidates: readonly Candidate[],
  anchor: Bearing,
  { period, periodHz }: { period: number; periodHz: number },
  cells: Cells,
): Map<Candidate, Bearing> {
  const { aperture } = cells;
  const found = new Map<Candidate, Bearing>();
  const periodAt = ({ middle }: Candidate): number => (period * periodHz) / cells.frequencyAt(middle);
  const place = (candidate: Candidate, lobes: number): void => {
    const hz = cells.frequencyAt(candidate.middle);
    const rough = aperture.moved(candidate.bearing!, 0, lobes * periodAt(candidate));
    const unlike = (other: Bearing): number => aperture.separation(candidate.bearing!, other, hz);
    if (isVisible(rough))
      found.set(candidate, lobes === 0 ? rough : aperture.descend(unlike, rough, hz, REFINING_STEP));
  };
  const known = candidates.find(
    ({ bearing, middle }) =>
      aperture.separation(bearing!, anchor, cells.frequencyAt(middle)) < ANCHOR_SEPARATION,
  );
  if (!known) return found;
  const knownLobes = Math.round((anchor[0] - known.bearing![0]) / periodAt(known));
  place(known, knownLobes);
  const reference = lobesMoved(known, periodAt(known), cells);
  for (const candidate of candidates) {
    const own =
      reference &&
      candidate !== known &&
      candidate.confusion === 0 &&
      lobesMoved(candidate, periodAt(candidate), cells);
    if (!own || Math.hypot(own.error, reference.error) > MOST_ERROR_LOBES) continue;
    const lobes = own.lobes - reference.lobes + knownLobes;
    if (Math.abs(lobes - Math.round(lobes)) < MOST_RESIDUAL_LOBES) place(candidate, Math.round(lobes));
  }
  return found;
}
