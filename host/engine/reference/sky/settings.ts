// What the settings ask of the sky reference.
import { DEFAULTS } from '../../../array/defaults.js';
import type { Band } from '../../../base/units.js';
import { clamp } from '../../../dsp/statistics.js';
import type { ArraySettings } from '../../types.js';
import type { SkyLock } from './knowledge.js';

/** The band that is listened to is at least this many times the search range, so that it holds a carrier that two oscillators move apart. */
const LEAST_BAND_IN_SEARCHES = 4;

export interface SkySettings {
  /** The band that the reference listens to. It holds the band that is kept. */
  band: Band;
  searchHz: number;
  /** The anchor's angle; undefined when it is not known. */
  anchorDeg: number | undefined;
  anchorElevationDeg: number | undefined;
  /** A frequency that the anchor's carrier covers; undefined for the strongest source of all. */
  anchorHz: number | undefined;
  lock: SkyLock | undefined;
}

export function skySettingsOf(settings: ArraySettings, kept: Band, sampled: Band): SkySettings {
  const { pilotSearchHz: searchHz = DEFAULTS.pilotSearchHz, skyLock: lock } = settings;
  const halfHz =
    Math.min(
      Math.max(kept.highHz - kept.lowHz, LEAST_BAND_IN_SEARCHES * searchHz),
      sampled.highHz - sampled.lowHz,
    ) / 2;
  const middleHz = clamp((kept.lowHz + kept.highHz) / 2, sampled.lowHz + halfHz, sampled.highHz - halfHz);
  return {
    band: lock?.band ?? { lowHz: middleHz - halfHz, highHz: middleHz + halfHz },
    searchHz,
    anchorDeg: settings.anchorDeg,
    anchorElevationDeg: settings.anchorElevationDeg,
    anchorHz: settings.anchorFrequencyHz,
    lock,
  };
}
