// The RS(204, 188) decoder: Berlekamp-Massey, Chien search and Forney's formula, over GF(256) with roots α⁰…α¹⁵.
import { WORD_BYTES } from './sync';

const PARITY = 16;
const ORDER = 255;
/** x⁸ + x⁴ + x³ + x² + 1. */
const PRIMITIVE = 0x11d;
// The workspace, 17408 bytes: tables, then polynomials of 32 bytes each, lowest power first. Row v of the table of
// remainders k, from 0 to 3, is what the generator leaves of v·x^(16 + k).
const EXP: usize = 0, LOG: usize = 512, REMAINDERS: usize = 1024, TABLE_BYTES: usize = 256 * PARITY;
const REST: usize = 768, SYNDROMES: usize = 800, LOCATOR: usize = 832, BACKUP: usize = 864, SPARE: usize = 896;
const EVALUATOR: usize = 928, POWERS: usize = 960;
const POLYNOMIAL_BYTES: usize = 32;

@inline function get(array: usize, index: i32): i32 {
  return <i32>load<u8>(array + <usize>index);
}

@inline function put(array: usize, index: i32, value: i32): void {
  store<u8>(array + <usize>index, <u8>value);
}

/** value × α^power, for a power from 0 to 255. */
@inline function scale(space: usize, value: i32, power: i32): i32 {
  return value ? get(space + EXP, get(space + LOG, value) + power) : 0;
}

@inline function multiply(space: usize, a: i32, b: i32): i32 {
  return b ? scale(space, a, get(space + LOG, b)) : 0;
}

@inline function divide(space: usize, a: i32, b: i32): i32 {
  return scale(space, a, ORDER - get(space + LOG, b));
}

/** Σ polynomial[first + stride·k] × α^(power·k), over the terms below `length`. */
function evaluate(space: usize, polynomial: usize, first: i32, stride: i32, length: i32, power: i32): i32 {
  let sum = 0;
  for (let term = first, exponent = 0; term < length; term += stride) {
    sum ^= scale(space, get(polynomial, term), exponent);
    exponent += power;
    if (exponent >= ORDER) exponent -= ORDER;
  }
  return sum;
}

/** Fills the 17408 bytes at `space` with the tables that `correct` needs. */
export function makeField(space: usize): void {
  for (let power = 0, value = 1; power < 2 * ORDER; power++) {
    put(space + EXP, power, value);
    if (power < ORDER) put(space + LOG, value, power);
    value = value & 0x80 ? (value << 1) ^ PRIMITIVE : value << 1;
  }
  const generator = space + SPARE;
  memory.fill(generator, 0, POLYNOMIAL_BYTES);
  put(generator, 0, 1);
  for (let root = 0; root < PARITY; root++) {
    for (let k = root + 1; k >= 0; k--) put(generator, k, scale(space, get(generator, k), root) ^ (k ? get(generator, k - 1) : 0));
  }
  for (let top = 0; top <= ORDER; top++) {
    for (let k = 0; k < PARITY; k++) put(space + REMAINDERS, top * PARITY + k, multiply(space, top, get(generator, k)));
  }
  // Each further table is the last one times x.
  for (let row = space + REMAINDERS; row < space + REMAINDERS + 3 * TABLE_BYTES; row += PARITY) {
    const carried = space + REMAINDERS + <usize>get(row, PARITY - 1) * PARITY;
    for (let k = 0; k < PARITY; k++) put(row + TABLE_BYTES, k, (k ? get(row, k - 1) : 0) ^ get(carried, k));
  }
}

/** The row of table `k` for byte `k` of `tops`. */
@inline function rowOf(space: usize, tops: u32, k: u32): usize {
  return space + REMAINDERS + <usize>k * TABLE_BYTES + <usize>((tops >> (8 * k)) & 0xff) * PARITY;
}

