// The sources of one segment: where each is, how surely, and its power in every cell.
import { energy, overlap, quadratic, type Vector, weighted } from '../../dsp/hermitian.js';
import { type Aperture, type AxisIndex, type Bearing, BORESIGHT } from '../aperture.js';
import type { Cells } from '../cells.js';
import type { Cost, SearchRegion } from './search-region.js';
import type { Segment } from './segments.js';
import { type Signature, signaturesOf } from './signatures.js';
import { misfitIn, misfitNoise, SELF_NOISE_SHARE } from './subspace.js';

/** One source in one segment. */
export interface Arrival {
  segment: Segment;
  /** How many sources were found in the segment. */
  among: number;
  /** What the horns hear of it, to any scale. */
  signature: Vector;
  /** The share of the signature that a plane wave from a direction does not explain. */
  misfitAt: Cost;
  /** The direction that fits best, and its misfit. */
  bearing: Bearing;
  misfit: number;
  /** The misfit that noise alone would give. */
  noiseMisfit: number;
  /** One standard deviation of `bearing` from noise alone, as a separation. */
  error: number;
  /** Density in the mean horn: over the segment, and in each of its cells. */
  power: number;
  powers: number[];
  /** The noise that came with those, and was taken off. */
  noise: number;
}

/** A peak of MUSIC's spectrum must misfit by less than this share of what a random vector would. */
const MISFIT_LIMIT = 0.45;
/** A source with no such peak needs this SNR in a beam. The receivers' shared noise stays under it. */
export const LEAST_DISTORTED_SNR = 1;
/** Under this misfit no other lobe can fit better, so the search need not leave this one. */
const SURE_LOBE_MISFIT = 0.2;
/** Steps in beamwidths: for the curvature of a cost, and for the first step of a descent. */
const CURVATURE_STEP = 0.01;
export const REFINING_STEP = 1 / 64;

/** One standard deviation along an axis, from the curvature of a negative log likelihood at its minimum. */
export function errorAlong(
  aperture: Aperture,
  axis: AxisIndex,
  cost: Cost,
  bearing: Bearing,
  hz: number,
): number {
  const beamwidth = aperture.beamwidth(axis, hz);
  const step = CURVATURE_STEP * beamwidth;
  const rise =
    cost(aperture.moved(bearing, axis, step)) +
    cost(aperture.moved(bearing, axis, -step)) -
    2 * cost(bearing);
  return rise > 0 ? Math.min(beamwidth, step / Math.sqrt(rise)) : beamwidth;
}

/** The same over all axes, as a separation. */
function separationError(aperture: Aperture, cost: Cost, bearing: Bearing, hz: number): number {
  const errors = aperture.axes.map((axis) => {
    const error = Math.min(aperture.beamwidth(axis, hz) / 2, errorAlong(aperture, axis, cost, bearing, hz));
    return aperture.separation(bearing, aperture.moved(bearing, axis, error), hz);
  });
  return Math.hypot(...errors);
}

/** Undefined for a source whose best direction lies outside the region. */
function arrivalOf(
  { vector, weights }: Signature,
  seed: Bearing | undefined,
  segment: Segment,
  cells: Cells,
  region: SearchRegion,
): Arrival | undefined {
  const { subspace, snapshots } = segment;
  const { aperture } = cells;
  const { scale, vectors } = subspace;
  const hz = cells.middleHz(segment);
  const steering = aperture.steering(BORESIGHT, hz, scale);
  const [snr, beamGain] = [energy(vector), energy(steering)];
  const misfitAt: Cost = (bearing) =>
    1 - overlap(vector, aperture.steering(bearing, hz, scale, steering)) / (snr * beamGain);
  const near = seed && aperture.descend(misfitAt, seed, hz, REFINING_STEP);
  const bearing = near && misfitAt(near) < SURE_LOBE_MISFIT ? near : region.best(misfitAt, hz);
  if (!bearing) return undefined;

  // The curvature of MUSIC's spectrum allows for the precision that close neighbours cost.
  const variance = misfitNoise(subspace, vector) / snapshots;
  const fit = seed ? misfitIn(subspace, aperture, hz) : misfitAt;
  const power = snr / beamGain;
  const noise = power * energy(weights);
  const unwhitened = weighted(weights, scale);
  return {
    segment,
    among: vectors.length,
    signature: weighted(vector, subspace.noise.map(Math.sqrt)),
    misfitAt,
    bearing,
    misfit: misfitAt(bearing),
    noiseMisfit:
      (aperture.elements - vectors.length) * variance +
      ((vectors.length - 1) * (1 + energy(weights)) ** 2) / snapshots,
    error: separationError(aperture, (other) => fit(other) / variance, seed ?? bearing, hz),
    power,
    powers: cells.matrices
      .slice(segment.start, segment.end)
      .map((cell) => power * quadratic(cell, unwhitened) - noise),
    noise,
  };
}

/** The SNR in a beam if every horn heard as much as the median one. A spur in one horn has none. */
function sharedSnr(signature: Vector): number {
  const powers = Array.from({ length: signature.length / 2 }, (_, n) =>
    energy(signature.subarray(2 * n, 2 * n + 2)),
  );
  return powers.length * powers.sort((a, b) => a - b)[(powers.length - 1) >> 1];
}

/** The peaks of MUSIC's spectrum that are plane enough to part the sources by. */
export function musicPeaks(segment: Segment, cells: Cells, region: SearchRegion): Bearing[] {
  const sources = segment.subspace.vectors.length;
  if (sources === 0) return [];
  const hz = cells.middleHz(segment);
  const limit = MISFIT_LIMIT * (1 - sources / cells.aperture.elements);
  return region.minima(misfitIn(segment.subspace, cells.aperture, hz), hz, limit).slice(0, sources);
}

/**
 * At most one arrival for each source that was counted, strongest first. `peaks` are rough directions for some of
 * them. The others must be too strong for shared noise, or for what errors scatter from the strongest.
 */
export function arrivalsIn(
  segment: Segment,
  peaks: readonly Bearing[],
  cells: Cells,
  region: SearchRegion,
): Arrival[] {
  const { subspace } = segment;
  const hz = cells.middleHz(segment);
  const least = Math.max(LEAST_DISTORTED_SNR, SELF_NOISE_SHARE * subspace.strengths[0]);
  const planeWaves = peaks.map((peak) => cells.aperture.steering(peak, hz, subspace.scale));
  const arrivals = signaturesOf(subspace, planeWaves)
    .filter(({ seed, vector }) => seed !== undefined || sharedSnr(vector) > least)
    .flatMap((signature) => arrivalOf(signature, peaks[signature.seed ?? -1], segment, cells, region) ?? []);
  return arrivals.map((arrival) => ({ ...arrival, among: arrivals.length }));
}

/** The misfit that noise does not explain. Noise passes twice its mean misfit about one time in ten. */
export const distortionOf = ({ misfitAt, noiseMisfit }: Arrival, bearing: Bearing): number =>
  Math.max(0, misfitAt(bearing) - 2 * noiseMisfit);
