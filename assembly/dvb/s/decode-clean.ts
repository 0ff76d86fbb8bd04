// Decodes soft bits that hold no error, at a fifth of the Viterbi decoder's cost and with the same result.
// In: the soft X, Y pairs of `count` bytes, and the byte that was decoded `before` them.
// Out: those bytes, and true; or false as soon as the signs prove to be no codeword, or a bit was not heard at all.
//
// It is long division by the code's generators. Each pair's first sign that earlier bits do not explain gives the next
// bit, whose own pairs are then taken away. Nothing may be left over.
import { VECTOR } from '../../common/simd';

/** The seven pairs that a lone 1 is coded as, from the lowest bit up: X, Y, X, Y… */
const IMPULSE: u64 = 0b11_10_00_11_11_01_11;
/** The decoded byte is gathered from this bit up, clear of the pairs. */
const BYTE_SHIFT: u64 = 32;
const BYTE_SIGNS: u64 = 16;
const EVERY_X: u64 = 0x5555;

@inline function divide(rest: u64, heard: u64, bit: u64): u64 {
  const taken = rest ^ ((IMPULSE << (2 * bit)) | (1 << (BYTE_SHIFT + 7 - bit)));
  return select<u64>(taken, rest, (rest & (heard & (3 << (2 * bit)))) != 0);
}

export function decodeClean(pairs: usize, count: i32, before: u32, bytes: usize): bool {
  let rest: u64 = 0;
  for (let bit: u64 = 0; bit < 8; bit++) if ((<u64>before >> (7 - bit)) & 1) rest ^= IMPULSE << (2 * bit);
  for (const end = bytes + <usize>count; bytes < end; bytes++, pairs += VECTOR) {
    const soft = v128.load(pairs);
    const heard = <u64>i8x16.bitmask(i8x16.ne(soft, i8x16.splat(0)));
    rest = (<u64>(<u32>rest) >> BYTE_SIGNS) ^ <u64>i8x16.bitmask(soft);
    rest = divide(divide(divide(divide(rest, heard, 0), heard, 1), heard, 2), heard, 3);
    rest = divide(divide(divide(divide(rest, heard, 4), heard, 5), heard, 6), heard, 7);
    if ((rest & heard) | (~(heard | (heard >> 1)) & EVERY_X)) return false;
    store<u8>(bytes, <u8>(rest >> BYTE_SHIFT));
  }
  return true;
}
