// The hot kernels at the sizes of the thesis's job, each on random input, beside a plain float64 version.
import { binPlace, LANES, POINT_BYTES, POINT_FLOATS, Workspace } from '../../host/dsp/kernels.js';
import { sum } from '../../host/dsp/statistics.js';
import { Layout } from '../../host/base/wasm/layout.js';
import { compileModule, type SimdVariant } from '../../host/base/wasm/module.js';
import { fft } from '../measure/fft.js';
import { Random } from '../sky/random.js';

export interface KernelCase {
  id: string;
  name: string;
  /** Points (four complex numbers) that one call makes. */
  points: number;
  /** Multiplications and additions in one call. */
  operations: number;
  arithmetic: 'float' | 'integer';
  /** Calls for each batch of the thesis's job. */
  callsPerBatch: number;
  /** Puts back the input of a kernel that works in place. */
  reset?(): void;
  run(): void;
  /** The largest difference of the output from the float64 version's, against the root mean square of that. */
  error(): number;
}

/** float32 keeps 6×10⁻⁸; a sum of a few hundred roundings stays well under this. */
export const KERNEL_TOLERANCE = 1e-5;
/** Input frames in a batch of the thesis's job: four blocks of 448 points, decimated by 4. */
export const BATCH_FRAMES = 7168;
const [FFT_SIZE, HOP, BINS, SPAN, CHUNK] = [512, 448, 383, 128, 256];
const READINGS = 32;
/** The frames of a quad, in the order in which they are unpacked. */
const QUAD_FRAMES = [0, 1, 3, 2];
/** For a vector of taps: a sum and a difference of two vectors, and their products added up. Unpacking is not counted. */
const FOLD_OPERATIONS = 6 * 2 * LANES;
const BATCH_POINTS = LANES * HOP + FFT_SIZE - HOP;
const BUFFER_BYTES = 2 ** 20;

type Complex = [re: number, im: number];

const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const range = (count: number): number[] => Array.from({ length: count }, (_, n) => n);

export function relativeError(found: ArrayLike<number>, expected: ArrayLike<number>): number {
  let [worst, power] = [0, 0];
  for (let n = 0; n < expected.length; n++) {
    worst = Math.max(worst, Math.abs(found[n] - expected[n]));
    power += expected[n] ** 2;
  }
  return worst / Math.sqrt(power / expected.length);
}

/** A memory of its own for one case: random floats at `input` and `table`, and room at `output`. */
class Bed extends Workspace {
  readonly input: number;
  readonly table: number;
  readonly output: number;
  readonly spare: number;
  readonly random = new Random(1, 'kernels');

  constructor(variant?: SimdVariant) {
    const layout = new Layout();
    const regions = range(4).map((n) => layout.reserve(BUFFER_BYTES + n * 1024));
    super(layout.allocate(), compileModule('beam', variant));
    [this.input, this.table, this.output, this.spare] = regions;
    for (let at = this.input / 4; at < this.output / 4; at++) this.floats[at] = 2 * this.random.uniform() - 1;
  }

  at(address: number, point: number, lane: number): Complex {
    const index = address / 4 + point * POINT_FLOATS + lane;
    return [this.floats[index], this.floats[index + LANES]];
  }

  /** Compares the points at `address` with what is expected of each lane. */
  compare(address: number, points: number, expected: (point: number, lane: number) => Complex): number {
    const all = (value: typeof expected): number[] =>
      range(points).flatMap((point) => range(LANES).flatMap((lane) => value(point, lane)));
    return relativeError(
      all((point, lane) => this.at(address, point, lane)),
      all(expected),
    );
  }

  restore(points: number): () => void {
    return () => this.kernels.copy(this.input, this.output, 2 * points);
  }
}

type Body = Omit<KernelCase, 'id' | 'name' | 'callsPerBatch' | 'arithmetic'>;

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

