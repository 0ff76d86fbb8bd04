// What the demo says.
import { table } from '../../host/commands/console.js';
import { dbToPower } from '../../host/base/units.js';
import { plotPattern } from './plot.js';
import type { ReceivedSatellite } from './satellites.js';
import { PILOT_DB_HZ, type ThesisFigures } from './thesis-figures.js';

/** The depths that the thesis measured on its real array. */
const THESIS_NULLS = [
  { name: 'first', depthDb: 30 },
  { name: 'second', depthDb: 40 },
];

const fixed = (value: number | null, decimals: number): string => value?.toFixed(decimals) ?? '-';
const inDb = (db: number): string => `${db.toFixed(2)} dB`;
const indent = (text: string): string => text.replace(/^/gm, '  ');

export const INTRODUCTION = `Four LNBs 0.1 m apart, each on its own oscillator, as in J. I. Murray's thesis (2016).
The sky and the LNBs are modelled; the figures are measured from the beamformer's output.
`;

export function thesisText(figures: ThesisFigures): string {
  const { channels, gainBeforeDb, gainAfterDb, snrGainDb, pattern, nulls } = figures;
  const offsets = table(
    ['channel', 'thesis (Hz)', 'measured (Hz)', 'gain (dB)'],
    channels.map((channel, n) => [
      `${n}`,
      fixed(channel.modelledOffsetHz, 1),
      fixed(channel.frequencyOffsetHz, 1),
      fixed(channel.gainDb, 2),
    ]),
  );
  const gains = table(
    ['four horns against one', 'thesis', 'measured', ''],
    [
      ['power before calibration', '6 dB', inDb(gainBeforeDb), `${dbToPower(gainBeforeDb).toFixed(1)}×`],
      ['power after calibration', '12 dB', inDb(gainAfterDb), `${dbToPower(gainAfterDb).toFixed(1)}×`],
      ['SNR after calibration', '6 dB', inDb(snrGainDb), `${dbToPower(snrGainDb).toFixed(1)}×`],
    ],
  );
  const depths = table(
    ['depth of the nulls', 'thesis', 'measured'],
    nulls.map(({ angleDeg, depthDb }, n) => [
      `${THESIS_NULLS[n].name}, at ±${angleDeg.toFixed(2)}°`,
      `${THESIS_NULLS[n].depthDb} dB`,
      `${depthDb.toFixed(1)} dB`,
    ]),
  );
  return [
    `1. Calibrate: each oscillator's offset, from ${(1000 * figures.durationS).toFixed(1)} ms of a ${PILOT_DB_HZ} dBHz pilot`,
    indent(offsets),
    '2. Add the horns, on a tone 9 MHz from the pilot',
    indent(gains),
    `3. Steer ${pattern.length} beams across that tone: power against steering angle`,
    indent(plotPattern(pattern)),
    indent(
      `${depths}\nThe main lobe is within ${inDb(figures.mainLobeErrorDb)} of the thesis's equation 31.\n`,
    ).trimEnd() + '\n',
  ].join('\n\n');
}

export const reportText = (file: string): string =>
  `4. Report on a sky with two satellites in it\n\n  Open ${file} in a browser.\n`;

export const WITH_PILOT =
  "Download, with no hints: two DVB-S satellites on one frequency, each nulled in the other's beam";
export const WITH_NO_PILOT =
  'Take the pilot away: eight horns, phased on four DVB-S2 satellites that share one frequency';

export function satellitesText(title: string, satellites: readonly ReceivedSatellite[]): string {
  const found = table(
    ['modelled (°)', 'found (°)', 'symbol rate', 'mode', 'SNR in a horn', 'beam MER', 'packets right'],
    satellites.map((satellite) => [
      satellite.modelledAngleDeg.toFixed(2),
      satellite.angleDeg.toFixed(2),
      `${(satellite.symbolRate / 1e6).toFixed(2)} MBd`,
      `${satellite.modulation} ${satellite.codeRate}`,
      `${satellite.snrDb.toFixed(1)} dB`,
      `${satellite.merDb.toFixed(1)} dB`,
      `${satellite.rightPackets} of ${satellite.packets}`,
    ]),
  );
  const messages = satellites.map(
    ({ angleDeg, message }) => `${angleDeg.toFixed(1).padStart(4)}°: "${message}"`,
  );
  return [title, indent(found), `${indent(messages.join('\n'))}\n`].join('\n\n');
}
