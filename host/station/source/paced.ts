// Plays a recording at its sample rate, for `--realtime`.
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_QUEUE_BYTES, RESUME_SHARE, shedReason } from '../../capture/shed.js';
import { clamp } from '../../dsp/statistics.js';
import { frameBytes, type ReadResult, type SampleStream, rateOf } from '../../capture/stream.js';

const MAX_READ_S = 0.02;
/** A reader may fall as far behind as a live source's queue allows, within these times. */
const MAX_LAG_S = { least: 0.25, most: 1 };

/** Passes over up to `frames`, without reading them if that can be. `scratch` is overwritten if not. */
async function shed(stream: SampleStream, frames: number, scratch: Uint8Array): Promise<ReadResult> {
  const skipped = await stream.skip?.(frames);
  const result: ReadResult = skipped
    ? { kind: 'samples', frames: skipped }
    : await stream.read(scratch.subarray(0, frames * frameBytes(stream.format)));
  return result.kind === 'samples'
    ? { kind: 'gap', frames: result.frames, reason: shedReason('not read in time') }
    : result;
}

/** Plays a file at its sample rate, as a live source would deliver it: what is not read in time is lost. */
export function paced(stream: SampleStream): SampleStream {
  const { format, description, packets, clocks } = stream;
  const rateHz = rateOf(format);
  const maxBytes = Math.ceil(MAX_READ_S * rateHz) * frameBytes(format);
  const maxLagS = clamp(DEFAULT_QUEUE_BYTES / frameBytes(format) / rateHz, MAX_LAG_S.least, MAX_LAG_S.most);
  const closed = new AbortController();
  let dueMs: number | undefined;
  let toShed = 0;
  /** What a queue would still hold after shedding. It is delivered however late the reader is. */
  let queued = 0;
  return {
    format,
    description,
    packets,
    clocks,
    live: true,
    async read(into) {
      dueMs ??= performance.now();
      const lagS = (performance.now() - dueMs) / 1000;
      if (lagS <= -0.001) await sleep(-1000 * lagS, undefined, closed).catch(() => {});
      if (toShed <= 0 && queued <= 0 && lagS > maxLagS) {
        queued = RESUME_SHARE * maxLagS * rateHz;
        toShed = Math.ceil(lagS * rateHz - queued);
      }
      const result = await (toShed > 0
        ? shed(stream, toShed, into)
        : stream.read(into.subarray(0, maxBytes)));
      if ('frames' in result) {
        dueMs += (1000 * result.frames) / rateHz;
        if (toShed > 0) toShed -= result.frames;
        else queued -= result.frames;
      }
      return result;
    },
    close() {
      closed.abort();
      return stream.close();
    },
  };
}
