// From a scenario to a station's settings and a bench that suits them.
import { GEOMETRIES } from '../../host/array/geometry.js';
import { join } from 'node:path';
import { openSource } from '../../host/capture/open.js';
import { schemeOf } from '../../host/capture/sources.js';
import { UsageError, type Warn } from '../../host/base/errors.js';
import { UNIVERSAL_LNB } from '../../host/devices/lnb/frequency-plan.js';
import type { LnbMode } from '../../host/devices/lnb/modes.js';
import { MAX_STANDARD_CHANNELS, standardSupplies } from '../../host/devices/lnb/wiring.js';
import { crossProblems } from '../../host/station/settings/cross-checks.js';
import { LOOPBACK } from '../../host/station/settings/names.js';
import type { StationTables } from '../../host/station/settings/schema.js';
import type { OutputSettings, StationSettings } from '../../host/station/settings/settings.js';
import { settingsOf } from '../../host/station/settings/station-file.js';
import { type Scene, THESIS_BAND, thesisScene } from '../sky/index.js';
import { Bench } from './bench.js';
import type { Hardware } from './hardware.js';
import { type Horns, ModelledHorns } from './horns.js';
import { RecordedHorns } from './recorded-horns.js';
import type { Scenario } from './scenario-file.js';
import { given } from '../../host/base/settings/table.js';

export const MAIN_BEAM = 'main';
/** The reference channel alone, against which power is measured. */
export const ONE_HORN = 'one-horn';
/** The stand-ins need no time to settle, and a scenario should not wait long to try again. */
const BRISK = {
  lnb: { staggerS: 0.02, settleS: 0.05, heartbeatS: 0.5 },
  supervisor: { retryS: 0.05, maxRetryS: 0.5, pollS: 0.5 },
};
/** A capture falls silent at its end, and the ROACH is not to be restarted for that. */
const CAPTURE_SILENCE_S = 3600;

function captureMode({ capture }: Scenario, frequencyHz: number): LnbMode {
  return capture?.mode ?? (frequencyHz < UNIVERSAL_LNB.high.sky.lowHz ? 'vertical-low' : 'vertical-high');
}

async function openHorns(scenario: Scenario, warn: Warn): Promise<Horns> {
  const { scene, capture, station, folder } = scenario;
  if (scene) return new ModelledHorns(scene);
  const { samples, ...stream } = capture!;
  const { sources, source } = settingsOf({ stream, pilot: station.pilot }, folder);
  if (sources.includes('-') || schemeOf(sources)) {
    throw new UsageError('A capture must be a file. Save a stream with `lnbeam record` first.');
  }
  const opened = await openSource(sources, source, warn);
  return new RecordedHorns(opened, captureMode(scenario, opened.format.frequencyHz ?? Infinity), samples);
}

/** What a station would be told of this scene: its pilot, its spacing, and for the thesis's array the band. */
function tablesOfScene(scene: Scene): StationTables {
  const thesis = thesisScene();
  const isThesis =
    scene.sampleRateHz === thesis.sampleRateHz && scene.frequencyHz === thesis.frequencyHz && !scene.inverted;
  const pilot = scene.sources.find(({ name }) => name === 'pilot');
  const { frequencyHz: frequency, angleDeg, elevationDeg, rangeM } = pilot ?? {};
  return {
    stream: given({ inverted: scene.inverted }),
    array: given({ band: isThesis ? THESIS_BAND : undefined }),
    pilot: given({ frequency, angleDeg, elevationDeg, rangeM }),
  };
}

