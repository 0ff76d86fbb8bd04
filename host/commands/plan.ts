import { type Command, Option } from 'commander';
import { DEFAULTS } from '../array/defaults.js';
import type { Stage } from '../array/link-budget.js';
import { parseDatatype } from '../capture/datatype.js';
import { CODE_RATES } from '../dvb/types.js';
import { UsageError, type Warn } from '../base/errors.js';
import { POLARISATIONS } from '../devices/lnb/modes.js';
import { longitudeOf } from '../planner/longitude.js';
import { plan } from '../planner/plan.js';
import { PLAN_DEFAULTS, type PlanSettings } from '../planner/settings.js';
import { given } from '../base/settings/table.js';
import { formatHz } from '../base/units.js';
import { parsePointing, parseSite } from './flags/beam.js';
import { CommandConsole } from './console.js';
import { hz, integer, number } from './flags/parsers.js';
import { planText, thesisText } from './plan-text.js';

interface PlanFlags extends Record<string, unknown> {
  transponder?: number;
  satellites?: string;
  station?: string;
  all?: boolean;
  json?: boolean;
}

type Parser = (flag: string) => (text: string) => unknown;

const [MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ] = [1e6, 300e9];
const MAX_DB = 100;

const between =
  (min: number, max: number): Parser =>
  (flag) =>
    number(flag, min, max);
const whole =
  (min: number, max: number): Parser =>
  (flag) =>
    integer(flag, min, max);
const hzFrom =
  (min: number): Parser =>
  (flag) =>
  (text) => {
    const value = hz(flag)(text);
    if (value >= min && value <= MAX_FREQUENCY_HZ) return value;
    throw new UsageError(
      `${flag} must be from ${formatHz(min)} to ${formatHz(MAX_FREQUENCY_HZ)}, not ${formatHz(value)}. Give a unit, as in 11750M.`,
    );
  };

function stage(text: string, previous: Stage[] = []): Stage[] {
  const parts = text.split(':').map(number('--stage', -MAX_DB, MAX_DB));
  const [gainDb, noiseFigureDb = -gainDb] = parts;
  if (parts.length <= 2 && noiseFigureDb >= 0) return [...previous, { gainDb, noiseFigureDb }];
  throw new UsageError(
    `--stage must be GAIN:NOISE_FIGURE in dB, as in 12:4.5, or a loss, as in -6; not "${text}".`,
  );
}

function aim(text: string): number {
  const longitudeDeg = longitudeOf(text);
  if (Number.isNaN(longitudeDeg))
    throw new UsageError(`--aim must be a longitude such as 97W, 19.2E or -97, not "${text}".`);
  return longitudeDeg;
}

/** Each setting's flag, help, and parser or choices, under its heading in --help. */
const FLAGS: Record<
  string,
  [key: keyof PlanSettings, flag: string, help: string, parse: Parser | readonly string[]][]
