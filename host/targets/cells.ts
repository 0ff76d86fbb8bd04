// A covariance across frequency, in the form that detection and steering work on.
import type { Position } from '../array/geometry.js';
import type { Covariance } from '../engine/types.js';
import type { Band } from '../base/units.js';
import { Aperture } from './aperture.js';
import { addScaled, addToDiagonal, type Matrix, trace, zeros } from '../dsp/hermitian.js';
import { clamp } from '../dsp/statistics.js';
import { independentBins } from '../dsp/windows.js';

/** The cells from `start` up to, and not including, `end`. */
export interface CellSpan {
  start: number;
  end: number;
}

/** Noise that is added, against the strongest cell, so that noiseless samples do not show their rounding. */
const ROUNDING_FLOOR = 1e-9;

export const widthOf = ({ start, end }: CellSpan): number => end - start;
export const sharedCells = (a: CellSpan, b: CellSpan): number =>
  Math.max(0, Math.min(a.end, b.end) - Math.max(a.start, b.start));

/** A covariance made ready for analysis: only the horns that are in the sum, all at the same signal gain. */
export class Cells {
  /** The horns in use, as channel numbers. */
  readonly channels: number[];
  readonly aperture: Aperture;
  readonly matrices: Matrix[];
  readonly frequenciesHz: Float64Array;
  readonly cellHz: number;
  readonly snapshots: number;
  /** Each horn's noise against the others', going by how far the pipeline has turned it down. */
  readonly noiseGuess: number[];

  constructor(covariance: Covariance, positionsM: readonly Position[]) {
    const { channels: size, channelGains, matrices, frequenciesHz } = covariance;
    const isHeard = (n: number): boolean =>
      frequenciesHz.some((_, cell) => matrices[2 * ((cell * size + n) * size + n)] > 0);
    const used = channelGains.map((_, n) => n).filter((n) => channelGains[n] > 0 && isHeard(n));
    this.channels = used;
    this.aperture = new Aperture(used.map((n) => positionsM[n]));
    this.frequenciesHz = frequenciesHz;
    this.cellHz = frequenciesHz[1] - frequenciesHz[0];
    this.snapshots = covariance.snapshots;
    this.noiseGuess = used.map((n) => 1 / channelGains[n]);
    // Where each number of a matrix comes from, and what evens out the horns' gains.
    const pairs = used.flatMap((i) => used.map((j) => [i, j]));
    const places = Int32Array.from(pairs, ([i, j]) => 2 * (i * size + j));
    const scales = Float64Array.from(pairs, ([i, j]) => 1 / (channelGains[i] * channelGains[j]));
    const length = 2 * pairs.length;
    const all = new Float64Array(frequenciesHz.length * length);
    this.matrices = Array.from(frequenciesHz, (_, cell) => {
      const matrix = all.subarray(cell * length, (cell + 1) * length);
      for (let n = 0, first = 2 * cell * size * size; n < places.length; n++) {
        matrix[2 * n] = scales[n] * matrices[first + places[n]];
        matrix[2 * n + 1] = scales[n] * matrices[first + places[n] + 1];
      }
      return matrix;
    });
    const strongest = this.matrices.reduce((most, matrix) => Math.max(most, trace(matrix)), 0);
    for (const matrix of this.matrices) addToDiagonal(matrix, ROUNDING_FLOOR * strongest);
  }

  get count(): number {
    return this.matrices.length;
  }

  get centreHz(): number {
    return this.frequencyAt((this.count - 1) / 2);
  }

  /** Some of the cells, which share their matrices with these. */
  part({ start, end }: CellSpan): Cells {
    const own = {
      matrices: this.matrices.slice(start, end),
      frequenciesHz: this.frequenciesHz.subarray(start, end),
    };
    return Object.assign(Object.create(Cells.prototype) as Cells, this, own);
  }

  /** The frequency of a cell, or of a place between cells. */
  frequencyAt(cell: number): number {
    return this.frequenciesHz[0] + cell * this.cellHz;
  }

  middleHz({ start, end }: CellSpan): number {
    return this.frequencyAt((start + end - 1) / 2);
  }

  /** The cells that a band touches; none, if it lies outside. */
  spanOf({ lowHz, highHz }: Band): CellSpan {
    const nearest = (hz: number): number => Math.round((hz - this.frequenciesHz[0]) / this.cellHz);
    const start = clamp(nearest(lowHz), 0, this.count);
    return { start, end: clamp(nearest(highHz) + 1, start, this.count) };
  }

  mean(span: CellSpan): Matrix {
    const sum = zeros(2 * this.channels.length ** 2);
    for (let cell = span.start; cell < span.end; cell++)
      addScaled(sum, this.matrices[cell], 1 / widthOf(span));
    return sum;
  }

  /** The independent snapshots in the mean of `width` neighbouring cells. */
  snapshotsIn(width: number): number {
    return this.snapshots * independentBins(width);
  }
}
