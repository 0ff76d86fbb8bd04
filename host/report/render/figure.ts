// What the report's figures share.
import type { Direction } from '../../array/geometry.js';
import { powerToDb } from '../../base/units.js';
import type { PlotSpec, Series } from '../../plot/plot.js';
import { type Content, html, panel, plot } from './html.js';
import type { Measurements } from '../measure/measure.js';

export const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
export const decibels = (powers: readonly number[]): (number | null)[] =>
  powers.map((power) => finite(powerToDb(power)));
export function directionText({ angleDeg, elevationDeg }: Direction): string {
  const text = (deg: number): string => `${(Math.round(10 * deg) / 10).toFixed(1).replace('-', '−')}°`;
  return text(angleDeg) + (elevationDeg ? `, ${text(elevationDeg)} up` : '');
}

export interface Figure {
  title: string;
  caption: string;
  spec: PlotSpec;
}

export const figure = (title: string, caption: string, spec: PlotSpec): Figure => ({ title, caption, spec });

/** Two figures side by side, or one across the page. */
export function row(...wanted: (Figure | false | undefined)[]): Content {
  const present = wanted.filter((each) => !!each);
  return present.map(({ title, caption, spec }) =>
    panel(title, [plot(spec), html`<p class="muted">${caption}</p>`], present.length > 1 ? '' : 'wide'),
  );
}

export const hornSeries = (
  { shown }: Measurements,
  values: (channel: number, place: number) => Series['values'],
): Series[] =>
  shown.map((channel, place) => ({
    label: `ch ${channel}`,
    colour: place,
    values: values(channel, place),
  }));
