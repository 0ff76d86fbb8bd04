// Raw frames to vectors that hold four channels. A recipe, made by the host, covers width, sign and byte order.
//
// Pairs:  each 32-bit lane is two 16-bit numbers of one channel: two consecutive real samples, or I and Q.
// Floats: one vector per real frame; a point per complex frame. Integers come out scaled by 2³¹.
//
// source: the first raw frame.   stride: bytes from one pair, or one frame of floats, to the next.
// recipe: four vectors, laid out as below.   target: the vectors that are made.
import { reorder, VECTOR } from '../common/simd';
import { POINT, storePoint } from './point';

/** Where each output byte comes from; 0x80 gives zero. */
const RECIPE_ORDER: usize = 0;
/** The same for the second vector made from one load. */
const RECIPE_SECOND_ORDER: usize = 16;
/** Bits to flip, which makes unsigned samples signed. */
const RECIPE_FLIP: usize = 32;
/** All ones in the lanes that hold a channel. */
const RECIPE_LANES: usize = 48;

const KIND_INTEGER = 0;
const KIND_FLOAT32 = 1;
/** A float beyond this is no sample: its power would overflow in the sums that follow. */
const LARGEST_SAMPLE: f32 = 1e12;

/** Makes `count` vectors of pairs, rounded up to a multiple of 4, each from one load. */
export function unpackPairs(source: usize, stride: usize, recipe: usize, target: usize, count: i32): void {
  const order = v128.load(recipe, RECIPE_ORDER), flip = v128.load(recipe, RECIPE_FLIP);
  for (const end = target + count * VECTOR; target < end; target += 4 * VECTOR, source += 4 * stride) {
    v128.store(target, v128.xor(reorder(v128.load(source), order), flip));
    v128.store(target, v128.xor(reorder(v128.load(source + stride), order), flip), VECTOR);
    v128.store(target, v128.xor(reorder(v128.load(source + 2 * stride), order), flip), 2 * VECTOR);
    v128.store(target, v128.xor(reorder(v128.load(source + 3 * stride), order), flip), 3 * VECTOR);
  }
}

/** The first 8 bytes of two frames. */
@inline function loadFrames(source: usize, frameBytes: usize): v128 {
  return v128.load64_lane(source + frameBytes, v128.load64_zero(source), 1);
}

/** Makes `count` vectors of pairs, rounded up to an even number, each from two real frames `stride` / 2 apart. */
export function unpackDistantPairs(source: usize, stride: usize, recipe: usize, target: usize, count: i32): void {
  const order = v128.load(recipe, RECIPE_ORDER), flip = v128.load(recipe, RECIPE_FLIP);
  const frameBytes = stride >> 1;
  for (const end = target + count * VECTOR; target < end; target += 2 * VECTOR, source += 2 * stride) {
    v128.store(target, v128.xor(reorder(loadFrames(source, frameBytes), order), flip));
    v128.store(target, v128.xor(reorder(loadFrames(source + stride, frameBytes), order), flip), VECTOR);
  }
}

/** Makes `count` vectors of pairs, rounded up to a multiple of 4, two from each load of small signed frames. */
export function unpackDensePairs(source: usize, stride: usize, recipe: usize, target: usize, count: i32): void {
  const first = v128.load(recipe, RECIPE_ORDER), second = v128.load(recipe, RECIPE_SECOND_ORDER);
  for (const end = target + count * VECTOR; target < end; target += 4 * VECTOR, source += 4 * stride) {
    const early = v128.load(source), late = v128.load(source + 2 * stride);
    v128.store(target, reorder(early, first));
    v128.store(target, reorder(early, second), VECTOR);
    v128.store(target, reorder(late, first), 2 * VECTOR);
    v128.store(target, reorder(late, second), 3 * VECTOR);
  }
}

/** Four consecutive numbers as floats. `T` is i32 for integers of any width, f32 or f64. */
@inline function loadFloats<T>(source: usize, order: v128, flip: v128): v128 {
  const bits = reorder(v128.load(source), order);
  if (isInteger<T>()) return f32x4.convert_i32x4_s(v128.xor(bits, flip));
  if (sizeof<T>() == sizeof<f32>()) return bits;
  const high = f32x4.demote_f64x2_zero(reorder(v128.load(source, VECTOR), order));
  return v128.shuffle<f64>(f32x4.demote_f64x2_zero(bits), high, 0, 2);
}

/** The larger of `peak` and a sample's magnitude. As integers, the bits of a NaN are larger than any number's. */
@inline function raisePeak<T>(peak: v128, sample: v128): v128 {
  return isInteger<T>() ? peak : i32x4.max_u(peak, i32x4.shl(sample, 1));
}

@inline function unpackAs<T>(source: usize, stride: usize, recipe: usize, target: usize, count: i32, secondHalf: usize): v128 {
  const order = v128.load(recipe, RECIPE_ORDER), flip = v128.load(recipe, RECIPE_FLIP);
  const lanes = v128.load(recipe, RECIPE_LANES), end = source + count * stride;
  let peak = i32x4.splat(0);
  if (secondHalf == 0) {
    for (; source < end; source += stride, target += VECTOR) {
      const sample = v128.and(loadFloats<T>(source, order, flip), lanes);
      peak = raisePeak<T>(peak, sample);
      v128.store(target, sample);
    }
    return peak;
  }
  let imPeak = peak;
  for (; source < end; source += stride, target += POINT) {
    const first = loadFloats<T>(source, order, flip), second = loadFloats<T>(source + secondHalf, order, flip);
    const re = v128.and(v128.shuffle<f32>(first, second, 0, 2, 4, 6), lanes);
    const im = v128.and(v128.shuffle<f32>(first, second, 1, 3, 5, 7), lanes);
    peak = raisePeak<T>(peak, re);
    imPeak = raisePeak<T>(imPeak, im);
    storePoint(target, re, im);
  }
  return i32x4.max_u(peak, imPeak);
}

/**
 * Makes `count` frames of floats. `kind` is 0 for integers, 1 for float32 and 2 for float64. `secondHalf` is the byte
 * offset of the third channel in a complex frame, and 0 for real samples. Returns a bit for each lane that held a NaN,
 * an infinity or a value past `LARGEST_SAMPLE`.
 */
export function unpackFloats(
  source: usize, stride: usize, recipe: usize, target: usize, count: i32, kind: i32, secondHalf: usize,
): i32 {
  let peak: v128;
  if (kind == KIND_INTEGER) peak = unpackAs<i32>(source, stride, recipe, target, count, secondHalf);
  else if (kind == KIND_FLOAT32) peak = unpackAs<f32>(source, stride, recipe, target, count, secondHalf);
  else peak = unpackAs<f64>(source, stride, recipe, target, count, secondHalf);
  return i32x4.bitmask(i32x4.ge_u(peak, i32x4.shl(f32x4.splat(LARGEST_SAMPLE), 1)));
}

/** Copies the lanes named by the bits of `lanes` from `source` to `target`, for `count` vectors. */
export function mergeLanes(source: usize, target: usize, count: i32, lanes: i32): void {
  const chosen = i32x4.ne(v128.and(i32x4.splat(lanes), i32x4(1, 2, 4, 8)), i32x4.splat(0));
  for (const end = target + count * VECTOR; target < end; target += VECTOR, source += VECTOR) {
    v128.store(target, v128.bitselect(v128.load(source), v128.load(target), chosen));
  }
}
