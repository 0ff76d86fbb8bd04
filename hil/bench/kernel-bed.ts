// What a timed kernel runs on: a memory of random input, and a comparison with float64.
import { LANES, POINT_FLOATS, Workspace } from '../../host/dsp/kernels.js';
import { Layout } from '../../host/base/wasm/layout.js';
import { compileModule, type SimdVariant } from '../../host/base/wasm/module.js';
import { Random } from '../sky/random.js';

export interface KernelCase {
  id: string;
  name: string;
  /** Points (four complex numbers) that one call makes. */
  points: number;
  /** Multiplications and additions in one call. */
  operations: number;
  arithmetic: 'float' | 'integer';
  /** Calls for each batch of the thesis's job. */
  callsPerBatch: number;
  /** Puts back the input of a kernel that works in place. */
  reset?(): void;
  run(): void;
  /** The largest difference of the output from the float64 version's, against the root mean square of that. */
  error(): number;
}

const BUFFER_BYTES = 2 ** 20;

export type Complex = [re: number, im: number];

export const range = (count: number): number[] => Array.from({ length: count }, (_, n) => n);

export function relativeError(found: ArrayLike<number>, expected: ArrayLike<number>): number {
  let [worst, power] = [0, 0];
  for (let n = 0; n < expected.length; n++) {
    worst = Math.max(worst, Math.abs(found[n] - expected[n]));
    power += expected[n] ** 2;
  }
  return worst / Math.sqrt(power / expected.length);
}

/** A memory of its own for one case: random floats at `input` and `table`, and room at `output`. */
export class Bed extends Workspace {
  readonly input: number;
  readonly table: number;
  readonly output: number;
  readonly spare: number;
  readonly random = new Random(1, 'kernels');

  constructor(variant?: SimdVariant) {
    const layout = new Layout();
    const regions = range(4).map((n) => layout.reserve(BUFFER_BYTES + n * 1024));
    super(layout.allocate(), compileModule('beam', variant));
    [this.input, this.table, this.output, this.spare] = regions;
    for (let at = this.input / 4; at < this.output / 4; at++) this.floats[at] = 2 * this.random.uniform() - 1;
  }

  at(address: number, point: number, lane: number): Complex {
    const index = address / 4 + point * POINT_FLOATS + lane;
    return [this.floats[index], this.floats[index + LANES]];
  }

  /** Compares the points at `address` with what is expected of each lane. */
  compare(address: number, points: number, expected: (point: number, lane: number) => Complex): number {
    const all = (value: typeof expected): number[] =>
      range(points).flatMap((point) => range(LANES).flatMap((lane) => value(point, lane)));
    return relativeError(
      all((point, lane) => this.at(address, point, lane)),
      all(expected),
    );
  }

  restore(points: number): () => void {
    return () => this.kernels.copy(this.input, this.output, 2 * points);
  }
}

export type Body = Omit<KernelCase, 'id' | 'name' | 'callsPerBatch' | 'arithmetic'>;
