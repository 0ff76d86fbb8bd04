// Times work that takes microseconds.
import { wrongResult } from './figure.js';
import type { KernelCase } from './kernel-bed.js';
import { KERNEL_TOLERANCE } from './kernel-cases.js';

const TIMING_MS = 20;
const CALLS_PER_LOOK = 32;
/** Such short timings are cheap, so there are this many for each repeat of the long runs. */
export const TIMINGS_PER_REPEAT = 3;

export function secondsPerCall(work: () => void): number {
  const startMs = performance.now();
  for (let calls = CALLS_PER_LOOK; ; calls += CALLS_PER_LOOK) {
    for (let n = 0; n < CALLS_PER_LOOK; n++) work();
    const elapsedMs = performance.now() - startMs;
    if (elapsedMs >= TIMING_MS) return elapsedMs / 1000 / calls;
  }
}

/** Returns a function that times a kernel once and checks its output. Resetting its input is not counted. */
export function kernelTimer(
  name: string,
  { reset, run, error }: Pick<KernelCase, 'reset' | 'run' | 'error'>,
): () => number {
  const work = reset ? (): void => (reset(), run()) : run;
  // The engine compiles a kernel well only once it has run for a while.
  secondsPerCall(work);
  return () => {
    const seconds = (reset ? -secondsPerCall(reset) : 0) + secondsPerCall(work);
    const found = error();
    if (!(found < KERNEL_TOLERANCE)) throw wrongResult(`"${name}" is wrong by ${found} of its output`);
    return seconds;
  };
}
