// Plots for both the live page and the report. The report inlines this file as built, so it imports only types.
import type UPlot from 'uplot';

declare const uPlot: typeof UPlot;

export interface Axis {
  /** With its unit, as in `Frequency (MHz)`. */
  label: string;
  min?: number;
  max?: number;
  /** The axis covers at least this much, so that a steady value does not look wild. */
  span?: number;
  /** The axis counts something, so it has ticks only at whole numbers. */
  counts?: boolean;
}

export interface Series {
  label: string;
  values: (number | null)[];
  /** A number picks from the palette, as for a channel. `ink` is for the result, `faint` for what it is compared with. */
  colour: number | 'ink' | 'faint';
  style?: 'line' | 'dashed' | 'points' | 'line-and-points';
}

/** A labelled rule at `x` or at `y`; with both, a ring on that point. */
export interface Mark {
  label: string;
  x?: number;
  y?: number;
}

export interface PlotSpec {
  x: Axis;
  y: Axis;
  xs: number[];
  series: Series[];
  marks?: Mark[];
  /** Dragging across the plot zooms in, and a double click zooms out. */
  zoomable?: boolean;
}

/** Paints under the marks. `box` is the plotting area, in device pixels. */
export type Underlay = (context: CanvasRenderingContext2D, box: UPlot.BBox) => void;

const PALETTE_SIZE = 7;
/** Lengths on and off, by the name of the CSS border that shows the same pattern in the legend. */
const DASHES_PX = { solid: undefined, dashed: [6, 4], dotted: [1.5, 2.5] };
type Pattern = keyof typeof DASHES_PX;
const FONT_PX = 12;
const FONT = 'system-ui, sans-serif';
const NARROW_PX = 420;
const RING_RADIUS_PX = 7;
const MAX_LEGEND_ENTRIES = 16;
const TICK_STEPS = Array.from({ length: 20 }, (_, n) =>
  [1, 2, 5].map((step) => Number(`${step}e${n - 9}`)),
).flat();

export function cssColour(colour: number | string): string {
  const name = typeof colour === 'number' ? `series-${colour % PALETTE_SIZE}` : colour;
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** A number with a true minus sign and no minus zero; a dash when there is none. */
export function fixed(value: number | null | undefined, decimals: number): string {
  if (typeof value !== 'number' || !Number.isFinite(value)) return '–';
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, '')
    .replace('-', '−');
}

const decimalsOf = (step: number): number => (String(Number(step.toFixed(9))).split('.')[1] ?? '').length;

function axisOptions(axis: Axis, side: 'x' | 'y'): UPlot.Axis {
  const labelled = side === 'x' ? 16 : 14;
  const textWidthPx = (labels: string[]): number => 7.5 * Math.max(1, ...labels.map(({ length }) => length));
  return {
    label: axis.label,
    labelSize: 18,
    labelFont: `${FONT_PX}px ${FONT}`,
    font: `${FONT_PX - 1}px ${FONT}`,
    stroke: cssColour('muted'),
    grid: { stroke: cssColour('grid'), width: 1 },
    ticks: { stroke: cssColour('grid'), width: 1, size: 4 },
    gap: 3,
    incrs: axis.counts ? TICK_STEPS.filter(Number.isInteger) : TICK_STEPS,
    space: (_, __, min, max, lengthPx) => {
      if (side === 'y') return 28;
      const decimals = Math.min(9, Math.max(0, Math.ceil(1 - Math.log10(max - min || 1))));
      const textPx = textWidthPx([min, max].map((end) => fixed(end, decimals)));
      // A narrow plot gives up the room between its labels before it gives up its second label.
      return Math.max(textPx + 2, Math.min(textPx + labelled, lengthPx / 5));
    },
    size: side === 'x' ? 22 : (_, labels) => labelled + textWidthPx(labels ?? []),
    values: (_, ticks, __, ___, step) => ticks.map((tick) => fixed(tick, decimalsOf(step))),
  };
}

