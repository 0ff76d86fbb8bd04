// What a plan starts from. The defaults are the thesis's array, where it gives a figure.
import type { Losses, Stage } from '../array/link-budget.js';
import { HORN_RADIUS_M } from '../array/pattern.js';
import { DEFAULTS } from '../array/defaults.js';
import type { CodeRate } from '../dvb/types.js';
import type { Polarisation } from '../devices/lnb/modes.js';
import type { Pointing, Site } from '../targets/types.js';
import type { Satellite } from './satellites.js';

export interface PlanSettings extends Losses {
  /** On the sky: the lower edge of the band, which is tuned to 0 Hz. */
  frequencyHz: number;
  bandwidthHz: number;
  polarisation: Polarisation;
  elements: number;
  spacingM: number;
  apertureRadiusM: number;
  noiseFigureDb: number;
  lnbGainDb: number;
  /** The receiver after the LNB. */
  stages: readonly Stage[];
  sampleRateHz: number;
  datatype: string;
  packetBytes: number;
  beams: number;
  fftPoints: number;
  pilotCn0DbHz: number;
  calibrationSamples: number;
  /** Between two horns; by default, what a calibration on the pilot leaves. */
  frequencyErrorHz?: number;
  /** Of the DVB-S carrier that margins are given for. */
  codeRate: CodeRate;
  rollOff: number;
  site?: Site;
  /** By default the row lies along the geostationary arc, facing `aimLongitudeDeg`, or else its highest point. */
  pointing?: Pointing;
  aimLongitudeDeg?: number;
  /** The thesis's table by default. */
  satellites?: readonly Satellite[];
}

export const PLAN_DEFAULTS: PlanSettings = {
  frequencyHz: 10e9,
  bandwidthHz: 30e6,
  polarisation: 'vertical',
  elements: DEFAULTS.channels,
  spacingM: DEFAULTS.spacingM,
  apertureRadiusM: HORN_RADIUS_M,
  noiseFigureDb: 0.2,
  lnbGainDb: 70,
  // The impedance transformer, the first amplifier and the first mixer.
  stages: [
    { gainDb: -1, noiseFigureDb: 1 },
    { gainDb: 12, noiseFigureDb: 4.5 },
    { gainDb: -5, noiseFigureDb: 5 },
  ],
  sampleRateHz: DEFAULTS.sampleRateHz,
  datatype: DEFAULTS.datatype,
  packetBytes: 8192,
  beams: 2,
  fftPoints: 2 ** 20,
  calibrationSamples: 51_200,
  // The thesis gives none of the rest: they are assumptions, for a clear sky.
  pilotCn0DbHz: 80,
  efficiency: 0.7,
  antennaTemperatureK: 25,
  lossDb: 0.5,
  codeRate: '1/2',
  rollOff: 0.35,
};
