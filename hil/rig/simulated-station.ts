// `run --simulate`: the stand-ins under the built-in station, or under the user's own.
import { devNull } from 'node:os';
import { join, parse } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { statedGeometry } from '../../host/array/geometry.js';
import { frameBytes } from '../../host/capture/stream.js';
import type { Simulate } from '../../host/commands/run.js';
import { DEFAULTS } from '../../host/array/defaults.js';
import { checkStation } from '../../host/station/settings/check.js';
import type { OutputSettings, StationSettings } from '../../host/station/settings/settings.js';
import type { Scene } from '../sky/index.js';
import { Bench, DEFAULT_PACKETS_PER_S, packetBytesFor } from './bench.js';
import { ModelledHorns } from './horns.js';
import { builtInScenario } from './scenario-file.js';
import { stationOf } from './setup.js';
import { sceneFor, withoutSource } from './station-scene.js';

const BUILT_IN = 'two-satellites';
const SHUNT_OHMS = 0.01;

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
  const settings = withoutSource(stated);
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
