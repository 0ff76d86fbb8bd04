// Saves the raw stream as one SigMF recording. The source's own queue rides out the disk's pauses.
import { accessSync, constants, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { statedGeometry } from '../../array/geometry.js';
import { SigmfWriter } from '../../capture/sigmf/writer.js';
import {
  frameBytes,
  type Interruptions,
  type PacketCounts,
  type SampleStream,
  rateOf,
} from '../../capture/stream.js';
import { explain, LnbeamError } from '../../base/errors.js';
import { type StationContext, newContext, sentenceOf } from '../context.js';
import { FrontEnd } from './front-end.js';
import type { StationSettings } from '../settings/settings.js';
import type { StationEvent } from '../types.js';

/** Small enough to stay in the cache between the socket's queue and the disk. */
const CHUNK_BYTES = 1 << 19;
const MARK_PERIOD_MS = 100;

type Losses = Pick<Interruptions, 'gaps' | 'gapFrames' | 'breaks'>;

export interface RecordOptions {
  /** The recording's stem, or either of its files. */
  out: string;
  force?: boolean;
  /** Both count the stream's own time, gaps included. With neither, it goes on to the end of the source. */
  durationS?: number;
  frames?: number;
  gaps?: 'zeros' | 'index';
  description?: string;
  /** Ends the recording in good order. */
  signal?: AbortSignal;
  onEvent?(event: StationEvent): void;
}

export interface Recorded extends Losses {
  file: string;
  /** In each channel, gaps included. */
  samples: number;
  channels: number;
  datatype: string;
  sampleRate: number | null;
  bytes: number;
  packets?: PacketCounts;
}

class Recorder {
  private writer?: SigmfWriter;
  private stream?: SampleStream;
  private frames = 0;
  private framesAtOpening = 0;
  private readonly interruptions: Losses = { gaps: 0, gapFrames: 0, breaks: 0 };
  private stopped = false;
  private failure?: unknown;

  constructor(
    private readonly front: FrontEnd,
    private readonly settings: StationSettings,
    private readonly options: RecordOptions,
    private readonly context: StationContext,
  ) {}

  async run(): Promise<Recorded> {
    const { front, options } = this;
    const { feed } = front;
    const { signal, durationS = Infinity, frames = Infinity } = options;
    const wanted = Math.min(frames, Math.max(1, Math.round(durationS * rateOf(feed.format))));
    const stop = (): void => void this.stop();
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    else void front.start().then(() => this.checkDevices());
    const marking = setInterval(() => this.saveMarks(), MARK_PERIOD_MS);
    try {
      await this.copy(wanted);
    } finally {
      clearInterval(marking);
      signal?.removeEventListener('abort', stop);
      await this.stream?.close();
      this.writer?.close();
    }
    if (this.failure) throw this.failure;
    if (!this.writer) {
      throw new LnbeamError(
        `No samples came from ${feed.description}, so nothing was recorded. Check the source.`,
      );
    }
    if (this.frames < wanted && wanted < Infinity) {
      this.context.log.warn(`The recording ended after ${this.frames} of the ${wanted} samples asked for.`);
    }
    const { channels, datatype, sampleRateHz = null } = feed.format;
    const { metaPath: file, bytes } = this.writer;
    const shape = { samples: this.frames, channels, datatype: datatype.name, sampleRate: sampleRateHz };
    return { file, ...shape, bytes, ...this.interruptions, packets: feed.packets };
  }

  private async stop(): Promise<void> {
    await this.front.stopStream();
    this.stopped = true;
    await this.stream?.close();
  }

  /** Someone is waiting for this recording, so a device that is missing from the start ends it. */
  private checkDevices(): void {
    const fault = this.context.faults.list().find(({ id }) => id === 'lnb' || id === 'roach');
    if (fault) this.fail(new LnbeamError(fault.message));
  }

  /** The writer saves new marks along with later samples, and after a gap none may come. */
  private saveMarks(): void {
    try {
      this.writer?.write(new Uint8Array(0));
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.stopped = true;
    void this.stream?.close();
  }

  private async copy(wanted: number): Promise<void> {
    const { feed } = this.front;
    const { interruptions } = this;
    const size = frameBytes(feed.format);
    const chunk = new Uint8Array(Math.ceil(CHUNK_BYTES / size) * size);
    this.stream = await feed.lease();
    while (this.frames < wanted && !this.stopped) {
      const left = wanted - this.frames;
      const result = await this.read(left * size < chunk.length ? chunk.subarray(0, left * size) : chunk);
      if (result.kind === 'end' || this.failure) return;
      if (result.kind === 'break') {
        this.writer?.break(result.reason);
        if (this.writer) interruptions.breaks++;
        continue;
      }
      const frames = Math.min(result.frames, left);
      this.writer ??= this.begin(frames);
      if (result.kind === 'samples') this.writer.write(chunk.subarray(0, frames * size));
      else {
        this.writer.gap(frames, result.reason);
        interruptions.gaps++;
        interruptions.gapFrames += frames;
      }
      this.frames += frames;
    }
  }

  /** A live source that fails after it has worked is opened again, and the recording goes on after a break. */
  private async read(into: Uint8Array): ReturnType<SampleStream['read']> {
    const { feed } = this.front;
    try {
      return await this.stream!.read(into);
    } catch (error) {
      if (!feed.scheme || this.frames === this.framesAtOpening) throw error;
      this.context.log.warn(`${sentenceOf(error)} The source was opened again.`);
      this.framesAtOpening = this.frames;
      await this.stream!.close();
      this.stream = await feed.lease();
      return { kind: 'break', reason: 'the source was opened again' };
    }
  }

  /** Waits for the first frames, so that the time is theirs, and a source that stays silent replaces nothing. */
  private begin(firstFrames: number): SigmfWriter {
    const { format, scheme } = this.front.feed;
    const { array, lnb, source } = this.settings;
    const { out, force, gaps, description } = this.options;
    const positionsM = statedGeometry(array, format.channels) ?? format.positionsM;
    const clocks = (source.clocks ?? format.clocks) === 'separate' ? 'separate' : undefined;
    const startTimeMs = scheme ? Date.now() - (1000 * firstFrames) / rateOf(format) : format.startTimeMs;
    const extra = this.front.lnb && { lnb_mode: lnb?.mode };
    return new SigmfWriter(
      out,
      { ...format, positionsM, startTimeMs, clocks },
      { force, gaps, description, extra },
    );
  }
}

function checkWritable({ out, force }: RecordOptions): void {
  SigmfWriter.check(out, force);
  try {
    mkdirSync(dirname(out), { recursive: true });
    accessSync(dirname(out), constants.W_OK);
  } catch (error) {
    throw explain(error, `write ${out}`);
  }
}

/** Powers the LNBs and starts the ROACH if the settings have them, records, and leaves them as configured. */
export async function record(settings: StationSettings, options: RecordOptions): Promise<Recorded> {
  const context = newContext(settings.supervisor, options.onEvent);
  const front = await FrontEnd.open(settings, context, true);
  try {
    checkWritable(options);
    return await new Recorder(front, settings, options, context).run();
  } finally {
    await front.close();
    context.log.flush(true);
  }
}
