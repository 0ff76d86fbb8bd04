// Reads a station file into settings.
import { dirname, resolve } from 'node:path';
import { isPath } from '../../capture/sources.js';
import { planFrequency } from '../../devices/lnb/frequency-plan.js';
import { type CheckOptions, checkSettings, loadToml } from '../../base/settings/toml.js';
import type { BeamSpec, Follow } from '../../targets/types.js';
import { readTextFile } from '../../base/text.js';
import { crossProblems } from './cross-checks.js';
import {
  beamId,
  type BeamTable,
  type OutputTable,
  STATION_FILE_VERSION,
  type StationTables,
  stationTables,
} from './schema.js';
import {
  DEFAULT_TIMING,
  type OutputSettings,
  type StationLnbSettings,
  type StationSettings,
} from './settings.js';
import { DEFAULTS } from '../../array/defaults.js';
import { UsageError } from '../../base/errors.js';
import { valuesIn } from '../../base/settings/fields.js';
import { given } from '../../base/settings/table.js';
import { PACKET_SETTINGS, SOURCE_SETTINGS } from '../../capture/options.js';
import { countingSettingsOf, ARRAY_SETTINGS } from '../../engine/options.js';
import { anchorAtLongitude } from '../../targets/orbits/anchor.js';

const OPTIONS: CheckOptions = { what: 'station file', version: STATION_FILE_VERSION, snakeCase: true };

const schema = stationTables.superRefine(
  (tables, context) => {
    for (const { path, message } of crossProblems(tables)) {
      context.addIssue({ code: 'custom', path: [...path], message });
    }
  },
  { when: ({ issues }) => issues.length === 0 },
);

function followOf(table: BeamTable, folder: string): Follow | undefined {
  const { follow, frequency, bandwidth, longitudeDeg, tle } = table;
  if (follow) return given<Follow>({ kind: 'target', frequencyHz: frequency, bandwidthHz: bandwidth });
  if (longitudeDeg !== undefined) return { kind: 'geostationary', longitudeDeg };
  return tle ? { kind: 'tle', text: readTextFile(resolve(folder, tle), 'TLE file') } : undefined;
}

function beamOf(table: BeamTable, index: number, folder: string): BeamSpec {
  const { angleDeg, elevationDeg, rangeM, nulls, taper, adaptive } = table;
  return given({
    id: beamId(table, index),
    direction: angleDeg === undefined ? undefined : given({ angleDeg, elevationDeg, rangeM }),
    follow: followOf(table, folder),
    nulls: nulls?.map((at) =>
      Array.isArray(at) ? { angleDeg: at[0], elevationDeg: at[1] } : { angleDeg: at },
    ),
    taper,
    adaptive,
  });
}

function outputOf({ queue, ...table }: OutputTable, name: string, folder: string): OutputSettings {
  const common = { name, queueBytes: queue };
  if (table.type === 'files') {
    const { budget, ...rest } = table;
    return given({ ...rest, ...common, folder: resolve(folder, table.folder), budgetBytes: budget });
  }
  if (table.type === 'download') {
    const { frequency, file, budget, ...rest } = table;
    return given({
      ...rest,
      ...common,
      file: file && resolve(folder, file),
      folder: table.folder && resolve(folder, table.folder),
      frequencyHz: frequency,
      budgetBytes: budget,
    });
  }
  return given({ ...table, ...common });
}

/** An output with no name takes its type, and a number too if that is taken. */
function outputsOf(tables: OutputTable[], folder: string): OutputSettings[] {
  const taken = new Set(tables.map(({ name }) => name));
  return tables.map((table) => {
    let name: string = table.type;
    for (let count = 2; taken.has(name); count++) name = `${table.type}-${count}`;
    taken.add((name = table.name ?? name));
    return outputOf(table, name, folder);
  });
}

function lnbOf({ lnb, stream }: StationTables): StationLnbSettings | undefined {
  if (!lnb) return undefined;
  const { polarisation, mode, onExit = 'off', ...wiring } = lnb;
  return {
    ...wiring,
    onExit,
    mode: mode ?? planFrequency(stream?.frequency ?? DEFAULTS.frequencyHz, polarisation!).mode,
  };
}

/** Of tables that have been checked. */
export function settingsOf(tables: StationTables, folder: string): StationSettings {
  const { site, pointing, stream: { source = [], realtime = false } = {} } = tables;
  const { threads, maxBeams, calibration } = tables.array ?? {};
  const array = valuesIn<StationSettings['array']>(ARRAY_SETTINGS, tables);
  const longitudeDeg = tables.pilot?.anchorLongitudeDeg;
  const anchor = longitudeDeg === undefined ? {} : anchorAtLongitude(longitudeDeg, site!, pointing!);
  const stream = valuesIn<StationSettings['source']>({ ...SOURCE_SETTINGS, ...PACKET_SETTINGS }, tables);
  return given({
    name: tables.name ?? 'lnbeam',
    sources: [source].flat().map((name) => (isPath(name) ? resolve(folder, name) : name)),
    realtime,
    source: given({ ...stream, ...countingSettingsOf(array) }),
    array: given({ ...array, ...anchor, calibration: calibration && resolve(folder, calibration) }),
    threads,
    beams: (tables.beams ?? []).map((table, index) => beamOf(table, index, folder)),
    maxBeams,
    steering: given({ site, pointing }),
    lnb: lnbOf(tables),
    roach: tables.roach,
    outputs: outputsOf(tables.outputs ?? [], folder),
    page: tables.page ?? {},
    supervisor: { ...DEFAULT_TIMING, ...tables.supervisor },
  });
}

/** Paths in the file are relative to its folder. A mistake is a UsageError with the key and the line. */
export async function loadStationFile(path: string): Promise<StationSettings> {
  const tables = await loadToml(path, schema, OPTIONS);
  // An editor, or a full disk, can leave a file empty. The defaults that it would stand for are never what was meant.
  if (Object.keys(tables).every((key) => key === 'version')) {
    throw new UsageError(
      `${path} is empty: it holds no settings. examples/station.toml shows what goes in it.`,
    );
  }
  return { ...settingsOf(tables, dirname(resolve(path))), path: resolve(path) };
}

/** The same from the object that a station file parses to. */
export function stationSettingsOf(tables: object, folder: string): StationSettings {
  return settingsOf(checkSettings(tables, schema, OPTIONS), resolve(folder));
}
