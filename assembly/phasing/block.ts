// The work on one short block of baseband samples, from which the sky gives a reading of every channel's phase.
//
// `spectra` holds a block's transform for each of `groups` groups of four channels, `stride` bytes apart.
// `bins` holds `count` byte offsets into one such transform.
import { conjugateProductIm, conjugateProductRe, madd, nmadd, productIm, productRe } from '../common/simd';
import { accumulate, IM, POINT, storePoint, WORD } from '../beam/point';
import { cosineOfTwice, halfAngle, sineOfTwice } from './phasor';

/** Lane k from the vector at the kth address. */
@inline function pickLanes(a: usize, b: usize, c: usize, d: usize): v128 {
  const first = v128.shuffle<f32>(v128.load(a), v128.load(b), 0, 5, 2, 3);
  return v128.shuffle<f32>(first, v128.shuffle<f32>(v128.load(c), v128.load(d), 0, 1, 2, 7), 0, 1, 6, 7);
}

/**
 * target[n] = source[n + lag] × turns[n] × exp(−2πi·cycles), for `count` points. `lags` holds four integers, one
 * for each lane and none negative; `cycles` holds four floats.
 */
export function cutBlock(source: usize, lags: usize, turns: usize, cycles: usize, target: usize, count: i32): void {
  const half = halfAngle(v128.load(cycles)), cos = cosineOfTwice(half), sin = sineOfTwice(half);
  const a = source + load<u32>(lags) * POINT, b = source + load<u32>(lags, WORD) * POINT;
  const c = source + load<u32>(lags, 2 * WORD) * POINT, d = source + load<u32>(lags, 3 * WORD) * POINT;
  for (let at: usize = 0, end = <usize>count * POINT; at < end; at += POINT) {
    const re = pickLanes(a + at, b + at, c + at, d + at);
    const im = pickLanes(a + at + IM, b + at + IM, c + at + IM, d + at + IM);
    const turnRe = v128.load(turns + at), turnIm = v128.load(turns + at, IM);
    const byRe = conjugateProductRe(turnRe, turnIm, cos, sin), byIm = conjugateProductIm(turnRe, turnIm, cos, sin);
    storePoint(target + at, productRe(re, im, byRe, byIm), productIm(re, im, byRe, byIm));
  }
}

/**
 * target[n] = the nth of the `bins` of one group's `spectrum`, times `factors[n]`. Adds the power of those bins, as
 * they were, to the vector at `total`.
 */
export function equaliseBins(spectrum: usize, bins: usize, count: i32, factors: usize, target: usize, total: usize): void {
  let reSum = f32x4.splat(0), imSum = reSum;
  for (const end = bins + count * WORD; bins < end; bins += WORD, factors += POINT, target += POINT) {
    const x = spectrum + load<u32>(bins), re = v128.load(x), im = v128.load(x, IM);
    const byRe = v128.load(factors), byIm = v128.load(factors, IM);
    storePoint(target, productRe(re, im, byRe, byIm), productIm(re, im, byRe, byIm));
    reSum = madd(re, re, reSum);
    imSum = madd(im, im, imSum);
  }
  accumulate(total, f32x4.add(reSum, imSum));
}

/** Adds (re + i·im) × conj(the point at `weight`) to the point at `link`. */
@inline function addWeighted(link: usize, weight: usize, re: v128, im: v128): void {
  const weightRe = v128.load(weight), weightIm = v128.load(weight, IM);
  accumulate(link, conjugateProductRe(re, im, weightRe, weightIm));
  accumulate(link + IM, conjugateProductIm(re, im, weightRe, weightIm));
}

/**
 * Adds Σ yᵢ·conj(yⱼ)·conj(wᵢⱼ) to `links`, over the bins of every stretch of the band.
 *
 * points: the equalised bins y, for each of `groups`, `stride` bytes apart.
 * widths: how many bins each of the `stretches` has.   weights: a matrix w for each stretch.
 * A matrix is Hermitian, so only a triangle is held: for each group h, then each group g from h on, four points. The
 * kth has the channels i of g in its lanes, for the channel j = 4h + k.
 */
export function addLinks(
  points: usize, stride: usize, groups: i32, widths: usize, stretches: i32, weights: usize, links: usize,
): void {
  for (const last = widths + stretches * WORD; widths < last; widths += WORD) {
    const bytes = <usize>load<u32>(widths) * POINT, groupsEnd = points + groups * stride;
    let link = links;
    for (let h = points; h < groupsEnd; h += stride) {
      for (let g = h; g < groupsEnd; g += stride, link += 4 * POINT, weights += 4 * POINT) {
        let re0 = f32x4.splat(0), re1 = re0, re2 = re0, re3 = re0, im0 = re0, im1 = re0, im2 = re0, im3 = re0;
        for (let i = g, j = h; i < g + bytes; i += POINT, j += POINT) {
          const re = v128.load(i), im = v128.load(i, IM);
          let jr = v128.load32_splat(j), ji = v128.load32_splat(j, IM);
          re0 = madd(im, ji, madd(re, jr, re0));
          im0 = nmadd(re, ji, madd(im, jr, im0));
          jr = v128.load32_splat(j, WORD);
          ji = v128.load32_splat(j, IM + WORD);
          re1 = madd(im, ji, madd(re, jr, re1));
          im1 = nmadd(re, ji, madd(im, jr, im1));
          jr = v128.load32_splat(j, 2 * WORD);
          ji = v128.load32_splat(j, IM + 2 * WORD);
          re2 = madd(im, ji, madd(re, jr, re2));
          im2 = nmadd(re, ji, madd(im, jr, im2));
          jr = v128.load32_splat(j, 3 * WORD);
          ji = v128.load32_splat(j, IM + 3 * WORD);
          re3 = madd(im, ji, madd(re, jr, re3));
          im3 = nmadd(re, ji, madd(im, jr, im3));
        }
        addWeighted(link, weights, re0, im0);
        addWeighted(link + POINT, weights + POINT, re1, im1);
        addWeighted(link + 2 * POINT, weights + 2 * POINT, re2, im2);
        addWeighted(link + 3 * POINT, weights + 3 * POINT, re3, im3);
      }
    }
    points += bytes;
  }
}

/**
 * Adds xᵢ·conj(xⱼ) to `sums`, which holds for each bin, then each of `channels` channels j, a point for each group
 * of channels i. Groups before that of j are skipped, since the matrix is Hermitian.
 */
export function addOuterProducts(
  spectra: usize, stride: usize, channels: i32, bins: usize, count: i32, sums: usize,
): void {
  const groups = (channels + 3) >> 2;
  for (const end = bins + count * WORD; bins < end; bins += WORD) {
    for (let j = 0; j < channels; j++) {
      let x = spectra + load<u32>(bins) + (j >> 2) * stride;
      const jr = v128.load32_splat(x + (j & 3) * WORD), ji = v128.load32_splat(x + (j & 3) * WORD, IM);
      const rowEnd = sums + groups * POINT;
      for (sums += (j >> 2) * POINT; sums < rowEnd; sums += POINT, x += stride) {
        const re = v128.load(x), im = v128.load(x, IM);
        accumulate(sums, conjugateProductRe(re, im, jr, ji));
        accumulate(sums + IM, conjugateProductIm(re, im, jr, ji));
      }
    }
  }
}
