// A calibration, as `calibrate` gives it and as it is stored.
import type { Direction, Position } from './geometry.js';

export const CALIBRATION_FORMAT = 'lnbeam-calibration';
export const CALIBRATION_VERSION = 1;

/** What is left of a channel's response after its delay, gain and phase, at evenly spaced frequencies. */
export interface Ripple {
  gainDb: number[];
  phaseRad: number[];
}

/** Every figure is against the reference, and is null where it was not measured. */
export interface ChannelCalibration {
  /** The pilot here minus the pilot in the reference. */
  frequencyOffsetHz: number | null;
  /** How far this channel's oscillator shifts every signal upward. */
  frequencyErrorHz: number | null;
  /** The standard error of `frequencyOffsetHz`, wander included. */
  frequencyUncertaintyHz: number | null;
  /** The source's phase at `phaseAtHz`, at the first sample. */
  phaseRad: number | null;
  /** The thesis's Δt: the pilot's phase, read as a delay within one of its periods. */
  toneDelayS: number | null;
  /** From a wideband calibration; positive is later than the reference. */
  delayS: number | null;
  delayUncertaintyS: number | null;
  gainDb: number | null;
  /** The pilot's C/N0, or with no pilot that of the common signal. */
  cn0DbHz: number | null;
  /** False when the channel heard no pilot or no common signal. */
  locked: boolean;
  ripple?: Ripple;
}

export interface Calibration {
  format: typeof CALIBRATION_FORMAT;
  version: typeof CALIBRATION_VERSION;
  sampleRateHz: number;
  /** The sky frequency of 0 Hz in the samples. */
  frequencyHz: number;
  inverted: boolean;
  /** Null when no geometry was stated. */
  positionsM: Position[] | null;
  reference: number;
  /** Null for receivers on one clock. Unless `stated`, the frequency is as the reference heard it. */
  pilot: { skyHz: number; stated: boolean } | null;
  /** Present when the sky was the reference: what was said of its anchor. */
  sky?: { anchorDeg?: number; anchorElevationDeg?: number; anchorFrequencyHz?: number };
  /** Where the pilot was; with no pilot, the common signal. */
  source: Direction;
  /** The sky frequency at which each `phaseRad` holds. */
  phaseAtHz: number;
  /** The sky frequencies of the first and last point of each ripple; null unless wideband. */
  wideband: { lowHz: number; highHz: number } | null;
  durationS: number;
  /** How long the frequency offsets alone keep the channels in phase: 1 / (4·δf), the thesis's equation 35. */
  coherenceTimeS: number | null;
  channels: ChannelCalibration[];
}

export const UNMEASURED: Readonly<ChannelCalibration> = {
  frequencyOffsetHz: null,
  frequencyErrorHz: null,
  frequencyUncertaintyHz: null,
  phaseRad: null,
  toneDelayS: null,
  delayS: null,
  delayUncertaintyS: null,
  gainDb: null,
  cn0DbHz: null,
  locked: false,
};
