// Beams to rotating SigMF recordings. This side only fills a queue; disk-worker.ts empties it.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Annotation } from '../../engine/types.js';
import { LnbeamError, messageOf } from '../../base/errors.js';
import { builtFile } from '../../base/package-files.js';
import { type StationContext, sentenceOf } from '../context.js';
import type { Trouble } from '../status/faults.js';
import type { FilesOutputSettings, OutputDatatype } from '../settings/settings.js';
import type { OutputStatus } from '../types.js';
import { Backoff, Condition } from '../waiting.js';
import type { WriteResult } from './archive.js';
import type { DiskWorkerData, FromDisk, ToDisk } from './disk-worker.js';
import { encode, encodedBytes } from './encode.js';
import { type Output, type StationBlock, SampleCounter } from './output.js';
import { Ring } from './ring.js';
import { logDeletion } from './retention.js';

const QUEUE_BYTES = 128 * 2 ** 20;
/** A disk gets longer than other consumers, since what it holds is meant to be kept. */
const DISK_GRACE_S = 20;

export type DiskThread = Pick<Worker, 'on' | 'postMessage' | 'terminate'>;

const startWorker = (workerData: DiskWorkerData): DiskThread =>
  new Worker(builtFile('host/station/outputs/disk-worker.js'), { workerData });

export class FilesOutput implements Output {
  readonly name: string;
  trouble: Trouble | undefined;
  private readonly datatype: OutputDatatype;
  private readonly counter = new SampleCounter();
  /** Each claim's note is its number of samples. */
  private readonly ring: Ring<number>;
  private readonly changed = new Condition();
  private readonly backoff: Backoff;
  private thread?: DiskThread;
  private restart?: NodeJS.Timeout;
  private closed = false;
  private diskBytes = 0;
  private endIndex = 0;
  private silentSamples = 0;
  /** A break in a block that was not written, which must still be marked. */
  private missedBreak?: Annotation;

  private constructor(
    private readonly settings: FilesOutputSettings,
    private readonly context: StationContext,
    private readonly startThread: typeof startWorker,
  ) {
    [this.name, this.datatype] = [settings.name, settings.datatype ?? 'cf32_le'];
    this.ring = new Ring(settings.queueBytes ?? QUEUE_BYTES);
    this.backoff = new Backoff(context.timing);
  }

  /** Rejects when the folder cannot be made or read. */
  static async open(
    settings: FilesOutputSettings,
    context: StationContext,
    startThread = startWorker,
  ): Promise<FilesOutput> {
    const output = new FilesOutput(settings, context, startThread);
    try {
      await once(output.start() as Worker, 'message');
    } catch (error) {
      await output.close(false);
      throw new LnbeamError(messageOf(error), { cause: error });
    }
    return output;
  }

  get losses(): number {
    return this.counter.dropped;
  }

  offer(block: StationBlock): void {
    const beams = this.beamsOf(block);
    const [count, bytes] = [beams.length * block.sampleCount, encodedBytes(block.sampleCount, this.datatype)];
    this.endIndex = block.sampleStart + block.sampleCount;
    const isTaken = this.thread && !this.closed && !block.silent;
    const space = isTaken ? this.ring.claim(beams.length * bytes, count) : undefined;
    // Zeros would push good recordings out of the budget.
    if (block.silent) this.silentSamples += block.sampleCount;
    else this.counter.offered += count;
    if (!space) {
      if (!block.silent) this.counter.dropped += count;
      this.missedBreak = block.annotations.find(({ label }) => label === 'break') ?? this.missedBreak;
      return;
    }
    const queued = beams.map(({ id, aim, samples }, index) => {
      const part = space.subarray(index * bytes, (index + 1) * bytes);
      encode(samples, block.channels, this.datatype, part);
      return { id, aim, bytes: part };
    });
    const missed = this.missedBreak
      ? [{ ...this.missedBreak, sampleStart: block.sampleStart, sampleCount: 0 }]
      : [];
    this.missedBreak = undefined;
    const { format, channels, sampleStart, sampleCount, timeMs } = block;
    const header = { format, channels, sampleStart, sampleCount, timeMs, silentSamples: this.silentSamples };
    this.send({ block: { ...header, beams: queued, annotations: [...missed, ...block.annotations] } });
  }

  ready(block: StationBlock): Promise<unknown> {
    const bytes = encodedBytes(this.beamsOf(block).length * block.sampleCount, this.datatype);
    return this.changed.until(() => this.ring.settled(bytes));
  }

  status(): OutputStatus {
    const { name, diskBytes, silentSamples } = this;
    return {
      name,
      type: 'files',
      destination: this.settings.folder,
      ...this.counter.counts(),
      diskBytes,
      silentSamples,
    };
  }

  async close(patient: boolean): Promise<void> {
    this.closed = true;
    clearTimeout(this.restart);
    this.send({ endIndex: this.endIndex, silentSamples: this.silentSamples });
    if (await this.changed.until(() => !this.thread, patient ? undefined : DISK_GRACE_S)) return;
    void this.thread?.terminate();
    this.dropQueue();
  }

  private beamsOf(block: StationBlock): StationBlock['beams'] {
    return block.beams.filter(({ id }) => this.settings.beams?.includes(id) ?? true);
  }

  private send(message: ToDisk): void {
    this.thread?.postMessage(message);
  }

  private start(): DiskThread {
    const thread = this.startThread({ settings: this.settings, retryS: this.context.timing.retryS });
    let cause: string | undefined;
    thread.on('message', (message: FromDisk) => {
      if ('result' in message) this.take(message.result);
      else this.diskBytes = message.diskBytes;
    });
    thread.on('error', (error) => (cause = sentenceOf(error)));
    thread.on('exit', () => {
      this.thread = undefined;
      this.dropQueue();
      if (cause ?? !this.closed) {
        const message = cause ?? `The thread that writes ${this.settings.folder} died.`;
        this.trouble = { message, remedy: 'The station starts it again.' };
      }
      if (!this.closed) this.restart = setTimeout(() => this.start(), 1000 * this.backoff.nextS());
    });
    return (this.thread = thread);
  }

  private take({ writtenSamples, diskBytes, files, failure, deleted }: WriteResult): void {
    const { name, context } = this;
    for (const deletion of deleted) logDeletion(context.log, name, deletion);
    const count = this.ring.release();
    if (count === undefined) return;
    this.counter.written += writtenSamples;
    this.counter.dropped += count - writtenSamples;
    this.diskBytes = diskBytes;
    this.trouble = failure
      ? { message: failure, remedy: 'Recording goes on when that is put right.' }
      : undefined;
    this.backoff.reset();
    for (const { beam, file } of files)
      context.log.write('info', 'file', `Recording ${file}`, { id: beam, name, beam, file });
    this.changed.notify();
  }

  private dropQueue(): void {
    for (const count of this.ring.clear()) this.counter.dropped += count;
    this.changed.notify();
  }
}
