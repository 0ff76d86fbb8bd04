// A worker thread: it loads and forms jobs until it is terminated.
import { parentPort } from 'node:worker_threads';
import { onSetup } from '../../base/threads.js';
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
  module: WebAssembly.Module;
  thread: number;
}

onSetup(({ plan, map, memory, module, thread }: WorkerStart) => {
  const context = { plan, map, space: new Workspace(memory, module), own: map.threads[thread] };
  const queue = new JobQueue(context, new Loader(context), new Beamformer(context));
  parentPort!.postMessage('ready');
  queue.serve();
});
