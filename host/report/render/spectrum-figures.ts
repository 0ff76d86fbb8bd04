// The figures against frequency. Their numbers are those of the thesis's plots of the same things.
import { mean, median } from '../../dsp/statistics.js';
import { formatHz, powerToDb } from '../../base/units.js';
import type { Axis, Mark, PlotSpec, Series } from '../../plot/plot.js';
import type { Content } from './html.js';
import type { Measurements } from '../measure/measure.js';
import type { Spectra } from '../measure/spectrum-meter.js';
import type { Traces } from '../measure/traces.js';
import { decibels, directionText, type Figure, figure, hornSeries, row } from './figure.js';

const FREQUENCY: Axis = { label: 'Sky frequency (MHz)' };
const DENSITY_LABEL = 'Power density (dBFS/Hz)';
/** The close look at the pilot spans at least this many bins each way, and this much more than the offsets. */
const ZOOM = { bins: 24, margin: 1.4 };
/** A silent horn is drawn no further than this under the others. */
const DEPTH_DB = 35;

/** One scale for before and after, so that they can be compared by eye. */
function densityAxis(all: readonly Spectra[]): Axis {
  const rows = all.flatMap(({ densities }) => densities).filter((row) => median(row) > 0);
  const floorsDb = rows.map((row) => powerToDb(median(row)));
  const lowsDb = rows.map((row) => powerToDb(row.toSorted((a, b) => a - b)[row.length >> 5]));
  if (rows.length === 0) return { label: DENSITY_LABEL };
  const min = Math.max(Math.min(...lowsDb), median(floorsDb) - DEPTH_DB) - 3;
  return { label: DENSITY_LABEL, min, max: powerToDb(Math.max(...rows.map((row) => Math.max(...row)))) + 6 };
}

/** Figures 24, 28, 29 and 33. */
export function spectrumFigures(found: Measurements & Traces): Content {
  const { before, after, pilot, aims, shown, health, tone } = found;
  const y = densityAxis([before, after].filter((spectra) => spectra !== undefined));
  const marks: Mark[] = pilot ? [{ label: 'pilot', x: pilot.frequencyHz / 1e6 }] : [];
  const seriesOf = ({ densities }: Spectra, beam: number): Series[] => [
    ...(aims[beam]
      ? [
          {
            label: `Beam at ${directionText(aims[beam])}`,
            colour: 'ink' as const,
            values: decibels(densities[shown.length + beam]),
          },
        ]
      : []),
    ...hornSeries(found, (_, place) => decibels(densities[place])),
  ];
  const whole = (spectra: Spectra, beam: number): PlotSpec => ({
    x: FREQUENCY,
    y,
    marks,
    xs: spectra.frequenciesHz.map((hz) => hz / 1e6),
    series: seriesOf(spectra, beam),
  });
  const corrected = found.cablesKnown
    ? 'Phases, gains and cables are corrected.'
    : pilot
      ? 'Oscillators and gains are corrected.'
      : 'There is no pilot or calibration to correct with.';
  const wide = row(
    before &&
      figure(
        'Spectra before calibration',
        `Each channel as it was received, in bins of ${formatHz(before.binHz, 1)}.`,
        whole(before, -1),
      ),
    after &&
      figure(
        'Spectra after calibration',
        `${corrected} In a beam, its source should rise twice as many decibels as the noise.`,
        whole(after, 0),
      ),
  );
  const { lowHz, highHz } = health.output.band;
  if (!before || !after || !pilot || pilot.frequencyHz < lowHz || pilot.frequencyHz > highHz) return wide;

  const errorsHz = (tone?.calibration.channels ?? []).map(({ frequencyErrorHz }) =>
    Math.abs(frequencyErrorHz ?? 0),
  );
  const reachHz = Math.max(ZOOM.bins * before.binHz, ZOOM.margin * Math.max(...errorsHz));
  const close = (spectra: Spectra): PlotSpec => {
    const near = (_: unknown, bin: number): boolean =>
      Math.abs(spectra.frequenciesHz[bin] - pilot.frequencyHz) <= reachHz;
    return {
      x: { label: `Offset from ${formatHz(pilot.frequencyHz)} (kHz)` },
      y,
      xs: spectra.frequenciesHz.filter(near).map((hz) => (hz - pilot.frequencyHz) / 1e3),
      series: seriesOf(spectra, -1).map((series) => ({ ...series, values: series.values.filter(near) })),
    };
  };
  return [
    wide,
    row(
      figure('The pilot before calibration', 'Each oscillator puts the pilot somewhere else.', close(before)),
      figure('The pilot after calibration', 'The peaks should lie on top of each other.', close(after)),
    ),
  ];
}

/** Figure 34. */
export function gainFigure({ after, aims, shown, summed }: Measurements & Traces): Figure | undefined {
  if (!after || aims.length === 0) return undefined;
  const horns = after.densities.filter((_, place) => summed.includes(shown[place]));
  const horn = after.frequenciesHz.map((_, bin) => mean(horns.map((density) => density[bin])));
  const noiseDb = powerToDb(summed.length);
  return figure(
    'Coherent gain across the band',
    `Each beam's power over the mean horn's. The horns' own noise gives ${noiseDb.toFixed(1)} dB, and a strong source in the beam ${(2 * noiseDb).toFixed(1)} dB.`,
    {
      x: FREQUENCY,
      y: { label: 'Beam over one horn (dB)', min: -3, max: 2 * noiseDb + 3 },
      xs: after.frequenciesHz.map((hz) => hz / 1e6),
      series: aims
        .map((aim, n): Series => ({
          label: `Beam at ${directionText(aim)}`,
          colour: n === 0 ? 'ink' : n,
          values: decibels(after.densities[shown.length + n].map((power, bin) => power / horn[bin])),
        }))
        .reverse(),
      marks: [
        { label: '', y: 2 * noiseDb },
        { label: '', y: noiseDb },
      ],
    },
  );
}
