// The filters' kernels on random input, each beside a plain float64 version.
import { LANES, POINT_BYTES, POINT_FLOATS } from '../../host/dsp/kernels.js';
import { sum } from '../../host/dsp/statistics.js';
import { type Bed, type Body, range } from './kernel-bed.js';

export const READINGS = 32;
/** The frames of a quad, in the order in which they are unpacked. */
const QUAD_FRAMES = [0, 1, 3, 2];
/** For a vector of taps: a sum and a difference of two vectors, and their products added up. Unpacking is not counted. */
const FOLD_OPERATIONS = 6 * 2 * LANES;

/** Signed real bytes, as quads, and taps small enough for any sum. */
function foldedBed({ bytes, shorts, table, spare, random }: Bed, points: number): void {
  bytes.fill(0x80, spare, spare + 48);
  for (const n of range(16)) bytes[spare + 2 * n] = 4 * QUAD_FRAMES[2 * (n >> 3) + (n & 1)] + ((n >> 1) & 3);
  for (const n of range(16 * points)) shorts[table / 2 + n] = random.word() % 100;
}

/** A lane's sum over a window of `quads` quads, whose second half is added (`sign` 1) or subtracted. */
function foldedSum(
  bed: Bed,
  window: number,
  quads: number,
  lane: number,
  sign: number,
  tapsOf: (vector: number) => number,
): number {
  const sample = (frame: number): number => bed.bytes[window + 4 * frame + lane] ^ 0x80;
  return sum(
    range(2 * quads).map((n) => {
      const frame = (n & ~3) + QUAD_FRAMES[n & 3];
      return (
        (sample(frame) + sign * sample(4 * quads - 1 - frame)) *
        bed.shorts[tapsOf(n >> 1) / 2 + 2 * lane + (n & 1)]
      );
    }),
  );
}

export function foldedBand(bed: Bed, points: number): Body {
  const { input, table, output, spare } = bed;
  const quads = 5;
  foldedBed(bed, 1 + quads);
  bed.bytes.fill(0, table, table + POINT_BYTES);
  const part = (point: number, lane: number, im: number): number =>
    foldedSum(
      bed,
      input + 16 * point,
      quads,
      lane,
      im ? -1 : 1,
      (vector) => table + 32 * (1 + vector) + 16 * im,
    );
  return {
    points,
    operations: points * quads * FOLD_OPERATIONS,
    run: () => bed.kernels.filterFolded(input, spare, table, quads, 1, output, points, spare + 1024, input),
    error: () => bed.compare(output, points, (point, lane) => [part(point, lane, 0), part(point, lane, 1)]),
  };
}

/** `quads` are those of one knot. */
export function foldedPilot(bed: Bed, quads: number): Body {
  const { input, table, output, spare } = bed;
  foldedBed(bed, 4 + 2 * quads);
  bed.bytes.fill(0, table, table + 4 * POINT_BYTES);
  for (const half of [0, 1])
    bed.floats.fill(1, table / 4 + half * POINT_FLOATS, table / 4 + half * POINT_FLOATS + LANES);
  const window = (block: number, lane: number, odd: number, im: number): number =>
    foldedSum(
      bed,
      input + 16 * quads * block,
      quads,
      lane,
      odd === im ? 1 : -1,
      (vector) => table + 32 * (4 + 2 * vector + odd) + 16 * im,
    );
  const part = (n: number, lane: number, im: number): number =>
    window(n, lane, 0, im) + window(n, lane, 1, im) + window(n + 1, lane, 0, im) - window(n + 1, lane, 1, im);
  return {
    points: READINGS,
    operations: (READINGS + 1) * quads * (2 * FOLD_OPERATIONS - 4 * LANES),
    run: () => bed.kernels.readFolded(input, spare, table, quads, output, READINGS),
    error: () => bed.compare(output, READINGS, (n, lane) => [part(n, lane, 0), part(n, lane, 1)]),
  };
}

/** `step` and `taps` count vectors. */
export function correlate(bed: Bed, pairs: boolean, step: number, taps: number, points: number): Body {
  const { input, table, output, spare, kernels } = bed;
  const [numbers, width] = pairs ? [bed.shorts, 2] : [bed.floats, 1];
  const largestTap = Math.floor(2 ** 15 / taps);
  for (const n of pairs ? range(16 * taps) : []) numbers[table / 2 + n] = bed.random.word() % largestTap;
  const number = (address: number, vector: number, lane: number, half: number): number =>
    numbers[(address / 4 + vector * LANES + lane) * width + half];
  const total = (point: number, lane: number, part: number): number =>
    range(taps * width).reduce((partial, n) => {
      const [tap, half] = [Math.floor(n / width), n % width];
      return (
        partial + number(input, point * step + tap, lane, half) * number(table, 2 * tap + part, lane, half)
      );
    }, 0);
  const kernel = pairs ? kernels.correlatePairs : kernels.correlateFloats;
  return {
    points,
    operations: points * taps * width * 4 * LANES,
    run: () => kernel(input, 16 * step, table, taps, spare, output, points),
    error: () => bed.compare(output, points, (point, lane) => [total(point, lane, 0), total(point, lane, 1)]),
  };
}
