// lnbeam plan: what an array would hear.
import type { Command } from 'commander';
import { DEFAULTS } from '../array/defaults.js';
import { UsageError, type Warn } from '../base/errors.js';
import { POLARISATIONS } from '../devices/lnb/modes.js';
import { plan } from '../planner/plan.js';
import { PLAN_DEFAULTS, type PlanSettings } from '../planner/settings.js';
import { given } from '../base/settings/table.js';
import { formatHz } from '../base/units.js';
import { CommandConsole } from './console.js';
import { planText, thesisText } from './plan-text.js';
import { addPlanFlags, MIN_FREQUENCY_HZ, planSettingsOf } from './flags/plan.js';
import { loadStation } from './flags/station.js';
import type { StationSettings } from '../station/settings/settings.js';

interface PlanFlags extends Record<string, unknown> {
  transponder?: number;
  satellites?: string;
  station?: string;
  all?: boolean;
  json?: boolean;
}

function stationSettings(
  { source, array, steering, lnb }: StationSettings,
  warn: Warn,
): Partial<PlanSettings> {
  if (array.positionsM ?? array.ringRadiusM)
    warn('The planner models an even row, so it ignores the positions in the station file. Pass --spacing.');
  return given({
    frequencyHz: array.band?.lowHz ?? source.frequencyHz,
    bandwidthHz: array.band && array.band.highHz - array.band.lowHz,
    polarisation: POLARISATIONS.find((name) => lnb?.mode.startsWith(name)),
    elements: source.channels,
    spacingM: array.spacingM,
    sampleRateHz: source.sampleRateHz,
    datatype: source.datatype,
    packetBytes: source.packetBytes,
    ...steering,
  });
}

/** `tuned` says whether the user gave a frequency. */
async function settingsOf(flags: PlanFlags, warn: Warn): Promise<{ settings: PlanSettings; tuned: boolean }> {
  const file = await loadStation(flags);
  const station = file ? stationSettings(file, warn) : {};
  const settings: PlanSettings = { ...PLAN_DEFAULTS, ...station, ...planSettingsOf(flags) };
  if (flags.transponder !== undefined) settings.frequencyHz = flags.transponder - settings.bandwidthHz / 2;
  if (!(settings.frequencyHz >= MIN_FREQUENCY_HZ)) {
    throw new UsageError(
      `The band must start at ${formatHz(MIN_FREQUENCY_HZ)} or above on the sky. Check --frequency and --bandwidth.`,
    );
  }
  if (flags.aim !== undefined) settings.pointing = undefined;
  const needsSite = ['aim', 'pointing', 'satellites', 'all'].find((name) => flags[name] !== undefined);
  if (needsSite && !settings.site)
    throw new UsageError(`--${needsSite} needs a site. Add one, as in --site 25.9,-97.5.`);
  if (flags.satellites !== undefined) {
    settings.satellites = (await import('../planner/satellite-csv.js')).readSatellites(
      flags.satellites,
      warn,
    );
  }
  const tuned = [flags.frequency, flags.transponder, station.frequencyHz].some((hz) => hz !== undefined);
  return { settings, tuned };
}

export function register(program: Command): void {
  const command = program
    .command('plan')
    .description('work out what an array will hear, before buying its parts');
  addPlanFlags(command)
    .option('--station <file>', 'take the array, the stream and the site from a station file')
    .option('--json', 'print one JSON object')
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam plan\n  lnbeam plan --elements 8 --transponder 11765M --site 25.9,-97.5 --aim 110W',
    )
    .action(async (flags: PlanFlags) => {
      const console = new CommandConsole(flags.json);
      const { settings, tuned } = await settingsOf(flags, console.warn);
      // With no frequency given, people get the answer for an LNB's band, and scripts keep the thesis's 10 GHz.
      const inBand = tuned ? settings : { ...settings, frequencyHz: DEFAULTS.frequencyHz };
      const unsaid: Warn = () => {};
      const result = plan(settings, tuned || flags.json ? console.warn : unsaid);
      const answer = tuned ? result : plan(inBand, flags.json ? unsaid : console.warn);
      console.result({ ...result, ...(!tuned && { lnbBand: answer }) }, () =>
        [planText(answer, inBand, flags.all ?? false), thesisText(result, settings)].join('\n\n'),
      );
    });
}
