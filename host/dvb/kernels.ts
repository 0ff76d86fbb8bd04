// The kernels of assembly/dvb, and the one memory that a receiver's stages share.
import { Arena } from '../base/wasm/arena.js';
import type { Address } from '../base/wasm/layout.js';
import { compileModule, instantiate } from '../base/wasm/module.js';
import { bufferOf, copyBytes } from '../base/bytes.js';

/** Each is described at the head of its file in assembly/dvb. */
// prettier-ignore
export interface Kernels {
  mix(input: Address, count: number, phaseTurns: number, stepTurns: number, gain: number, re: Address, im: Address): void;
  resample(re: Address, im: Address, bank: Address, taps: number, phases: number, position: number, step: number, count: number, outRe: Address, outIm: Address): void;
  move(from: Address, to: Address, bytes: number): void;
  makeTwiddles(cos: Address, sin: Address, size: number): void;
  hann(plane: Address, size: number, cos: Address): void;
  addSpectrum(re: Address, im: Address, size: number, cos: Address, sin: Address, power: Address): void;
  correlate(samples: Address, count: number, stepTurns: number, table: Address, result: Address): void;
  envelope(re: Address, im: Address, count: number, out: Address): void;
  fourthPower(re: Address, im: Address, count: number, outRe: Address, outIm: Address): void;
  cancelTone(re: Address, im: Address, groups: number, stepTurns: number, share: number, state: Address): number;
  sumFourthPowers(re: Address, im: Address, groups: number, sums: Address): void;
  trackPhase(sums: Address, groups: number, ahead: number, state: Address, scratch: Address, phases: Address): number;
  derotate(re: Address, im: Address, groups: number, phases: Address): void;
  measure(plane: Address, count: number, sums: Address): void;
  soften(re: Address, im: Address, count: number, gain: number, soft: Address): void;
  depuncture(soft: Address, pattern: Address, inStep: number, outStep: number, outBytes: number, pairs: Address): void;
  decodeClean(pairs: Address, count: number, before: number, bytes: Address): number;
  makeCosts(table: Address): void;
  extendPaths(pairs: Address, bits: number, table: Address, paths: Address, decisions: Address): number;
  traceBack(decisions: Address, bits: number, depth: number, bytes: Address): void;
  channelErrors(bytes: Address, count: number, pairs: Address, result: Address): void;
  mirror(bytes: Address, count: number, index: number): void;
  readSync(bytes: Address, bit: number, reading: Address): void;
  findSync(bytes: Address, from: number, count: number, tolerance: number, reading: Address): number;
  deinterleave(bytes: Address, bit: number, polarity: number, word: Address): void;
  makeField(space: Address): void;
  correct(word: Address, limit: number, space: Address): number;
  makeScrambler(sequence: Address): void;
  descramble(word: Address, place: number, sequence: Address, packet: Address): void;
  timingError(re: Address, im: Address, middleRe: Address, middleIm: Address, count: number, sums: Address): void;
  chirp(re: Address, im: Address, count: number, phaseTurns: number, stepTurns: number, driftTurns: number): void;
  scoreHeaders(re: Address, im: Address, count: number, reference: Address, steps: Address, scores: Address): void;
  decodeHeader(re: Address, im: Address, sense: number, reference: Address, count: number, stepTurns: number, least: number, scratch: Address, result: Address): void;
  makeGoldSequence(code: number, count: number, quarters: Address): void;
  unscramble(re: Address, im: Address, count: number, gain: number, sense: number, quarters: Address, outRe: Address, outIm: Address): void;
  sumHarmonics(re: Address, im: Address, blocks: number, order: number, weights: Address, amplitudeStep: number, scale: number, outRe: Address, outIm: Address): void;
  forwardPhases(re: Address, im: Address, innerRe: Address, innerIm: Address, orders: Address, blocks: number, order: number, walkRad2: number, scratch: Address): number;
  backwardPhases(re: Address, im: Address, innerRe: Address, innerIm: Address, orders: Address, blocks: number, order: number, walkRad2: number, scratch: Address, means: Address, phases: Address): void;
  smoothPhases(re: Address, im: Address, orders: Address, blocks: number, information: number, walkRad2: number, scratch: Address, phases: Address): void;
  gatherData(re: Address, im: Address, blocks: number, orders: Address, phases: Address, scratch: Address): void;
}

export const FLOAT_BYTES = 4;
/** Room for every stage. Pages cost nothing until they are touched, and only a very narrow carrier touches most. */
const MEMORY_BYTES = 48 * 2 ** 20;

/** Complex samples, with the real and the imaginary parts apart. */
export interface Planes {
  re: Float32Array;
  im: Float32Array;
}

/** Planes in a workspace, with their addresses. */
export interface PlacedPlanes extends Planes {
  reAt: Address;
  imAt: Address;
}

/** The address of element `index` of an array in a workspace. It is too slow to call for every block or packet. */
export const at = (array: Float32Array | Int32Array | Uint8Array, index = 0): Address =>
  array.byteOffset + index * array.BYTES_PER_ELEMENT;

export const copyFloats = (from: Float32Array, to: Float32Array, index: number): void =>
  copyBytes(bufferOf(from), to, index * FLOAT_BYTES);

/** Drops the first `count` of `length` samples. */
export function shiftPlanes(
  kernels: Kernels,
  { reAt, imAt }: PlacedPlanes,
  count: number,
  length: number,
): void {
  const skipped = count * FLOAT_BYTES;
  const kept = (length - count) * FLOAT_BYTES;
  kernels.move(reAt + skipped, reAt, kept);
  kernels.move(imAt + skipped, imAt, kept);
}

/** Hands out zeroed arrays in WASM memory while the stages are built. Nothing is allocated afterwards. */
export class ReceiverWorkspace {
  private readonly arena = new Arena(MEMORY_BYTES);
  private readonly buffer = this.arena.memory.buffer;
  readonly kernels = instantiate<Kernels>(compileModule('dvb'), this.arena.memory);

  /** For bytes that only the kernels use. */
  reserve(bytes: number): Address {
    return this.arena.take(bytes);
  }

  bytes(count: number): Uint8Array {
    return new Uint8Array(this.buffer, this.arena.take(count), count);
  }

  floats(count: number): Float32Array {
    return new Float32Array(this.buffer, this.arena.take(count * FLOAT_BYTES), count);
  }

  integers(count: number): Int32Array {
    return new Int32Array(this.buffer, this.arena.take(count * Int32Array.BYTES_PER_ELEMENT), count);
  }

  planes(count: number): PlacedPlanes {
    const [re, im] = [this.floats(count), this.floats(count)];
    return { re, im, reAt: at(re), imAt: at(im) };
  }
}
