// A plan, laid out for people.
import { MAX_CHANNELS } from '../array/defaults.js';
import type { Budget } from '../array/link-budget.js';
import { formatLongitude } from '../planner/longitude.js';
import { type BestMode, neededS2SnrDb, neededSnrDb } from '../planner/modes.js';
import type { ArrayPlan } from '../planner/plan.js';
import { PLAN_DEFAULTS, type PlanSettings } from '../planner/settings.js';
import type { Flops } from '../planner/workload.js';
import { formatDuration, formatHz } from '../base/units.js';
import { table } from './console.js';

const MEGA = 1e6;
const GIGA = 1e9;
const TERA = 1e12;
const HOUR_S = 3600;
/** What the thesis prints for equations 15, 20 and 26. */
const THESIS_GFLOPS = '138, 135 and 227.2';

const BUDGET_ROWS: [label: string, key: keyof Budget, decimals: number][] = [
  ['Element gain (dBi)', 'elementGainDbi', 2],
  ['Array gain (dBi)', 'arrayGainDbi', 2],
  ['System temperature (K)', 'systemTemperatureK', 1],
  ['G/T (dB/K)', 'gainOverTemperatureDbK', 1],
  ['Minimum EIRP (dBW)', 'minimumEirpDbw', 1],
];

// prettier-ignore
const PLACE_COLUMNS = [
  'azimuthDeg', 'elevationDeg', 'angleDeg', 'eirpDbw', 'snrDb', 'marginDb', 'carrierToInterferenceDb',
] as const;

const round = (value: number, digits = 3): string =>
  Number(value.toPrecision(digits)).toLocaleString('en-US', { maximumFractionDigits: 20 });
/** Adding 0 turns −0 into 0. */
const tenths = (value: number | null): string =>
  value === null ? '-' : (Number(value.toFixed(1)) + 0).toFixed(1);
const width = (deg: number | null): string => (deg === null ? 'over 180°' : `${round(deg)}°`);

function facts(lines: Record<string, string | null>): string {
  const given = Object.entries(lines).filter(([, text]) => text !== null);
  const widest = Math.max(...given.map(([name]) => name.length));
  return given.map(([name, text]) => `${name.padEnd(widest)}  ${text}`).join('\n');
}

const modeCell = (best: BestMode | null): string =>
  best ? `${best.modcod}, ${tenths(best.bitsPerS / MEGA)} Mbit/s` : '-';

function answerText({ practical, satellites }: ArrayPlan, settings: PlanSettings): string {
  const { codeRate, bandwidthHz, elements } = settings;
  const eirp = (snrDb: number): string => `${tenths(practical.minimumEirpDbw + snrDb)} dBW`;
  const need =
    `In ${formatHz(bandwidthHz)}, DVB-S at rate ${codeRate} needs an EIRP of about ${eirp(neededSnrDb(settings))}, ` +
    `and DVB-S2 starts at ${eirp(neededS2SnrDb(settings))}.`;
  if (!satellites) return `${need}\nPass --site to see which satellites give that.`;
  const inWindow = satellites.filter((satellite) => satellite.inWindow);
  if (inWindow.length === 0) {
    const remedy = satellites.length > 0 ? 'Turn the array with --aim.' : 'All are under the horizon.';
    return `${need}\nNo satellite of the table is in the scan window. ${remedy}`;
  }
  const rated = inWindow.filter(({ snrDb }) => snrDb !== null);
  const strong = rated.filter(({ marginDb }) => marginDb! >= 0).length;
  const received = rated.filter(({ sinrDb }) => sinrDb! >= neededSnrDb(settings)).length;
  const horns = Math.max(...rated.map(({ fewestHorns }) => fewestHorns ?? Infinity));
  const remedy = Number.isFinite(horns)
    ? `${horns} horns would receive all ${rated.length}.`
    : `Some would need more than ${MAX_CHANNELS} horns.`;
  return [
    need,
    `Satellites in the scan window: ${inWindow.length}. Strong enough for that DVB-S against noise alone: ${strong}.`,
    `Received by ${elements === 1 ? '1 horn' : `${elements} horns`} if the neighbours share the frequency, behind the best nulls: ${received}.`,
    ...(received < rated.length ? [remedy] : []),
  ].join('\n');
}

