// Vector helpers shared by all kernels.

/** Bytes in one vector. */
export const VECTOR: usize = 16;

/** a·b + c, fused where the engine has relaxed SIMD. */
@inline export function madd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(f32x4.mul(a, b), c);
}

/** c − a·b, fused where the engine has relaxed SIMD. */
@inline export function nmadd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_nmadd(a, b, c);
  return f32x4.sub(c, f32x4.mul(a, b));
}

/** The real part of (ar + i·ai)(br + i·bi). */
@inline export function productRe(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return nmadd(ai, bi, f32x4.mul(ar, br));
}

/** The imaginary part of (ar + i·ai)(br + i·bi). */
@inline export function productIm(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return madd(ai, br, f32x4.mul(ar, bi));
}

/** The real part of (ar + i·ai)(br − i·bi). */
@inline export function conjugateProductRe(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return madd(ai, bi, f32x4.mul(ar, br));
}

/** The imaginary part of (ar + i·ai)(br − i·bi). */
@inline export function conjugateProductIm(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return nmadd(ar, bi, f32x4.mul(ai, br));
}

/** The sum of the four float lanes. */
@inline export function laneSum(v: v128): f32 {
  const pairs = f32x4.add(v, v128.shuffle<f32>(v, v, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** Byte n of the result is byte `order[n]` of `bytes`, or zero where that is 0x80. */
@inline export function reorder(bytes: v128, order: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return i8x16.relaxed_swizzle(bytes, order);
  return i8x16.swizzle(bytes, order);
}

/** Adds to each 32-bit lane of `sum` the products of its two 16-bit samples and taps. */
@inline export function addDot(sum: v128, samples: v128, taps: v128): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(samples, taps));
}
