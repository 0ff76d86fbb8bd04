// How the LDPC decoder holds a frame.
//
// A soft bit is a signed byte, positive for a 0. Bits and checks come in groups of 360, and the code joins groups by
// cyclic shifts. A group lies in 24 vectors of 15 lanes, with member m in lane m / 24 of vector m % 24. A shift then
// picks another vector and rotates its lanes, so no access straddles the end of a group. Lane 15 holds 0.
import { reorder, VECTOR } from '../common/simd';

export const LANES = 15;
export const GROUP_VECTORS = 24;
export const GROUP_BITS = LANES * GROUP_VECTORS;
export const GROUP_BYTES: usize = <usize>GROUP_VECTORS * VECTOR;
export const EDGE_BYTES: usize = 6;
/** The patterns that move all 16 lanes up by one and down again, for the end of the chain of parity bits. */
export const LANES_UP = 240, LANES_DOWN = 242;

/** Lane patterns, each named by its offset. At 16r, lane l takes lane (l + r) % 15. */
const ROTATIONS = memory.data(272, 16);

export function makeRotations(): void {
  for (let n = 0; n < LANES_UP; n++) store<u8>(ROTATIONS + n, n % 16 == LANES ? LANES : (n % 16 + n / 16) % LANES);
  for (let n = 0; n < 18; n++) store<u8>(ROTATIONS + LANES_UP + n, (n + 15) % 16);
}

/** Moves the lanes of `vector` by the pattern at offset `rotation`. */
@inline export function rotate(vector: v128, rotation: usize): v128 {
  return reorder(vector, v128.load(rotation, ROTATIONS));
}
