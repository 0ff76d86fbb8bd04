// A worker thread: it loads and forms jobs until it is terminated.
import { parentPort } from 'node:worker_threads';
import { onSetup } from '../../base/threads.js';
import { adoptModules } from '../../base/wasm/module.js';
import { Beamformer } from './beamformer.js';
import { Workspace } from '../../dsp/kernels.js';
import type { MemoryMap } from '../plan/memory-map.js';
import type { Plan } from '../plan/plan.js';
import { Loader } from '../input/loader.js';
import { JobQueue } from './queue.js';

export interface WorkerStart {
  plan: Plan;
  map: MemoryMap;
  memory: WebAssembly.Memory;
  /** All that the thread runs. It compiles none itself: see `restoreFlagAfterCompiling`. */
  modules: Record<string, WebAssembly.Module>;
  thread: number;
}

onSetup(({ plan, map, memory, modules, thread }: WorkerStart) => {
  adoptModules(modules);
  const context = { plan, map, space: new Workspace(memory), own: map.threads[thread] };
  const queue = new JobQueue(context, new Loader(context), new Beamformer(context));
  parentPort!.postMessage('ready');
  queue.serve();
});
