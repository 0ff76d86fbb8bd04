// Copies `bytes`, rounded up to 16, to a lower address or to one apart. V8's own copies of shared memory, in
// JavaScript and in WASM, go word by word through a call into its runtime.
import { VECTOR } from '../common/simd';

export function move(from: usize, to: usize, bytes: i32): void {
  for (const end = from + <usize>bytes; from < end; from += VECTOR, to += VECTOR) v128.store(to, v128.load(from));
}