/** Colours repeat after the palette's end, so the line's pattern changes each time. */
function patternOf({ colour, style }: Series): Pattern {
  if (style === 'dashed') return style;
  const round = typeof colour === 'number' ? Math.floor(colour / PALETTE_SIZE) : 0;
  return round === 0 ? 'solid' : round === 1 ? 'dashed' : 'dotted';
}

/** The values with no neighbour, which a line alone would hide. */
const loneIndices = (values: ArrayLike<number | null | undefined>): number[] => {
  const has = (n: number): boolean => typeof values[n] === 'number';
  return Array.from(values, (_, n) => n).filter((n) => has(n) && !has(n - 1) && !has(n + 1));
};

function seriesOptions(series: Series): UPlot.Series {
  const { label, colour, style } = series;
  const stroke = cssColour(colour);
  return {
    label,
    stroke,
    width: colour === 'ink' ? 1.6 : 1.2,
    dash: DASHES_PX[patternOf(series)],
    points: {
      show: style === 'points' || style === 'line-and-points',
      size: 5,
      fill: stroke,
      filter: (chart, index, all) => (all ? null : loneIndices(chart.data[index])),
    },
    ...(style === 'points' && { paths: () => null }),
  };
}

function drawMarks(chart: UPlot, marks: readonly Mark[]): void {
  const { ctx, bbox } = chart;
  const px = uPlot.pxRatio;
  const [right, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
  const height = (FONT_PX + 3) * px;
  const placed: { left: number; top: number; width: number }[] = [];
  ctx.save();
  ctx.font = `${(FONT_PX - 1) * px}px ${FONT}`;
  ctx.textAlign = 'left';
  ctx.textBaseline = 'middle';
  for (const mark of marks) {
    const x = mark.x === undefined ? undefined : chart.valToPos(mark.x, 'x', true);
    const y = mark.y === undefined ? undefined : chart.valToPos(mark.y, 'y', true);
    if (x !== undefined && (x < bbox.left || x > right)) continue;
    if (y !== undefined && (y < bbox.top || y > bottom)) continue;
    const ring = x !== undefined && y !== undefined;
    ctx.beginPath();
    ctx.setLineDash(ring ? [] : [2 * px, 3 * px]);
    if (ring) {
      ctx.arc(x, y, RING_RADIUS_PX * px, 0, 2 * Math.PI);
      ctx.strokeStyle = cssColour('panel');
      ctx.lineWidth = 4 * px;
      ctx.stroke();
    } else {
      ctx.moveTo(x ?? bbox.left, y ?? bbox.top);
      ctx.lineTo(x ?? right, y ?? bottom);
    }
    ctx.strokeStyle = cssColour(ring ? 'ink' : 'muted');
    ctx.lineWidth = (ring ? 2 : 1) * px;
    ctx.stroke();

    const width = ctx.measureText(mark.label).width + 6 * px;
    const offset = (ring ? RING_RADIUS_PX + 4 : 3) * px;
    const wanted = (x ?? bbox.left) + offset;
    const left = wanted + width > right ? Math.max(bbox.left, wanted - 2 * offset - width) : wanted;
    let top = Math.max(bbox.top, y === undefined ? 0 : ring ? y - height / 2 : y - height - px);
    const collides = (): boolean =>
      placed.some((p) => Math.abs(p.top - top) < height && left < p.left + p.width && p.left < left + width);
    while (collides()) top += height + px;
    if (top + height > bottom || mark.label === '') continue;
    placed.push({ left, top, width });
    ctx.globalAlpha = 0.85;
    ctx.fillStyle = cssColour('panel');
    ctx.fillRect(left, top, width, height);
    ctx.globalAlpha = 1;
    ctx.fillStyle = cssColour('ink');
    ctx.fillText(mark.label, left + 3 * px, top + height / 2);
  }
  ctx.restore();
}

function range(axis: Axis, low: number | null, high: number | null, margin: number): UPlot.Range.MinMax {
  const [min, max] = [Math.min(axis.min ?? Infinity, low ?? 0), high ?? 1];
  const pad = Math.max((max - min) * margin, ((axis.span ?? 0) - (max - min)) / 2) || Number(max === min);
  return [axis.min ?? min - pad, axis.max ?? max + pad];
}

/** A plot that fills the width of its element, and can be given new data at any time. */
export class Plot {
  private chart?: UPlot;
  private spec?: PlotSpec;
  /** What the chart was built for; other series need a new one. */
  private shape = '';

  constructor(
    private readonly element: HTMLElement,
    private readonly underlay?: Underlay,
  ) {
    new ResizeObserver(() => {
      // A hidden plot has no width, and keeps the one that it had.
      if (this.chart && element.clientWidth > 0 && this.chart.width !== element.clientWidth)
        this.chart.setSize(this.size());
    }).observe(element);
  }

  show(spec: PlotSpec): void {
    this.spec = spec;
    // uPlot lays out no axes unless it has a series.
    const series = spec.series.length > 0 ? spec.series.map(({ values }) => values) : [spec.xs.map(() => 0)];
    const data: UPlot.AlignedData = [spec.xs, ...series];
    const shape = JSON.stringify([spec.x.label, spec.y.label, spec.series.map((s) => [s.label, s.colour])]);
    if (this.chart && shape === this.shape) return this.chart.setData(data);
    this.chart?.destroy();
    this.shape = shape;
    this.chart = new uPlot(this.options(spec), data, this.element);
    this.chart.root.querySelector('canvas')?.setAttribute('role', 'img');
    this.chart.root
      .querySelector('canvas')
      ?.setAttribute('aria-label', `${spec.y.label} against ${spec.x.label}`);
  }

  /** Calls back with the point, in the axes' units, at which the plot was clicked. */
  onPick(listener: (x: number, y: number) => void): void {
    this.element.addEventListener('click', ({ target, offsetX, offsetY }) => {
      const { chart } = this;
      if (chart && target === chart.over)
        listener(chart.posToVal(offsetX, 'x'), chart.posToVal(offsetY, 'y'));
    });
  }

  private size(): { width: number; height: number } {
    const width = this.element.clientWidth;
    return { width, height: width < NARROW_PX ? 220 : 250 };
  }

  private options(spec: PlotSpec): UPlot.Options {
    const now = (): PlotSpec => this.spec ?? spec;
    const readout = document.createElement('div');
    readout.className = 'readout';
    const read = (chart: UPlot): void => {
      const { left = -1, top = -1 } = chart.cursor;
      const point = [chart.posToVal(left, 'x'), chart.posToVal(top, 'y')];
      readout.textContent = left < 0 ? '' : point.map((value) => fixed(value, 2)).join(', ');
    };
    const draw = (chart: UPlot): void => {
      this.underlay?.(chart.ctx, chart.bbox);
      drawMarks(chart, now().marks ?? []);
    };
    return {
      ...this.size(),
      padding: [8, 18, 0, 0],
      legend: {
        show: spec.series.length > 0 && spec.series.length <= MAX_LEGEND_ENTRIES,
        live: false,
        markers: {
          dash: (_, index) => (spec.series[index - 1] ? patternOf(spec.series[index - 1]) : 'solid'),
        },
      },
      cursor: { points: { show: false }, drag: { x: spec.zoomable ?? false, y: false } },
      scales: {
        x: { time: false, range: (_, low, high) => range(now().x, low, high, 0) },
        y: { range: (_, low, high) => range(now().y, low, high, 0.1) },
      },
      axes: [axisOptions(spec.x, 'x'), axisOptions(spec.y, 'y')],
      series: [
        {},
        ...(spec.series.length > 0 ? spec.series.map(seriesOptions) : [{ points: { show: false } }]),
      ],
      hooks: { init: [(chart) => chart.over.append(readout)], setCursor: [read], draw: [draw] },
    };
  }
}

/** Draws each plot whose data a report carries in a `data-plot` attribute. */
export function drawEmbeddedPlots(): void {
  for (const element of document.querySelectorAll<HTMLElement>('[data-plot]')) {
    new Plot(element).show({ ...(JSON.parse(element.dataset.plot ?? '') as PlotSpec), zoomable: true });
  }
}
