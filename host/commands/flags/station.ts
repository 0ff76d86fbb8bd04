// The station file that `--station` names, and the settings and log that `run` and `record` share.
import { type Command, Option } from 'commander';
import { LOG_FORMATS, type LogFormat, toStandardError } from '../../station/status/log.js';
import { emptySettings, type StationSettings } from '../../station/settings/settings.js';
import type { StationEvent } from '../../station/types.js';
import type { CommandConsole } from '../console.js';
import { sourceSettingsOf } from './source.js';

export interface StationFlags {
  station?: string;
  log?: LogFormat;
  json?: boolean;
}

export const addLogFlag = (command: Command, fallback: string): Command =>
  command.addOption(
    new Option('--log <format>', `of the log on standard error (default: ${fallback})`).choices(LOG_FORMATS),
  );

/** The station file's settings, if one is named. Its checker is large, so it is loaded only then. */
export async function loadStation({ station }: StationFlags): Promise<StationSettings | undefined> {
  return station === undefined
    ? undefined
    : (await import('../../station/settings/station-file.js')).loadStationFile(station);
}

export function withSourceFlags(
  settings = emptySettings(),
  sources: string[],
  flags: StationFlags,
): StationSettings {
  return {
    ...settings,
    sources: sources.length > 0 ? sources : settings.sources,
    source: { ...settings.source, ...sourceSettingsOf(flags) },
  };
}

/** Logs to standard error, and keeps warnings and faults for the JSON result. */
export function logTo(console: CommandConsole, format: LogFormat): (event: StationEvent) => void {
  const write = toStandardError(format);
  return (event) => {
    write(event);
    if (event.level !== 'info' && event.event !== 'state') console.keep(event.message);
  };
}
