// Turns a block's spectra into each channel's phase error, by predicting every channel from the others.
//
// A channel times its prediction's conjugate is a reading. Its imaginary part is the slope of the likelihood in that
// channel's phase. The errors of the others are in it too, and are taken out by the inverse of the curvature.
import { addToDiagonal, cholesky, solve } from '../../../dsp/hermitian.js';
import { median, sum } from '../../../dsp/statistics.js';
import { addAgainst, offDiagonal } from './matrices.js';
import { commonShare, predictionWeights, widthOf, type SkyModel } from './model.js';
import { INDEPENDENT_SHARE } from './plan.js';

/** Added to the curvature as a share of its diagonal, so that patterns of phase which the sky hardly shows stay quiet. */
const RIDGE = 0.05;
/** Stands in for a curvature of zero or less, which only noise gives. */
const LEAST_STRENGTH = 1e-6;

export class Predictor {
  /** The mean of each channel's reading in one block, when every phase is right: its real and imaginary parts. */
  readonly strengths: Float64Array;
  readonly biases: Float64Array;
  /** Each channel's mean power in the bins that are used. */
  readonly powers: Float64Array;
  /** Row by row, from the readings' imaginary parts to phase errors in radians. */
  readonly solver: Float64Array;
  /** The variance of each such error from one block, and the median over the members. */
  readonly variancesRad2: Float64Array;
  readonly varianceRad2: number;
  /** How far the strongest source lies over the noise of a beam that nulls it; at most 1 where there is no second source. */
  readonly snr: number;

  constructor(readonly model: SkyModel) {
    const size = model.powers[0].length;
    const { members, stretches } = model;
    const all = new Float64Array(2 * size * size);
    this.powers = new Float64Array(size);
    let [common, total] = [0, 0];
    for (const stretch of stretches) {
      addAgainst(all, stretch.coherence, predictionWeights(stretch), widthOf(stretch));
      for (let bin = stretch.first; bin < stretch.end; bin++)
        for (const i of members) this.powers[i] += model.powers[bin][i];
      const snr = commonShare(stretch, members.length) / stretch.noise;
      common += widthOf(stretch) * (stretch.directions.length > 1 ? snr : Math.min(1, snr));
      total += widthOf(stretch);
    }
    this.snr = common / total;
    const links = offDiagonal(all, members);
    const rowSum = (i: number, part: number): number =>
      sum(members.map((j) => links[2 * (i * size + j) + part]));
    this.strengths = this.powers.map((_, i) => Math.max(LEAST_STRENGTH, rowSum(i, 0)));
    this.biases = this.powers.map((_, i) => rowSum(i, 1));
    this.solver = invertCurvature(links, this.strengths);
    // The curvature of the log-likelihood is twice the strength.
    this.variancesRad2 = this.strengths.map((strength) => 1 / (2 * INDEPENDENT_SHARE * strength));
    this.varianceRad2 = median(members.map((i) => this.variancesRad2[i]));
  }
}

/** The phase that all channels share cannot be seen, so the errors are given against their mean, weighted by strength. */
function invertCurvature(links: Float64Array, strengths: Float64Array): Float64Array {
  const size = strengths.length;
  const total = sum([...strengths]);
  const curvature = new Float64Array(links.length);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      const at = 2 * (i * size + j);
      curvature[at] =
        (i === j ? (1 + RIDGE) * strengths[i] : -links[at]) + (strengths[i] * strengths[j]) / total;
    }
  }
  const lower = cholesky(curvature);
  const sound = lower.every(Number.isFinite);
  const inverse = new Float64Array(size * size);
  const columns = sound ? solve(lower, addToDiagonal(new Float64Array(links.length), 1)) : undefined;
  for (let i = 0; i < size; i++) {
    // A model from very few blocks may not be a maximum. Half a step for each channel alone is then safe.
    if (!columns) inverse[i * (size + 1)] = 1 / 2 / strengths[i];
    else for (let j = 0; j < size; j++) inverse[j * size + i] = columns[2 * (i * size + j)];
  }
  return inverse;
}
