// Power against angle, as bars for a terminal.
import { clamp } from '../../host/dsp/statistics.js';

const EIGHTHS = ' ▁▂▃▄▅▆▇█';
const ROW_DB = 5;
const ROWS = 8;
const LABEL_EVERY_ROWS = 2;
const TICK_EVERY_COLUMNS = 10;
const MARGIN = ' '.repeat(7);

/** One column for each point. The top is 0 dB. */
export function plotPattern(points: readonly { angleDeg: number; powerDb: number }[]): string {
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const bars = points.map(({ powerDb }) => {
      const filled = clamp(powerDb / ROW_DB + row + 1, 0, 1);
      return EIGHTHS[Math.round(filled * (EIGHTHS.length - 1))];
    });
    const label =
      row % LABEL_EVERY_ROWS === 0 ? `${`${-row * ROW_DB} dB `.padStart(MARGIN.length)}┤` : `${MARGIN}│`;
    return label + bars.join('');
  });
  const isTick = (column: number): boolean => column % TICK_EVERY_COLUMNS === 0;
  const axis = `${MARGIN}└${points.map((_, column) => (isTick(column) ? '┬' : '─')).join('')}`;
  const labels = points.reduce((line, { angleDeg }, column) => {
    const label = `${angleDeg.toFixed(1)}°`;
    return isTick(column) ? line.padEnd(MARGIN.length + 1 + column - label.indexOf('.')) + label : line;
  }, '');
  return [...rows, axis, labels].map((line) => line.trimEnd()).join('\n');
}
