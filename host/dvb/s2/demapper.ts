// From a frame's symbols to its soft bits: log-likelihood ratios in signed bytes, in the codeword's order.
import { dbToPower } from '../../base/units.js';
import { cached, type FecMemory } from './fec-kernels.js';
import { modeOf, NORMAL_FRAME_BITS, type Mode } from './modcods.js';
import { FLOAT_BYTES } from '../kernels.js';
import { clamp } from '../../dsp/statistics.js';

/** A soft bit's steps to one unit of log-likelihood ratio. With 6, beliefs saturate and frames fail; 4 loses nothing. */
export const SOFT_STEPS = 4;
/** Two checks can outweigh a soft bit this sure, so a burst of interference can be overruled even in a parity bit. */
const SOFT_LIMIT = 50;
/** As in assembly/fec/demap.ts. */
const GRID = 128;
const CELL_BYTES = 8;
/** The table reaches this many standard deviations of the noise beyond the outer ring. */
const REACH_SIGMAS = 2.5;

/**
 * The ratios are those at the mode's threshold, where they matter. A stronger signal decodes in as few iterations with
 * them as with its own, so no estimate of the noise is needed, and one table serves every frame.
 */
const designNoise = ({ modcod }: Mode): number => dbToPower(-modeOf(modcod, false)!.thresholdDb);

/** Fills `cells` with the exact ratios at each point of the grid, and returns the cells to a unit. */
function fillTable(mode: Mode, cells: Int8Array): number {
  const { points, bitsPerSymbol } = mode;
  const count = points.length / 2;
  const noise = designNoise(mode);
  const gain = GRID / 2 / (Math.max(...points) + REACH_SIGMAS * Math.sqrt(noise / 2));
  // A point's likelihood is the product of one factor for each axis.
  const [alongRe, alongIm] = [0, 1].map((axis) =>
    Float64Array.from({ length: GRID * count }, (_, n) => {
      const distance = (Math.floor(n / count) - GRID / 2) / gain - points[2 * (n % count) + axis];
      return Math.exp(-(distance ** 2) / noise);
    }),
  );
  // The interleaver of 8PSK 3/5 alone is read from its last column to its first.
  const reversed = mode.name === '8PSK 3/5';
  const sums = new Float64Array(count);
  for (let cell = 0; cell < GRID * GRID; cell++) {
    const column = (cell % GRID) * count;
    const row = Math.floor(cell / GRID) * count;
    for (let n = 0; n < count; n++) sums[n] = alongRe[column + n] * alongIm[row + n];
    // Each pass takes the highest bit that is left, and sums it out.
    for (let bit = 0, half = count / 2; bit < bitsPerSymbol; bit++, half /= 2) {
      let zero = 0;
      let one = 0;
      for (let n = 0; n < half; n++) {
        zero += sums[n];
        one += sums[n + half];
        sums[n] += sums[n + half];
      }
      const soft = Math.round(SOFT_STEPS * Math.log(zero / one));
      cells[cell * CELL_BYTES + (reversed ? bitsPerSymbol - 1 - bit : bit)] = clamp(
        soft,
        -SOFT_LIMIT,
        SOFT_LIMIT,
      );
    }
  }
  return gain;
}

export class Demapper {
  /** The latest frame's soft bits. */
  readonly soft: Buffer;
  private readonly planes: Buffer[];
  private readonly tableOf = cached(
    (mode: Mode) => mode.modcod,
    (mode) => {
      const { buffer, byteOffset, length } = this.memory.take(GRID * GRID * CELL_BYTES);
      return { address: byteOffset, gain: fillTable(mode, new Int8Array(buffer, byteOffset, length)) };
    },
  );

  constructor(private readonly memory: FecMemory) {
    this.soft = memory.take(NORMAL_FRAME_BITS);
    this.planes = [0, 1].map(() => memory.take((NORMAL_FRAME_BITS / 2) * FLOAT_BYTES));
  }

  demap(mode: Mode, re: Float32Array, im: Float32Array): void {
    const { kernels } = this.memory;
    const bytes = mode.symbols * FLOAT_BYTES;
    // Buffer's fill is a plain memcpy; TypedArray.set into shared memory copies word by word.
    const [i, q] = [re, im].map(
      ({ buffer, byteOffset }, n) =>
        this.planes[n].fill(new Uint8Array(buffer, byteOffset, bytes), 0, bytes).byteOffset,
    );
    if (mode.modulation === 'QPSK') {
      const gain = (SOFT_STEPS * 2 * Math.SQRT2) / designNoise(mode);
      kernels.demapQpsk(i, q, mode.symbols, gain, SOFT_LIMIT, this.soft.byteOffset);
    } else {
      const { address, gain } = this.tableOf(mode);
      kernels.demapByTable(i, q, mode.symbols, gain, address, mode.bitsPerSymbol, this.soft.byteOffset);
    }
  }
}
