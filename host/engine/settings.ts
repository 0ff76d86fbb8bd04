// What a calibration says of the phase reference stands in for the settings that are not given.
import type { Calibration } from '../array/calibration.js';
import type { ArraySettings } from './types.js';

/** The checker is large, so it is loaded only for a calibration. */
export async function calibrationOf({ calibration }: ArraySettings): Promise<Calibration | undefined> {
  if (calibration === undefined) return undefined;
  const { checkCalibration, loadCalibration } = await import('../array/calibration-file.js');
  return typeof calibration === 'string'
    ? loadCalibration(calibration)
    : checkCalibration(calibration, 'the calibration');
}

export function withCalibration(
  settings: ArraySettings,
  calibration: Calibration | undefined,
): ArraySettings {
  if (!calibration) return settings;
  const { source, sky } = calibration;
  const {
    pilot = sky ? 'sky' : calibration.pilot ? undefined : 'none',
    pilotAngleDeg = source.angleDeg,
    pilotElevationDeg = source.elevationDeg,
    pilotRangeM = source.rangeM,
  } = settings;
  const keepsAnchor = pilot === 'sky' && (settings.anchorDeg ?? settings.anchorFrequencyHz) === undefined;
  return {
    ...settings,
    ...(keepsAnchor && sky),
    calibration,
    pilot,
    pilotAngleDeg,
    pilotElevationDeg,
    pilotRangeM,
  };
}

/** The settings as a pipeline will take them, with the calibration read once. */
export const resolveSettings = async (settings: ArraySettings): Promise<ArraySettings> =>
  withCalibration(settings, await calibrationOf(settings));
