// The two non-linearities that strip the data from a carrier.
// In: planes of `count` samples, a multiple of 4. Out: as many values, which may overwrite the input.
import { madd, nmadd, VECTOR } from '../common/simd';
import { TINY } from './turns';

/** |z|², which has a line at the symbol rate. */
export function envelope(re: usize, im: usize, count: i32, out: usize): void {
  for (let at: usize = 0; at < <usize>count * sizeof<f32>(); at += VECTOR) {
    const x = v128.load(re + at), y = v128.load(im + at);
    v128.store(out + at, madd(x, x, f32x4.mul(y, y)));
  }
}

// −z⁴/|z|², whose angle is four times a QPSK symbol's phase error. Dividing by |z|² gives noisy symbols less weight
// than the plain fourth power does (Viterbi and Viterbi, 1983). With p = 2xy, it is (2p²/|z|² − |z|², 2p·(y² − x²)/|z|²).

/** 2p/|z|², which both parts share. */
@inline function ratioOf(x: v128, y: v128, tiny: v128): v128 {
  const p = f32x4.mul(f32x4.add(x, x), y);
  return f32x4.div(f32x4.add(p, p), f32x4.add(madd(y, y, f32x4.mul(x, x)), tiny));
}

@inline function fourthRe(x: v128, y: v128, ratio: v128): v128 {
  return f32x4.sub(f32x4.mul(ratio, f32x4.mul(f32x4.add(x, x), y)), madd(y, y, f32x4.mul(x, x)));
}

@inline function fourthIm(x: v128, y: v128, ratio: v128): v128 {
  return f32x4.mul(f32x4.neg(ratio), nmadd(y, y, f32x4.mul(x, x)));
}

export function fourthPower(re: usize, im: usize, count: i32, outRe: usize, outIm: usize): void {
  const tiny = f32x4.splat(TINY);
  for (let at: usize = 0; at < <usize>count * sizeof<f32>(); at += VECTOR) {
    const x = v128.load(re + at), y = v128.load(im + at), ratio = ratioOf(x, y, tiny);
    v128.store(outRe + at, fourthRe(x, y, ratio));
    v128.store(outIm + at, fourthIm(x, y, ratio));
  }
}

/** The sum of those over each of `groups` × 16 symbols, as a re, im pair at `sums`. */
export function sumFourthPowers(re: usize, im: usize, groups: i32, sums: usize): void {
  const tiny = f32x4.splat(TINY);
  for (const end = sums + <usize>groups * 2 * sizeof<f32>(); sums < end; sums += 2 * sizeof<f32>()) {
    let sumRe = f32x4.splat(0), sumIm = sumRe;
    const groupEnd = re + 4 * VECTOR;
    do {
      const x = v128.load(re), y = v128.load(im), ratio = ratioOf(x, y, tiny);
      sumRe = f32x4.add(sumRe, fourthRe(x, y, ratio));
      sumIm = f32x4.add(sumIm, fourthIm(x, y, ratio));
      re += VECTOR;
      im += VECTOR;
    } while (re < groupEnd);
    const halves = f32x4.add(v128.shuffle<f32>(sumRe, sumIm, 0, 4, 1, 5), v128.shuffle<f32>(sumRe, sumIm, 2, 6, 3, 7));
    v128.store64_lane(sums, f32x4.add(halves, v128.shuffle<f32>(halves, halves, 2, 3, 0, 1)), 0);
  }
}
