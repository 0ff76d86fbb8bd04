// A stretch of a stream, held in memory so that it can be scanned and then still be read.
import { holdStream, type Replay } from '../capture/replay.js';
import { frameBytes, type SampleStream, rateOf } from '../capture/stream.js';
import { UsageError, type Warn } from '../base/errors.js';
import { checkDuration } from '../base/units.js';

/** By default, too short for a low orbit to smear; but enough frames for a covariance, and few enough to hold. */
const USUAL = { durationS: 0.04, leastFrames: 2 ** 20, bytes: 2 ** 26 };
const MOST_BYTES = 2 ** 28;
const SKIP_BYTES = 2 ** 20;

/** How many frames to scan. */
export function excerptFrames(stream: SampleStream, durationS: number | undefined, warn?: Warn): number {
  const size = frameBytes(stream.format);
  if (durationS === undefined) {
    const frames = Math.max(USUAL.leastFrames, Math.ceil(USUAL.durationS * rateOf(stream.format)));
    return Math.min(frames, Math.floor(USUAL.bytes / size));
  }
  checkDuration(durationS);
  const [wanted, most] = [Math.ceil(durationS * rateOf(stream.format)), Math.floor(MOST_BYTES / size)];
  if (Math.min(wanted, stream.format.frames ?? Infinity) > most) {
    warn?.(
      `Only ${(most / rateOf(stream.format)).toPrecision(3)} s are scanned, which is the limit for this source.`,
    );
  }
  return Math.min(wanted, most);
}

/** Reads past the next seconds of a stream, and returns how many frames that was. */
export async function skip(stream: SampleStream, durationS = 0): Promise<number> {
  if (!(durationS >= 0)) throw new UsageError(`The time to skip must be 0 s or more, not ${durationS}.`);
  const [size, wanted] = [frameBytes(stream.format), Math.round(durationS * rateOf(stream.format))];
  const room = new Uint8Array(wanted > 0 ? SKIP_BYTES : 0);
  let frames = 0;
  while (frames < wanted) {
    const result = await stream.read(room.subarray(0, (wanted - frames) * size));
    if (result.kind === 'end') {
      throw new UsageError(
        `The source ends after ${(frames / rateOf(stream.format)).toPrecision(3)} s, so ${durationS} s cannot be skipped.`,
      );
    }
    if (result.kind !== 'break') frames += result.frames;
  }
  return frames;
}

export class Excerpt {
  constructor(
    private readonly stream: SampleStream,
    private readonly replay: Pick<Replay, 'frames' | 'open'>,
    /** The frames that came before it. */
    readonly start: number,
  ) {}

  static async hold(stream: SampleStream, frames: number, start: number): Promise<Excerpt> {
    return new Excerpt(stream, await holdStream(stream, frames), start);
  }

  get frames(): number {
    return this.replay.frames;
  }

  open(): SampleStream {
    return this.replay.open();
  }

  /** The excerpt, and then the rest of the stream. Closing it leaves the stream open. */
  resume(): SampleStream {
    const { stream, start } = this;
    const { frames } = stream.format;
    const held = this.open();
    return {
      format: { ...stream.format, frames: frames === undefined ? undefined : frames - start },
      description: stream.description,
      live: stream.live,
      packets: stream.packets,
      clocks: stream.clocks,
      async read(into) {
        const result = await held.read(into);
        return result.kind === 'end' ? stream.read(into) : result;
      },
      close: () => held.close(),
    };
  }
}
