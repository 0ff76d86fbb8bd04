// What a calibration says of the phase reference stands in for the settings that are not given.
import { calibrationOf } from '../engine/pipeline.js';
import type { ArraySettings } from '../engine/types.js';

/** Reads the calibration once. The pipeline fills these settings in by itself, and a scan must agree with it. */
export async function resolveSettings(settings: ArraySettings): Promise<ArraySettings> {
  const calibration = await calibrationOf(settings);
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
