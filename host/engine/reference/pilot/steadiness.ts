// Tells a steady tone from a burst, a modulated carrier or a peak of noise, and sharpens its frequency.
import { mean } from '../../../dsp/statistics.js';

/** Noise and modulated carriers vary by 0.52 of their mean amplitude; a tone 15 dB over the noise, by 0.13. */
const MAX_VARIATION = 0.3;
/** Blocks this long, some 40 µs, average a carrier's symbols into noise. */
const MODULATION_READINGS = 16;
/** Close sidebands beat with a pilot, but leave it this share of its amplitude, and of the power over long blocks. */
const IMPURE = { trough: 0.25, carrierShare: 0.7, longBlocks: 4 };
const MIN_BLOCKS = 12;
const FIRST_BLOCK_READINGS = 4;
const BLOCK_GROWTH = 4;

/** One channel's readings. A missing one is zero. */
export interface ReadingSeries {
  re: Float32Array;
  im: Float32Array;
  exists: readonly boolean[];
}

interface Block {
  re: number;
  im: number;
}

/** Means of `length` readings, with a turn of `cycles` a reading taken out; undefined where half are missing. */
function blocksOf({ re, im, exists }: ReadingSeries, length: number, cycles: number): (Block | undefined)[] {
  const [stepCos, stepSin] = [Math.cos(2 * Math.PI * cycles), Math.sin(2 * Math.PI * cycles)];
  let [cos, sin] = [1, 0];
  return Array.from({ length: Math.floor(re.length / length) }, (_, index) => {
    const block = { re: 0, im: 0 };
    let count = 0;
    for (let n = index * length; n < (index + 1) * length; n++) {
      block.re += re[n] * cos + im[n] * sin;
      block.im += im[n] * cos - re[n] * sin;
      if (exists[n]) count++;
      const nextCos = cos * stepCos - sin * stepSin;
      sin = sin * stepCos + cos * stepSin;
      cos = nextCos;
    }
    return 2 * count > length ? { re: block.re / count, im: block.im / count } : undefined;
  });
}

/** The mean turn from one block to the next, in cycles. */
function turnOf(blocks: readonly (Block | undefined)[]): number {
  let [re, im] = [0, 0];
  blocks.forEach((block, n) => {
    const last = blocks[n - 1];
    if (!block || !last) return;
    re += block.re * last.re + block.im * last.im;
    im += block.im * last.re - block.re * last.im;
  });
  return Math.atan2(im, re) / (2 * Math.PI);
}

const meanSquare = (values: readonly number[]): number => mean(values.map((value) => value ** 2));

function variationOf(amplitudes: readonly number[]): number {
  const typical = mean(amplitudes);
  return Math.sqrt(mean(amplitudes.map((value) => (value / typical - 1) ** 2)));
}

/**
 * Returns the tone's amplitude, the share of that in its dips, and its turn in cycles a reading, or nothing if it is not steady. A tone that is
 * `switching` comes on or goes off here: it may be the pilot, so no weaker tone should be taken in its place.
 * `width` is how many readings must be averaged to lift it out of the noise.
 */
export function steadyTone(
  series: ReadingSeries,
  width: number,
): { amplitude: number; trough: number; cycles: number } | 'switching' | undefined {
  const present = series.exists.filter(Boolean).length;
  const length = Math.max(width, Math.min(MODULATION_READINGS, Math.floor(present / MIN_BLOCKS)));
  let cycles = 0;
  for (let step = FIRST_BLOCK_READINGS; step < length * BLOCK_GROWTH; step *= BLOCK_GROWTH) {
    cycles += turnOf(blocksOf(series, step, cycles)) / step;
  }
  const amplitudesOver = (readings: number): number[] =>
    blocksOf(series, readings, cycles).flatMap((block) => (block ? [Math.hypot(block.re, block.im)] : []));
  const amplitudes = amplitudesOver(length);
  if (amplitudes.length < 2) return undefined;
  const amplitude = mean(amplitudes);
  const trough = Math.min(...amplitudes) / amplitude;
  if (variationOf(amplitudes) < MAX_VARIATION) return { amplitude, trough: 1, cycles };
  const carrier = meanSquare(amplitudesOver(Math.floor(series.re.length / IMPURE.longBlocks)));
  if (trough > IMPURE.trough && carrier > IMPURE.carrierShare * meanSquare(amplitudes))
    return { amplitude, trough, cycles };
  const half = Math.max(...amplitudes) / 2;
  const crossings = amplitudes.filter(
    (value, n) => n > 0 && value > half !== amplitudes[n - 1] > half,
  ).length;
  return crossings <= 2 ? 'switching' : undefined;
}
