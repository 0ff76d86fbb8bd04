// Several streams read in step, as the channels of one. A gap or a break in any of them is one in all.
import type { Warn } from '../../base/errors.js';
import { Interleaver } from './interleaver.js';
import type { FileStream } from '../piece-stream.js';
import { frameBytes, type Interruptions, type ReadResult, type StreamFormat } from '../stream.js';

interface Input {
  stream: FileStream;
  /** Frames of its last read that are used, and that are left. */
  used: number;
  left: number;
  /** Set when that read was a gap. */
  gapReason?: string;
}

export class JoinedStream implements FileStream {
  readonly live = false;
  readonly name: string;
  readonly interruptions?: Interruptions;
  private readonly inputs: Input[];
  private readonly interleaver: Interleaver;
  private breakReason?: string;
  private delivered = 0;
  private ended = false;
  private closed = false;

  constructor(
    readonly parts: readonly FileStream[],
    readonly format: StreamFormat,
    readonly description: string,
    private readonly warn: Warn,
  ) {
    this.name = `${parts[0].name} and the files with it`;
    this.inputs = parts.map((stream) => ({ stream, used: 0, left: 0 }));
    this.interleaver = new Interleaver(parts.map((part) => frameBytes(part.format)));
    if (parts.every(({ interruptions }) => interruptions?.gaps === 0 && interruptions.breaks === 0)) {
      this.interruptions = parts[0].interruptions;
    }
    if (format.frames !== undefined && parts.some((part) => part.format.frames !== format.frames)) {
      this.warnOfLength(parts.find((part) => part.format.frames === format.frames)!);
    }
  }

  private warnOfLength(shortest: FileStream): void {
    this.warn(
      `${shortest.name} is shorter than another of the files, so all the channels end where it does.`,
    );
  }

  /** Reads each input that has run out. */
  private async refill(): Promise<void> {
    for (const [n, input] of this.inputs.entries()) {
      while (input.left === 0) {
        const result = await input.stream.read(this.interleaver.inputs[n]);
        if (result.kind === 'end') break;
        if (result.kind === 'break') this.breakReason = result.reason;
        else
          [input.used, input.left, input.gapReason] = [
            0,
            result.frames,
            result.kind === 'gap' ? result.reason : undefined,
          ];
      }
    }
    const short = this.inputs.find(({ left }) => left === 0);
    if (!short) return;
    this.ended = true;
    const uneven = this.format.frames === undefined && this.inputs.some(({ left }) => left > 0);
    if (uneven && !this.closed) this.warnOfLength(short.stream);
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    const size = frameBytes(this.format);
    const room = Math.floor(into.length / size);
    if (room === 0) throw new RangeError('The buffer has no room for a frame.');
    let [frames, lost] = [0, 0];
    let reason: string | undefined;
    // A pipe may keep us waiting, so it delivers one block at a time.
    while (frames < (this.format.frames === undefined ? 1 : room) && !this.ended) {
      await this.refill();
      if (this.ended || this.breakReason !== undefined) break;
      const gap = this.inputs.find(({ gapReason }) => gapReason !== undefined);
      if (gap ? frames > 0 : lost > 0) break;
      const step = Math.min(gap ? Infinity : room - frames, ...this.inputs.map(({ left }) => left));
      if (gap) [lost, reason] = [lost + step, reason ?? gap.gapReason];
      else {
        this.interleaver.run(
          step,
          into.subarray(frames * size),
          this.inputs.map(({ used }) => used),
        );
        frames += step;
      }
      for (const input of this.inputs) [input.used, input.left] = [input.used + step, input.left - step];
    }
    if (this.closed) return { kind: 'end' };
    this.delivered += frames;
    if (frames > 0) return { kind: 'samples', frames };
    if (reason !== undefined) return { kind: 'gap', frames: lost, reason };
    [reason, this.breakReason] = [this.breakReason, undefined];
    return reason === undefined ? { kind: 'end' } : { kind: 'break', reason };
  }

  /** Only files with no gap or break are skipped, since they stay in step. */
  async skip(frames: number): Promise<number> {
    if (!this.interruptions || this.ended) return 0;
    const count = Math.min(frames, this.format.frames! - this.delivered);
    for (const [n, input] of this.inputs.entries()) {
      for (let wanted = count; wanted > 0;) {
        if (input.left === 0) wanted -= (await input.stream.skip?.(wanted)) ?? 0;
        if (input.left === 0 && wanted > 0) {
          const result = await input.stream.read(this.interleaver.inputs[n]);
          if (result.kind !== 'samples') break;
          [input.used, input.left] = [0, result.frames];
        }
        const step = Math.min(wanted, input.left);
        [input.used, input.left, wanted] = [input.used + step, input.left - step, wanted - step];
      }
    }
    this.delivered += count;
    return count;
  }

  async close(): Promise<void> {
    this.closed = this.ended = true;
    for (const { stream } of this.inputs) await stream.close();
  }
}
