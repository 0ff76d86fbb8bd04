// The report's figures in their order, and those of power against angle.
import { powerToDb } from '../../base/units.js';
import type { PlotSpec, Series } from '../../plot/plot.js';
import type { Content } from './html.js';
import type { Measurements } from '../measure/measure.js';
import type { Sweep } from '../measure/sweep.js';
import type { Traces } from '../measure/traces.js';
import { decibels, figure, row } from './figure.js';
import { gainFigure, spectrumFigures } from './spectrum-figures.js';
import { historyFigures, phaseFigures, residualFigure } from './time-figures.js';

/** The thesis's figures 36 and 37. */
function sweepFigures({ emitter, measured, predicted }: Sweep): Content {
  const spec = (label: string, scale: (powers: number[]) => Series['values'], min?: number): PlotSpec => {
    const values = scale(measured.powers);
    return {
      x: { label: 'Steering angle (°)' },
      y: { label, min },
      xs: predicted.anglesDeg,
      series: [
        { label: 'Predicted', colour: 'faint', values: scale(predicted.powers) },
        {
          label: 'Measured',
          colour: 0,
          style: 'points',
          values: predicted.anglesDeg.map((angleDeg) => values[measured.anglesDeg.indexOf(angleDeg)] ?? null),
        },
      ],
    };
  };
  const depthDb = (powers: number[]): string =>
    powerToDb(Math.max(...powers) / Math.min(...powers)).toFixed(1);
  const aimed =
    emitter.bandwidthHz === 0
      ? 'The tracker lines the pilot up, so this checks the steering alone.'
      : 'The prediction is for the angle and SNR that the scan found.';
  return row(
    figure(
      `Power against angle: ${emitter.name}`,
      `Each point is a beam, formed from the samples. ${aimed}`,
      spec('Beam over one horn', (powers) => powers, 0),
    ),
    figure(
      `Power against angle, in dB`,
      `The deepest null is ${depthDb(measured.powers)} dB down; the geometry and the noise predict ${depthDb(predicted.powers)} dB.`,
      spec('Beam over one horn (dB)', decibels),
    ),
  );
}

export const figures = (found: Measurements & Traces): Content => [
  spectrumFigures(found),
  phaseFigures(found),
  row(residualFigure(found), gainFigure(found)),
  found.sweeps.map(sweepFigures),
  historyFigures(found),
];
