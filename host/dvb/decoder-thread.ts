// The thread of one or more decoders. It starts with the first of them, and ends with the last.
import type { Worker } from 'node:worker_threads';
import { LnbeamError, messageOf } from '../base/errors.js';
import { startThread, type ThreadKind } from '../base/threads.js';
import type { DecoderSetup } from './decoder-worker.js';

export const DECODER_THREAD: ThreadKind = { script: 'host/dvb/decoder-worker.cjs', options: {} };

type OnDeath = (error: LnbeamError) => void;

export class DecoderThread {
  private worker: Worker | undefined;
  private readonly members = new Set<OnDeath>();

  /** Starts a receiver on it. Returns a function to call when that is done with. */
  join(setup: DecoderSetup, onDeath: OnDeath): () => Promise<void> {
    const { members } = this;
    const tell = (text: string): void => members.forEach((member) => member(new LnbeamError(text)));
    members.add(onDeath);
    this.worker?.postMessage(setup, [setup.port]);
    const worker = (this.worker ??= startThread(DECODER_THREAD, setup, [setup.port])
      .on('error', (error) => tell(`The decoder stopped: ${messageOf(error)}`))
      .on('exit', () => tell("The decoder's thread ended before its work did.")));
    return async () => {
      members.delete(onDeath);
      if (members.size === 0) await worker.terminate();
    };
  }
}
