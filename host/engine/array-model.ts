// The array and its signal, with every default filled in and every setting checked against the source.
import {
  apertureM,
  farFieldM,
  linePositions,
  statedGeometry,
  type Direction,
  type Position,
} from '../array/geometry.js';
import type { Calibration } from '../array/calibration.js';
import { checkFitness } from '../array/calibration-fitness.js';
import type { Datatype } from '../capture/datatype.js';
import type { StreamFormat } from '../capture/stream.js';
import { UsageError, type Warn } from '../base/errors.js';
import { formatHz, SPEED_OF_LIGHT_M_PER_S, type Band } from '../base/units.js';
import { DEFAULTS, MAX_CHANNELS } from '../array/defaults.js';
import { checkOptions } from '../base/settings/table.js';
import { ARRAY_SETTINGS } from './options.js';
import { skySettingsOf, type SkySettings } from './reference/sky/settings.js';
import type { ArraySettings } from './types.js';
import { withCalibration } from './settings.js';

/** Wider than any digitiser, so only a mistyped rate is refused. */
const RATE_HZ = { least: 1, most: 1e11 };
/** The longest delay across the array, in frames, that the FFT's overlap is grown to cover. */
const MAX_STEERING_FRAMES = 1024;

export interface PilotModel {
  /** Undefined for `auto`. */
  skyHz: number | undefined;
  searchHz: number;
}

export interface ArrayModel extends Required<
  Pick<
    ArraySettings,
    'band' | 'inverted' | 'positionsM' | 'reference' | 'tracking' | 'delayRule' | 'weighting' | 'removePilot'
  >
> {
  datatype: Datatype;
  channels: number;
  sampleRateHz: number;
  /** The sky frequency of 0 Hz in the samples. */
  frequencyHz: number;
  firstIndex: number;
  positionsStated: boolean;
  /** Undefined for receivers on one clock, and with the sky as the reference. */
  pilot: PilotModel | undefined;
  sky: SkySettings | undefined;
  /** Where the pilot is, or the sky's anchor; on one clock, the signal that calibrates. */
  source: Direction;
  calibration: Calibration | undefined;
  /** How much later than the reference each channel is. */
  delaysS: number[];
  /** The longest delay that steering can ask of a weight. */
  steeringDelayS: number;
  /** Set while the array is being calibrated, when its channels are not expected to add. */
  calibrating?: boolean;
}

function check(sound: boolean, problem: string): void {
  if (!sound) throw new UsageError(problem);
}

function statedPositions(format: StreamFormat, settings: ArraySettings): Position[] | undefined {
  const positions = statedGeometry(settings, format.channels) ?? format.positionsM;
  if (!positions) return undefined;
  check(
    positions.length === format.channels,
    `There are ${positions.length} element positions for ${format.channels} channels. Give one for each.`,
  );
  return positions;
}

/** With `auto`, a calibration made at the same tuning may give the pilot's frequency. */
function pilotModelOf(
  settings: ArraySettings,
  calibration: Calibration | undefined,
  frequencyHz: number,
): PilotModel | undefined {
  const { pilot = 'auto', pilotSearchHz: searchHz = DEFAULTS.pilotSearchHz } = settings;
  if (pilot === 'none' || pilot === 'sky') return undefined;
  const stored = calibration?.pilot;
  const reusable =
    stored && (stored.stated || settings.tracking === 'stored') && calibration.frequencyHz === frequencyHz;
  return { skyHz: pilot === 'auto' ? (reusable ? stored.skyHz : undefined) : pilot, searchHz };
}

type Sampling = Pick<ArrayModel, 'datatype' | 'channels' | 'sampleRateHz' | 'frequencyHz' | 'inverted'>;

function samplingOf(format: StreamFormat, inverted = false): Sampling {
  const { datatype, channels, sampleRateHz = DEFAULTS.sampleRateHz } = format;
  check(
    Number.isInteger(channels) && channels >= 1 && channels <= MAX_CHANNELS,
    `There must be 1 to ${MAX_CHANNELS} channels, not ${channels}.`,
  );
  check(
    sampleRateHz >= RATE_HZ.least && sampleRateHz <= RATE_HZ.most,
    `The sample rate must be from 1 S/s to 100 GS/s, not ${sampleRateHz}. Check --rate.`,
  );
  return {
    datatype,
    channels,
    sampleRateHz,
    frequencyHz: format.frequencyHz ?? DEFAULTS.frequencyHz,
    inverted,
  };
}

const sampledBand = ({ datatype, sampleRateHz, frequencyHz, inverted }: Sampling): Band => ({
  lowHz: frequencyHz - (datatype.complex || inverted ? sampleRateHz / 2 : 0),
  highHz: frequencyHz + (datatype.complex || !inverted ? sampleRateHz / 2 : 0),
});

