// Frequency rotation, by a phasor that is given exactly at knots, `span` samples apart.
//
// Between two knots the phasor is a constant frequency times a straight line that ends on the next knot, so no error
// builds up.
//
// points: `count` points, changed in place.    first: the index of the first of them, in samples from knot 0.
// knots:  the phasor at each knot, as points.  turns: the constant frequency, as span + 1 points that start at 1.
import { conjugateProductIm, conjugateProductRe, madd, nmadd, productIm, productRe } from '../common/simd';
import { COMPLEX, IM, POINT, storePoint, WORD } from './point';

@inline function applyPhasor(
  points: usize, count: i32, first: i32, knots: usize, turns: usize, span: i32, add: bool,
): void {
  const spanTurn = turns + span * POINT, perSample = f32x4.splat(1 / <f32>span);
  let knot = knots + (first / span) * POINT;
  for (let offset = first % span; count > 0; offset = 0, knot += POINT) {
    const run = min(count, span - offset);
    const nextRe = v128.load(knot, POINT), nextIm = v128.load(knot, POINT + IM);
    const backRe = v128.load(spanTurn), backIm = v128.load(spanTurn, IM);
    let lineRe = v128.load(knot), lineIm = v128.load(knot, IM);
    const slopeRe = f32x4.mul(f32x4.sub(conjugateProductRe(nextRe, nextIm, backRe, backIm), lineRe), perSample);
    const slopeIm = f32x4.mul(f32x4.sub(conjugateProductIm(nextRe, nextIm, backRe, backIm), lineIm), perSample);
    lineRe = f32x4.add(lineRe, f32x4.mul(slopeRe, f32x4.splat(<f32>offset)));
    lineIm = f32x4.add(lineIm, f32x4.mul(slopeIm, f32x4.splat(<f32>offset)));
    let turn = turns + offset * POINT;
    const end = points + run * POINT;
    do {
      const turnRe = v128.load(turn), turnIm = v128.load(turn, IM);
      const re = v128.load(points), im = v128.load(points, IM);
      if (add) {
        storePoint(points, nmadd(lineIm, turnIm, madd(lineRe, turnRe, re)), madd(lineIm, turnRe, madd(lineRe, turnIm, im)));
      } else {
        const byRe = productRe(lineRe, lineIm, turnRe, turnIm), byIm = productIm(lineRe, lineIm, turnRe, turnIm);
        storePoint(points, productRe(re, im, byRe, byIm), productIm(re, im, byRe, byIm));
      }
      lineRe = f32x4.add(lineRe, slopeRe);
      lineIm = f32x4.add(lineIm, slopeIm);
      turn += POINT;
      points += POINT;
    } while (points < end);
    count -= run;
  }
}

/** Multiplies the points by the phasor. */
export function rotate(points: usize, count: i32, first: i32, knots: usize, turns: usize, span: i32): void {
  applyPhasor(points, count, first, knots, turns, span, false);
}

/** Adds the phasor to the points, which is how the pilot is cancelled. */
export function addTone(points: usize, count: i32, first: i32, knots: usize, turns: usize, span: i32): void {
  applyPhasor(points, count, first, knots, turns, span, true);
}

/** Writes start × stepⁿ, computed in float64, into one lane of `count` points (rounded up to even) at `target`. */
export function fillTurns(
  target: usize, lane: i32, count: i32, startRe: f64, startIm: f64, stepRe: f64, stepIm: f64,
): void {
  const twiceRe = f64x2.splat(stepRe * stepRe - stepIm * stepIm), twiceIm = f64x2.splat(2 * stepRe * stepIm);
  let re = f64x2(startRe, startRe * stepRe - startIm * stepIm), im = f64x2(startIm, startRe * stepIm + startIm * stepRe);
  target += lane * WORD;
  for (const end = target + count * POINT; target < end; target += 2 * POINT) {
    const roundedRe = f32x4.demote_f64x2_zero(re), roundedIm = f32x4.demote_f64x2_zero(im);
    v128.store32_lane(target, roundedRe, 0);
    v128.store32_lane(target, roundedIm, 0, IM);
    v128.store32_lane(target, roundedRe, 1, POINT);
    v128.store32_lane(target, roundedIm, 1, POINT + IM);
    const nextRe = f64x2.sub(f64x2.mul(re, twiceRe), f64x2.mul(im, twiceIm));
    im = f64x2.add(f64x2.mul(re, twiceIm), f64x2.mul(im, twiceRe));
    re = nextRe;
  }
}

/** target = a × conj(b), for `count` points. `target` may be either input. */
export function multiplyConjugate(a: usize, b: usize, target: usize, count: i32): void {
  for (const end = target + count * POINT; target < end; target += POINT, a += POINT, b += POINT) {
    const ar = v128.load(a), ai = v128.load(a, IM), br = v128.load(b), bi = v128.load(b, IM);
    storePoint(target, conjugateProductRe(ar, ai, br, bi), conjugateProductIm(ar, ai, br, bi));
  }
}

/** Copies `count` interleaved complex floats from `source` into one lane of as many points at `target`. */
export function fillLane(source: usize, target: usize, lane: i32, count: i32): void {
  target += lane * WORD;
  for (const end = source + count * COMPLEX; source < end; source += COMPLEX, target += POINT) {
    store<f32>(target, load<f32>(source));
    store<f32>(target, load<f32>(source, WORD), IM);
  }
}
