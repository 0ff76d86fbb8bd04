// Streams of one format read end to end, with whatever was lost between them.
import type { FileStream } from '../piece-stream.js';
import {
  frameBytes,
  type Interruptions,
  noInterruptions,
  type ReadResult,
  type StreamFormat,
} from '../stream.js';
import { interruptionsOf } from '../timestamps.js';

export interface Splice {
  stream: FileStream;
  /** Frames lost just before it, or undefined for a break. Less than 0 leaves out that many of its first frames. */
  lostFrames: number | undefined;
}

/** Undefined unless every part knows its own, and leaving out frames cannot change them. */
function totalInterruptions(splices: readonly Splice[]): Interruptions | undefined {
  const total = noInterruptions();
  for (const { stream, lostFrames } of splices) {
    const own = stream.interruptions;
    if (!own || (lostFrames! < 0 && own.gaps + own.breaks > 0)) return undefined;
    for (const key of Object.keys(total) as (keyof Interruptions)[]) total[key] += own[key];
    if (lostFrames === undefined) total.breaks++;
    else if (lostFrames > 0) [total.gaps, total.gapFrames] = [total.gaps + 1, total.gapFrames + lostFrames];
  }
  return total;
}

export class SplicedStream implements FileStream {
  readonly live = false;
  readonly name: string;
  readonly format: StreamFormat;
  readonly interruptions?: Interruptions;
  readonly points: FileStream['points'];
  readonly channelIndex?: number;
  private current = -1;
  private started = false;
  /** Frames of the current part that are still to be left out. */
  private dropping = 0;

  constructor(
    private readonly splices: readonly Splice[],
    readonly description: string,
  ) {
    const [{ stream: first, lostFrames: lead = 0 }] = splices;
    ({ name: this.name, points: this.points, channelIndex: this.channelIndex } = first);
    const frames = splices.reduce(
      (sum, { stream, lostFrames = 0 }) => sum + (stream.format.frames ?? NaN) + lostFrames,
      0,
    );
    const { firstIndex, startTimeMs, sampleRateHz = Infinity } = first.format;
    this.format = {
      ...first.format,
      frames: Number.isNaN(frames) ? undefined : frames,
      firstIndex: firstIndex === undefined ? undefined : firstIndex - lead,
      startTimeMs: startTimeMs === undefined ? undefined : startTimeMs - (1000 * lead) / sampleRateHz,
    };
    this.interruptions = totalInterruptions(splices);
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    for (;;) {
      if (!this.started) {
        if (++this.current >= this.splices.length) return { kind: 'end' };
        const { lostFrames } = this.splices[this.current];
        [this.started, this.dropping] = [true, Math.max(0, -(lostFrames ?? 0))];
        const [event] = interruptionsOf(lostFrames);
        if (event) return event;
      }
      const { stream } = this.splices[this.current];
      if (this.dropping > 0) this.dropping -= (await stream.skip?.(this.dropping)) ?? 0;
      const { dropping } = this;
      const result = await stream.read(
        dropping > 0 ? into.subarray(0, dropping * frameBytes(this.format)) : into,
      );
      if (result.kind === 'end') this.started = false;
      else if (dropping === 0) return result;
      else if (result.kind !== 'break') {
        this.dropping = Math.max(0, dropping - result.frames);
        if (result.frames > dropping) return { ...result, frames: result.frames - dropping };
      }
    }
  }

  async skip(frames: number): Promise<number> {
    return this.started && this.dropping === 0
      ? ((await this.splices[this.current].stream.skip?.(frames)) ?? 0)
      : 0;
  }

  async close(): Promise<void> {
    for (const { stream } of this.splices) await stream.close();
  }
}