function foldedBand(bed: Bed): Body {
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
    points: BATCH_POINTS,
    operations: BATCH_POINTS * quads * FOLD_OPERATIONS,
    run: () =>
      bed.kernels.filterFolded(input, spare, table, quads, 1, output, BATCH_POINTS, spare + 1024, input),
    error: () =>
      bed.compare(output, BATCH_POINTS, (point, lane) => [part(point, lane, 0), part(point, lane, 1)]),
  };
}

function foldedPilot(bed: Bed): Body {
  const { input, table, output, spare } = bed;
  foldedBed(bed, 4 + 2 * SPAN);
  bed.bytes.fill(0, table, table + 4 * POINT_BYTES);
  for (const half of [0, 1])
    bed.floats.fill(1, table / 4 + half * POINT_FLOATS, table / 4 + half * POINT_FLOATS + LANES);
  const window = (block: number, lane: number, odd: number, im: number): number =>
    foldedSum(
      bed,
      input + 16 * SPAN * block,
      SPAN,
      lane,
      odd === im ? 1 : -1,
      (vector) => table + 32 * (4 + 2 * vector + odd) + 16 * im,
    );
  const part = (n: number, lane: number, im: number): number =>
    window(n, lane, 0, im) + window(n, lane, 1, im) + window(n + 1, lane, 0, im) - window(n + 1, lane, 1, im);
  return {
    points: READINGS,
    operations: (READINGS + 1) * SPAN * (2 * FOLD_OPERATIONS - 4 * LANES),
    run: () => bed.kernels.readFolded(input, spare, table, SPAN, output, READINGS),
    error: () => bed.compare(output, READINGS, (n, lane) => [part(n, lane, 0), part(n, lane, 1)]),
  };
}

