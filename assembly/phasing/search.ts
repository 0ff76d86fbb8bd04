// The search for the line that one channel times another's conjugate holds at the difference of their oscillators.
import { conjugateProductIm, conjugateProductRe, VECTOR } from '../common/simd';
import { IM, POINT, power, storePoint, WORD } from '../beam/point';

/** Noise passes this many times its mean in one bin of 400. A floor leaves such bins out, in case they are lines. */
const OVER_FLOOR: f32 = 6;

/** Writes to `bins` the byte offsets of `count` bins from the `first`, in a transform of `size` points. */
export function listBins(first: i32, count: i32, size: i32, bins: usize): void {
  for (let n = 0; n < count; n++) {
    let place = 0;
    for (let bit = 1; bit < size; bit <<= 1) place = (place << 1) | i32(((first + n) & bit) != 0);
    store<u32>(bins + n * WORD, <u32>(place * POINT));
  }
}

/** Writes a vector to `powers` for each of the `count` `bins` of a spectrum. */
export function gatherPowers(spectrum: usize, bins: usize, count: i32, powers: usize): void {
  for (const end = bins + count * WORD; bins < end; bins += WORD, powers += VECTOR) {
    const x = spectrum + load<u32>(bins);
    v128.store(powers, power(v128.load(x), v128.load(x, IM)));
  }
}

/**
 * Writes to `floor` the mean of `count` vectors of `powers`, less the lines among them: it is taken again without
 * those far over the last mean, until that leaves out one more at most.
 */
export function measureFloor(powers: usize, count: i32, floor: usize): void {
  let mean = f32x4.splat(Infinity), kept = mean, open = i32x4.splat(-1);
  while (v128.any_true(open)) {
    const limit = f32x4.mul(mean, f32x4.splat(OVER_FLOOR));
    let total = f32x4.splat(0), left = total;
    for (let at = powers; at < powers + count * VECTOR; at += VECTOR) {
      const over = f32x4.gt(v128.load(at), limit);
      total = f32x4.add(total, v128.andnot(v128.load(at), over));
      left = f32x4.add(left, v128.andnot(f32x4.splat(1), over));
    }
    mean = v128.bitselect(f32x4.div(total, left), mean, open);
    open = v128.and(open, f32x4.lt(left, f32x4.sub(kept, f32x4.splat(1))));
    kept = left;
  }
  v128.store(floor, mean);
}

/** The index of the first vector of `powers`, from `start` up to `end`, in which a lane passes `factor` times the vector at `floor`; or `end`. */
export function findOver(powers: usize, start: i32, end: i32, floor: usize, factor: f32): i32 {
  const limit = f32x4.mul(v128.load(floor), f32x4.splat(factor));
  while (start < end && !v128.any_true(f32x4.gt(v128.load(powers + start * VECTOR), limit))) start++;
  return start;
}

/** Sets one lane of the vectors of `weights` that stand for `count` `bins`. `weights` is the address of that lane. */
export function fillWeights(weights: usize, bins: usize, count: i32, weight: f32): void {
  for (let n = 0; n < count; n++) store<f32>(weights + load<u32>(bins + n * WORD) / 2, weight);
}

/** target[n] = source[n] × weights[n], for `count` points. `weights` holds vectors; `target` may be `source`. */
export function scalePoints(source: usize, weights: usize, target: usize, count: i32): void {
  for (const end = target + count * POINT; target < end; target += POINT, source += POINT, weights += VECTOR) {
    const weight = v128.load(weights);
    storePoint(target, f32x4.mul(v128.load(source), weight), f32x4.mul(v128.load(source, IM), weight));
  }
}

/** target[n] = points[n] × conj(other[n]), for `count` points. `other` is one lane: floats a point apart. */
export function crossProduct(points: usize, other: usize, target: usize, count: i32): void {
  for (const end = target + count * POINT; target < end; target += POINT, points += POINT, other += POINT) {
    const re = v128.load(points), im = v128.load(points, IM);
    const otherRe = v128.load32_splat(other), otherIm = v128.load32_splat(other, IM);
    storePoint(target, conjugateProductRe(re, im, otherRe, otherIm), conjugateProductIm(re, im, otherRe, otherIm));
  }
}

/**
 * Looks at the points of `spectrum` whose byte offsets are the `count` entries of `bins`. Writes two vectors to
 * `result`: each lane's greatest power, and as an integer the index in `bins` where it is.
 */
export function findStrongest(spectrum: usize, bins: usize, count: i32, result: usize): void {
  let most = f32x4.splat(0), where = i32x4.splat(0);
  for (let n = 0; n < count; n++) {
    const x = spectrum + load<u32>(bins + n * WORD), strength = power(v128.load(x), v128.load(x, IM));
    where = v128.bitselect(i32x4.splat(n), where, f32x4.gt(strength, most));
    most = f32x4.pmax(most, strength);
  }
  storePoint(result, most, where);
}
