// What the sky model is told. Frequencies are sky frequencies, and times count from the scene's first frame.
// The frame is the product's: x along the row towards the higher channels, y up, z boresight.
import type { Position } from '../../host/array/geometry.js';
import type { LnbBand, Polarisation } from '../../host/devices/lnb/modes.js';
import type { CodeRate } from '../../host/dvb/types.js';
import type { InputStreamOptions } from '../dvbs2/mode-adapter.js';
import type { Dvbs2Options } from '../dvbs2/transmitter.js';

/**
 * Single-sideband phase noise. A number is dBc/Hz at 10 kHz, falling as 1/f². A name is a DVB-S2 mask. A list is
 * [offset in Hz, dBc/Hz] points, joined by straight lines on log axes, and continued as 1/f² beyond its ends.
 */
export type PhaseNoise = number | 'consumer' | 'professional' | readonly (readonly [number, number])[];

export interface OscillatorSettings {
  /** How far the oscillator shifts every signal upward; 0 by default. */
  offsetHz?: number;
  driftHzPerS?: number;
  /** The scene's `phaseNoise` by default. */
  phaseNoise?: PhaseNoise;
}

/** What can change in a horn while it runs. */
export interface HornState {
  /** Unpowered, a horn leaves only the digitiser's noise. Power-on gives a new phase and offset. */
  powered?: boolean;
  /** A covered horn still makes its noise, but hears nothing. */
  covered?: boolean;
  /** The low band tunes 850 MHz below the high one. A switch gives a new phase and offset. */
  band?: LnbBand;
  /** Vertical by default. */
  polarisation?: Polarisation;
  /** Acts on signals and noise alike. */
  gainDb?: number;
  /** Noise above the nominal level; −Infinity for none. */
  noiseDb?: number;
  offsetHz?: number;
  driftHzPerS?: number;
  /** Random by default. */
  phaseRad?: number;
}

/** A horn's own sample clock, as a separate radio has. */
export interface ClockSettings {
  /** When the horn's first sample is taken; 0 by default. A later start makes it hear everything at a lower index. */
  startS?: number;
  /** How much faster than the scene's rate it runs. */
  ppm?: number;
  driftPpmPerS?: number;
  /** The frequency of a tuner on the same crystal, as in an RTL-SDR. Its error is added to the oscillator's. */
  tunerHz?: number;
}

export interface Horn extends HornState, OscillatorSettings {
  /** n × the scene's `spacingM` along x by default. */
  positionM?: Position;
  /** Added to every real number, with full scale 1. */
  dc?: number;
  /** The cable's delay; positive is later. */
  delayS?: number;
  /** The scene's own clock when absent. */
  clock?: ClockSettings;
  /** Whole samples by which the channel lags. */
  slipSamples?: number;
  /** One reflection in the cable: the gain swings `depthDb` peak to peak, once in every `periodHz`. */
  ripple?: { depthDb: number; periodHz: number; phaseRad?: number };
}

/** What can change in a source while it runs. */
export interface SourceState {
  on?: boolean;
  frequencyHz?: number;
  /** Power over one nominal horn's noise in 1 Hz, before any horn pattern. */
  cn0DbHz?: number;
  /** Azimuth; 0 by default. A source at a positive angle reaches the higher channels first. */
  angleDeg?: number;
  elevationDeg?: number;
}

interface SourceBase extends SourceState {
  /** For events, and for the truth. */
  name?: string;
  frequencyHz: number;
  /** From the middle of the array; the far field when absent. */
  rangeM?: number;
  angleRateDegPerS?: number;
  elevationRateDegPerS?: number;
  /** Heard in both when absent. */
  polarisation?: Polarisation;
  /** The carrier's phase in the middle of the array at sample index 0; random by default. */
  phaseRad?: number;
}

export interface ToneSource extends SourceBase {
  kind: 'tone';
  cn0DbHz: number;
  /** Further lines, as an impure pilot has. */
  sidebands?: readonly { offsetHz: number; levelDbc: number }[];
}

interface WideSourceBase extends SourceBase {
  /** In place of `cn0DbHz`: density over one horn's noise density. For symbols this is Es/N0 in one horn. */
  snrDb?: number;
}

/** Gaussian noise, flat over `bandwidthHz`. */
export interface BandSource extends WideSourceBase {
  kind: 'band';
  bandwidthHz: number;
}

