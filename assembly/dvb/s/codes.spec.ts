// The kernels that work on bits and bytes, each against an encoder written from the standard.
import { channelErrors, correct, decodeClean, deinterleave, depuncture, descramble, extendPaths, findSync } from '../index';
import { makeCosts, makeField, makeScrambler, mirror, traceBack } from '../index';

const WORD = 204, BITS = 1024, DEPTH = 192;

function bytes(count: i32): usize {
  const array = heap.alloc(<usize>count + 32);
  memory.fill(array, 0, <usize>count + 32);
  return array;
}

function get(array: usize, n: i32): i32 {
  return load<u8>(array + <usize>n);
}

function put(array: usize, n: i32, value: i32): void {
  store<u8>(array + <usize>n, <u8>value);
}

function below(limit: i32): i32 {
  return <i32>(Math.random() * limit);
}

function randomBytes(count: i32): usize {
  const array = bytes(count);
  for (let n = 0; n < count; n++) put(array, n, below(256));
  return array;
}

/** Soft X, Y pairs of magnitude 10 from the generators 171 and 133. */
function convolve(message: usize, bits: i32): usize {
  const pairs = bytes(2 * bits);
  for (let n = 0, register = 0; n < bits; n++) {
    register = (register >> 1) | (((get(message, n >> 3) >> (7 - (n & 7))) & 1) << 6);
    put(pairs, 2 * n, popcnt(register & 0o171) & 1 ? -10 : 10);
    put(pairs, 2 * n + 1, popcnt(register & 0o133) & 1 ? -10 : 10);
  }
  return pairs;
}

function product(a: i32, b: i32): i32 {
  let sum = 0;
  for (; b > 0; b >>= 1, a = a & 0x80 ? (a << 1) ^ 0x11d : a << 1) if (b & 1) sum ^= a;
  return sum;
}

/** Any multiple of (x + α⁰)…(x + α¹⁵) is a codeword. */
function codeword(): usize {
  const word = randomBytes(WORD);
  memory.fill(word + WORD - 16, 0, 16);
  for (let k = 0, root = 1; k < 16; k++, root = product(root, 2)) {
    for (let n = WORD - 1; n > 0; n--) put(word, n, get(word, n) ^ product(get(word, n - 1), root));
  }
  return word;
}