/** `step` and `taps` count vectors. */
function correlate(bed: Bed, pairs: boolean, step: number, taps: number, points: number): Body {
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

function rotate(bed: Bed): Body {
  const { input, table, output, spare } = bed;
  const turn = (n: number, lane: number): Complex => [Math.cos(0.1 * n * lane), Math.sin(0.1 * n * lane)];
  for (const lane of range(LANES)) bed.fillTone(spare, lane, SPAN + 1, 1, 0, (0.1 * lane) / (2 * Math.PI));
  const phasor = (point: number, lane: number): Complex => {
    const [knot, offset] = [Math.floor(point / SPAN), point % SPAN];
    const from = times(bed.at(table, knot, lane), turn(offset, lane));
    const to = times(bed.at(table, knot + 1, lane), turn(offset - SPAN, lane));
    return [from[0] + ((to[0] - from[0]) * offset) / SPAN, from[1] + ((to[1] - from[1]) * offset) / SPAN];
  };
  return {
    points: CHUNK,
    operations: CHUNK * 14 * LANES,
    reset: bed.restore(CHUNK),
    run: () => bed.kernels.rotate(output, CHUNK, 0, table, spare, SPAN),
    error: () => bed.compare(output, CHUNK, (n, lane) => times(bed.at(input, n, lane), phasor(n, lane))),
  };
}

function split(bed: Bed): Body {
  const { input, output } = bed;
  const rows = FFT_SIZE + 6;
  return {
    points: LANES * FFT_SIZE,
    operations: 0,
    run: () => bed.kernels.splitBlocks(input, HOP, FFT_SIZE, output, rows * POINT_BYTES),
    error: () =>
      bed.compare(output, LANES * rows, (n, block) =>
        n % rows < FFT_SIZE ? bed.at(input, block * HOP + (n % rows), Math.floor(n / rows)) : [0, 0],
      ),
  };
}

/** What the kernel really does, which is less than the customary 5·N·log₂N: radix-4 passes, then leaves. */
function fftOperations(size: number): number {
  const bits = Math.log2(size);
  const leaf = bits % 2 ? { bits: 3, operations: 60 / 8 } : { bits: 2, operations: 16 / 4 };
  return size * (((bits - leaf.bits) / 2) * (34 / 4) + leaf.operations);
}

function transform(bed: Bed, size: number, inverse: boolean): Body {
  const { input, output, spare, kernels } = bed;
  bed.fillTwiddles(spare, size);
  // The inverse transform is the forward one with real and imaginary parts swapped, before and after.
  const swap = ([re, im]: Complex): Complex => (inverse ? [im, re] : [re, im]);
  const expected = range(LANES).map((lane) => {
    const values = range(size).flatMap((n) => swap(bed.at(input, inverse ? binPlace(n, size) : n, lane)));
    const spectrum = Float64Array.from(values);
    fft(spectrum);
    return spectrum;
  });
  const kernel = inverse ? kernels.inverseFft : kernels.fft;
  return {
    points: size,
    operations: fftOperations(size) * LANES,
    reset: bed.restore(size),
    run: () => kernel(output, size, spare),
    error: () =>
      bed.compare(output, size, (n, lane) => {
        const index = 2 * (inverse ? n : binPlace(n, size));
        return swap([expected[lane][index], expected[lane][index + 1]]);
      }),
  };
}

function combine(bed: Bed): Body {
  const { input, table, output, spare, floats } = bed;
  const stride = (FFT_SIZE + 6) * POINT_BYTES;
  const places = range(BINS)
    .map((n) => binPlace(n - (BINS >> 1), FFT_SIZE))
    .sort((a, b) => a - b);
  places.forEach((place, row) =>
    bed.words.fill(place * POINT_BYTES, spare / 4 + 2 * row, spare / 4 + 2 * row + 2),
  );
  const expected = (place: number, lane: number): Complex => {
    const row = places.indexOf(place);
    return range(row < 0 ? 0 : LANES).reduce<Complex>(
      (sum, channel) => {
        const at = table / 4 + 2 * (row * LANES + channel);
        const [re, im] = times(bed.at(input + channel * stride, place, lane), [floats[at], floats[at + 1]]);
        return [sum[0] + re, sum[1] + im];
      },
      [0, 0],
    );
  };
  return {
    points: BINS,
    operations: BINS * 30 * LANES,
    run: () => bed.kernels.combine(input, stride, spare, BINS, table, output),
    error: () => bed.compare(output, FFT_SIZE, expected),
  };
}

function join(bed: Bed): Body {
  const expected = range(LANES * HOP).flatMap((n) => bed.at(bed.input, n % HOP, Math.floor(n / HOP)));
  return {
    points: HOP,
    operations: HOP * 4 * LANES,
    run: () => bed.kernels.joinBlocks(bed.input, HOP, bed.output),
    error: () => relativeError(bed.floats.subarray(bed.output / 4), expected),
  };
}

export const fftCase = (size: number, inverse = false, variant?: SimdVariant): Body =>
  transform(new Bed(variant), size, inverse);

export function kernelCases(variant?: SimdVariant): KernelCase[] {
  const chunks = BATCH_POINTS / CHUNK;
  const cases: [string, string, KernelCase['arithmetic'], number, (bed: Bed) => Body][] = [
    ['pilot', 'read the pilot, 1024 taps', 'integer', BATCH_FRAMES / 512 / READINGS, foldedPilot],
    ['band', 'select the band, 20 taps on 8 bits', 'integer', 1, foldedBand],
    [
      'band-pairs',
      'select the band, 20 taps on 16 bits',
      'integer',
      0,
      (bed) => correlate(bed, true, 2, 10, CHUNK),
    ],
    [
      'band-float',
      'select the band, 20 float taps',
      'float',
      0,
      (bed) => correlate(bed, false, 4, 20, CHUNK),
    ],
    ['rotate', 'rotate', 'float', chunks, rotate],
    ['split', 'cut into blocks', 'float', 1, split],
    ['fft', 'FFT, 512', 'float', LANES, (bed) => transform(bed, FFT_SIZE, false)],
    ['combine', 'weigh and sum', 'float', 2, combine],
    ['inverse-fft', 'inverse FFT, 512', 'float', 2, (bed) => transform(bed, FFT_SIZE, true)],
    ['join', 'join the blocks', 'float', 2, join],
  ];
  return cases.map(([id, name, arithmetic, callsPerBatch, make]) => ({
    id,
    name,
    arithmetic,
    callsPerBatch,
    ...make(new Bed(variant)),
  }));
}
