// `run --simulate`: the stand-ins under the built-in station, or under the user's own.
import { devNull } from 'node:os';
import { join, parse } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { statedGeometry } from '../../host/array/geometry.js';
import { parseDatatype } from '../../host/capture/datatype.js';
import { frameBytes } from '../../host/capture/stream.js';
import type { Simulate } from '../../host/commands/run.js';
import { DEFAULTS } from '../../host/array/defaults.js';
import { checkStation } from '../../host/station/settings/check.js';
import type { OutputSettings, StationSettings } from '../../host/station/settings/settings.js';
import type { Band } from '../../host/base/units.js';
import type { Scene, Source } from '../sky/index.js';
import { Bench, DEFAULT_PACKETS_PER_S, packetBytesFor } from './bench.js';
import { ModelledHorns } from './horns.js';
import { builtInScenario } from './scenario-file.js';
import { stationOf } from './setup.js';
import { CODE_RATES } from '../../host/dvb/types.js';
import type { BeamSpec } from '../../host/targets/types.js';

const BUILT_IN = 'two-satellites';
const SHUNT_OHMS = 0.01;
const MAX_CARRIERS = 3;
/** A pilot this far over the noise in the whole sampled band is as strong as the thesis's. */
const PILOT_SNR_DB = 2;
/** Past the first carrier's edge, and clear of 0 Hz, where a pilot would be taken for a DC offset. */
const PILOT_IN_SLOT = 0.88;
const CARRIER_SNR_DB = 6;
const SPREAD = { mostHz: 250e3, ofBand: 0.01, ofSearch: 0.25 };
/** Where the carriers are for a station that has no beams. */
const UNASKED: BeamSpec[] = [2, -2.5].map((angleDeg, n) => ({ id: `${n}`, direction: { angleDeg } }));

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
  const lit = beams.length > 0 ? beams.slice(0, MAX_CARRIERS) : UNASKED;
  // Beams find their carriers only if the anchor is where the station says, so it gets a stronger one of its own.
  const anchored = pilot === 'sky' && beams.length > 0;
  const slotHz = widthHz / Math.max(2, lit.length + Number(anchored));
  const sources = lit.map(({ id, direction, follow }, n): Source => {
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

/** Modelled samples must not join real recordings, nor push them out of a disk budget. */
function setApart(output: OutputSettings): OutputSettings {
  if (output.type === 'files') return { ...output, folder: join(output.folder, 'simulated') };
  if (output.type === 'download' && output.folder)
    return { ...output, folder: join(output.folder, 'simulated') };
  if (output.type !== 'download' || !output.file) return output;
  const { dir, name, ext } = parse(output.file);
  return { ...output, file: join(dir, `${name}.simulated${ext}`) };
}

async function builtIn(): Promise<{ settings: StationSettings; scene: Scene }> {
  const scenario = await builtInScenario(BUILT_IN);
  const settings = stationOf(scenario, new ModelledHorns(scenario.scene!), true);
  const outputs = settings.outputs.map((output) => ({ ...output, file: devNull }));
  const lnb = { ...settings.lnb!, powerMonitor: { shuntOhms: SHUNT_OHMS } };
  return { settings: { ...settings, name: 'Simulated array', lnb, outputs }, scene: scenario.scene! };
}

export const simulateStation: Simulate = async (file, withFlags) => {
  const own = file ? undefined : await builtIn();
  let stated = withFlags(own?.settings ?? { ...file!, outputs: file!.outputs.map(setApart) });
  if (own) {
    // Beam flags replace the beams that the built-in downloads are of.
    const outputs = stated.outputs.filter(
      (output) => !('beam' in output) || stated.beams.some(({ id }) => id === output.beam),
    );
    const { channels = DEFAULTS.channels } = stated.source;
    stated = { ...stated, outputs, lnb: channels === own.scene.horns.length ? stated.lnb : undefined };
  }
  // The modelled cables are not those that were calibrated.
  const settings = {
    ...stated,
    sources: [],
    roach: undefined,
    array: { ...stated.array, calibration: undefined, tracking: undefined },
  };
  const { band } = await checkStation(settings, () => {});
  const layoutOf = ({ source, array }: StationSettings): unknown[] => [
    ...[source.datatype, source.channels, source.sampleRateHz, source.frequencyHz],
    ...[array.pilot, array.pilotAngleDeg, array.inverted, statedGeometry(array, source.channels ?? 0)],
  ];
  const suits = own && isDeepStrictEqual(layoutOf(own.settings), layoutOf(settings));
  const horns = new ModelledHorns(suits ? own.scene : sceneFor(settings, band));
  const { format } = horns;
  const realPerS =
    (format.sampleRateHz! * frameBytes(format)) / (settings.source.packetBytes ?? packetBytesFor(format));
  const packetsPerS = Math.min(realPerS, DEFAULT_PACKETS_PER_S / 2);
  const bench = await Bench.open(settings, { horns, packetsPerS });
  const pace =
    packetsPerS < realPerS ? `${Math.round(realPerS / packetsPerS)} times slower than life` : 'in real time';
  return {
    settings: bench.settings,
    attach(station) {
      bench.follow(station);
      station.log.write(
        'info',
        'simulated',
        `No hardware is used: the ${settings.lnb ? 'Arduino, the ' : ''}ROACH and the sky are stand-ins, and the sky runs ${pace}.`,
      );
    },
    close: () => bench.close(),
  };
};
