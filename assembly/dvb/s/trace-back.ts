// In: the decisions of `extendPaths` for `bits` + `depth` steps; `bits` is a multiple of 16 and `depth` of 8.
// Out: the first `bits` decoded bits, first bit highest. Any state leads back to the best path within the depth.

const DECISION_BYTES: usize = 8;
const OLDEST_BIT: u32 = 5;
const STATE_MASK: u32 = 63;

/** One step back. The state is the low six bits, and the bit that leaves it is turned round to the top. */
@inline function previous(register: u32, decisions: u64): u32 {
  const turned = rotr<u32>(register, 1);
  // The odd states' decisions come second. A shift looks only at the low six bits of its count.
  const place = <u64>(turned | (register << OLDEST_BIT));
  return turned | ((<u32>(decisions >> place) & 1) << OLDEST_BIT);
}

/** Eight steps back, through the decisions from `at` on. The top byte then holds their bits. */
@inline function previousByte(register: u32, at: usize): u32 {
  register = previous(previous(register & STATE_MASK, load<u64>(at, 7 * DECISION_BYTES)), load<u64>(at, 6 * DECISION_BYTES));
  register = previous(previous(register, load<u64>(at, 5 * DECISION_BYTES)), load<u64>(at, 4 * DECISION_BYTES));
  register = previous(previous(register, load<u64>(at, 3 * DECISION_BYTES)), load<u64>(at, 2 * DECISION_BYTES));
  return previous(previous(register, load<u64>(at, DECISION_BYTES)), load<u64>(at));
}

export function traceBack(decisions: usize, bits: i32, depth: i32, bytes: usize): void {
  // Each step waits on the last, so the two halves are traced side by side.
  const halfBytes = <usize>bits / 16, apart = halfBytes * 8 * DECISION_BYTES;
  let at = decisions + apart + <usize>depth * DECISION_BYTES;
  let early: u32 = 0, late: u32 = 0;
  for (let byte = <isize>halfBytes + depth / 8 - 1; byte >= 0; byte--) {
    at -= 8 * DECISION_BYTES;
    early = previousByte(early, at);
    late = previousByte(late, at + apart);
    if (byte < <isize>halfBytes) {
      store<u8>(bytes + byte, <u8>(early >> 24));
      store<u8>(bytes + halfBytes + byte, <u8>(late >> 24));
    }
  }
}
