// The cells of a covariance in which the channels share a signal, and the weight that each gets in a fit.
import type { Covariance } from '../engine/types.js';
import { norm, type Complex } from '../dsp/complex.js';
import { median, sum } from '../dsp/statistics.js';

/** A cell is used when its coherence is this many standard deviations above what noise gives. */
const SIGNIFICANCE_SIGMAS = 4;
/** Past this, a cell's errors are no longer noise, so it earns no more weight. */
const MAX_COHERENCE = 0.95;
/** No cell counts for more than this many typical ones: a strong line may come from elsewhere. */
const MAX_WEIGHT = 2;
/** The outermost cells, with this share of the weight at each end of the band, may be noise and are left out. */
const STRAY_SHARE = 0.002;

export interface CommonCell {
  frequencyHz: number;
  weight: number;
  /** The mean correlation between two channels. */
  coherence: number;
  /** By channel. */
  powers: number[];
  /** E[xᵢ·conj(xⱼ)]. */
  at(i: number, j: number): Complex;
}

/** Indices into a cell count the chosen `channels`, of which there are at least two. */
export function commonCells(
  covariance: Covariance,
  channels: readonly number[],
  usable: (frequencyHz: number) => boolean,
): CommonCell[] {
  const { matrices, snapshots, channels: size } = covariance;
  const pairs = (channels.length * (channels.length - 1)) / 2;
  const cells = Array.from(covariance.frequenciesHz, (frequencyHz, cell): CommonCell => {
    const at = (i: number, j: number): Complex => {
      const index = 2 * ((cell * size + channels[i]) * size + channels[j]);
      return { re: matrices[index], im: matrices[index + 1] };
    };
    const powers = channels.map((_, i) => at(i, i).re);
    let squared = 0;
    for (let i = 1; i < channels.length; i++)
      for (let j = 0; j < i; j++) squared += norm(at(i, j)) / (powers[i] * powers[j]) / pairs;
    const isSignal = usable(frequencyHz) && squared * snapshots > 1 + SIGNIFICANCE_SIGMAS / Math.sqrt(pairs);
    const coherence = isSignal ? Math.sqrt(squared - 1 / snapshots) : 0;
    const capped = Math.min(MAX_COHERENCE, coherence);
    return { frequencyHz, weight: capped / (1 - capped ** 2), coherence, powers, at };
  }).filter((cell) => cell.weight > 0);

  const limit = MAX_WEIGHT * median(cells.map((cell) => cell.weight));
  for (const cell of cells) cell.weight = Math.min(limit, cell.weight);
  const shares = cells.map((cell) => cell.weight * cell.coherence);
  const whole = sum(shares);
  let before = 0;
  return cells.filter(
    (_, n) => (before += shares[n]) > STRAY_SHARE * whole && before - shares[n] < (1 - STRAY_SHARE) * whole,
  );
}

/** The weighted middle of the cells, and their rms distance from it. */
export function spreadOf(cells: readonly CommonCell[]): { middleHz: number; rmsHz: number } {
  const meanOf = (value: (cell: CommonCell) => number): number =>
    sum(cells.map((cell) => cell.weight * cell.coherence * value(cell))) /
    sum(cells.map((cell) => cell.weight * cell.coherence));
  const middleHz = meanOf((cell) => cell.frequencyHz);
  return { middleHz, rmsHz: Math.sqrt(meanOf((cell) => (cell.frequencyHz - middleHz) ** 2)) };
}
