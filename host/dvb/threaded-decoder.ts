// A receiver on another thread, behind a bounded queue, so that it can never hold the pipeline back.
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Warn } from '../base/errors.js';
import { compileModule } from '../base/wasm/module.js';
import { DecoderThread } from './decoder-thread.js';
import type { DecoderOrder, DecoderReply, DecoderSetup } from './decoder-worker.js';
import { copyFloats } from './kernels.js';
import { UNMEASURED, type ReceiverOptions, type ReceiverStatus } from './types.js';

/** If a handler throws, the decoder fails. */
export interface DecoderOptions extends Omit<ReceiverOptions, 'onDecodedBytes' | 'backlog'> {
  /** Hears, once, that the decoder failed. It then drops all that it is given, and `close` rejects. */
  onError?(error: Error): void;
  warn?: Warn;
  /** How far the decoder may fall behind; 0.1 s by default behind a live source, and never less than a million samples. */
  queueS?: number;
  /** A thread to share with other decoders, in place of its own. */
  thread?: DecoderThread;
}

export interface DecoderStatus extends ReceiverStatus {
  /** What was dropped because the decoder was behind. */
  droppedSamples: number;
  droppedStretches: number;
}

/** A source that waits needs room for only a few blocks, and a short queue stays in the cache. */
const QUEUE_S = { live: 0.1, waiting: 0.02 };
const QUEUE_SAMPLES = { least: 2 ** 20, most: 2 ** 24 };
/** Samples are handed over when they last this long. Each handing wakes the thread, and later the sinks. */
const BATCH_S = 0.008;

export class ThreadedDecoder {
  private readonly leave: () => Promise<void>;
  private readonly port: MessagePort;
  private readonly queue: Float32Array;
  private readonly waiting = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly capacity: number;
  private readonly batchSamples: number;
  private head = 0;
  /** The samples just before `head` that the thread has not been told of. */
  private unsent = 0;
  private queued = 0;
  private longestBlock = 0;
  private dropping = false;
  private droppedSamples = 0;
  private droppedStretches = 0;
  private latest: ReceiverStatus = UNMEASURED;
  private ended = false;
  private failure: Error | undefined;
  private waiters: (() => void)[] = [];
  private closing: Promise<void> | undefined;

  constructor(private readonly options: DecoderOptions) {
    const { sampleRateHz, hints, live, queueS = live ? QUEUE_S.live : QUEUE_S.waiting } = options;
    this.capacity = Math.min(
      QUEUE_SAMPLES.most,
      Math.max(QUEUE_SAMPLES.least, Math.ceil(queueS * sampleRateHz)),
    );
    this.batchSamples = Math.min(BATCH_S * sampleRateHz, this.capacity / 4);
    this.queue = new Float32Array(new SharedArrayBuffer(2 * this.capacity * Float32Array.BYTES_PER_ELEMENT));
    const { port1, port2 } = new MessageChannel();
    const setup: DecoderSetup = {
      sampleRateHz,
      hints,
      live,
      queue: this.queue,
      waiting: this.waiting,
      port: port2,
      modules: { dvb: compileModule('dvb'), fec: compileModule('fec') },
    };
    this.port = port1.on('message', (reply: DecoderReply) => this.receive(reply));
    this.leave = (options.thread ?? new DecoderThread()).join(setup, (error) => this.fail(error));
  }

  /** Copies re, im pairs into the queue, or drops them if it is full. Never waits. */
  push(samples: Float32Array): void {
    this.poll();
    if (this.failure || this.closing) return;
    const count = samples.length >> 1;
    this.longestBlock = Math.max(this.longestBlock, count);
    // Each break costs an acquisition, so dropping goes on until the queue is empty.
    if (this.queued + count > this.capacity || (this.dropping && this.queued > 0)) return this.drop(count);
    this.dropping = false;
    // An empty queue restarts at its first sample, so that a decoder that keeps up works within the cache.
    if (this.queued === 0) this.head = 0;
    Atomics.add(this.waiting, 0, count);
    for (let done = 0; done < count;) {
      const part = Math.min(count - done, this.capacity - this.head);
      copyFloats(samples.subarray(2 * done, 2 * (done + part)), this.queue, 2 * this.head);
      this.head += part;
      this.unsent += part;
      if (this.unsent >= this.batchSamples || this.head === this.capacity) this.send();
      this.head %= this.capacity;
      done += part;
    }
    this.queued += count;
  }

  /**
   * For sources that can wait: resolves when the next block will not be dropped. Half of a live source's queue stays
   * free, for when it can wait no more.
   */
  ready(): Promise<void> {
    const { capacity, longestBlock } = this;
    const free = this.options.live ? capacity / 2 : Math.min(capacity / 2, 2 * longestBlock);
    return this.until(() => this.queued <= capacity - free);
  }

  /** Resolves when all that was pushed has reached the receiver, whose status then depends on the samples alone. */
  caughtUp(): Promise<void> {
    return this.until(() => {
      // More may be pushed meanwhile, and would otherwise wait for its batch to fill.
      this.send();
      return this.queued === 0 || this.ended;
    });
  }

  status(): DecoderStatus {
    this.poll();
    return { ...this.latest, droppedSamples: this.droppedSamples, droppedStretches: this.droppedStretches };
  }

  /** Decodes what is queued, and leaves the thread. Safe to call twice. */
  close(): Promise<void> {
    return (this.closing ??= (async () => {
      this.order('end');
      await this.until(() => this.ended);
      this.ended = true;
      this.port.close();
      await this.leave();
      if (this.failure) throw this.failure;
    })());
  }

  private send(): void {
    const { head, unsent } = this;
    if (unsent > 0) this.port.postMessage({ start: head - unsent, count: unsent } satisfies DecoderOrder);
    this.unsent = 0;
  }

  private order(order: DecoderOrder): void {
    this.send();
    this.port.postMessage(order);
  }

  private drop(count: number): void {
    this.droppedSamples += count;
    if (this.dropping) return;
    this.dropping = true;
    this.droppedStretches++;
    this.order('flush');
    this.options.warn?.(
      'The decoder fell behind, so stretches of its beam are dropped and their packets are missing. ' +
        'Give it a core of its own, or record the beam and download from the recording.',
    );
  }

  /** Takes replies at once, since a busy caller may not return to the event loop for a while. */
  private poll(): void {
    for (let next; !this.ended && (next = receiveMessageOnPort(this.port));)
      this.receive(next.message as DecoderReply);
  }

  private receive({ freed, outputs, status, constellation, ended }: DecoderReply): void {
    this.queued -= freed;
    if (status.hurriedFrames > 0 && this.latest.hurriedFrames === 0) {
      this.options.warn?.(
        'The decoder is behind, so it allows DVB-S2 frames fewer iterations, and weak ones may fail. ' +
          'Give it a core of its own, or record the beam and download from the recording.',
      );
    }
    this.latest = { ...status, constellation: constellation ?? this.latest.constellation };
    try {
      for (const { handler, bytes, streamId } of this.failure ? [] : outputs)
        this.options[handler]?.(bytes, streamId);
    } catch (error) {
      this.fail(error as Error);
    }
    this.ended ||= ended;
    this.wake();
  }

  private fail(error: Error): void {
    if (this.ended || this.failure) return;
    this.failure = error;
    this.wake();
    this.options.onError?.(error);
  }

  private async until(condition: () => boolean): Promise<void> {
    while (!this.failure && !condition()) await new Promise<void>((resolve) => this.waiters.push(resolve));
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
