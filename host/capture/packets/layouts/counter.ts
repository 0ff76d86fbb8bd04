// Packet counters of up to 64 bits, kept exactly and without a BigInt for each packet.
import type { PacketStart } from '../feed.js';
import type { CounterUnit } from '../settings.js';

const WORD = 2 ** 32;
const WORD_BYTES = 4;
/** A step need not be whole, as with time stamps. This much of one is put down to rounding. */
const STEP_TOLERANCE = 1e-3;
const MIN_INEXACT_STEP = 1e5;
/** Read in the wrong place or byte order, a counter steps by a power of 256 that is at least this. */
export const MAX_COUNTER_STEP = 2 ** 24;

export interface Counter {
  offset: number;
  bytes: number;
  bigEndian: boolean;
  /** The value at which it wraps to 0. */
  modulus: number;
  unit: CounterUnit;
  first?: number;
}

/** A counter's value: high × 2³² + low. */
export interface Count {
  high: number;
  low: number;
}

export const counterAt = (
  offset: number,
  bytes: number,
  bigEndian: boolean,
  unit: CounterUnit = 'packet',
): Counter => ({ offset, bytes, modulus: 256 ** bytes, bigEndian, unit });

export const countOf = (value: number): Count => ({ high: Math.floor(value / WORD), low: value % WORD });

/** Reads a packet's counter. A running stream passes `into`, so that nothing is allocated. */
export function readCount(counter: Counter, { bytes, start }: PacketStart, into = countOf(0)): Count {
  const stride = counter.bigEndian ? 1 : -1;
  let at = start + counter.offset + (counter.bigEndian ? 0 : counter.bytes - 1);
  let high = 0;
  let low = 0;
  for (let left = counter.bytes; left > 0; left--, at += stride) {
    if (left > WORD_BYTES) high = high * 256 + bytes[at];
    else low = low * 256 + bytes[at];
  }
  into.high = high;
  into.low = low;
  return into;
}

const wrap = (value: number, modulus: number): number => value - modulus * Math.round(value / modulus);

/** `to` − `from`, the short way round. Exact whenever it is small enough to matter. */
export function countsBetween(from: Count, to: Count, modulus: number): number {
  const high = to.high - from.high;
  const low = to.low - from.low;
  if (modulus > Number.MAX_SAFE_INTEGER) return wrap(high, modulus / WORD) * WORD + low;
  return wrap(high * WORD + low, modulus);
}

/** How a counter moves. */
export interface Counting {
  modulus: number;
  /** From one packet to the next. */
  step: number;
}

/** For packets that are numbered here, and not by a counter of their own. */
export const NUMBERING: Counting = { modulus: 2 ** 64, step: 1 };

/** Packets from one count to another, or NaN when that is not a whole number. */
export function packetsBetween(from: Count, to: Count, { modulus, step }: Counting): number {
  const packets = countsBetween(from, to, modulus) / step;
  const whole = Math.round(packets);
  return Math.abs(packets - whole) <= (step >= MIN_INEXACT_STEP ? STEP_TOLERANCE : 0) ? whole : NaN;
}
