// The script of a DecoderThread. It runs a receiver for each ThreadedDecoder that joins.
import type { MessagePort } from 'node:worker_threads';
import { onSetup } from '../base/threads.js';
import { adoptModules } from '../base/wasm/module.js';
import { BlindReceiver } from './blind-receiver.js';
import type { ReceiverOptions, ReceiverStatus } from './types.js';

export interface DecoderSetup extends Pick<ReceiverOptions, 'sampleRateHz' | 'hints' | 'live'> {
  /** Shared re, im pairs. */
  queue: Float32Array;
  /** One shared integer: how many samples wait in the queue. */
  waiting: Int32Array;
  port: MessagePort;
  modules: Record<'dvb' | 'fec', WebAssembly.Module>;
}

/** Samples in the queue, or `flush` where some were dropped, or `end`. */
export type DecoderOrder = { start: number; count: number } | 'flush' | 'end';
type Handler = 'onPackets' | 'onGenericFrames';

/** One for each order. */
export interface DecoderReply {
  /** Samples of the queue that are free again. */
  freed: number;
  outputs: { handler: Handler; streamId: number | null; bytes: Uint8Array<ArrayBuffer> }[];
  status: ReceiverStatus;
  constellation: number[] | undefined;
  ended: boolean;
}

/** The constellation is sent only as often as a page can draw it. */
const CONSTELLATION_INTERVAL_MS = 100;

onSetup(({ queue, waiting, port, modules, ...options }: DecoderSetup) => {
  adoptModules(modules);
  const runs: { handler: Handler; streamId: number | null; parts: Uint8Array[] }[] = [];
  let drawnMs = -Infinity;

  const collect = (handler: Handler) => (bytes: Uint8Array, streamId: number | null) => {
    const run = runs.find((other) => other.handler === handler && other.streamId === streamId);
    if (run) run.parts.push(bytes);
    else runs.push({ handler, streamId, parts: [bytes] });
  };
  const receiver = new BlindReceiver({
    ...options,
    backlog: () => (options.live ? Atomics.load(waiting, 0) / (queue.length / 2) : 0),
    onPackets: collect('onPackets'),
    onGenericFrames: collect('onGenericFrames'),
  });

  port.on('message', (order: DecoderOrder) => {
    if (typeof order === 'string') receiver.flush();
    else receiver.push(queue.subarray(2 * order.start, 2 * (order.start + order.count)));
    const freed = typeof order === 'string' ? 0 : order.count;
    Atomics.sub(waiting, 0, freed);
    const ended = order === 'end';
    const draw = ended || performance.now() - drawnMs >= CONSTELLATION_INTERVAL_MS;
    if (draw) drawnMs = performance.now();
    const reply: DecoderReply = {
      freed,
      // A small Buffer would bring its whole pool along, so the bytes are copied out of it.
      outputs: runs
        .splice(0)
        .map(({ parts, ...run }) => ({ ...run, bytes: new Uint8Array(Buffer.concat(parts)) })),
      status: receiver.summary(),
      constellation: draw ? receiver.status().constellation : undefined,
      ended,
    };
    port.postMessage(
      reply,
      reply.outputs.map(({ bytes }) => bytes.buffer),
    );
  });
});
