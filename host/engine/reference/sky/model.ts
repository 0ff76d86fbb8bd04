// The model of the sky: the stretches of the band in which the channels hear something in common, and from where.
//
// Everything is a coherence: a covariance whose channels are each scaled to unit power. Matrices and vectors have
// room for every channel, and hold zeros for those that are not members.
import { addOuter, addScaled, type Matrix, sizeOf, type Vector } from '../../../dsp/hermitian.js';
import { mean } from '../../../dsp/statistics.js';
import { leadingEigen, turnMatrix, turnVector } from './matrices.js';

/** The most directions that one stretch of the band has. */
const MAX_DIRECTIONS = 15;
/** Past this many snapshots a bin, differences in coherence (under 0.06) no longer split a stretch. */
const MAX_SPLITTING_SNAPSHOTS = 300;
/** A stretch must raise the fit by this many standard deviations over what noise would, plus this much. */
const STRETCH_PENALTY = { sigmas: 4, more: 8 };
/** Noise alone gives eigenvalues up to (1 + √(channels / snapshots))² (Marchenko and Pastur). These are margins on that. */
const NOISE_EIGENVALUE = { spread: 1.5, more: 0.03 };
/** A direction this far under the strongest is what phase and delay errors leave of it. */
const LEAST_DIRECTION = 0.005;
/** Noiseless samples still have the errors of the model. */
const LEAST_NOISE = 1e-3;

/** What was measured in each bin of the band. */
export interface BinCovariance {
  /** The channels that were measured, ascending. */
  members: readonly number[];
  /** Undefined in a bin that must not be used. */
  coherences: (Matrix | undefined)[];
  /** Each channel's power. */
  powers: Float64Array[];
  /** How many independent values each bin's mean is worth. */
  snapshots: number;
}

export interface SkyComponent {
  vector: Vector;
  /** Its eigenvalue less the noise. */
  excess: number;
}

/** Bins from `first` up to `end`, in all of which the sky looks the same. */
export interface SkyStretch {
  first: number;
  end: number;
  coherence: Matrix;
  /** Strongest first, and at least one. */
  directions: SkyComponent[];
  /** The mean of the other eigenvalues. */
  noise: number;
}

export interface SkyModel extends Omit<BinCovariance, 'coherences'> {
  stretches: SkyStretch[];
}

export const widthOf = ({ first, end }: SkyStretch): number => end - first;

/** A direction's weight in the inverse of the coherence, less the identity's: the best for predicting a channel. */
export const weightOf = ({ excess }: SkyComponent, noise: number): number => 1 / noise - 1 / (noise + excess);

/** The matrix that predicts each channel of a stretch from the others. */
export function predictionWeights({ coherence, directions, noise }: SkyStretch): Matrix {
  const weights = new Float64Array(coherence.length);
  for (const direction of directions) addOuter(weights, direction.vector, weightOf(direction, noise));
  return weights;
}

/** The share of a channel's power in a stretch that is common to all. */
export const commonShare = ({ directions }: SkyStretch, members: number): number =>
  directions.reduce((sum, { excess }) => sum + excess, 0) / members;

/** The partition of the band that fits the coherences best, less a penalty for each stretch (Scargle's Bayesian blocks). */
function partition({ members, coherences, snapshots }: BinCovariance, size: number): [number, number][] {
  const places: number[] = [];
  for (const i of members)
    for (const j of members) if (j < i) places.push(2 * (i * size + j), 2 * (i * size + j) + 1);
  const pairs = places.length / 2;
  const penalty = pairs + STRETCH_PENALTY.sigmas * Math.sqrt(pairs) + STRETCH_PENALTY.more;
  const weight = Math.min(snapshots, MAX_SPLITTING_SNAPSHOTS);
  const sums = [new Float64Array(places.length)];
  const best = [{ score: 0, first: -1 }];
  for (let end = 1; end <= coherences.length; end++) {
    const [matrix, total] = [coherences[end - 1], sums[end - 1].slice()];
    if (matrix) for (let n = 0; n < places.length; n++) total[n] += matrix[places[n]];
    sums.push(total);
    best.push({ score: best[end - 1].score, first: -1 });
    for (let first = end - 1; first >= 0 && coherences[first]; first--) {
      const before = sums[first];
      let fit = 0;
      for (let n = 0; n < total.length; n++) fit += (total[n] - before[n]) * (total[n] - before[n]);
      const score = best[first].score + (weight * fit) / (end - first) - penalty;
      if (score > best[end].score) best[end] = { score, first };
    }
  }
  const ranges: [number, number][] = [];
  for (let end = coherences.length; end > 0; end = best[end].first < 0 ? end - 1 : best[end].first)
    if (best[end].first >= 0) ranges.unshift([best[end].first, end]);
  return ranges;
}

function stretchOf(measured: BinCovariance, first: number, end: number): SkyStretch | undefined {
  const { members, coherences } = measured;
  const coherence = new Float64Array(coherences[first]!.length);
  for (let bin = first; bin < end; bin++) addScaled(coherence, coherences[bin]!, 1 / (end - first));
  const snapshots = measured.snapshots * (end - first);
  const { values, vectors } = leadingEigen(coherence, members);
  const margin =
    (1 + NOISE_EIGENVALUE.spread * Math.sqrt(members.length / snapshots)) ** 2 + NOISE_EIGENVALUE.more;
  const most = Math.min(MAX_DIRECTIONS, members.length - 1, Math.ceil(snapshots / 4));
  let [rank, noise, left] = [0, 1, members.length];
  for (let n = 0; n < most; n++) {
    left -= values[n];
    const rest = Math.max(LEAST_NOISE, left / (members.length - n - 1));
    if (values[n] > margin * rest && values[n] - rest > LEAST_DIRECTION * values[0])
      [rank, noise] = [n + 1, rest];
  }
  const directions = vectors.slice(0, rank).map((vector, n) => ({ vector, excess: values[n] - noise }));
  return rank > 0 ? { first, end, coherence, directions, noise } : undefined;
}

export function buildModel(measured: BinCovariance): SkyModel {
  const { members, coherences, powers, snapshots } = measured;
  const sample = coherences.find(Boolean);
  const ranges = sample && members.length > 1 && snapshots > 0 ? partition(measured, sizeOf(sample)) : [];
  const stretches = ranges.flatMap(([first, end]) => stretchOf(measured, first, end) ?? []);
  return { members, powers, snapshots, stretches };
}

/** The model once each channel has been multiplied by the conjugate of its phasor. */
export function turnModel(model: SkyModel, phasors: Vector): SkyModel {
  const stretches = model.stretches.map((stretch) => ({
    ...stretch,
    coherence: turnMatrix(stretch.coherence, phasors),
    directions: stretch.directions.map(({ vector, excess }) => ({
      vector: turnVector(vector, phasors),
      excess,
    })),
  }));
  return { ...model, stretches };
}

/** A stretch's power in a typical member, given the band filter's power gain in each bin. */
export function stretchPower(
  { members, powers }: SkyModel,
  { first, end }: SkyStretch,
  gains: readonly number[],
): number {
  let power = 0;
  for (let bin = first; bin < end; bin++) power += mean(members.map((i) => powers[bin][i])) / gains[bin];
  return power;
}