describe('DVB-S coding kernels', () => {
  beforeEach(() => {
    Math.seedRandom(1);
  });

  it('the Viterbi decoder corrects scattered errors, which channelErrors then counts', () => {
    const message = randomBytes((BITS + DEPTH) / 8), pairs = convolve(message, BITS + DEPTH);
    for (let error = 1; error <= 50; error++) put(pairs, 37 * error, -get(pairs, 37 * error));
    put(pairs, 100, 0);
    const table = bytes(4096), decisions = bytes(8 * (BITS + DEPTH)), decoded = bytes(BITS / 8), counts = bytes(8);
    makeCosts(table);
    expect<i32>(extendPaths(pairs, BITS + DEPTH, table, bytes(64), decisions)).toBe(50 * 10);
    traceBack(decisions, BITS, DEPTH, decoded);
    expect<i32>(memory.compare(decoded, message, BITS / 8)).toBe(0);
    channelErrors(decoded, BITS / 8, pairs, counts);
    expect<i32>(load<i32>(counts)).toBe(50);
    expect<i32>(load<i32>(counts, 4)).toBe(2 * (BITS - 8) - 1);
  });

  it('decodeClean reads a punctured codeword from any byte on, and refuses one wrong or unheard bit', () => {
    const count = BITS / 8 - 1, message = randomBytes(BITS / 8), pairs = convolve(message, BITS), decoded = bytes(count);
    // Rate 3/4 sends X1 Y1 Y2 X3.
    for (let n = 0; n < 2 * BITS; n++) if (n % 6 == 2 || n % 6 == 5) put(pairs, n, 0);
    expect<bool>(decodeClean(pairs + 16, count, get(message, 0), decoded)).toBe(true);
    expect<i32>(memory.compare(decoded, message + 1, count)).toBe(0);
    expect<bool>(decodeClean(pairs + 16, count, get(message, 0) ^ 1, decoded)).toBe(false);
    for (let n = 16; n < 2 * (BITS - 64); n++) {
      const soft = get(pairs, n);
      if (soft == 0) continue;
      put(pairs, n, -soft);
      expect<bool>(decodeClean(pairs + 16, count, get(message, 0), decoded)).toBe(false);
      put(pairs, n, soft);
    }
    put(pairs, 2 * BITS - 2, 0);
    put(pairs, 2 * BITS - 1, 0);
    expect<bool>(decodeClean(pairs + 16, count, get(message, 0), decoded)).toBe(false);
  });

  it('depuncture negates, places and leaves gaps', () => {
    const soft = bytes(32), pattern = bytes(32), pairs = bytes(32);
    for (let n = 0; n < 32; n++) put(soft, n, n + 1);
    memory.fill(pattern + 16, 0xff, 16);
    put(pattern, 1, 0xff);
    put(pattern, 16, 1);
    put(pattern, 18, 0);
    depuncture(soft, pattern, 2, 3, 6, pairs);
    const wanted = [-2, 0, 1, -4, 0, 3];
    for (let n = 0; n < 6; n++) expect<i32>(load<i8>(pairs + <usize>n)).toBe(wanted[n]);
  });

  it("mirror adds the input that negates every Q at rate 5/6, wherever it starts", () => {
    const stream = bytes(64);
    mirror(stream, 27, 0);
    mirror(stream + 27, 37, 27);
    const pairs = convolve(stream + DEPTH / 8, 200), sent = [0, 1, 3, 4, 7, 8];
    for (let n = 12; n < 240; n++) {
      expect<i32>(load<i8>(pairs + <usize>(10 * (n / 6) + sent[n % 6]))).toBe(n & 1 ? -10 : 10);
    }
  });

  it('correct mends up to 8 bytes, and leaves alone a word with more than its limit', () => {
    const field = bytes(17408), heard = bytes(WORD), before = bytes(WORD);
    makeField(field);
    for (let trial = 0; trial < 130; trial++) {
      const word = codeword(), errors = trial % 13, start = below(WORD);
      memory.copy(heard, word, WORD);
      let bits = 0;
      for (let n = 0; n < errors; n++) {
        const place = (start + 13 * n) % WORD, error = 1 + below(255);
        put(heard, place, get(heard, place) ^ error);
        bits += popcnt(error);
      }
      memory.copy(before, heard, WORD);
      if (errors == 8) expect<i32>(correct(heard, 7, field)).toBe(-1);
      expect<i32>(correct(heard, 8, field)).toBe(errors <= 8 ? bits : -1);
      expect<i32>(memory.compare(heard, errors <= 8 ? word : before, WORD)).toBe(0);
    }
  });

  it('findSync and deinterleave find a word at any bit, upside down', () => {
    const rows = randomBytes(14 * WORD), stream = bytes(14 * WORD), reading = bytes(16), word = bytes(WORD);
    for (let row = 0; row < 13; row++) put(rows, 50 + row * WORD, (row + 3) % 8 ? 0x47 : 0xb8);
    for (let n = 1; n < 14 * WORD; n++) put(stream, n, ~(((get(rows, n - 1) << 8) | get(rows, n)) >> 5));
    expect<i32>(findSync(stream, 0, 405, 12, reading)).toBe(-1);
    expect<i32>(findSync(stream, 0, 8 * WORD, 12, reading)).toBe(405);
    expect<i32>(load<i32>(reading, 4)).toBe(3);
    deinterleave(stream, 405, load<u32>(reading, 12), word);
    for (let n = 0; n < WORD; n++) expect<i32>(get(word, n)).toBe(get(rows, 50 + n + (n % 12) * WORD));
  });

  it('descramble adds the sequence of 1 + x¹⁴ + x¹⁵, which runs on under the sync bytes', () => {
    const sequence = bytes(1504), packets = bytes(1504), zeros = bytes(WORD);
    makeScrambler(sequence);
    for (let place = 0; place < 8; place++) descramble(zeros, place, sequence, packets + <usize>(188 * place));
    expect<i32>(get(packets, 0)).toBe(0xff);
    // Stage 1 is the highest bit.
    for (let n = 1, stages = 0b100101010000000; n < 1504; n++) {
      let byte = 0;
      for (let bit = 0; bit < 8; bit++) {
        const out = (stages ^ (stages >> 1)) & 1;
        stages = (stages >> 1) | (out << 14);
        byte = (byte << 1) | out;
      }
      expect<i32>(get(packets, n)).toBe(n % 188 ? byte : 0);
    }
  });
});
