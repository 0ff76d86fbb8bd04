// A polyphase FIR filter at any output rate: the decimator and the matched filter.
// In: planes of samples; `bank`, `phases` rows of `taps` (a multiple of 4) floats.
// Out: planes of `count` samples, rounded up to 2, and at least 2. Output n starts at input floor(p), where
// p = position + n·step, and uses row floor(phases × fraction of p).
import { madd, VECTOR } from '../common/simd';

/** Positions have 32 bits of fraction. */
const ONE: f64 = 4294967296;

/** One output, as two partial sums of its real part, each followed by one of its imaginary part. */
@inline function filterAt(position: u64, re: usize, im: usize, bank: usize, rowBytes: usize, phases: i32): v128 {
  const start = <usize>(position >> 32) * sizeof<f32>();
  let row = bank + <usize>((<u64>(<u32>position) * <u64>phases) >> 32) * rowBytes;
  let x = re + start, y = im + start, left = rowBytes;
  let sumRe = f32x4.splat(0), sumIm = sumRe;
  // Sixteen taps at a time, since constant offsets cost nothing and V8 spends an instruction on any other.
  while (left >= 4 * VECTOR) {
    const a = v128.load(row), b = v128.load(row, VECTOR), c = v128.load(row, 2 * VECTOR), d = v128.load(row, 3 * VECTOR);
    sumRe = madd(v128.load(x, VECTOR), b, madd(v128.load(x), a, sumRe));
    sumIm = madd(v128.load(y, VECTOR), b, madd(v128.load(y), a, sumIm));
    sumRe = madd(v128.load(x, 3 * VECTOR), d, madd(v128.load(x, 2 * VECTOR), c, sumRe));
    sumIm = madd(v128.load(y, 3 * VECTOR), d, madd(v128.load(y, 2 * VECTOR), c, sumIm));
    row += 4 * VECTOR;
    x += 4 * VECTOR;
    y += 4 * VECTOR;
    left -= 4 * VECTOR;
  }
  if (left > 0) {
    const a = v128.load(row);
    sumRe = madd(v128.load(x), a, sumRe);
    sumIm = madd(v128.load(y), a, sumIm);
    if (left > VECTOR) {
      const b = v128.load(row, VECTOR);
      sumRe = madd(v128.load(x, VECTOR), b, sumRe);
      sumIm = madd(v128.load(y, VECTOR), b, sumIm);
      if (left > 2 * VECTOR) {
        const c = v128.load(row, 2 * VECTOR);
        sumRe = madd(v128.load(x, 2 * VECTOR), c, sumRe);
        sumIm = madd(v128.load(y, 2 * VECTOR), c, sumIm);
      }
    }
  }
  return f32x4.add(v128.shuffle<f32>(sumRe, sumIm, 0, 4, 1, 5), v128.shuffle<f32>(sumRe, sumIm, 2, 6, 3, 7));
}

export function resample(
  re: usize, im: usize, bank: usize, taps: i32, phases: i32, position: f64, step: f64, count: i32,
  outRe: usize, outIm: usize,
): void {
  const rowBytes = <usize>taps * sizeof<f32>();
  // Through memory, or V8 moves the conversion into the loop.
  store<u64>(outRe, <u64>(step * ONE + 0.5));
  const stride = load<u64>(outRe);
  let p = <u64>(position * ONE);
  for (const end = outRe + <usize>count * sizeof<f32>(); outRe < end; p += 2 * stride) {
    const first = filterAt(p, re, im, bank, rowBytes, phases), second = filterAt(p + stride, re, im, bank, rowBytes, phases);
    const sums = f32x4.add(v128.shuffle<f32>(first, second, 0, 4, 1, 5), v128.shuffle<f32>(first, second, 2, 6, 3, 7));
    v128.store64_lane(outRe, sums, 0);
    v128.store64_lane(outIm, sums, 1);
    outRe += 2 * sizeof<f32>();
    outIm += 2 * sizeof<f32>();
  }
}
