// What `info` says of a source. Pipes and packets are read to their end, and a long file in evenly spread blocks.
import type { Position } from '../array/geometry.js';
import type { Warn } from '../base/errors.js';
import { type ChannelLevel, LevelMeter } from './levels.js';
import {
  frameBytes,
  type Interruptions,
  noInterruptions,
  type PacketCounts,
  rateOf,
  type SampleStream,
} from './stream.js';

const BLOCK_BYTES = 2 ** 16;
/** Every sample counts towards the levels up to this size, which takes a quarter of a second. Beyond it, blocks do. */
const MEASURED_BYTES = 2 ** 26;
/** One block in this many is measured of a live source, and of a pipe that has passed that size. */
const STREAMED_STRIDE = 16;
const CLIPPED_SHARE = 0.01;

export interface SourceSummary {
  format: string;
  datatype: string;
  channels: number;
  /** The samples that each channel holds. Lost samples count only where the file holds zeros for them. */
  samples: number;
  sampleRate: number;
  /** True when nothing gave the rate, so that it is the thesis's. */
  sampleRateAssumed: boolean;
  frequencyHz: number | null;
  /** Gaps included. */
  durationS: number;
  startTime: string | null;
  gaps: number;
  gapSamples: number;
  breaks: number;
  levels: ChannelLevel[];
  /** The samples of each channel that the levels were measured on. Fewer than `samples` are spread evenly. */
  levelSamples: number;
  positionsM?: Position[];
  packets?: PacketCounts;
}

function warnOfLevels(levels: ChannelLevel[], warn: Warn): void {
  const report = (fault: string, test: (level: ChannelLevel) => boolean): void => {
    const channels = levels.flatMap((level, channel) => (test(level) ? [`channel ${channel}`] : []));
    const who =
      channels.length === levels.length && levels.length > 1 ? 'every channel' : channels.join(', ');
    if (who) warn(`The samples of ${who} ${fault}.`);
  };
  report('are all zero. Check the receiver', ({ powerDbfs, invalid }) => powerDbfs === null && invalid === 0);
  report('include NaN or infinity. Check the datatype', ({ invalid }) => invalid > 0);
  report('are clipped. Lower the gain', ({ clipped }) => clipped > CLIPPED_SHARE);
}

/** Reads to the end, and returns the frames and interruptions that it met. It skips what it can of a long file. */
async function measure(
  stream: SampleStream,
  meter: LevelMeter,
  lookS?: number,
): Promise<[number, Interruptions]> {
  const size = frameBytes(stream.format);
  const buffer = Buffer.allocUnsafe(BLOCK_BYTES);
  const seen = noInterruptions();
  const fileStride = Math.ceil(((stream.format.frames ?? NaN) * size) / MEASURED_BYTES);
  let [frames, unmeasured, deadlineMs] = [0, 0, Infinity];
  let timer: NodeJS.Timeout | undefined;
  try {
    while (performance.now() < deadlineMs) {
      const skipped = unmeasured > 0 ? ((await stream.skip?.(unmeasured)) ?? 0) : 0;
      [frames, unmeasured] = [frames + skipped, unmeasured - skipped];
      const result = await stream.read(unmeasured > 0 ? buffer.subarray(0, unmeasured * size) : buffer);
      if (result.kind === 'end') break;
      if (result.kind === 'break') seen.breaks++;
      else if (result.kind === 'gap')
        [seen.gaps, seen.gapFrames] = [seen.gaps + 1, seen.gapFrames + result.frames];
      else if (unmeasured > 0) [frames, unmeasured] = [frames + result.frames, unmeasured - result.frames];
      else {
        const stride = fileStride || (stream.live || frames * size >= MEASURED_BYTES ? STREAMED_STRIDE : 1);
        meter.add(buffer.subarray(0, result.frames * size), stride);
        [frames, unmeasured] = [frames + result.frames, (stride - 1) * result.frames];
        if (lookS === undefined || timer) continue;
        // The timer ends a read that waits; the deadline ends reads that never do.
        deadlineMs = performance.now() + 1000 * lookS;
        timer = setTimeout(() => void stream.close(), 1000 * lookS);
      }
    }
  } finally {
    clearTimeout(timer);
  }
  return [frames, seen];
}

/** `lookS` ends the reading that long after the first samples. */
export async function summarise(stream: SampleStream, warn: Warn, lookS?: number): Promise<SourceSummary> {
  const { format } = stream;
  const meter = new LevelMeter(format);
  const [frames, seen] = await measure(stream, meter, lookS);
  const { gaps, gapFrames, breaks } = seen;
  const filledFrames = stream.interruptions?.filledFrames ?? 0;
  const { levels } = meter;
  warnOfLevels(levels, warn);
  const sampleRate = rateOf(format);
  if (format.sampleRateHz === undefined) {
    warn(
      `The source does not give its sample rate, so ${sampleRate / 1e6} MS/s is assumed. Pass --rate to say.`,
    );
  }
  return {
    format: stream.description,
    datatype: format.datatype.name,
    channels: format.channels,
    samples: frames + filledFrames,
    sampleRate,
    sampleRateAssumed: format.sampleRateHz === undefined,
    frequencyHz: format.frequencyHz ?? null,
    durationS: (frames + gapFrames) / sampleRate,
    startTime: format.startTimeMs === undefined ? null : new Date(format.startTimeMs).toISOString(),
    gaps,
    gapSamples: gapFrames,
    breaks,
    levels,
    levelSamples: meter.frames,
    positionsM: format.positionsM,
    packets: stream.packets && { ...stream.packets },
  };
}
