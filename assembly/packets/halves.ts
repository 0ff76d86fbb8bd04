// Correlates both halves of a packet with a tone, for four of the numbers in each frame.
//
//   sums[half] = Σₙ source[half × frames + n] · taps[n]
//
// source: raw frames, `stride` bytes apart. taps: for each frame, a vector of real parts, then one of imaginary
// parts. frames: in one half. sums: the same pair of vectors for each half. recipe: the byte order and sign flips, as
// for the beamformer's `unpackFloats`. kind: 0 for integers, 1 for float32, 2 for float64.
import { madd, reorder, VECTOR } from '../common/simd';

const RECIPE_ORDER: usize = 0;
const RECIPE_FLIP: usize = 32;
const KIND_INTEGER = 0;
const KIND_FLOAT32 = 1;
const KIND_FLOAT64 = 2;
const TAP: usize = 2 * VECTOR;

@inline function loadFloats(source: usize, kind: i32, order: v128, flip: v128): v128 {
  const bits = reorder(v128.load(source), order);
  if (kind == KIND_INTEGER) return f32x4.convert_i32x4_s(v128.xor(bits, flip));
  if (kind == KIND_FLOAT32) return bits;
  const high = f32x4.demote_f64x2_zero(reorder(v128.load(source, VECTOR), order));
  return v128.shuffle<f64>(f32x4.demote_f64x2_zero(bits), high, 0, 2);
}

@inline function correlate(
  source: usize, stride: usize, recipe: usize, taps: usize, frames: usize, sums: usize, kind: i32,
): void {
  const order = v128.load(recipe, RECIPE_ORDER), flip = v128.load(recipe, RECIPE_FLIP);
  const half = frames * stride;
  let earlyRe = f32x4.splat(0), earlyIm = earlyRe, lateRe = earlyRe, lateIm = earlyRe;
  for (const end = source + half; source < end; source += stride, taps += TAP) {
    const tapRe = v128.load(taps), tapIm = v128.load(taps, VECTOR);
    const early = loadFloats(source, kind, order, flip), late = loadFloats(source + half, kind, order, flip);
    earlyRe = madd(early, tapRe, earlyRe);
    earlyIm = madd(early, tapIm, earlyIm);
    lateRe = madd(late, tapRe, lateRe);
    lateIm = madd(late, tapIm, lateIm);
  }
  v128.store(sums, earlyRe);
  v128.store(sums, earlyIm, VECTOR);
  v128.store(sums, lateRe, TAP);
  v128.store(sums, lateIm, TAP + VECTOR);
}

export function correlateHalves(
  source: usize, stride: usize, recipe: usize, taps: usize, frames: usize, sums: usize, kind: i32,
): void {
  // Each kind gets a loop of its own, with no test in it.
  if (kind == KIND_INTEGER) correlate(source, stride, recipe, taps, frames, sums, KIND_INTEGER);
  else if (kind == KIND_FLOAT32) correlate(source, stride, recipe, taps, frames, sums, KIND_FLOAT32);
  else correlate(source, stride, recipe, taps, frames, sums, KIND_FLOAT64);
}
