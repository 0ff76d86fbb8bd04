// Unit phasors from phases in cycles, four at a time.
import { madd, nmadd } from '../common/simd';
import { storePoint } from '../beam/point';

/** Half of an angle in cycles, in radians within ±π/2, where the series below are good to 10⁻⁷. */
@inline export function halfAngle(cycles: v128): v128 {
  return f32x4.mul(f32x4.sub(cycles, f32x4.nearest(cycles)), f32x4.splat(Mathf.PI));
}

@inline function sine(x: v128): v128 {
  const square = f32x4.mul(x, x);
  let sum = madd(square, f32x4.splat(-1.0 / 39916800), f32x4.splat(1.0 / 362880));
  sum = madd(square, sum, f32x4.splat(-1.0 / 5040));
  sum = madd(square, sum, f32x4.splat(1.0 / 120));
  sum = madd(square, sum, f32x4.splat(-1.0 / 6));
  return madd(f32x4.mul(square, x), sum, x);
}

@inline function cosine(x: v128): v128 {
  const square = f32x4.mul(x, x);
  let sum = madd(square, f32x4.splat(-1.0 / 3628800), f32x4.splat(1.0 / 40320));
  sum = madd(square, sum, f32x4.splat(-1.0 / 720));
  sum = madd(square, sum, f32x4.splat(1.0 / 24));
  sum = madd(square, sum, f32x4.splat(-0.5));
  return madd(square, sum, f32x4.splat(1));
}

@inline export function cosineOfTwice(x: v128): v128 {
  const s = sine(x);
  return nmadd(f32x4.add(s, s), s, f32x4.splat(1));
}

@inline export function sineOfTwice(x: v128): v128 {
  const s = sine(x);
  return f32x4.mul(f32x4.add(s, s), cosine(x));
}

/** Stores the point exp(2πi·cycles). */
@inline export function storePhasor(address: usize, cycles: v128): void {
  const half = halfAngle(cycles);
  storePoint(address, cosineOfTwice(half), sineOfTwice(half));
}
