// What the commands that process samples share: their flags, and how those combine with a station file.
import { type Command, Option } from 'commander';
import type { OpenSettings } from '../../capture/open.js';
import { openArray } from '../../capture/open-array.js';
import type { SampleStream } from '../../capture/stream.js';
import { DEFAULTS } from '../../array/defaults.js';
import {
  countingSettingsOf,
  ARRAY_SETTINGS,
  MEASURING_SETTINGS,
  PIPELINE_SETTINGS,
} from '../../engine/options.js';
import type { ArraySettings } from '../../engine/types.js';
import { UsageError } from '../../base/errors.js';
import type { StationSettings } from '../../station/settings/settings.js';
import { flagOf } from '../../base/settings/table.js';
import { GEOMETRIES } from '../../array/geometry.js';
import { formatHz } from '../../base/units.js';
import { clocksText } from '../clocks-text.js';
import { CommandConsole } from '../console.js';
import { addSourceFlags, sourceSettingsOf } from './source.js';
import { addFlags, settingsFrom } from './table.js';
import { BEAM_LIMITS } from '../../targets/limits.js';
import { anchorAtLongitude } from '../../targets/orbits/anchor.js';
import { addPlaceFlags, type BeamFlags } from './beam.js';
import { parser } from './parsers.js';
import { loadStation } from './station.js';

/** The flags of the source and the array are here too; `mergeSettings` reads them. */
export interface JobFlags extends Pick<BeamFlags, 'site' | 'pointing'> {
  anchorLongitude?: number;
  station?: string;
  threads?: number;
  json?: boolean;
}

export interface Job {
  /** Of the sources, from the command line or the station file. */
  names: string[];
  stream: SampleStream;
  settings: ArraySettings;
  threads: number | undefined;
  station: StationSettings | undefined;
  console: CommandConsole;
}

/** `correcting` adds the flags that only matter once channels are corrected and summed. */
export function addJobFlags(command: Command, correcting = true): Command {
  command.option('--station <file>', 'a station file, for whatever no flag says');
  addFlags(command, PIPELINE_SETTINGS).option('--json', 'print one JSON object');
  addFlags(addPlaceFlags(command), correcting ? ARRAY_SETTINGS : MEASURING_SETTINGS, 'Array:').addOption(
    new Option(
      '--anchor-longitude <deg>',
      "the anchor's geostationary longitude, in place of its angle; west is negative",
    )
      .argParser(parser('--anchor-longitude', BEAM_LIMITS.longitudeDeg))
      .conflicts('anchor')
      .helpGroup('Array:'),
  );
  return addSourceFlags(command);
}

function anchorOf(flags: JobFlags, station: StationSettings | undefined): ArraySettings {
  const { anchorLongitude, site = station?.steering?.site, pointing = station?.steering?.pointing } = flags;
  if (anchorLongitude === undefined) return {};
  if (!site || !pointing) throw new UsageError('--anchor-longitude needs --site and --pointing.');
  return anchorAtLongitude(anchorLongitude, site, pointing);
}

/** The flags over the station file. Whatever neither gives is left to the source's metadata and the defaults. */
export function mergeSettings(
  flags: JobFlags,
  station?: StationSettings,
): Pick<StationSettings, 'source' | 'array' | 'threads'> {
  const flagged = settingsFrom<ArraySettings>(ARRAY_SETTINGS, flags);
  const [geometry, second] = GEOMETRIES.filter((key) => flagged[key] !== undefined);
  if (second)
    throw new UsageError(
      `${flagOf(ARRAY_SETTINGS[geometry])} cannot be used with ${flagOf(ARRAY_SETTINGS[second])}.`,
    );
  const array = { ...station?.array, ...flagged, ...anchorOf(flags, station) };
  for (const key of GEOMETRIES) if (geometry && key !== geometry) delete array[key];
  return {
    source: { ...station?.source, ...sourceSettingsOf(flags) },
    array,
    threads: flags.threads ?? station?.threads,
  };
}

function beforeFirstRead(stream: SampleStream, action: () => void): void {
  const read = stream.read.bind(stream);
  stream.read = (into) => {
    stream.read = read;
    action();
    return read(into);
  };
}

/** Opens the named sources, or with none the station file's, and closes them when `work` is done. */
export async function runJob(
  sources: string[],
  flags: JobFlags,
  work: (job: Job) => Promise<void>,
): Promise<void> {
  const console = new CommandConsole(flags.json);
  const station = await loadStation(flags);
  const { source, array, threads } = mergeSettings(flags, station);
  const names = sources.length > 0 ? sources : (station?.sources ?? []);
  if (names.length === 0) throw new UsageError('Name a source, or a --station file that has one.');
  // A sender may start as soon as it reads "listening", so that waits until the job is ready for packets.
  const lines: string[] = [];
  const settings: OpenSettings = {
    ...source,
    ...countingSettingsOf(array),
    reference: array.reference,
    onListening: (line) => lines.push(line),
  };
  const stream = await openArray(names, settings, console.warn);
  const { clocks } = stream;
  if (clocks) console.appendix = { value: { clocks }, text: () => clocksText(clocks) };
  if (lines.length > 0) beforeFirstRead(stream, () => lines.forEach((line) => console.note(line)));

  const { sampleRateHz, frequencyHz } = stream.format;
  const assumed = [
    ...(sampleRateHz === undefined ? [`--rate ${formatHz(DEFAULTS.sampleRateHz).replace(' ', '')}`] : []),
    ...(frequencyHz === undefined ? [`--frequency ${formatHz(DEFAULTS.frequencyHz).replace(' ', '')}`] : []),
  ];
  if (assumed.length > 0)
    console.warn(
      `The source does not say, so the thesis's ${assumed.join(' and ')} is assumed. Frequencies and angles depend on it.`,
    );
  await work({ names, stream, settings: array, threads, station, console }).finally(() => stream.close());
}
