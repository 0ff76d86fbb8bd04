// What every source of samples looks like to the pipeline. A frame is one sample of every channel.
import { DEFAULTS } from '../array/defaults.js';
import type { Position } from '../array/geometry.js';
import type { Datatype } from './datatype.js';

export interface StreamFormat {
  datatype: Datatype;
  /** Interleaved sample by sample. */
  channels: number;
  /** Absent when neither the source nor a setting gives it. */
  sampleRateHz?: number;
  /** The sky frequency of 0 Hz in the samples; absent when nothing gives it. */
  frequencyHz?: number;
  /** Frames that the stream will deliver, gaps included, when that is known ahead. */
  frames?: number;
  /** The index of the first frame on the digitiser's clock; 0 when absent. */
  firstIndex?: number;
  /** When the first frame was taken, in milliseconds since 1970 UTC. */
  startTimeMs?: number;
  /** Element positions from the source's metadata. */
  positionsM?: Position[];
  /** Set when the source says that each channel is on a sample clock of its own. */
  clocks?: 'separate';
}

export type ReadResult =
  /** `frames` (at least one) were written to the start of the buffer. */
  | { kind: 'samples'; frames: number }
  /** Exactly `frames` were lost here. Nothing was written. */
  | { kind: 'gap'; frames: number; reason: string }
  /** An unknown time passed here, as at a counter restart: oscillator phases do not carry over. */
  | { kind: 'break'; reason: string }
  | { kind: 'end' };

export type Interruption = Extract<ReadResult, { kind: 'gap' | 'break' }>;

export interface PacketCounts {
  /** Distinct good packets whose samples were used. */
  received: number;
  /** Never came. */
  lost: number;
  /** Came late, and were put back. */
  reordered: number;
  duplicate: number;
  malformed: number;
}

export interface Interruptions {
  gaps: number;
  gapFrames: number;
  /** The part of `gapFrames` that the file holds as zeros. */
  filledFrames: number;
  breaks: number;
}

export const noInterruptions = (): Interruptions => ({ gaps: 0, gapFrames: 0, filledFrames: 0, breaks: 0 });

/** `coasting`: in the sum on its last known rate, while there is nothing to correlate. `searching`: out of the sum. */
export type ClockState = 'aligned' | 'coasting' | 'searching';

/** One channel's sample clock, against the reference's. The figures are null until the channel has been found. */
export interface ClockStatus {
  clockState: ClockState;
  /** How much faster this clock runs, in parts per million. */
  clockPpm: number | null;
  /** How many samples later a signal came in this channel than in the reference, when it was first aligned. */
  lagSamples: number | null;
  /** The same when it was last aligned. */
  latestLagSamples: number | null;
  /** Times that it was found again at another lag, as after dropped samples. */
  slips: number;
}

export interface SampleStream {
  readonly format: StreamFormat;
  /** What kind of source this is, for people: `SigMF recording`, `pcapng capture`. */
  readonly description: string;
  /** True when samples arrive in real time, and are lost unless read. */
  readonly live: boolean;
  /** Running counts, for sources made of packets. */
  readonly packets?: PacketCounts;
  /** The gaps and breaks to come, when they are known without reading the samples. */
  readonly interruptions?: Interruptions;
  /** The sources that it joins as channels. A caller may read those, each at its own pace, in place of this stream. */
  readonly parts?: readonly SampleStream[];
  /** One for each channel, kept up to date, when separate clocks are being aligned. */
  readonly clocks?: readonly ClockStatus[];
  /**
   * Delivers what comes next: whole frames into `into` (room for at least one; it may be shared memory), or a
   * gap, a break or the end. It may deliver fewer frames than fit. One call at a time.
   */
  read(into: Uint8Array): Promise<ReadResult>;
  /** Passes over up to `frames` of samples, if that is quicker than reading them. Returns how many, which may be 0. */
  skip?(frames: number): Promise<number>;
  /** Releases the source. A pending `read` then resolves with `end`. Safe to call twice. */
  close(): Promise<void>;
}

/** A source that receives in real time, whether or not it is being read. */
export interface LiveStream extends SampleStream {
  /** Names that open the same source again: port 0 is replaced by the port that was bound. */
  readonly names: readonly string[];
  /** When anything last arrived, read or not, in milliseconds since 1970 UTC; undefined before the first. */
  readonly lastPacketMs: number | undefined;
  /** Throws away all that has arrived and has not been read. The reader sees a break with this reason. */
  discard(reason: string): void;
  /** Stops receiving. The reader gets all that has arrived, and then the end. */
  finish(): Promise<void>;
}

export const isLiveStream = (stream: SampleStream): stream is LiveStream => 'lastPacketMs' in stream;

/** What a user may say about a source. Each setting beats the source's own metadata. */
export interface SourceSettings {
  datatype?: string;
  channels?: number;
  sampleRateHz?: number;
  frequencyHz?: number;
  /** Bytes to skip. The rest is then raw samples, whatever it looks like. */
  headerBytes?: number;
  /** Read only this capture of a SigMF recording, counted from 0. */
  capture?: number;
  /** Overrules the times of several files: `channels` from their first samples, or `parts` end to end in the order given. */
  join?: 'channels' | 'parts';
  /** `separate`: each channel has its own sample clock and start, and is resampled onto the reference's clock. */
  clocks?: 'shared' | 'separate';
  /** As in `ArraySettings`: the channel whose clock is kept. */
  reference?: number;
  /** The oscillator of an LNB in front of a radio that lnbeam tunes. Frequencies stay those of the sky. */
  lnbOscillatorHz?: number;
  /** That radio's gain. It keeps what it has when this is absent. */
  tunerGainDb?: number | 'auto';
  /** Powers that radio's antenna socket. */
  biasTee?: boolean;
  /** Never give up on a radio or a pipe, as a station must not. By default, one that is wrong from the start is an error. */
  persistent?: boolean;
}

export const frameBytes = (format: StreamFormat): number => format.datatype.sampleBytes * format.channels;

/** The sample rate, or the default where nothing gave one. */
export const rateOf = (format: StreamFormat): number => format.sampleRateHz ?? DEFAULTS.sampleRateHz;
