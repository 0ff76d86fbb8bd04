// The hot kernels at the sizes of the thesis's job, each on random input, beside a plain float64 version.
import { binPlace, LANES, POINT_BYTES } from '../../host/dsp/kernels.js';
import type { SimdVariant } from '../../host/base/wasm/module.js';
import { fft } from '../measure/fft.js';
import { correlate, foldedBand, foldedPilot, READINGS } from './filter-cases.js';
import { Bed, type Body, type Complex, type KernelCase, range, relativeError } from './kernel-bed.js';

/** float32 keeps 6×10⁻⁸; a sum of a few hundred roundings stays well under this. */
export const KERNEL_TOLERANCE = 1e-5;
/** Input frames in a batch of the thesis's job: four blocks of 448 points, decimated by 4. */
export const BATCH_FRAMES = 7168;
const [FFT_SIZE, HOP, BINS, SPAN, CHUNK] = [512, 448, 383, 128, 256];
const BATCH_POINTS = LANES * HOP + FFT_SIZE - HOP;

const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];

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
    [
      'pilot',
      'read the pilot, 1024 taps',
      'integer',
      BATCH_FRAMES / 512 / READINGS,
      (bed) => foldedPilot(bed, SPAN),
    ],
    ['band', 'select the band, 20 taps on 8 bits', 'integer', 1, (bed) => foldedBand(bed, BATCH_POINTS)],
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
