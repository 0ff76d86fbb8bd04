// Starts and ends the worker threads.
import { LnbeamError, messageOf } from '../../base/errors.js';
import { startThread, type ThreadKind } from '../../base/threads.js';
import { compileModule } from '../../base/wasm/module.js';
import type { Context } from '../plan/context.js';
import type { WorkerStart } from './worker.js';

/** Workers allocate next to nothing, so a small nursery saves memory at no cost. */
const NURSERY_MB = 1;

export const BEAM_THREAD: ThreadKind = {
  script: 'host/engine/beamform/worker.cjs',
  options: { name: 'beam', resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB } },
};

export interface Workers {
  /** Resolves when each can take a job, or has died. */
  ready: Promise<unknown>;
  end(): Promise<void>;
}

/** Starts all threads but the calling one. */
export function startWorkers({ plan, map, space }: Context, onDeath: (error: LnbeamError) => void): Workers {
  let ending = false;
  const modules = { beam: space.module, ...(plan.sky && { phasing: compileModule('phasing') }) };
  const workers = Array.from({ length: plan.threads - 1 }, (_, n) => {
    const setup: WorkerStart = { plan, map, memory: space.memory, modules, thread: n + 1 };
    const worker = startThread(BEAM_THREAD, setup);
    const died = (cause: string): void => {
      if (!ending)
        onDeath(
          new LnbeamError(`A beamforming worker died (${cause}). Run again, with --threads 1 if it recurs.`),
        );
    };
    return worker
      .on('error', (error) => died(messageOf(error)))
      .on('exit', (code) => died(`exit code ${code}`));
  });
  return {
    ready: Promise.all(
      workers.map(
        (worker) => new Promise((resolve) => worker.once('message', resolve).once('exit', resolve)),
      ),
    ),
    async end() {
      ending = true;
      await Promise.all(workers.map((worker) => worker.terminate()));
    },
  };
}
