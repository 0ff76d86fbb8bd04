// Tunes the JavaScript engine for a command whose time goes to WASM. A library must leave its host's engine alone.
import { isNode20, restoreFlagAfterCompiling, setV8Flags } from '../base/wasm/module.js';

/** A command that has started no thread in this time will not soon start one. */
const THREADS_START_MS = 60;
/** As `node --v8-options` lists them. */
const DEFAULT_FLAGS = '--interrupt-budget=67584 --use-osr --parallel-scavenge';

/** Node 20 optimises many functions that a short job is nearly done with, which takes a fifth of a scan's CPU time. */
export function optimiseLater(): void {
  // Later versions have other flags, and reject these.
  if (isNode20) setV8Flags('--interrupt-budget=1000000');
}

/**
 * Node 20 optimises a hundred functions that run once a millisecond, which takes more from two cores than it gives
 * back: a tenth of a 2 s file's time. But while any flag is set, Node cannot use the bytecode of its own modules, and a
 * thread takes 50 ms to start and not 20. So the flags are at their defaults while threads start.
 */
export function optimiseOnlyHotCode(): void {
  if (!isNode20) return;
  restoreFlagAfterCompiling();
  let starting = 0;
  const tune = (): void => {
    if (starting > 0) return;
    optimiseLater();
    // The cores are busy, so a collection that calls for helpers mostly waits for them.
    setV8Flags('--no-use-osr --no-parallel-scavenge');
  };
  setTimeout(tune, THREADS_START_MS).unref();
  process.on('worker', (worker) => {
    if (starting++ === 0) setV8Flags(DEFAULT_FLAGS);
    worker.once('online', () => {
      starting--;
      tune();
    });
  });
}
