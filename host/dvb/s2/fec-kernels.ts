// The kernels of assembly/fec, and the memory of one frame decoder.
import { Arena } from '../../base/wasm/arena.js';
import { type Address, CACHE_LINE_BYTES } from '../../base/wasm/layout.js';
import { compileModule, instantiate } from '../../base/wasm/module.js';

/** Each is described in its file in assembly/fec. */
// prettier-ignore
export interface FecKernels {
  demapQpsk(re: Address, im: Address, count: number, gain: number, limit: number, soft: Address): void;
  demapByTable(re: Address, im: Address, count: number, gain: number, table: Address, bits: number, soft: Address): void;
  makeRotations(): void;
  makeSchedule(code: Address, groups: number, layers: number, beliefs: Address, rotations: Address, schedule: Address): void;
  arrange(soft: Address, groups: number, layers: number, rotations: Address, beliefs: Address): void;
  iterate(schedule: Address, layers: number, messages: Address, corrections: Address, limit: number): number;
  countUnsatisfied(schedule: Address, layers: number, enough: number): number;
  decide(beliefs: Address, groups: number, rotations: Address, bytes: Address): void;
  countChannelErrors(soft: Address, bytes: Address, count: number): number;
  makeDivisionTable(divisor: Address, table: Address): void;
  divide(bytes: Address, count: number, table: Address, remainder: Address): number;
  makeScrambler(sequence: Address, count: number): void;
  descramble(bytes: Address, count: number, sequence: Address): void;
}

/** Room for the tables of every mode, which take 4.5 MiB. Pages cost nothing until a mode is met. */
const MEMORY_BYTES = 6 * 2 ** 20;

export class FecMemory {
  private readonly arena = new Arena(MEMORY_BYTES);
  readonly kernels = instantiate<FecKernels>(compileModule('fec'), this.arena.memory);

  constructor() {
    this.kernels.makeRotations();
  }

  /** Zeroed bytes, whose `byteOffset` is their address. A spare line of zeros lies on either side. */
  take(count: number): Buffer {
    const address = this.arena.take(CACHE_LINE_BYTES + count) + CACHE_LINE_BYTES;
    return Buffer.from(this.arena.memory.buffer, address, count);
  }
}

/** Wraps `make`, so that it runs once for each value of `keyOf`. */
export function cached<Input, Value>(
  keyOf: (input: Input) => number,
  make: (input: Input) => Value,
): (input: Input) => Value {
  const values = new Map<number, Value>();
  return (input) => {
    const key = keyOf(input);
    if (!values.has(key)) values.set(key, make(input));
    return values.get(key)!;
  };
}
