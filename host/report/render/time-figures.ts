// The figures against time. Their numbers are those of the thesis's plots of the same things.
import { formatDuration, radToDeg } from '../../base/units.js';
import type { Axis, PlotSpec, Series } from '../../plot/plot.js';
import type { Content } from './html.js';
import type { Measurements } from '../measure/measure.js';
import { type Figure, figure, finite, hornSeries, row } from './figure.js';

const MAX_PHASE_POINTS = 1024;
const LEAST_HISTORY_POINTS = 4;

const degrees = (rad: number | null): number | null => (rad === null ? null : finite(radToDeg(rad)));

function timeAxis(timesS: readonly number[]): Pick<PlotSpec, 'x' | 'xs'> & { scale: number } {
  const [scale, unit] = timesS.at(-1)! < 1 ? [1e3, 'ms'] : [1, 's'];
  return { x: { label: `Time (${unit})` }, xs: timesS.map((timeS) => scale * timeS), scale };
}

const residualAxis = (reference: number): Axis => ({
  label: `Phase against ch ${reference} (°)`,
  span: 60,
});

/** Figures 26 and 27. */
export function phaseFigures(found: Measurements): Content {
  const { tone, health } = found;
  if (!tone?.phaseSeries || health.horns.length < 2) return undefined;
  const { timesS, phasesRad, residualsRad } = tone.phaseSeries;
  const { reference } = tone.calibration;
  const stride = Math.ceil(timesS.length / MAX_PHASE_POINTS);
  const points = [...timesS.keys()].filter((n) => n % stride === 0);
  const against = (all: Float64Array[], unit: (rad: number) => number): Series[] =>
    hornSeries(found, (channel) => points.map((n) => finite(unit(all[channel][n] - all[reference][n]))));
  const time = timeAxis(points.map((n) => timesS[n]));
  return row(
    figure(
      'Phase against time',
      "The pilot's phase as received. Each slope is that oscillator's frequency offset.",
      {
        ...time,
        y: { label: `Phase against ch ${reference} (cycles)` },
        series: against(phasesRad, (rad) => rad / (2 * Math.PI)),
      },
    ),
    figure(
      'Residuals of one calibration',
      'What is left after a straight line. Wander beyond some 30° is gain that only tracking keeps.',
      { ...time, y: residualAxis(reference), series: against(residualsRad, radToDeg) },
    ),
  );
}

export function residualFigure(found: Measurements): Figure | undefined {
  const { residuals } = found;
  if (!residuals || residuals.timesS.length < 2 || residuals.phasesRad.length < 2) return undefined;
  return figure(
    'Residuals in the output',
    `The pilot's phase, read again from the corrected samples in windows of ${formatDuration(residuals.readingS)}. Up to ${radToDeg(residuals.noiseRad).toFixed(1)}° of the scatter is the reading's own noise.`,
    {
      ...timeAxis(residuals.timesS),
      y: residualAxis(residuals.reference),
      series: hornSeries(found, (channel) => residuals.phasesRad[channel].map(degrees)),
    },
  );
}

export function historyFigures(found: Measurements): Content {
  const { history, gapTimesS } = found.health;
  if (history.length < LEAST_HISTORY_POINTS) return undefined;
  const time = timeAxis(history.map(({ timeS }) => timeS));
  const marks = gapTimesS.map((timeS, n) => ({ label: n === 0 ? 'gap' : '', x: time.scale * timeS }));
  const plotOf = (
    key: 'cn0DbHz' | 'levelDbfs' | 'coherence',
    label: string,
    y: Partial<Axis> = { span: 10 },
  ): PlotSpec => ({
    ...time,
    marks,
    y: { label, ...y },
    series: hornSeries(found, (channel) => history.map((moment) => moment[key][channel])),
  });
  const isMeasured = history.some(({ coherence }) => coherence.some((value) => value !== null));
  const coherence = plotOf('coherence', 'Coherence', { min: 0, max: 1.05 });
  return [
    row(
      isMeasured &&
        figure(
          'Coherence, throughout',
          'How much of each signal adds across the band. It should stay near 1.',
          coherence,
        ),
    ),
    row(
      (found.pilot || found.sky) &&
        figure(
          `The ${found.sky ? 'sky' : 'pilot'}'s C/N₀, throughout`,
          'A line breaks where its horn was not locked.',
          plotOf('cn0DbHz', 'C/N₀ (dBHz)'),
        ),
      figure('Level, throughout', 'All the power at the digitiser.', plotOf('levelDbfs', 'Level (dBFS)')),
    ),
  ];
}
