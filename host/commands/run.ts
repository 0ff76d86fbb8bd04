// lnbeam run: the firmware of an unattended station.
import { countingSettingsOf } from '../engine/options.js';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../base/errors.js';
import { Queue } from '../base/link.js';
import { Reloader } from '../station/settings/reload.js';
import type { OutputSettings, StationSettings } from '../station/settings/settings.js';
import type { Station } from '../station/station.js';
import { settingsText, statusText } from '../station/status/summary.js';
import { addBeamFlags, type BeamFlags, beamSpecsOf, steeringOptionsOf } from './flags/beam.js';
import { CommandConsole } from './console.js';
import { addJobFlags, type JobFlags, mergeSettings } from './flags/job.js';
import { integer, number, positive } from './flags/parsers.js';
import { untilSignalled } from './signals.js';
import { SOURCE_HELP } from './flags/source.js';
import { addLogFlag, loadStation, logTo, type StationFlags, withSourceFlags } from './flags/station.js';

/** Puts stand-ins in place of the hardware of a station file, or of a built-in station when there is none. */
export type Simulate = (
  file: StationSettings | undefined,
  withFlags: (settings: StationSettings) => StationSettings,
) => Promise<{ settings: StationSettings; attach(station: Station): void; close(): Promise<void> }>;

interface RunFlags extends StationFlags, JobFlags, BeamFlags {
  check?: boolean;
  simulate?: boolean;
  realtime?: boolean;
  duration?: number;
  out?: string;
  page: boolean;
  pagePort?: number;
}

/** The longest that a timer can wait is a little over this. */
const MAX_DURATION_S = 24 * 86_400;
const EXIT_GRACE_MS = 500;

function withFlags(file: StationSettings | undefined, sources: string[], flags: RunFlags): StationSettings {
  const settings = withSourceFlags(file, sources, flags);
  const [beams, { array, threads }] = [beamSpecsOf(flags), mergeSettings(flags, settings)];
  return {
    ...settings,
    realtime: flags.realtime ?? settings.realtime,
    source: { ...settings.source, ...countingSettingsOf(array) },
    array,
    threads,
    beams: beams.length > 0 ? beams : settings.beams,
    steering: { ...settings.steering, ...steeringOptionsOf(flags) },
    outputs: flags.out === undefined ? settings.outputs : withFolder(settings.outputs, resolve(flags.out)),
    page: {
      ...settings.page,
      port: flags.pagePort ?? settings.page.port,
      ...(!flags.page && { enabled: false }),
    },
  };
}

/** Moves the first `files` output to `folder`, or adds one. */
function withFolder(outputs: OutputSettings[], folder: string): OutputSettings[] {
  const first = outputs.find(({ type }) => type === 'files');
  if (!first) return [...outputs, { type: 'files', name: '--out', folder }];
  return outputs.map((output) => (output === first ? { ...output, folder } : output));
}

async function check(settings: StationSettings, output: CommandConsole): Promise<void> {
  const { checkStation } = await import('../station/settings/check.js');
  const { checkPageSettings } = await import('../page/server.js');
  if (settings.page.enabled !== false) checkPageSettings(settings.page);
  const format = await checkStation(settings, output.warn);
  const { name, sources, beams, outputs, lnb } = settings;
  const result = { name, sources, format, lnbMode: lnb?.mode ?? null, beams, outputs };
  output.result(result, () => `${settingsText(settings)}\nThe settings are valid. No device was tried.`);
}

async function run(sources: string[], flags: RunFlags, simulate: Simulate): Promise<void> {
  const output = new CommandConsole(flags.json);
  const file = await loadStation(flags);
  const stated = withFlags(file, sources, flags);
  if (flags.check) return check(stated, output);
  if (flags.simulate && sources.length > 0)
    throw new UsageError('--simulate makes its own samples. Leave the source out.');
  const piped = stated.outputs.some(({ type }) => type === 'stdout');
  if (piped && flags.json)
    throw new UsageError('An output sends samples to standard output, so --json cannot use it.');

  const { serve } = await import('./service.js');
  const reloads = new Queue();
  let station: Station | undefined;
  const load = async (): Promise<StationSettings> => withFlags(await loadStation(flags), sources, flags);
  const reloader = file && new Reloader(flags.station!, stated, load);
  const onHangUp = (): void =>
    void reloads.run(async () => station && reloader?.reload(station, station.log));
  const status = await untilSignalled(async (signal) => {
    const standIns = flags.simulate
      ? await simulate(file, (settings) => withFlags(settings, sources, flags))
      : undefined;
    try {
      return await serve(standIns?.settings ?? stated, {
        signal,
        simulated: flags.simulate,
        stationFile: flags.station,
        onEvent: logTo(output, flags.log ?? (process.stderr.isTTY ? 'text' : 'json')),
        onOpen(opened) {
          station = opened;
          standIns?.attach(opened);
          if (flags.duration) setTimeout(() => void opened.stop(), 1000 * flags.duration).unref();
        },
      });
    } finally {
      await standIns?.close();
      // Samples that a stalled reader never takes would keep the process alive.
      if (piped) setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
    }
  }, file && onHangUp);
  if (!piped) output.result({ ...status, events: undefined }, () => statusText(status));
  else
    station?.log.write('info', 'summary', statusText(status).replaceAll('\n', '; '), {
      outputs: status.outputs,
    });
}

/** `simulate` is passed in, since the stand-ins belong to the rig. */
export function registerRun(program: Command, simulate: Simulate): void {
  const command = program
    .command('run')
    .description('run a station: power the LNBs, start the ROACH, lock, and deliver beams until stopped')
    .argument('[source...]', SOURCE_HELP)
    .option('--check', 'check the settings, and touch no device')
    .addOption(new Option('--simulate', 'use an emulated Arduino, ROACH and sky').conflicts('check'))
    .option('--out <dir>', 'record beams to rotating SigMF files in this folder')
    .option(
      '--duration <s>',
      'stop after running this long',
      positive('--duration', (flag) => number(flag, 0, MAX_DURATION_S)),
    )
    .option('--realtime', 'play a recording at its sample rate')
    .option(
      '--page-port <port>',
      "the live page's port; 0 for any (default: 8073)",
      integer('--page-port', 0, 65535),
    )
    .option('--no-page', 'serve no live page');
  addLogFlag(command, 'text on a terminal, else json');
  addBeamFlags(addJobFlags(command))
    .addHelpText('after', '\nExample:\n  lnbeam run --station station.toml\n  lnbeam run --simulate')
    .action((sources: string[], flags: RunFlags) => run(sources, flags, simulate));
}
