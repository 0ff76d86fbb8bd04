// Each hot kernel, beside the most that this core can do.
import { LANES, VECTOR_BYTES } from '../../host/dsp/kernels.js';
import { sum } from '../../host/dsp/statistics.js';
import { Layout } from '../../host/base/wasm/layout.js';
import { compileModule, instantiate } from '../../host/base/wasm/module.js';
import {
  type BenchContext,
  type Figure,
  figure,
  forContext,
  inTurns,
  multiplied,
  wrongResult,
} from './figure.js';
import type { KernelCase } from './kernel-bed.js';
import { BATCH_FRAMES, kernelCases } from './kernel-cases.js';
import { kernelTimer, secondsPerCall, TIMINGS_PER_REPEAT } from './stopwatch.js';

type Chains = Record<string, (rounds: number, factors: number) => number>;

const ROUNDS = 4096;
const PEAKS = {
  float: { operations: 96, Numbers: Float32Array, total: 4 * 78 },
  integer: { operations: 128, Numbers: Int32Array, total: ROUNDS * 36 },
};

/** Returns a function that measures the core's operations a second. */
function peakMeter(arithmetic: KernelCase['arithmetic']): () => number {
  const { operations, Numbers, total } = PEAKS[arithmetic];
  const layout = new Layout();
  const factors = layout.reserve(2 * VECTOR_BYTES);
  const memory = layout.allocate();
  new Numbers(memory.buffer, factors, LANES).fill(1);
  const chains = instantiate<Chains>(compileModule('peak'), memory)[`${arithmetic}Chains`];
  const work = (): void => {
    if (chains(ROUNDS, factors) !== total) throw wrongResult('The peak test added wrongly');
  };
  secondsPerCall(work);
  return () => (operations * ROUNDS) / secondsPerCall(work);
}

/** Returns a function that gives the frames a second of the thesis's job if all its arithmetic ran at the peak. */
export function ceilingMeter(): () => number {
  const cases = kernelCases();
  const meters = { float: peakMeter('float'), integer: peakMeter('integer') };
  return () => {
    const peaks = { float: meters.float(), integer: meters.integer() };
    return (
      BATCH_FRAMES / sum(cases.map((one) => (one.callsPerBatch * one.operations) / peaks[one.arithmetic]))
    );
  };
}

export async function benchKernels(context: BenchContext): Promise<Figure[]> {
  const cases = kernelCases();
  const [float, integer, ...timings] = await inTurns(
    { ...context, repeats: TIMINGS_PER_REPEAT * context.repeats },
    [peakMeter('float'), peakMeter('integer'), ...cases.map((one) => kernelTimer(one.name, one))],
  );
  return [
    forContext(figure('peak.float', 'peak, float32', 'GFLOP/s', multiplied(float, 1e-9))),
    forContext(figure('peak.integer', 'peak, 16-bit integers', 'GOP/s', multiplied(integer, 1e-9))),
    ...cases.flatMap(({ id, name, points, operations, arithmetic }, n) => {
      const peaks = { float, integer }[arithmetic];
      const nanoseconds = timings[n].map((seconds) => (1e9 * seconds) / points);
      const shares = timings[n].map((seconds, round) => (100 * operations) / seconds / peaks[round]);
      return [
        figure(`kernel.${id}`, name, 'ns a point', nanoseconds),
        ...(operations > 0 ? [figure(`kernel.${id}.peak`, '  share of the peak', '%', shares)] : []),
      ];
    }),
  ];
}
