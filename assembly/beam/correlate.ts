// A decimating filter with complex taps of its own in each lane. It selects the band, and measures the pilot.
//
//   target[n] = bias + Σₜ source[n × stride + t] · taps[t]
//
// source: vectors from unpack.ts, of which each output starts `stride` bytes after the last.
// taps:   `tapCount` points: for each source vector, one vector for the real output and one for the imaginary.
// bias:   one point.   target: `count` points, rounded up to a multiple of 4, since four share each load of a tap.
import { addDot, madd, VECTOR } from '../common/simd';
import { IM, POINT, storePoint } from './point';

/** `T` is i16 for pairs, whose sums are exact 32-bit integers, and f32 for floats. */
@inline function multiplyAdd<T>(samples: v128, taps: v128, sum: v128): v128 {
  return isFloat<T>() ? madd(samples, taps, sum) : addDot(sum, samples, taps);
}

@inline export function storeSum<T>(address: usize, re: v128, im: v128): void {
  if (isFloat<T>()) storePoint(address, re, im);
  else storePoint(address, f32x4.convert_i32x4_s(re), f32x4.convert_i32x4_s(im));
}

/**
 * WASM has no prefetch, so one word is read for every four outputs, from `ahead` in steps of `aheadStride`. That brings
 * later input into the cache while the multipliers are busy. The result serves only to keep the compiler from
 * dropping those reads.
 */
@inline export function correlate<T>(
  source: usize, stride: usize, taps: usize, tapCount: i32, bias: usize, target: usize, count: i32,
  ahead: usize, aheadStride: usize,
): i32 {
  let touched = 0;
  const tapsEnd = taps + tapCount * POINT;
  for (const end = target + count * POINT; target < end; target += 4 * POINT, source += 4 * stride) {
    let re0 = v128.load(bias), re1 = re0, re2 = re0, re3 = re0;
    let im0 = v128.load(bias, IM), im1 = im0, im2 = im0, im3 = im0;
    touched ^= load<i32>(ahead);
    ahead += aheadStride;
    let tap = taps, at = source;
    do {
      const tapRe = v128.load(tap), tapIm = v128.load(tap, IM);
      let samples = v128.load(at);
      re0 = multiplyAdd<T>(samples, tapRe, re0);
      im0 = multiplyAdd<T>(samples, tapIm, im0);
      samples = v128.load(at + stride);
      re1 = multiplyAdd<T>(samples, tapRe, re1);
      im1 = multiplyAdd<T>(samples, tapIm, im1);
      samples = v128.load(at + 2 * stride);
      re2 = multiplyAdd<T>(samples, tapRe, re2);
      im2 = multiplyAdd<T>(samples, tapIm, im2);
      samples = v128.load(at + 3 * stride);
      re3 = multiplyAdd<T>(samples, tapRe, re3);
      im3 = multiplyAdd<T>(samples, tapIm, im3);
      at += VECTOR;
      tap += POINT;
    } while (tap < tapsEnd);
    storeSum<T>(target, re0, im0);
    storeSum<T>(target + POINT, re1, im1);
    storeSum<T>(target + 2 * POINT, re2, im2);
    storeSum<T>(target + 3 * POINT, re3, im3);
  }
  return touched;
}

export function correlatePairs(
  source: usize, stride: usize, taps: usize, tapCount: i32, bias: usize, target: usize, count: i32,
): void {
  correlate<i16>(source, stride, taps, tapCount, bias, target, count, bias, 0);
}

export function correlateFloats(
  source: usize, stride: usize, taps: usize, tapCount: i32, bias: usize, target: usize, count: i32,
): void {
  correlate<f32>(source, stride, taps, tapCount, bias, target, count, bias, 0);
}
