// In: one plane of `count` values, a multiple of 4, and the value after them.
// Out: adds to the four floats at `sums` Σ|x|, Σx², the number of values that are not zero, and the Mueller and
// Müller timing error Σ sign(x[n])·x[n+1] − sign(x[n+1])·x[n], which is negative when sampling is late.
import { VECTOR } from '../common/simd';
import { laneSums } from './lanes';
import { signOf } from './turns';

export function measure(plane: usize, count: i32, sums: usize): void {
  const zero = f32x4.splat(0);
  let magnitude = zero, energy = zero, live = zero, timing = zero;
  for (let at = plane; at < plane + <usize>count * sizeof<f32>(); at += VECTOR) {
    const x = v128.load(at), next = v128.load(at, sizeof<f32>());
    magnitude = f32x4.add(magnitude, f32x4.abs(x));
    // Not fused, since each sum would then wait twice as long for the last.
    energy = f32x4.add(energy, f32x4.mul(x, x));
    live = i32x4.sub(live, f32x4.ne(x, zero));
    timing = f32x4.add(timing, f32x4.sub(v128.xor(next, signOf(x)), v128.xor(x, signOf(next))));
  }
  v128.store(sums, f32x4.add(v128.load(sums), laneSums(magnitude, energy, f32x4.convert_i32x4_s(live), timing)));
}
