// Starts worker threads. One takes 20 to 50 ms to start, so a job that will soon need some can start them ahead.
import { type MessagePort, parentPort, Worker, type WorkerOptions } from 'node:worker_threads';
import { builtFile } from './package-files.js';

/** A kind of thread. Its script is bundled as CommonJS, which Node starts sooner, and calls `onSetup`. */
export interface ThreadKind {
  script: string;
  options: WorkerOptions;
}

const spares = new Map<Worker, ThreadKind>();
/** Counts the calls of `startThread`. */
let demands = 0;

const start = ({ script, options }: ThreadKind): Worker =>
  new Worker(builtFile(script), { execArgv: [], ...options });

/**
 * Starts threads for `startThread` to take, until the first is wanted. They start one after another, which leaves the
 * calling thread a core. Returns a function that ends those that were not taken.
 */
export function startSpares(kinds: readonly ThreadKind[]): () => Promise<unknown> {
  const [waiting, demandsBefore] = [[...kinds], demands];
  const workers: Worker[] = [];
  const startNext = (): void => {
    const kind = waiting.shift();
    if (!kind || demands > demandsBefore) return;
    const worker = start(kind).once('online', startNext);
    // The thread that is started in its place meets the same fault, and has an owner to tell.
    for (const end of ['error', 'exit']) worker.on(end, () => spares.delete(worker));
    spares.set(worker, kind);
    workers.push(worker);
  };
  startNext();
  return () => {
    waiting.length = 0;
    return Promise.all(workers.filter((worker) => spares.delete(worker)).map((worker) => worker.terminate()));
  };
}

/** Gives `setup` to a spare thread of this kind, or to a new one. */
export function startThread(kind: ThreadKind, setup: unknown, ports: MessagePort[] = []): Worker {
  const [worker = start(kind)] = [...spares].find(([, spare]) => spare === kind) ?? [];
  spares.delete(worker);
  demands++;
  worker.postMessage(setup, ports);
  return worker;
}

/** In a worker's script: runs `main` with what `startThread` was given, and with each later message. */
export function onSetup<Setup>(main: (setup: Setup) => void): void {
  parentPort!.on('message', main);
}
