// Filters for 8-bit samples through a symmetric window. Tuned about its centre, such a window has real parts that are
// even and imaginary parts that are odd. So its two halves are added for the one and subtracted for the other, which
// halves the multiplications. The sums are exact 32-bit integers.
//
// source: quads.   recipe: how they are unpacked. Both are described in quads.ts.
import { addDot, madd, nmadd, productIm, productRe, reorder, VECTOR } from '../common/simd';
import { storeSum } from './correlate';
import { IM, POINT, storePoint } from './point';
import { FIRST_ORDER, FLIP, SECOND_ORDER, unpackQuads } from './quads';

/** About this many quads are unpacked at a time, which keeps them in the first-level cache. */
const CHUNK_QUADS = 240;

/** Offsets from one address cost nothing, so the commonest step, of one quad, has them as constants. */
@inline function secondWindow(at: usize, step: i32, near: bool): v128 {
  return near ? v128.load(at, 2 * VECTOR) : v128.load(at + 2 * step * VECTOR);
}

@inline function thirdWindow(at: usize, step: i32, near: bool): v128 {
  return near ? v128.load(at, 4 * VECTOR) : v128.load(at + 4 * step * VECTOR);
}

/** Three outputs share each load of a tap. Four would not fit in sixteen registers. */
@inline function foldWindows(
  early: usize, step: i32, near: bool, table: usize, quads: i32, target: usize, count: i32, ahead: usize,
): i32 {
  const end = target + count * POINT;
  let touched = 0, late = early + (2 * quads - 1) * VECTOR;
  do {
    touched ^= load<i32>(ahead);
    let re0 = v128.load(table), re1 = re0, re2 = re0;
    let im0 = v128.load(table, IM), im1 = im0, im2 = im0;
    let tap = table, from = early, to = late;
    do {
      const tapRe = v128.load(tap, POINT), tapIm = v128.load(tap, POINT + IM);
      let a = v128.load(from), b = v128.load(to);
      re0 = addDot(re0, i16x8.add(a, b), tapRe);
      im0 = addDot(im0, i16x8.sub(a, b), tapIm);
      a = secondWindow(from, step, near);
      b = secondWindow(to, step, near);
      re1 = addDot(re1, i16x8.add(a, b), tapRe);
      im1 = addDot(im1, i16x8.sub(a, b), tapIm);
      a = thirdWindow(from, step, near);
      b = thirdWindow(to, step, near);
      re2 = addDot(re2, i16x8.add(a, b), tapRe);
      im2 = addDot(im2, i16x8.sub(a, b), tapIm);
      from += VECTOR;
      to -= VECTOR;
      tap += POINT;
    } while (from < to);
    storeSum<i16>(target, re0, im0);
    storeSum<i16>(target + POINT, re1, im1);
    storeSum<i16>(target + 2 * POINT, re2, im2);
    early += 6 * step * VECTOR;
    late += 6 * step * VECTOR;
    ahead += 3 * step * VECTOR;
    target += 3 * POINT;
  } while (target < end);
  return touched;
}

/**
 * A decimating filter. Each of `count` points (rounded up to a multiple of 3) is made from a window of `quads` quads,
 * which starts `step` quads after the last.
 *
 * table: a point of bias, then a point of taps for each vector in the first half of the window.
 * scratch: room for 240 + 3 × step + quads points.
 * ahead: `count` × `step` vectors to prefetch, as in correlate.ts. The result means nothing.
 */
export function filterFolded(
  source: usize, recipe: usize, table: usize, quads: i32, step: i32, target: usize, count: i32, scratch: usize, ahead: usize,
): i32 {
  let touched = 0;
  const chunk = 3 * max(1, CHUNK_QUADS / 3 / step);
  for (; count > 0; count -= chunk, source += chunk * step * VECTOR, target += chunk * POINT) {
    const points = min(chunk, count);
    unpackQuads(source, recipe, scratch, (points - 1) * step + quads);
    if (step == 1) touched ^= foldWindows(scratch, 1, true, table, quads, target, points, ahead);
    else touched ^= foldWindows(scratch, step, false, table, quads, target, points, ahead);
    ahead += chunk * step * VECTOR;
  }
  return touched;
}

/**
 * Windows that overlap by half, such as Hann's. Each block of `quads` quads is read through an even
 * window and an odd one. Their sum is the rising half of one window, and their difference is the falling half of the one
 * before. So `count` points take count + 1 blocks.
 *
 * table: two points of floats, which turn the rising half and the falling half. Then pairs of points, for the even
 * window and the odd: their bias, and their taps for each vector in the first half of a block.
 */
export function readFolded(source: usize, recipe: usize, table: usize, quads: i32, target: usize, count: i32): void {
  const first = v128.load(recipe, FIRST_ORDER), second = v128.load(recipe, SECOND_ORDER), flip = v128.load(recipe, FLIP);
  for (let block = 0; block <= count; block++, source += quads * VECTOR, target += POINT) {
    let evenRe = v128.load(table, 2 * POINT), evenIm = v128.load(table, 2 * POINT + IM);
    let oddRe = v128.load(table, 3 * POINT), oddIm = v128.load(table, 3 * POINT + IM);
    let tap = table + 4 * POINT, early = source, late = source + (quads - 1) * VECTOR;
    do {
      const earlyQuad = v128.xor(v128.load(early), flip), lateQuad = v128.xor(v128.load(late), flip);
      let a = reorder(earlyQuad, first), b = reorder(lateQuad, second), sum = i16x8.add(a, b), diff = i16x8.sub(a, b);
      evenRe = addDot(evenRe, sum, v128.load(tap));
      evenIm = addDot(evenIm, diff, v128.load(tap, IM));
      oddRe = addDot(oddRe, diff, v128.load(tap, POINT));
      oddIm = addDot(oddIm, sum, v128.load(tap, POINT + IM));
      // The middle quad of an odd number is its own mirror image. This branch also keeps V8 from loading all taps at once.
      if (early == late) break;
      a = reorder(earlyQuad, second);
      b = reorder(lateQuad, first);
      sum = i16x8.add(a, b);
      diff = i16x8.sub(a, b);
      evenRe = addDot(evenRe, sum, v128.load(tap, 2 * POINT));
      evenIm = addDot(evenIm, diff, v128.load(tap, 2 * POINT + IM));
      oddRe = addDot(oddRe, diff, v128.load(tap, 3 * POINT));
      oddIm = addDot(oddIm, sum, v128.load(tap, 3 * POINT + IM));
      tap += 4 * POINT;
      early += VECTOR;
      late -= VECTOR;
    } while (early <= late);
    if (block > 0) {
      const re = f32x4.convert_i32x4_s(i32x4.sub(evenRe, oddRe)), im = f32x4.convert_i32x4_s(i32x4.sub(evenIm, oddIm));
      const byRe = v128.load(table, POINT), byIm = v128.load(table, POINT + IM), last = target - POINT;
      storePoint(last, nmadd(im, byIm, madd(re, byRe, v128.load(last))), madd(im, byRe, madd(re, byIm, v128.load(last, IM))));
    }
    if (block < count) {
      const re = f32x4.convert_i32x4_s(i32x4.add(evenRe, oddRe)), im = f32x4.convert_i32x4_s(i32x4.add(evenIm, oddIm));
      const byRe = v128.load(table), byIm = v128.load(table, IM);
      storePoint(target, productRe(re, im, byRe, byIm), productIm(re, im, byRe, byIm));
    }
  }
}