/** The three budgets side by side, and the work that the thesis's method takes. */
export function thesisText(plan: ArrayPlan, settings: PlanSettings): string {
  const { efficiency, antennaTemperatureK, lossDb, frequencyHz } = settings;
  const columns = ['thesis', 'sound', 'practical'] as const;
  const rows = BUDGET_ROWS.map(([label, key, decimals]) => [
    label,
    ...columns.map((column) => plan[column][key].toFixed(decimals)),
  ]);
  const keys = ['elements', 'sampleRateHz', 'beams', 'fftPoints'] as const;
  const asThesis = keys.every((key) => settings[key] === PLAN_DEFAULTS[key]);
  const gflops = (key: keyof Flops): string => round(plan.flops[key] / GIGA, 4);
  return [
    `Beside the thesis, at ${formatHz(frequencyHz)}:`,
    table(['', ...columns], rows),
    'thesis:    N² times the gain, but N times both the area and the temperature, from 270 K',
    'sound:     N times the gain and the area, and the temperature of one chain, from 290 K',
    `practical: also assumes an efficiency of ${efficiency}, ${antennaTemperatureK} K of sky and ground, and ${lossDb} dB of loss`,
    `GFLOPS by its method: ${gflops('beamforming')} to form beams, ${gflops('calibration')} to calibrate, ${gflops('combined')} for both` +
      (asThesis ? ` (it prints ${THESIS_GFLOPS})` : ''),
  ].join('\n');
}

function factsText({ practical, beam, coherence, data, frequencyPlan: tuning }: ArrayPlan): string {
  const lobes = beam.gratingLobes
    .slice(0, 3)
    .map(({ angleDeg, levelDb }) => `±${round(angleDeg)}° at ${tenths(levelDb)} dB`);
  return facts({
    Gain: `${tenths(practical.arrayGainDbi)} dBi, and a G/T of ${tenths(practical.gainOverTemperatureDbK)} dB/K`,
    Beamwidth: `${width(beam.beamwidthDeg)} along the row, ${width(beam.elementBeamwidthDeg)} across it`,
    'Grating lobes': lobes.join(', ') || 'none',
    'Scan limit': `±${round(beam.scanLimitDeg)}°, set by the ${beam.scanLimitedBy}`,
    'Far field': `beyond ${round(beam.farFieldM)} m`,
    'Coherence time': `${formatDuration(coherence.timeS)} untracked, for an error of ${round(coherence.frequencyErrorHz)} Hz`,
    'Data rate':
      `${round(data.bitsPerS / GIGA)} Gbit/s, ${round(Math.ceil(data.packetsPerS - 0.5), 7)} packets/s, ` +
      `${round((data.bytesPerS * HOUR_S) / TERA)} TB an hour`,
    LNB: tuning
      ? `${tuning.mode} (${tuning.volts} V, tone ${tuning.tone ? 'on' : 'off'}), oscillator ${formatHz(tuning.lnbOscillatorHz)}, ` +
        `output ${formatHz(tuning.intermediateHz)}`
      : 'this frequency is outside a universal LNB; pass --transponder for a frequency plan',
    Mixers:
      tuning &&
      `${formatHz(tuning.firstOscillatorHz)}, then ${formatHz(tuning.secondOscillatorHz)}; 0 Hz is ${formatHz(tuning.frequencyHz)} on the sky`,
  });
}

function skyText({ pointing, satellites = [] }: ArrayPlan, settings: PlanSettings, all: boolean): string[] {
  if (!pointing) return [];
  const listed = satellites.filter(({ inWindow }) => all || inWindow);
  const places = table(
    [
      'satellite',
      'longitude',
      'az (°)',
      'el (°)',
      'beam (°)',
      'EIRP (dBW)',
      'SNR (dB)',
      'margin (dB)',
      'C/I (dB)',
    ],
    listed.map((each) => [
      each.name,
      formatLongitude(each.longitudeDeg),
      ...PLACE_COLUMNS.map((key) => tenths(each[key])),
    ]),
  );
  const heard = listed.filter(({ sinrDb }) => sinrDb !== null);
  const modes = table(
    ['satellite', 'SINR (dB)', 'fewest horns', 'best DVB-S2', 'with no neighbours'],
    heard.map(({ name, sinrDb, fewestHorns, dvbs2, dvbs2Alone }) => [
      name,
      tenths(sinrDb),
      String(fewestHorns ?? `over ${MAX_CHANNELS}`),
      modeCell(dvbs2),
      modeCell(dvbs2Alone),
    ]),
  );
  const left = satellites.length - listed.length;
  return [
    ...(heard.length > 0 ? [modes] : []),
    [
      `Pointing: azimuth ${tenths(pointing.azimuthDeg)}°, elevation ${tenths(pointing.elevationDeg)}°, roll ${tenths(pointing.rollDeg)}°`,
      ...(listed.length > 0 ? [places] : []),
      ...(left > 0 ? [`Above the horizon but outside the window: ${left}; --all lists them.`] : []),
      ...(settings.satellites ? [] : ["The table is the thesis's: EIRPs at Brownsville, Texas, in 2016."]),
    ].join('\n'),
  ];
}

/** `all` also lists the satellites outside the scan window. */
export function planText(plan: ArrayPlan, settings: PlanSettings, all: boolean): string {
  const { elements, spacingM, apertureRadiusM, frequencyHz } = settings;
  const array = `${elements} × horn of radius ${apertureRadiusM} m, ${spacingM} m apart, at ${formatHz(frequencyHz)}.`;
  return [`${array}\n${answerText(plan, settings)}`, ...skyText(plan, settings, all), factsText(plan)].join(
    '\n\n',
  );
}
