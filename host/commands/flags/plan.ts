// The flags of `plan`.
import { type Command, Option } from 'commander';
import type { Stage } from '../../array/link-budget.js';
import { UsageError } from '../../base/errors.js';
import { choice, type Kind, number, textual, whole } from '../../base/settings/kinds.js';
import type { Setting, SettingTable } from '../../base/settings/table.js';
import { formatHz, parseHz } from '../../base/units.js';
import { parseDatatype } from '../../capture/datatype.js';
import { POLARISATIONS } from '../../devices/lnb/modes.js';
import { CODE_RATES } from '../../dvb/types.js';
import { longitudeOf } from '../../planner/longitude.js';
import { PLAN_DEFAULTS, type PlanSettings } from '../../planner/settings.js';
import { parsePointing, parseSite } from './beam.js';
import { parser } from './parsers.js';
import { addFlags, settingsFrom } from './table.js';

export const MIN_FREQUENCY_HZ = 1e6;
const MAX_FREQUENCY_HZ = 300e9;
const MAX_DB = 100;

const between = (min: number, max: number): Kind<number> => number({ min, max });

const hzFrom = (min: number): Kind<number, never> =>
  textual((text, flag) => {
    const value = parseHz(text, flag);
    if (value >= min && value <= MAX_FREQUENCY_HZ) return value;
    throw new UsageError(
      `${flag} must be from ${formatHz(min)} to ${formatHz(MAX_FREQUENCY_HZ)}, not ${formatHz(value)}. Give a unit, as in 11750M.`,
    );
  });

const stage = textual((text, flag): Stage => {
  const parts = text.split(':').map(parser(flag, between(-MAX_DB, MAX_DB)));
  const [gainDb, noiseFigureDb = -gainDb] = parts;
  if (parts.length <= 2 && noiseFigureDb >= 0) return { gainDb, noiseFigureDb };
  throw new UsageError(
    `${flag} must be GAIN:NOISE_FIGURE in dB, as in 12:4.5, or a loss, as in -6; not "${text}".`,
  );
});

const longitude = textual((text, flag) => {
  const longitudeDeg = longitudeOf(text);
  if (!Number.isNaN(longitudeDeg)) return longitudeDeg;
  throw new UsageError(`${flag} must be a longitude such as 97W, 19.2E or -97, not "${text}".`);
});

const datatype = textual((text) => parseDatatype(text).name);

type Row = [key: keyof PlanSettings, usage: string, help: string, kind: Setting['kind']];

/** Under their headings in --help. */
// prettier-ignore
const ROWS: Record<string, Row[]> = {
  'The array:': [
    ['frequencyHz', '--frequency <hz>', "sky frequency of the band's lower edge", hzFrom(MIN_FREQUENCY_HZ)],
    ['bandwidthHz', '--bandwidth <hz>', 'width of the band', hzFrom(1)],
    ['polarisation', '--polarisation <name>', 'of the transponder', choice(...POLARISATIONS)],
    ['elements', '--elements <n>', 'horns in the row', whole(1, 1024)],
    ['spacingM', '--spacing <m>', 'between their centres', between(0.001, 100)],
    ['apertureRadiusM', '--aperture-radius <m>', "a horn's radius", between(0.0001, 20)],
  ],
  'Noise and loss:': [
    ['noiseFigureDb', '--noise-figure <db>', "the LNB's", between(0.001, 30)],
    ['lnbGainDb', '--lnb-gain <db>', "the LNB's", between(0, MAX_DB)],
    ['stages', '--stage <gain:nf>', "each part after the LNB, in dB and in order (default: the thesis's)", stage],
    ['efficiency', '--efficiency <share>', "of the horn's aperture", between(0.01, 1)],
    ['antennaTemperatureK', '--antenna-temperature <k>', 'noise from the sky and the ground', between(0, 1e6)],
    ['lossDb', '--loss <db>', 'in air and rain, and from polarisation', between(0, MAX_DB)],
    ['codeRate', '--code-rate <rate>', 'of the DVB-S carrier', choice(...CODE_RATES)],
    ['rollOff', '--roll-off <share>', 'of a carrier that fills the band', between(0.05, 0.35)],
  ],
  'Sampling and calibration:': [
    ['sampleRateHz', '--rate <hz>', 'samples a second in each channel', hzFrom(1)],
    ['datatype', '--datatype <type>', 'SigMF datatype of the samples', datatype],
    ['packetBytes', '--packet-bytes <n>', 'sample bytes in each packet', whole(1, 65_507)],
    ['beams', '--beams <n>', 'beams to form', whole(1, 1024)],
    ['fftPoints', '--fft-points <n>', 'length of the transforms', whole(2, 2 ** 30)],
    ['pilotCn0DbHz', '--pilot-cn0 <dbhz>', "the pilot's strength in one horn", between(0, 200)],
    ['calibrationSamples', '--calibration-samples <n>', 'length of a calibration', whole(2, 2 ** 40)],
    ['frequencyErrorHz', '--frequency-error <hz>', 'between two horns (default: what that calibration leaves)', hzFrom(0.001)],
  ],
  'Satellites:': [
    ['site', '--site <lat,lon[,m]>', 'where the array stands; north and east are positive', textual(parseSite)],
    ['aimLongitudeDeg', '--aim <longitude>', "face this point of the arc (default: the site's longitude)", longitude],
    ['pointing', '--pointing <az,el[,roll]>', 'or face this way, from true north', textual(parsePointing)],
  ],
};

/** Each flag's help ends with its default. */
function tableOf(rows: readonly Row[]): SettingTable {
  const entries = rows.map(([key, usage, help, kind]): [string, Setting] => {
    const value = PLAN_DEFAULTS[key];
    const shown = typeof value === 'number' && usage.endsWith('<hz>') ? formatHz(value) : value;
    const ending = value === undefined || typeof value === 'object' ? '' : ` (default: ${shown})`;
    return [key, { kind, flag: [usage, help + ending], repeatable: Array.isArray(value) }];
  });
  return Object.fromEntries(entries);
}

export function addPlanFlags(command: Command): Command {
  command.addOption(
    new Option('--transponder <hz>', "a transponder's centre, in place of --frequency")
      .argParser(parser('--transponder', hzFrom(MIN_FREQUENCY_HZ)))
      .conflicts('frequency')
      .helpGroup('The array:'),
  );
  for (const [heading, rows] of Object.entries(ROWS)) addFlags(command, tableOf(rows), heading);
  command.options.find(({ long }) => long === '--pointing')!.conflicts('aim');
  const table = new Option(
    '--satellites <csv>',
    "names, longitudes and EIRPs (default: the thesis's, of 2016)",
  );
  const all = new Option('--all', 'also list those outside the scan window');
  return command.addOption(table.helpGroup('Satellites:')).addOption(all.helpGroup('Satellites:'));
}

export const planSettingsOf = (flags: object): Partial<PlanSettings> =>
  settingsFrom<PlanSettings>(tableOf(Object.values(ROWS).flat()), flags);
