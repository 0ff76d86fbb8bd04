// The frames of Heimdall, the KrakenSDR's firmware: a header, then each channel's samples in turn as cf32_le.
// Nothing here knows of sockets or files.
import { MAX_CHANNELS } from '../../array/defaults.js';
import { type Warn, type WarnOnce, warnOncePerTopic } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import { MAX_HELD_BYTES } from '../bytes/planes.js';
import { unreadable } from '../format.js';
import { MAX_HZ } from '../options.js';
import type { Interruption } from '../stream.js';
import { MAX_GAP_FRAMES } from '../timestamps.js';
import { isHeimdall } from './sniff.js';

export const HEADER_BYTES = 1024;
export const SAMPLE_DATATYPE = 'cf32_le';
const SAMPLE_BITS = 32;
/** Offsets of the little-endian fields of `iq_header_struct`. */
// prettier-ignore
const FIELD = {
  type: 4, channels: 28, frequency: 40, rate: 56, samples: 64, timeMs: 72, count: 84, bits: 100, overdrive: 104,
  delaysAligned: 236, phasesAligned: 240,
};
const FRAME_TYPES = ['data', 'dummy', 'ramp', 'calibration', 'trigger'] as const;
/** The latest time that a Date holds. */
const MAX_TIME_MS = 8.64e15;

export interface HeimdallHeader {
  type: (typeof FRAME_TYPES)[number];
  channels: number;
  frequencyHz: number;
  /** The rate of this frame's own samples: a calibration frame is not decimated. */
  sampleRateHz: number;
  /** The samples in each channel. A dummy frame has none. */
  samples: number;
  /** When the last sample was taken, in milliseconds since 1970 UTC. */
  timeMs?: number;
  /** Counts frames of every type. */
  count: number;
  bits: number;
  /** A bit for each channel whose converter clipped. */
  overdrive: number;
  /** True for a data frame whose delays and phases Heimdall has aligned. Only these are used. */
  usable: boolean;
  payloadBytes: number;
}

/** Reads a whole header. It throws for nonsense, before any memory is taken for the payload. */
export function parseHeader(bytes: Buffer, name: string): HeimdallHeader {
  const refuse = (fault: string): never => {
    throw unreadable(
      name,
      `a Heimdall frame ${fault}. Check that it comes from a KrakenSDR's IQ server or recorder.`,
    );
  };
  if (bytes.length < HEADER_BYTES) refuse('is cut short inside its header');
  if (!isHeimdall(bytes)) refuse('does not start with the sync word');
  const word = (field: keyof typeof FIELD): number => bytes.readUInt32LE(FIELD[field]);
  const long = (field: keyof typeof FIELD): number => Number(bytes.readBigUInt64LE(FIELD[field]));
  const type = FRAME_TYPES[word('type')] ?? refuse(`has the unknown type ${word('type')}`);
  const [channels, samples, bits] = [word('channels'), word('samples'), word('bits')];
  const [frequencyHz, sampleRateHz, timeMs] = [long('frequency'), long('rate'), long('timeMs')];
  const payloadBytes = (channels * samples * 2 * bits) / 8;
  if (samples > 0) {
    if (channels < 1 || channels > MAX_CHANNELS)
      refuse(`has ${channels} channels, where 1 to ${MAX_CHANNELS} can be read`);
    if (bits !== SAMPLE_BITS && (type === 'data' || bits % 8 !== 0))
      refuse(`has ${bits}-bit samples, not ${SAMPLE_DATATYPE}`);
    if (payloadBytes > MAX_HELD_BYTES)
      refuse(`claims ${payloadBytes} bytes, over the limit of ${MAX_HELD_BYTES}`);
    if (sampleRateHz < 1 || sampleRateHz > MAX_HZ) refuse(`has a sample rate of ${sampleRateHz}`);
    if (frequencyHz > MAX_HZ) refuse(`has a frequency of ${frequencyHz}`);
  }
  return {
    type,
    channels,
    frequencyHz,
    sampleRateHz,
    samples,
    timeMs: timeMs > 0 && timeMs <= MAX_TIME_MS ? timeMs : undefined,
    count: word('count'),
    bits,
    overdrive: word('overdrive'),
    usable: type === 'data' && samples > 0 && word('delaysAligned') !== 0 && word('phasesAligned') !== 0,
    payloadBytes,
  };
}

/** Places frames on the clock of the data frames. */
export class FrameSequence {
  /** Frames that never came, by the count in the headers. */
  missedFrames = 0;
  private count?: number;
  private frequencyHz: number;
  private samples: number;
  private readonly warnOnce: WarnOnce;

  /** `model` is a data frame, whose channels and rate are those of the stream. */
  constructor(
    private readonly model: HeimdallHeader,
    private readonly name: string,
    warn: Warn,
  ) {
    this.warnOnce = warnOncePerTopic(warn);
    ({ frequencyHz: this.frequencyHz, samples: this.samples } = model);
  }

  /** What comes before a usable frame's samples, or in place of any other frame. */
  place(header: HeimdallHeader): Interruption[] {
    const events = this.missedBefore(header);
    if (header.usable) return [...events, ...this.changesAt(header)];
    const reason =
      header.type === 'data' ? 'the KrakenSDR was not aligned' : `a ${header.type} frame of the KrakenSDR`;
    // A dummy frame has no samples, and takes about as long as a data frame.
    const frames =
      header.samples > 0 ? (header.samples * this.model.sampleRateHz) / header.sampleRateHz : this.samples;
    return [...events, gapOrBreak(Math.max(1, Math.round(frames)), reason)];
  }

  private missedBefore({ count }: HeimdallHeader): Interruption[] {
    const previous = this.count;
    this.count = count;
    // Some writers leave the count at 0.
    if (previous === undefined || (previous === 0 && count === 0)) return [];
    const missed = (count - previous - 1) | 0;
    if (missed < 0) return [{ kind: 'break', reason: "the KrakenSDR's frame count went back" }];
    this.missedFrames += missed;
    return missed > 0
      ? [gapOrBreak(missed * this.samples, `${missed} of the KrakenSDR's frames never came`)]
      : [];
  }

  private changesAt(header: HeimdallHeader): Interruption[] {
    const { channels, sampleRateHz, frequencyHz, samples, overdrive } = header;
    const { model, name, warnOnce } = this;
    if (channels !== model.channels || sampleRateHz !== model.sampleRateHz) {
      throw unreadable(
        name,
        `its frames change from ${model.channels} channels at ${model.sampleRateHz} S/s to ${channels} at ${sampleRateHz}. Read each setting apart.`,
      );
    }
    this.samples = samples;
    const clipped = [...Array(Math.min(channels, 32)).keys()].filter(
      (channel) => (overdrive >>> channel) & 1,
    );
    if (clipped.length > 0)
      warnOnce('overdrive', `${name} reports overdrive in channel ${clipped.join(', ')}. Lower the gain.`);
    if (frequencyHz === this.frequencyHz) return [];
    warnOnce(
      'retuned',
      `${name} is retuned from ${formatHz(this.frequencyHz, 6)} to ${formatHz(frequencyHz, 6)}, so frequencies and ` +
        'angles after that will be wrong. Read each tuning apart.',
    );
    this.frequencyHz = frequencyHz;
    return [{ kind: 'break', reason: `retuned to ${formatHz(frequencyHz, 6)}` }];
  }
}

const gapOrBreak = (frames: number, reason: string): Interruption =>
  frames <= MAX_GAP_FRAMES ? { kind: 'gap', frames, reason } : { kind: 'break', reason };