> = {
  'The array:': [
    ['frequencyHz', '--frequency <hz>', "sky frequency of the band's lower edge", hzFrom(MIN_FREQUENCY_HZ)],
    ['bandwidthHz', '--bandwidth <hz>', 'width of the band', hzFrom(1)],
    ['polarisation', '--polarisation <name>', 'of the transponder', POLARISATIONS],
    ['elements', '--elements <n>', 'horns in the row', whole(1, 1024)],
    ['spacingM', '--spacing <m>', 'between their centres', between(0.001, 100)],
    ['apertureRadiusM', '--aperture-radius <m>', "a horn's radius", between(0.0001, 20)],
  ],
  'Noise and loss:': [
    ['noiseFigureDb', '--noise-figure <db>', "the LNB's", between(0.001, 30)],
    ['lnbGainDb', '--lnb-gain <db>', "the LNB's", between(0, MAX_DB)],
    [
      'stages',
      '--stage <gain:nf>',
      "each part after the LNB, in dB and in order (default: the thesis's)",
      () => stage,
    ],
    ['efficiency', '--efficiency <share>', "of the horn's aperture", between(0.01, 1)],
    [
      'antennaTemperatureK',
      '--antenna-temperature <k>',
      'noise from the sky and the ground',
      between(0, 1e6),
    ],
    ['lossDb', '--loss <db>', 'in air and rain, and from polarisation', between(0, MAX_DB)],
    ['codeRate', '--code-rate <rate>', 'of the DVB-S carrier', CODE_RATES],
    ['rollOff', '--roll-off <share>', 'of a carrier that fills the band', between(0.05, 0.35)],
  ],
  'Sampling and calibration:': [
    ['sampleRateHz', '--rate <hz>', 'samples a second in each channel', hzFrom(1)],
    [
      'datatype',
      '--datatype <type>',
      'SigMF datatype of the samples',
      () => (text) => parseDatatype(text).name,
    ],
    ['packetBytes', '--packet-bytes <n>', 'sample bytes in each packet', whole(1, 65_507)],
    ['beams', '--beams <n>', 'beams to form', whole(1, 1024)],
    ['fftPoints', '--fft-points <n>', 'length of the transforms', whole(2, 2 ** 30)],
    ['pilotCn0DbHz', '--pilot-cn0 <dbhz>', "the pilot's strength in one horn", between(0, 200)],
    ['calibrationSamples', '--calibration-samples <n>', 'length of a calibration', whole(2, 2 ** 40)],
    [
      'frequencyErrorHz',
      '--frequency-error <hz>',
      'between two horns (default: what that calibration leaves)',
      hzFrom(0.001),
    ],
  ],
  'Satellites:': [
    ['site', '--site <lat,lon[,m]>', 'where the array stands; north and east are positive', () => parseSite],
    [
      'aimLongitudeDeg',
      '--aim <longitude>',
      "face this point of the arc (default: the site's longitude)",
      () => aim,
    ],
    ['pointing', '--pointing <az,el[,roll]>', 'or face this way, from true north', () => parsePointing],
  ],
};

function optionOf([key, flag, help, parse]: (typeof FLAGS)[string][number]): Option {
  const value = PLAN_DEFAULTS[key];
  const shown =
    typeof value === 'number' && key.endsWith('Hz') && !key.endsWith('DbHz') ? formatHz(value) : value;
  const option = new Option(
    flag,
    value === undefined || typeof value === 'object' ? help : `${help} (default: ${shown})`,
  );
  return typeof parse === 'function' ? option.argParser(parse(option.long!)) : option.choices(parse);
}

async function stationSettings(path: string, warn: Warn): Promise<Partial<PlanSettings>> {
  const { source, array, director, lnb } = await (
    await import('../station/settings/station-file.js')
  ).loadStationFile(path);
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
    ...director,
  });
}

/** `tuned` says whether the user gave a frequency. */
async function settingsOf(flags: PlanFlags, warn: Warn): Promise<{ settings: PlanSettings; tuned: boolean }> {
  const entries = Object.values(FLAGS).flatMap((group) =>
    group.map((entry) => [entry[0], flags[optionOf(entry).attributeName()]]),
  );
  const station = flags.station === undefined ? {} : await stationSettings(flags.station, warn);
  const settings: PlanSettings = { ...PLAN_DEFAULTS, ...station, ...given(Object.fromEntries(entries)) };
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
    .description('work out what an array will hear, before buying its parts')
    .addOption(
      new Option('--transponder <hz>', "a transponder's centre, in place of --frequency")
        .argParser(hzFrom(MIN_FREQUENCY_HZ)('--transponder'))
        .conflicts('frequency')
        .helpGroup('The array:'),
    );
  for (const [heading, group] of Object.entries(FLAGS)) {
    for (const entry of group)
      command.addOption(
        optionOf(entry)
          .conflicts(entry[0] === 'pointing' ? 'aim' : [])
          .helpGroup(heading),
      );
  }
  command
    .addOption(
      new Option(
        '--satellites <csv>',
        "names, longitudes and EIRPs (default: the thesis's, of 2016)",
      ).helpGroup('Satellites:'),
    )
    .addOption(new Option('--all', 'also list those outside the scan window').helpGroup('Satellites:'))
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
