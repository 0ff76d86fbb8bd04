// The mean covariance of the channels over some batches, in a few dozen cells across the band.
import type { Complex } from '../../dsp/complex.js';
import type { Covariance } from '../types.js';
import type { Pair } from './pairs.js';

/** For each cell, a weight that keeps a strong one from outweighing the rest. It is 0 where there is no signal. */
export type CellWeights = Float64Array;

export class CrossSpectra {
  batches = 0;
  /** Independent values averaged in each cell. */
  snapshots = 0;
  /** The cells of each pair i > j in a run, as re, im; and those of each channel's power. */
  private readonly crosses: Float64Array;
  private readonly powers: Float64Array;

  constructor(
    readonly cells: number,
    readonly channels: number,
  ) {
    this.crosses = new Float64Array(cells * channels * (channels - 1));
    this.powers = new Float64Array(cells * channels);
  }

  /** Averages in one batch, after dividing each channel by a complex factor. A factor of zero leaves it out. */
  add(
    { matrices, snapshots }: Pick<Covariance, 'matrices' | 'snapshots'>,
    factors: readonly Complex[],
  ): void {
    const { crosses, powers, channels, cells } = this;
    const share = 1 / ++this.batches;
    const step = 2 * channels * channels;
    this.snapshots += snapshots;
    for (let i = 0, at = 0; i < channels; i++) {
      for (let j = 0; j <= i; j++) {
        const re = factors[i].re * factors[j].re + factors[i].im * factors[j].im;
        const im = factors[i].im * factors[j].re - factors[i].re * factors[j].im;
        const scale = re || im ? 1 / (re * re + im * im) : 0;
        let from = 2 * (i * channels + j);
        if (i === j) {
          for (let n = i * cells; from < matrices.length; from += step, n++)
            powers[n] += share * (scale * matrices[from] * re - powers[n]);
          continue;
        }
        for (; from < matrices.length; from += step, at += 2) {
          crosses[at] += share * (scale * (matrices[from] * re + matrices[from + 1] * im) - crosses[at]);
          crosses[at + 1] +=
            share * (scale * (matrices[from + 1] * re - matrices[from] * im) - crosses[at + 1]);
        }
      }
    }
  }

  power(cell: number, channel: number): number {
    return this.powers[channel * this.cells + cell];
  }

  /** Σ √weight × a channel's power. */
  level(weights: CellWeights, channel: number): number {
    let sum = 0;
    for (let cell = 0; cell < this.cells; cell++) sum += Math.sqrt(weights[cell]) * this.power(cell, channel);
    return sum;
  }

  /** The variance of a cross-spectrum's estimate. */
  variance(cell: number, { i, j }: Pair): number {
    return (this.power(cell, i) * this.power(cell, j)) / this.snapshots;
  }

  /** Adds to each cell of `totals` the pair's |cross-spectrum|², against the variance that it has in `noise`. */
  addSnrs(pair: Pair, totals: Float64Array, noise: CrossSpectra = this): void {
    const { crosses, cells } = this;
    const { powers, snapshots } = noise;
    for (let cell = 0, at = this.start(pair); cell < cells; cell++, at += 2) {
      const squared = crosses[at] * crosses[at] + crosses[at + 1] * crosses[at + 1];
      totals[cell] += (squared * snapshots) / (powers[pair.i * cells + cell] * powers[pair.j * cells + cell]);
    }
  }

  /** How far the pair's phase moves from a cell to the next. */
  stepRad(cell: number, pair: Pair): number {
    const { crosses } = this;
    const at = this.start(pair) + 2 * cell;
    const re = crosses[at + 2] * crosses[at] + crosses[at + 3] * crosses[at + 1];
    return senseOf(pair) * Math.atan2(crosses[at + 3] * crosses[at] - crosses[at + 2] * crosses[at + 1], re);
  }

  /** Σ weight × |cross-spectrum|², less what noise adds to that. */
  energy(weights: CellWeights, pair: Pair): number {
    const { crosses, powers, cells, snapshots } = this;
    let sum = 0;
    for (let cell = 0, at = this.start(pair); cell < cells; cell++, at += 2) {
      const variance = (powers[pair.i * cells + cell] * powers[pair.j * cells + cell]) / snapshots;
      sum += weights[cell] * (crosses[at] * crosses[at] + crosses[at + 1] * crosses[at + 1] - variance);
    }
    return sum;
  }

  /** Σ weight × this pair's cross-spectrum × conj(another's). */
  inner(weights: CellWeights, pair: Pair, other: CrossSpectra, otherPair: Pair): Complex {
    const a = this.crosses;
    const b = other.crosses;
    const senseA = senseOf(pair);
    const senseB = senseOf(otherPair);
    let re = 0;
    let im = 0;
    for (
      let cell = 0, own = this.start(pair), its = this.start(otherPair);
      cell < this.cells;
      cell++, own += 2, its += 2
    ) {
      const ownIm = senseA * a[own + 1];
      const itsIm = senseB * b[its + 1];
      re += weights[cell] * (a[own] * b[its] + ownIm * itsIm);
      im += weights[cell] * (ownIm * b[its] - a[own] * itsIm);
    }
    return { re, im };
  }

  /** The variance of `inner`, from the noise of this pair alone. */
  innerVariance(weights: CellWeights, pair: Pair, other: CrossSpectra, otherPair: Pair): number {
    const { powers, cells } = this;
    const { crosses } = other;
    let sum = 0;
    for (let cell = 0, at = this.start(otherPair); cell < cells; cell++, at += 2) {
      const squared = crosses[at] * crosses[at] + crosses[at + 1] * crosses[at + 1];
      sum +=
        weights[cell] *
        weights[cell] *
        squared *
        powers[pair.i * cells + cell] *
        powers[pair.j * cells + cell];
    }
    return sum / this.snapshots;
  }

  private start({ i, j }: Pair): number {
    return this.cells * (i > j ? i * (i - 1) + 2 * j : j * (j - 1) + 2 * i);
  }
}

/** −1 for a pair whose cross-spectrum is the conjugate of the one that is held. */
const senseOf = ({ i, j }: Pair): number => (i > j ? 1 : -1);