/** Random QPSK symbols in root-raised-cosine pulses: a satellite carrier with nothing to decode. */
export interface QpskSource extends WideSourceBase {
  kind: 'qpsk';
  symbolRate: number;
  /** 0.35 by default. */
  rolloff?: number;
}

/** What a carrier repeats: the packets of a transport stream, or else a message. */
export interface Payload {
  message?: string;
  transportStream?: Uint8Array;
}

/** A DVB-S carrier (EN 300 421). */
export interface DvbsSource extends WideSourceBase, Payload {
  kind: 'dvbs';
  symbolRate: number;
  codeRate: CodeRate;
  /** 0.35 by default. */
  rolloff?: number;
  /** Mirrors the spectrum. */
  inverted?: boolean;
}

/** One input stream of a DVB-S2 carrier. */
export interface Dvbs2Input extends Payload, Omit<InputStreamOptions, 'packets' | 'id'> {
  /** Such as `8PSK 3/4`, and `QPSK 1/2` by default. The frames take the modes of a list in turn. */
  mode?: string | readonly string[];
  shortFrames?: boolean;
}

/** A DVB-S2 carrier (EN 302 307-1). */
export interface Dvbs2Source extends WideSourceBase, Dvbs2Input, Omit<Dvbs2Options, 'streams' | 'rollOff'> {
  kind: 'dvbs2';
  symbolRate: number;
  /** 0.35 by default. */
  rolloff?: number;
  /** Several input streams. What one leaves out is the carrier's, and its `id` is its index. */
  streams?: readonly (Dvbs2Input & { id?: number })[];
}

/** A signal generator. It fills the whole of `into` with the next values, as interleaved re, im of mean power 1. */
export type SignalGenerator = (into: Float32Array) => void;

/** Any complex baseband signal. */
export interface BasebandSource extends WideSourceBase {
  kind: 'baseband';
  /** Values per second. */
  rateHz: number;
  /** Makes the values symbols, in root-raised-cosine pulses. Without it they are samples, and are interpolated. */
  rolloff?: number;
  /** Starts the signal from its beginning. */
  open(): SignalGenerator;
}

export type WideSource = BandSource | QpskSource | DvbsSource | Dvbs2Source | BasebandSource;
export type Source = ToneSource | WideSource;

export interface HornChange extends HornState {
  horn: number | 'all';
  /** Off and on again at once. */
  powerCycle?: boolean;
  /** Samples that the horn loses here with no mark, as at a USB overrun. It needs a `clock`. */
  dropSamples?: number;
}

export interface SourceChange extends SourceState {
  /** A name or an index. */
  source: string | number;
}

/** Takes effect at the nearest multiple of 16 frames. A change of frequency keeps the phase continuous. */
export type SceneEvent = { atS: number } & (HornChange | SourceChange);

export interface Scene {
  /** The same scene and seed give the same bytes; 1 by default. */
  seed?: number;
  /** Any SigMF datatype. */
  datatype: string;
  sampleRateHz: number;
  /** The sky frequency of 0 Hz in the samples. */
  frequencyHz: number;
  /** Sky = `frequencyHz` − sampled frequency. */
  inverted?: boolean;
  /** Endless when absent. */
  frames?: number;
  /** The first frame's index on the digitiser's clock. */
  firstIndex?: number;
  horns: readonly Horn[];
  /** 0.1 by default. */
  spacingM?: number;
  /** Gives each horn the pattern of a circular aperture; without it horns hear all directions alike. */
  hornRadiusM?: number;
  /** A nominal horn's noise power. By default, whatever leaves the loudest horn 16 dB under full scale. */
  noiseDbfs?: number;
  /** For every oscillator that gives none of its own. */
  phaseNoise?: PhaseNoise;
  /** One oscillator for all horns, which then differ by a fixed phase alone. */
  sharedClock?: OscillatorSettings;
  /** A power cycle or a band switch draws the new offset from ± this; 250 kHz by default. */
  offsetSpreadHz?: number;
  /** The band for which `frequencyHz` holds, and in which horns start; high by default. */
  band?: LnbBand;
  /** How well a horn hears the other polarisation; −30 by default. */
  crossPolarDb?: number;
  /** A source outside the sampled band is not heard. */
  sources: readonly Source[];
  events?: readonly SceneEvent[];
}
