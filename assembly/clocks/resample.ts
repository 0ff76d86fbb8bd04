// A polyphase resampler for ratios within a few hundred parts in a million of 1. It works in 16-bit integers, where
// one instruction makes eight products: that is twice as fast as floats, and exact for a radio's samples.
import { addDot, VECTOR } from '../common/simd';
import { WORD } from '../beam/point';

/** The filter's length, and the number of fractional delays for which the table holds it. */
export const TAPS = 32;
export const PHASES = 2048;
/** Samples in a row that share one filter. With clocks 200 ppm apart, the first and last are 0.0003 sample out. */
export const RUN = 4;
export const FRACTION_BITS = 27;
const ROW_SHIFT = FRACTION_BITS - 11;
const SHORT: usize = 2;
/** Adding 1.5 × 2²³ to a float rounds it, and leaves the integer in its low bits. */
const ROUNDER: f32 = 12582912;
const EXPONENT_BITS: u32 = 0x7f800000;

@inline function toShorts(at: usize, target: usize, scale: v128): void {
  const rounder = f32x4.splat(ROUNDER);
  const low = f32x4.add(f32x4.mul(v128.load(at), scale), rounder), high = f32x4.add(f32x4.mul(v128.load(at, VECTOR), scale), rounder);
  v128.store(target, v128.shuffle<i16>(low, high, 0, 2, 4, 6, 8, 10, 12, 14));
}

/**
 * Turns `count` samples (a multiple of 8) of the planar signal `signal` into 16-bit integers, in place, scaled by
 * the largest power of two that fits. Returns what one step of them is worth, which is not finite if a sample was not.
 */
export function narrow(signal: usize, plane: usize, count: i32): f32 {
  const end = signal + <usize>count * WORD;
  // As integers, the bits of a NaN are larger than any number's. The least peak keeps the scale finite in silence.
  let peaks = f32x4.splat(1e-30);
  for (let at = signal; at < end; at += VECTOR) {
    peaks = i32x4.max_u(peaks, i32x4.max_u(f32x4.abs(v128.load(at)), f32x4.abs(v128.load(at + plane))));
  }
  peaks = i32x4.max_u(peaks, v128.shuffle<i32>(peaks, peaks, 2, 3, 0, 1));
  const peak = reinterpret<f32>(max<u32>(i32x4.extract_lane(peaks, 0), i32x4.extract_lane(peaks, 1)));
  // The margin keeps the peak from being rounded up to 2¹⁵.
  const unit = reinterpret<f32>(reinterpret<u32>(peak * <f32>1.00002) & EXPONENT_BITS) / 16384;
  const scale = f32x4.splat(1 / unit);
  for (let at = signal, target = signal; at < end; at += 2 * VECTOR, target += VECTOR) {
    toShorts(at, target, scale);
    toShorts(at + plane, target + plane, scale);
  }
  return unit;
}

@inline function addPairs(x: v128, y: v128): v128 {
  return i32x4.add(v128.shuffle<i32>(x, y, 0, 4, 1, 5), v128.shuffle<i32>(x, y, 2, 6, 3, 7));
}

/** Four consecutive outputs of one row. It stays a loop, since V8 would load everything first and run out of registers. */
@inline function filter(at: usize, row: usize): v128 {
  let a = i32x4.splat(0), b = a, c = a, d = a;
  const end = row + TAPS * SHORT;
  do {
    const taps = v128.load(row);
    a = addDot(a, v128.load(at), taps);
    b = addDot(b, v128.load(at, SHORT), taps);
    c = addDot(c, v128.load(at, 2 * SHORT), taps);
    d = addDot(d, v128.load(at, 3 * SHORT), taps);
    row += VECTOR;
    at += VECTOR;
  } while (row != end);
  const early = addPairs(a, b), late = addPairs(c, d);
  return f32x4.convert_i32x4_s(i32x4.add(v128.shuffle<i64>(early, late, 0, 2), v128.shuffle<i64>(early, late, 1, 3)));
}

/** Stores four samples, each `stride` bytes after the one before. */
@inline function storeSamples(at: usize, stride: usize, re: v128, im: v128, complex: bool): void {
  if (complex) {
    const low = v128.shuffle<f32>(re, im, 0, 4, 1, 5), high = v128.shuffle<f32>(re, im, 2, 6, 3, 7);
    v128.store64_lane(at, low, 0);
    v128.store64_lane(at + stride, low, 1);
    v128.store64_lane(at + 2 * stride, high, 0);
    v128.store64_lane(at + 3 * stride, high, 1);
  } else {
    v128.store32_lane(at, re, 0);
    v128.store32_lane(at + stride, re, 1);
    v128.store32_lane(at + 2 * stride, re, 2);
    v128.store32_lane(at + 3 * stride, re, 3);
  }
}

/**
 * Writes `count` samples, rounded up to a multiple of 4, `stride` bytes apart from `target`: a float each, or two
 * if `complex`. `source` is as `narrow` left it. The four from sample n are `gain` times the filter applied to it
 * from the index n + `offset` on, and each four add `drift` to `offset`. Both are in units of 2⁻²⁷ sample.
 *
 * `table` holds 2048 rows of 32 16-bit taps. Row r is for an index whose fraction is from r / 2048 up to the next.
 * The magnitudes in a row must sum to less than 2¹⁶.
 */
export function resample(
  source: usize, plane: usize, table: usize, offset: i32, drift: i32, gain: f32, target: usize, stride: usize, count: i32, complex: bool,
): void {
  const scale = f32x4.splat(gain);
  for (const end = target + <usize>count * stride; target < end; target += <usize>RUN * stride, source += RUN * SHORT) {
    const row = table + <usize>((offset >> ROW_SHIFT) & (PHASES - 1)) * TAPS * SHORT;
    const at = source + <usize>(offset >> FRACTION_BITS) * SHORT;
    storeSamples(target, stride, f32x4.mul(filter(at, row), scale), f32x4.mul(filter(at + plane, row), scale), complex);
    offset += drift;
  }
}
