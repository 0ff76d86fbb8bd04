// A modelled sky that suits a station's settings, for `run --simulate` and for the benchmark of a user's own job.
import { statedGeometry } from '../../host/array/geometry.js';
import { given } from '../../host/base/settings/table.js';
import { parseDatatype } from '../../host/capture/datatype.js';
import { formatOf } from '../../host/capture/packets/format.js';
import { schemeOf } from '../../host/capture/sources.js';
import { DEFAULTS } from '../../host/array/defaults.js';
import type { StationSettings } from '../../host/station/settings/settings.js';
import type { Band } from '../../host/base/units.js';
import type { Scene, Source } from '../sky/index.js';
import { CODE_RATES } from '../../host/dvb/types.js';
import type { BeamSpec } from '../../host/targets/types.js';

const MAX_CARRIERS = 3;
/** A pilot this far over the noise in the whole sampled band is as strong as the thesis's. */
const PILOT_SNR_DB = 2;
/** Past the first carrier's edge, and clear of 0 Hz, where a pilot would be taken for a DC offset. */
const PILOT_IN_SLOT = 0.88;
const CARRIER_SNR_DB = 6;
const SPREAD = { mostHz: 250e3, ofBand: 0.01, ofSearch: 0.25 };
/** Where the carriers are for a station that has no beams. */
const DEFAULT_BEAMS: BeamSpec[] = [2, -2.5].map((angleDeg, n) => ({ id: `${n}`, direction: { angleDeg } }));

/** Enough for the anchor to be the strongest source beyond doubt. */
const ANCHOR_LEAD_DB = 3;

/** A sky to suit a station: its pilot, and a DVB-S carrier where each of the first beams points. */
export function sceneFor(
  { source, array, beams, outputs, lnb }: StationSettings,
  { lowHz, highHz }: Band,
): Scene {
  const {
    datatype = DEFAULTS.datatype,
    channels = DEFAULTS.channels,
    sampleRateHz = DEFAULTS.sampleRateHz,
    frequencyHz = DEFAULTS.frequencyHz,
  } = source;
  const {
    pilot,
    pilotAngleDeg,
    pilotElevationDeg,
    pilotRangeM,
    pilotSearchHz = DEFAULTS.pilotSearchHz,
  } = array;
  const widthHz = highHz - lowHz;
  const served = beams.length > 0 ? beams.slice(0, MAX_CARRIERS) : DEFAULT_BEAMS;
  // Beams find their carriers only if the anchor is where the station says, so it gets a stronger one of its own.
  const anchored = pilot === 'sky' && beams.length > 0;
  const slotHz = widthHz / Math.max(2, served.length + Number(anchored));
  const sources = served.map(({ id, direction, follow }, n): Source => {
    const download = outputs.find((output) => output.type === 'download' && output.beam === id);
    const hints = download?.type === 'download' ? download : undefined;
    return {
      kind: 'dvbs',
      ...direction,
      frequencyHz:
        hints?.frequencyHz ??
        (follow?.kind === 'target' ? follow.frequencyHz : undefined) ??
        lowHz + (n + 0.5) * slotHz,
      symbolRate: hints?.symbolRate ?? slotHz / 2,
      codeRate: CODE_RATES.find((rate) => rate === hints?.codeRate) ?? '1/2',
      snrDb: CARRIER_SNR_DB,
      message: `A modelled carrier for the beam ${id}.`,
    };
  });
  if (anchored) {
    sources.push({
      kind: 'qpsk',
      angleDeg: array.anchorDeg,
      elevationDeg: array.anchorElevationDeg,
      frequencyHz: array.anchorFrequencyHz ?? highHz - slotHz / 2,
      symbolRate: slotHz / 2,
      snrDb: CARRIER_SNR_DB + ANCHOR_LEAD_DB,
    });
  }
  if (pilot !== 'none' && pilot !== 'sky') {
    sources.push({
      kind: 'tone',
      frequencyHz: typeof pilot === 'number' ? pilot : lowHz + PILOT_IN_SLOT * slotHz,
      cn0DbHz: 10 * Math.log10(sampleRateHz / (parseDatatype(datatype).complex ? 1 : 2)) + PILOT_SNR_DB,
      angleDeg: pilotAngleDeg,
      elevationDeg: pilotElevationDeg,
      rangeM: pilotRangeM,
    });
  }
  const offsetSpreadHz = Math.min(SPREAD.mostHz, SPREAD.ofBand * widthHz, SPREAD.ofSearch * pilotSearchHz);
  const positionsM = statedGeometry(array, channels);
  const horns = Array.from({ length: channels }, (_, n) => ({
    positionM: positionsM?.[n],
    ...(pilot === 'none' ? { phaseRad: 0 } : { offsetHz: offsetSpreadHz * Math.sin(n + 1) }),
  }));
  return {
    datatype,
    sampleRateHz,
    frequencyHz,
    horns,
    sources,
    offsetSpreadHz,
    inverted: array.inverted,
    band: lnb?.mode.endsWith('low') ? 'low' : 'high',
    sharedClock: pilot === 'none' ? {} : undefined,
  };
}

/** The station with no source, and the format of its own source stated, so that a model can take that one's place. */
export function withoutSource(settings: StationSettings): StationSettings {
  const { sources, source, array } = settings;
  const { datatype, channels, sampleRateHz, frequencyHz } =
    schemeOf(sources, source)?.expectedFormat(sources, source) ?? formatOf(source, 1);
  return {
    ...settings,
    sources: [],
    roach: undefined,
    source: given({ ...source, datatype: datatype.name, channels, sampleRateHz, frequencyHz }),
    // The modelled cables are not those that were calibrated.
    array: { ...array, calibration: undefined, tracking: undefined },
  };
}
