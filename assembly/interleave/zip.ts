// In: `count` items of `width` bytes (1, 2, 4 or 8) at each of `a` and `b`.
// Out: a0 b0 a1 b1 … at `out`. Whole vectors are moved, so up to 15 bytes past each input are read and 30 past
// the output are written.
import { VECTOR } from '../common/simd';

@inline
function zipAs<T>(a: usize, b: usize, out: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += VECTOR) {
    const x = v128.load(a + at), y = v128.load(b + at), to = out + 2 * at;
    if (sizeof<T>() == 1) {
      v128.store(to, i8x16.shuffle(x, y, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
      v128.store(to, i8x16.shuffle(x, y, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), VECTOR);
    } else if (sizeof<T>() == 2) {
      v128.store(to, i16x8.shuffle(x, y, 0, 8, 1, 9, 2, 10, 3, 11));
      v128.store(to, i16x8.shuffle(x, y, 4, 12, 5, 13, 6, 14, 7, 15), VECTOR);
    } else if (sizeof<T>() == 4) {
      v128.store(to, i32x4.shuffle(x, y, 0, 4, 1, 5));
      v128.store(to, i32x4.shuffle(x, y, 2, 6, 3, 7), VECTOR);
    } else {
      v128.store(to, i64x2.shuffle(x, y, 0, 2));
      v128.store(to, i64x2.shuffle(x, y, 1, 3), VECTOR);
    }
  }
}

export function zip(a: usize, b: usize, out: usize, count: usize, width: usize): void {
  if (width == 1) zipAs<u8>(a, b, out, count);
  else if (width == 2) zipAs<u16>(a, b, out, 2 * count);
  else if (width == 4) zipAs<u32>(a, b, out, 4 * count);
  else zipAs<u64>(a, b, out, 8 * count);
}
