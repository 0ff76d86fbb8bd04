// The soft Viterbi decoder. The 64 path costs are bytes in four vectors. A branch costs the magnitude of each soft
// value that it contradicts, so the best path grows only at errors, and the paths that saturate were lost anyway.
import { VECTOR } from '../../common/simd';
import { codeX, codeY } from './code';
import { SOFT_LIMIT } from './soften';

// One soft value's entry in the table of costs, for the first 16 butterflies.
const X_SAME: usize = 0, X_FLIPPED: usize = 16, Y_SAME: usize = 32, Y_FLIPPED: usize = 48;
const ENTRY_BYTES = 64;
const DECISION_BYTES: usize = 8;

/** Fills the table of branch costs: 63 entries of 64 bytes. */
export function makeCosts(table: usize): void {
  for (let soft = -SOFT_LIMIT; soft <= SOFT_LIMIT; soft++) {
    const ofZero = <u8>max(-soft, 0), ofOne = <u8>max(soft, 0);
    for (let state: u32 = 0; state < <u32>VECTOR; state++) {
      const at = table + <usize>((soft + SOFT_LIMIT) * ENTRY_BYTES) + <usize>state;
      const x = codeX(state << 1) & 1, y = codeY(state << 1) & 1;
      store<u8>(at, x ? ofOne : ofZero, X_SAME);
      store<u8>(at, x ? ofZero : ofOne, X_FLIPPED);
      store<u8>(at, y ? ofOne : ofZero, Y_SAME);
      store<u8>(at, y ? ofZero : ofOne, Y_FLIPPED);
    }
  }
}

/** Keeps the cheaper way into 16 states, and stores a set bit for each that came from the upper state. */
@inline function survive(lower: v128, lowerCost: v128, upper: v128, upperCost: v128, decisions: usize, offset: usize): v128 {
  const fromUpper = i8x16.add_sat_u(upper, upperCost);
  const best = i8x16.min_u(i8x16.add_sat_u(lower, lowerCost), fromUpper);
  store<u16>(decisions + offset, <u16>i8x16.bitmask(i8x16.eq(best, fromUpper)));
  return best;
}

@inline function zipLow(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

@inline function zipHigh(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

@inline function leastOf(a: v128, b: v128, c: v128, d: v128): i32 {
  let least = i8x16.min_u(i8x16.min_u(a, b), i8x16.min_u(c, d));
  least = i8x16.min_u(least, v128.shuffle<u32>(least, least, 2, 3, 0, 1));
  least = i8x16.min_u(least, v128.shuffle<u32>(least, least, 1, 0, 3, 2));
  least = i8x16.min_u(least, i32x4.shr_u(least, 16));
  return i8x16.extract_lane_u(i8x16.min_u(least, i16x8.shr_u(least, 8)), 0);
}

/**
 * Advances the 64 `paths` over `bits` (a multiple of 8) soft X, Y pairs, where positive means 0. Stores 64
 * decisions a bit, those of the even states first. Returns how much the best path's cost grew.
 */
export function extendPaths(pairs: usize, bits: i32, table: usize, paths: usize, decisions: usize): i32 {
  const middle = table + <usize>(SOFT_LIMIT * ENTRY_BYTES);
  let a = v128.load(paths), b = v128.load(paths, VECTOR), c = v128.load(paths, 2 * VECTOR), d = v128.load(paths, 3 * VECTOR);
  let growth = 0;
  for (const end = pairs + 2 * <usize>bits; pairs < end; ) {
    // Costs never fall, so the least can be taken off eight steps late, and the steps need not wait for it.
    const lowest = leastOf(a, b, c, d);
    const byteEnd = pairs + 2 * 8;
    do {
      const x = middle + <usize>(<i32>load<i8>(pairs) * ENTRY_BYTES), y = middle + <usize>(<i32>load<i8>(pairs, 1) * ENTRY_BYTES);
      const xSame = v128.load(x, X_SAME), xFlipped = v128.load(x, X_FLIPPED);
      const ySame = v128.load(y, Y_SAME), yFlipped = v128.load(y, Y_FLIPPED);
      // Both generators tap the newest and the oldest bit, so changing either flips X and Y.
      const straight = i8x16.add(xSame, ySame), crossed = i8x16.add(xFlipped, yFlipped);
      const even = survive(a, straight, c, crossed, decisions, 0), odd = survive(a, crossed, c, straight, decisions, 4);
      // The next 16 butterflies differ in a bit that only Y taps.
      const nextStraight = i8x16.add(xSame, yFlipped), nextCrossed = i8x16.add(xFlipped, ySame);
      const nextEven = survive(b, nextStraight, d, nextCrossed, decisions, 2);
      const nextOdd = survive(b, nextCrossed, d, nextStraight, decisions, 6);
      a = zipLow(even, odd);
      b = zipHigh(even, odd);
      c = zipLow(nextEven, nextOdd);
      d = zipHigh(nextEven, nextOdd);
      pairs += 2;
      decisions += DECISION_BYTES;
    } while (pairs < byteEnd);

    const floor = i8x16.splat(<i8>lowest);
    a = i8x16.sub(a, floor);
    b = i8x16.sub(b, floor);
    c = i8x16.sub(c, floor);
    d = i8x16.sub(d, floor);
    growth += lowest;
  }
  const lowest = leastOf(a, b, c, d), floor = i8x16.splat(<i8>lowest);
  v128.store(paths, i8x16.sub(a, floor));
  v128.store(paths, i8x16.sub(b, floor), VECTOR);
  v128.store(paths, i8x16.sub(c, floor), 2 * VECTOR);
  v128.store(paths, i8x16.sub(d, floor), 3 * VECTOR);
  return growth + lowest;
}