/** Divides the word by the generator, four bytes at a time. Most words leave nothing, and need no more work. */
function hasRemainder(word: usize, space: usize): bool {
  let low: u64 = 0, high: u64 = 0;
  for (const end = word + WORD_BYTES; word < end; word += sizeof<u32>()) {
    const tops = <u32>(high >> 32);
    const a = rowOf(space, tops, 0), b = rowOf(space, tops, 1), c = rowOf(space, tops, 2), d = rowOf(space, tops, 3);
    high = ((high << 32) | (low >> 32)) ^ load<u64>(a, 8) ^ load<u64>(b, 8) ^ (load<u64>(c, 8) ^ load<u64>(d, 8));
    low = ((low << 32) | <u64>bswap<u32>(load<u32>(word))) ^ load<u64>(a) ^ load<u64>(b) ^ (load<u64>(c) ^ load<u64>(d));
  }
  store<u64>(space + REST, low);
  store<u64>(space + REST, high, sizeof<u64>());
  return (low | high) != 0;
}

/** The coefficient of x^power in locator × syndromes. */
function convolve(space: usize, degree: i32, power: i32): i32 {
  let sum = 0;
  for (let k = 0; k <= min(degree, power); k++) sum ^= multiply(space, get(space + LOCATOR, k), get(space + SYNDROMES, power - k));
  return sum;
}

/** Berlekamp-Massey. Returns the number of errors that the locator stands for. */
function findLocator(space: usize): i32 {
  const locator = space + LOCATOR, backup = space + BACKUP;
  memory.fill(locator, 0, POLYNOMIAL_BYTES);
  put(locator, 0, 1);
  memory.copy(backup, locator, POLYNOMIAL_BYTES);
  let errors = 0;
  for (let step = 0, shift = 1, lastDiscrepancy = 1; step < PARITY; step++, shift++) {
    const discrepancy = convolve(space, errors, step);
    if (discrepancy == 0) continue;
    memory.copy(space + SPARE, locator, POLYNOMIAL_BYTES);
    const factor = divide(space, discrepancy, lastDiscrepancy);
    for (let k = shift; k <= PARITY; k++) put(locator, k, get(locator, k) ^ multiply(space, get(backup, k - shift), factor));
    if (2 * errors <= step) {
      errors = step + 1 - errors;
      memory.copy(backup, space + SPARE, POLYNOMIAL_BYTES);
      lastDiscrepancy = discrepancy;
      shift = 0;
    }
  }
  return errors;
}

/** Corrects up to `limit` (at most 8) of the 204 bytes at `word`, and returns the bits changed; or changes nothing and returns −1. */
export function correct(word: usize, limit: i32, space: usize): i32 {
  if (!hasRemainder(word, space)) return 0;
  for (let root = 0; root < PARITY; root++) put(space + SYNDROMES, root, evaluate(space, space + REST, 0, 1, PARITY, root));
  const errors = findLocator(space);
  if (errors > limit) return -1;

  // Only the 204 places that were sent count: a root among the 51 shortened ones means too many errors.
  let found = 0;
  for (let power = 0; power < WORD_BYTES && found < errors; power++) {
    if (evaluate(space, space + LOCATOR, 0, 1, errors + 1, ORDER - power) == 0) put(space + POWERS, found++, power);
  }
  if (found < errors) return -1;

  for (let k = 0; k < errors; k++) put(space + EVALUATOR, k, convolve(space, errors, k));
  let bits = 0;
  for (let k = 0; k < errors; k++) {
    const power = get(space + POWERS, k), inverse = ORDER - power;
    const slope = evaluate(space, space + LOCATOR, 1, 2, errors + 1, (2 * inverse) % ORDER);
    const error = scale(space, divide(space, evaluate(space, space + EVALUATOR, 0, 1, errors, inverse), slope), power);
    put(word, WORD_BYTES - 1 - power, get(word, WORD_BYTES - 1 - power) ^ error);
    bits += popcnt(error);
  }
  return bits;
}
