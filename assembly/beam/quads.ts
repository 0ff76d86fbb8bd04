// A quad is one vector of 8-bit samples of four channels: four real frames, or two complex ones. Frames of exactly four
// channels are quads as they lie, and others are gathered into quads.
//
// A quad unpacks into two vectors of pairs (see unpack.ts), as numbers from 0 to 255. The second vector is mirrored:
// its two real frames are swapped, or its Q is negated. So the two ends of a symmetric window can be added directly.
//
// recipe: the byte order of the first vector, the byte order of the second, and the bits to flip beforehand.
import { reorder, VECTOR } from '../common/simd';
import { storeColumns } from './point';

export const FIRST_ORDER: usize = 0;
export const SECOND_ORDER: usize = 16;
export const FLIP: usize = 32;

/** Unpacks `count` quads (rounded up to an even number) from `source` to twice as many vectors at `target`. */
@inline export function unpackQuads(source: usize, recipe: usize, target: usize, count: i32): void {
  const first = v128.load(recipe, FIRST_ORDER), second = v128.load(recipe, SECOND_ORDER), flip = v128.load(recipe, FLIP);
  const end = source + count * VECTOR;
  do {
    const a = v128.xor(v128.load(source), flip), b = v128.xor(v128.load(source, VECTOR), flip);
    v128.store(target, reorder(a, first));
    v128.store(target, reorder(a, second), VECTOR);
    v128.store(target, reorder(b, first), 2 * VECTOR);
    v128.store(target, reorder(b, second), 3 * VECTOR);
    source += 2 * VECTOR;
    target += 4 * VECTOR;
  } while (source < end);
}

@inline function loadQuad(source: usize, frameBytes: usize, complex: bool): v128 {
  if (complex) return v128.load64_lane(source + frameBytes, v128.load64_zero(source), 1);
  const two = v128.load32_lane(source + frameBytes, v128.load32_zero(source), 1);
  return v128.load32_lane(source + 3 * frameBytes, v128.load32_lane(source + 2 * frameBytes, two, 2), 3);
}

/**
 * Makes `count` quads of the four channels at `source`, whose frames are `frameBytes` apart. Only the channels that are
 * named by the bits of `lanes` are written.
 */
export function gatherQuads(source: usize, frameBytes: usize, complex: bool, lanes: i32, target: usize, count: i32): void {
  const step = frameBytes * (complex ? 2 : 4), end = target + count * VECTOR;
  if (lanes == 15) {
    for (; target < end; target += VECTOR, source += step) v128.store(target, loadQuad(source, frameBytes, complex));
    return;
  }
  const bits = complex ? i32x4(0x02020101, 0x08080404, 0x02020101, 0x08080404) : i32x4.splat(0x08040201);
  const chosen = i8x16.eq(v128.and(i8x16.splat(<i8>lanes), bits), bits);
  for (; target < end; target += VECTOR, source += step) {
    v128.store(target, v128.bitselect(loadQuad(source, frameBytes, complex), v128.load(target), chosen));
  }
}

/** The same for sixteen channels at once: each further four go `targetStride` bytes on. */
export function gatherFourQuads(
  source: usize, frameBytes: usize, complex: bool, target: usize, targetStride: usize, count: i32,
): void {
  const end = target + count * VECTOR;
  if (complex) {
    for (; target < end; target += VECTOR, source += 2 * frameBytes) {
      for (let half: usize = 0; half < 2; half++) {
        const a = v128.load(source + half * VECTOR), b = v128.load(source + half * VECTOR + frameBytes);
        v128.store(target + 2 * half * targetStride, v128.shuffle<f64>(a, b, 0, 2));
        v128.store(target + (2 * half + 1) * targetStride, v128.shuffle<f64>(a, b, 1, 3));
      }
    }
    return;
  }
  for (; target < end; target += VECTOR, source += 4 * frameBytes) {
    const b = source + frameBytes, c = b + frameBytes, d = c + frameBytes;
    storeColumns(v128.load(source), v128.load(b), v128.load(c), v128.load(d), target, targetStride);
  }
}
