// The phase reference: whatever tells the engine each channel's oscillator phase, one job at a time.
import type { LnbeamError, Warn } from '../../base/errors.js';
import type { ArrayModel } from '../array-model.js';
import type { FrameRing } from '../input/ring.js';
import type { Levels } from '../input/levels.js';
import type { Context } from '../plan/context.js';
import type { ArraySettings, ChannelStatus, PipelineStatus } from '../types.js';

/** Knots from `start` up to `end` with no measured phase: `held` at an earlier one, `out` of the sum, or in a `gap`. */
export interface Span {
  kind: 'held' | 'out' | 'gap';
  start: number;
  end: number;
}

export interface ChannelTrack {
  /** Where this channel hears `Track.standardHz`. Its phasors turn on top of this frequency. */
  hz: number;
  /** What brings the channel to the reference channel's gain. */
  scale: number;
  /** The amplitude of `Track.hasTone`'s tone in this job, for cancelling it. */
  amplitude: number;
  /** Where the channel is not locked. */
  spans: Span[];
  /** Signal over noise, in any unit that all channels share. Undefined until the channel has been locked. */
  snr?: number;
}

export interface Track {
  /** The frequency at which rotation leaves phase 0, as sky frequency less that of 0 Hz. */
  standardHz: number;
  /** Whether the reference is a tone at that frequency, which can be cancelled. */
  hasTone: boolean;
  /** For each group, the address of a unit phasor at every knot; zero where a channel is out of the sum. */
  phasors: readonly number[];
  channels: ChannelTrack[];
  /** Frames at which an unknown time has passed, though the source did not say so. */
  breaks?: readonly number[];
}

/** What rotation leaves for the weights to do. Rotation brings one source into phase in all channels at `hz`. */
export interface PhaseFrame {
  /** Sky frequency less that of 0 Hz. */
  hz: number;
  /** The phase that this source's direction gives each channel, which the weights put back. */
  phasesRad: readonly number[];
  /** Each channel's delay beyond that of the calibration. */
  delaysS?: readonly number[];
}

/** Readings that a load is to take. They are a knot apart, unless `stepFrames` is given. */
export interface ReadingOrder {
  firstFrame: number;
  stepFrames?: number;
  count: number;
}

export interface PhaseReference {
  /** What is followed, for messages. Undefined on one clock, where nothing is rotated. */
  readonly follows: 'pilot' | 'sky' | undefined;
  /** A new object whenever it changes. Undefined before the first lock, and on one clock. */
  readonly frame: PhaseFrame | undefined;
  /** The ring must reach past the job. The result is valid until the next call. Jobs within a gap are passed over. */
  follow(jobStart: number): Track;
  /** The readings that a job's load should take ahead of `follow`, on any thread. See `LoadMap`. */
  orderReadings?(jobStart: number): ReadingOrder | undefined;
  /** Starts again as at the first sample. */
  forget(): void;
  status(): Pick<
    PipelineStatus,
    'pilotHz' | 'trackingBandwidthHz' | 'anglesRelative' | 'frequenciesRelative'
  >;
  /** What gives another pass over the same source the same angles and frequencies. */
  repeatSettings(): ArraySettings;
  channelStatus(
    channel: number,
    channelGains: readonly number[],
  ): Pick<ChannelStatus, 'frequencyErrorHz' | 'frequencyOffsetHz' | 'phaseRad' | 'cn0DbHz'>;
  /** Why no channel has ever locked in this many frames of samples; undefined if one has. */
  failure(frames: number): LnbeamError | undefined;
}

export interface ReferenceInputs {
  context: Context;
  array: ArrayModel;
  ring: FrameRing;
  levels: Levels;
  warn: Warn;
}

export type MakeReference = (inputs: ReferenceInputs) => PhaseReference;