/** Refuses a band or a pilot that was not sampled, and says so when the other spectral sense would hold it. */
function checkSampled(what: string, sampling: Sampling, lowHz: number, highHz = lowHz): void {
  const sampled = sampledBand(sampling);
  const holds = (fromHz: number, toHz: number): boolean => fromHz >= sampled.lowHz && toHz <= sampled.highHz;
  check(
    holds(lowHz, highHz),
    `${what} is outside what was sampled, ${formatHz(sampled.lowHz)} to ${formatHz(sampled.highHz)}. ` +
      (holds(2 * sampling.frequencyHz - highHz, 2 * sampling.frequencyHz - lowHz)
        ? `It lies at the mirror frequency: try ${sampling.inverted ? 'without ' : ''}--inverted.`
        : 'Give sky frequencies, and check --frequency and --rate.'),
  );
}

function checkGeometry(array: ArrayModel, warn: Warn): void {
  const { positionsM, sampleRateHz, pilot, band, source } = array;
  check(
    array.steeringDelayS * sampleRateHz <= MAX_STEERING_FRAMES,
    `The array is ${apertureM(positionsM)} m across, and the limit at this rate is ${Math.floor((MAX_STEERING_FRAMES * SPEED_OF_LIGHT_M_PER_S) / sampleRateHz)} m. Give the spacing or positions in metres.`,
  );
  const farM = farFieldM(positionsM, pilot?.skyHz ?? (band.lowHz + band.highHz) / 2);
  if (array.channels > 1 && source.rangeM !== undefined && source.rangeM < farM) {
    warn(
      `The ${pilot ? 'pilot' : 'calibration source'}, at ${source.rangeM} m, is not in the far field, which starts at ${farM.toFixed(1)} m. ` +
        'Its curved wavefront is corrected for, so the beams are only as good as that range and the element positions.',
    );
  }
}

export function modelArray(
  format: StreamFormat,
  given: ArraySettings,
  calibration: Calibration | undefined,
  warn: Warn,
): ArrayModel {
  checkOptions(ARRAY_SETTINGS, given);
  const settings = withCalibration(given, calibration);
  const sampling = samplingOf(format, settings.inverted);
  const { channels } = sampling;
  const { band = sampledBand(sampling), tracking = 'continuous', delayRule = 'phase' } = settings;
  const reference =
    settings.reference ?? (calibration?.channels.length === channels ? calibration.reference : 0);
  check(reference < channels, `The reference must be a channel from 0 to ${channels - 1}, not ${reference}.`);
  const { lowHz, highHz } = band;
  checkSampled(`The band, ${formatHz(lowHz)} to ${formatHz(highHz)},`, sampling, lowHz, highHz);
  const pilot = pilotModelOf(settings, calibration, sampling.frequencyHz);
  if (pilot?.skyHz !== undefined)
    checkSampled(`The pilot, at ${formatHz(pilot.skyHz)},`, sampling, pilot.skyHz);

  const sky = settings.pilot === 'sky' ? skySettingsOf(settings, band, sampledBand(sampling)) : undefined;
  check(!sky || channels > 1, '--pilot sky needs at least two channels. A single one takes --pilot none.');
  if (!sky && settings.anchorDeg !== undefined && (settings.pilot ?? 'auto') !== 'auto')
    warn('--anchor is for --pilot sky, and is not used. A pilot tone takes --pilot-angle.');

  const stated = statedPositions(format, settings);
  if (calibration)
    checkFitness(calibration, { ...sampling, positionsM: stated, reference, pilot: !!(pilot || sky) }, warn);
  check(
    tracking !== 'stored' || (!!pilot && !!calibration?.pilot),
    '--tracking stored needs a pilot, and a --calibration that was made with one.',
  );
  check(
    delayRule !== 'thesis' || (!!pilot && !calibration?.wideband),
    '--delay-rule thesis needs a pilot, and takes the place of a wideband calibration.',
  );
  const positionsM = stated ?? calibration?.positionsM ?? linePositions(channels, DEFAULTS.spacingM);
  const delayOf = (channel: number): number =>
    calibration?.channels[channel].delayS ?? calibration?.channels[reference].delayS ?? 0;
  const { pilotAngleDeg = 0, pilotElevationDeg, pilotRangeM } = settings;
  const array: ArrayModel = {
    ...sampling,
    band,
    reference,
    positionsM,
    pilot,
    sky,
    calibration,
    tracking,
    delayRule,
    weighting: settings.weighting ?? 'auto',
    removePilot: settings.removePilot ?? false,
    source: sky
      ? { angleDeg: sky.anchorDeg ?? 0, elevationDeg: sky.anchorElevationDeg }
      : { angleDeg: pilotAngleDeg, elevationDeg: pilotElevationDeg, rangeM: pilotRangeM },
    steeringDelayS: apertureM(positionsM) / SPEED_OF_LIGHT_M_PER_S,
    firstIndex: format.firstIndex ?? 0,
    positionsStated: stated !== undefined,
    delaysS: positionsM.map((_, channel) => delayOf(channel) - delayOf(reference)),
  };
  checkGeometry(array, warn);
  return array;
}