/** The scenario's `[station]`, over what its scene or capture implies. */
export function stationOf(scenario: Scenario, { format }: Horns, real = false): StationSettings {
  const { scene, capture, station, bench, folder } = scenario;
  const { channels, sampleRateHz: rate, frequencyHz: frequency, positionsM } = format;
  const implied: StationTables = scene
    ? tablesOfScene(scene)
    : { stream: given({ inverted: capture!.inverted, clocks: capture!.clocks ?? format.clocks }) };
  const placed = GEOMETRIES.some((key) => station.array?.[key] !== undefined);
  const mode = scene ? (`vertical-${scene.band ?? 'high'}` as const) : captureMode(scenario, frequency!);
  const controlled = bench.arduino ?? (channels <= MAX_STANDARD_CHANNELS || Boolean(station.lnb?.supplies));
  const tables: StationTables = {
    ...station,
    name: scenario.name,
    stream: {
      datatype: format.datatype.name,
      channels,
      rate,
      frequency,
      ...implied.stream,
      ...station.stream,
    },
    array: {
      threads: 1,
      ...(!placed && positionsM && { positionsM: positionsM.map(([x, y, z]) => [x, y, z]) }),
      ...implied.array,
      ...station.array,
    },
    pilot: { ...implied.pilot, ...station.pilot },
    beams: station.beams ?? [{ id: MAIN_BEAM, angleDeg: 0 }],
    lnb: controlled
      ? {
          port: '',
          supplies: standardSupplies('lnbh25', channels),
          ...(!station.lnb?.polarisation && { mode }),
          ...(!real && BRISK.lnb),
          ...station.lnb,
        }
      : undefined,
    supervisor: {
      ...BRISK.supervisor,
      ...(capture && { silenceS: CAPTURE_SILENCE_S }),
      ...station.supervisor,
    },
  };
  const [problem] = crossProblems(tables);
  if (problem) throw new UsageError(`station.${problem.path.join('.')} ${problem.message}.`);
  return settingsOf(tables, folder);
}

/** Whatever a scenario's outputs name, they write only in the run's own folder, and serve only loopback. */
export function confined(output: OutputSettings, folder: string): OutputSettings {
  const path = join(folder, output.name);
  if (output.type === 'files') return { ...output, folder: path };
  if (output.type === 'download' && output.folder) return { ...output, folder: path };
  if (output.type === 'download') return { ...output, file: path, udp: undefined };
  if (output.type === 'tcp') return { ...output, address: LOOPBACK, port: 0 };
  throw new UsageError('A scenario cannot send a beam to standard output, which carries the results.');
}

function withHardware(
  scenario: Scenario,
  settings: StationSettings,
  { port, roach, station }: Hardware,
): StationSettings {
  const { mode, onExit } = settings.lnb ?? {};
  const lnb =
    settings.lnb && port
      ? { ...settings.lnb, ...station?.lnb, mode: mode!, onExit: onExit!, port }
      : undefined;
  if (!roach) return port ? { ...settings, lnb } : settings;
  const { sources, source, supervisor } = station!;
  // What the scenario states of the array holds; what its scene only implies gives way to the real one.
  const stated = settingsOf(
    { array: scenario.station.array, pilot: scenario.station.pilot },
    scenario.folder,
  );
  const [array, threads] = [{ ...station!.array, ...stated.array }, stated.threads ?? station!.threads];
  return {
    ...settings,
    lnb,
    sources,
    source,
    array,
    threads,
    supervisor,
    roach: { ...station!.roach, ...roach },
  };
}

function checkBench({ bench: { cables, supplies } }: Scenario, channels: number): void {
  if (cables && (cables.length !== channels || cables.some((horn) => horn >= channels))) {
    throw new UsageError(
      `bench.cables must name a horn from 0 to ${channels - 1} for each of ${channels} channels.`,
    );
  }
  if (supplies && supplies.length !== channels) {
    throw new UsageError(`bench.supplies must list one for each of ${channels} channels.`);
  }
}

/** Outputs write in `scratch`. The caller closes the bench. */
export async function openBench(
  scenario: Scenario,
  hardware: Hardware,
  scratch: string,
  warn: Warn,
): Promise<Bench> {
  const horns = await openHorns(scenario, warn);
  try {
    const realArduino = hardware.port !== undefined;
    const settings = withHardware(scenario, stationOf(scenario, horns, realArduino), hardware);
    const { channels = horns.format.channels } = settings.source;
    checkBench(scenario, channels);
    if (settings.lnb && settings.lnb.supplies.length !== channels) {
      throw new UsageError(
        `The Arduino has ${settings.lnb.supplies.length} supplies, and the scenario ${channels} channels.`,
      );
    }
    const taper = Array.from({ length: channels }, (_, channel) =>
      Number(channel === (settings.array.reference ?? 0)),
    );
    const beams = [...settings.beams, { id: ONE_HORN, direction: { angleDeg: 0 }, taper }];
    const outputs = settings.outputs.map((output) => confined(output, scratch));
    const options = { ...scenario.bench, realArduino, horns: hardware.roach ? undefined : horns };
    return await Bench.open({ ...settings, beams, outputs }, options);
  } catch (error) {
    await horns.close();
    throw error;
  }
}
