// The receivers' own signals, which a scan must not list as targets.
import { DEFAULTS } from '../array/defaults.js';
import type { StreamFormat } from '../capture/stream.js';
import type { ArraySettings, PipelineStatus } from '../engine/types.js';
import { median } from '../dsp/statistics.js';
import { dbToPower } from '../base/units.js';
import type { FindOptions, Pilot } from './types.js';

/** What a scan needs to know of the pilot, to leave it out; undefined when there is none. */
export function pilotOf(status: PipelineStatus, settings: ArraySettings = {}): Pilot | undefined {
  if (status.pilotHz === null) return undefined;
  const { pilotAngleDeg: angleDeg = 0, pilotElevationDeg: elevationDeg, pilotRangeM: rangeM } = settings;
  const pilot: Pilot = { frequencyHz: status.pilotHz, direction: { angleDeg, elevationDeg, rangeM } };
  const { trackingBandwidthHz: bandwidthHz, channels } = status;
  const heard = channels.flatMap(({ cn0DbHz }) => cn0DbHz ?? []);
  if (bandwidthHz && heard.length > 0)
    pilot.tracking = { bandwidthHz, snr: dbToPower(median(heard)) / bandwidthHz };
  return pilot;
}

/** Where a search must expect the receivers' own signals: the pilot, the DC spike and the I/Q images. And the sky's anchor. */
export function findOptionsOf(
  { datatype, frequencyHz = DEFAULTS.frequencyHz }: StreamFormat,
  status: PipelineStatus,
  settings: ArraySettings,
): Pick<FindOptions, 'pilot' | 'dcHz' | 'mirrorHz' | 'anchor'> {
  const pilot = pilotOf(status, settings);
  const anchor =
    status.anglesRelative === undefined
      ? undefined
      : { angleDeg: settings.anchorDeg ?? 0, elevationDeg: settings.anchorElevationDeg };
  if (!datatype.complex) return { pilot, anchor };
  // Correcting an oscillator moves the tuner's own frequency with it.
  const mirrorHz = frequencyHz - median(status.channels.map(({ frequencyErrorHz }) => frequencyErrorHz ?? 0));
  return { pilot, anchor, mirrorHz, dcHz: pilot ? undefined : mirrorHz };
}
