// The live plots: spectra of the horns and the beams, the waterfall, angle against frequency, and beam patterns.
import type { StationStatus } from '../../station/types.js';
import type { Pictures, SpectrumLines } from '../pictures.js';
import { byId, setText } from './dom.js';
import { Heatmap } from './heatmap.js';
import { type Axis, fixed, type Mark, Plot } from '../../plot/plot.js';

const WATERFALL_S = 60;
const WATERFALL_ROWS = 120;
/** A busy station sends pictures less often, but a wait longer than this means that they have stopped. */
const STALE_MS = 20_000;
/** The time that the waterfall's first row covers. Each later row covers the time since the one before. */
const FIRST_ROW_MS = 1000;
const SCALE_STEP_DB = 5;
const PATTERN_FLOOR_DB = -50;
const ANGLE_LABEL = 'Angle from broadside (°)';

const megahertz = (hz: number): number => hz / 1e6;

/** An axis from the outer edge of the first cell to that of the last. */
function cellAxis(label: string, centres: readonly number[]): Axis {
  const [first, last] = [centres[0], centres[centres.length - 1]];
  const half = (last - first) / Math.max(1, centres.length - 1) / 2;
  return { label, min: first - half, max: last + half };
}

const frequencyAxis = (frequenciesHz: number[]): Axis =>
  cellAxis('Sky frequency (MHz)', frequenciesHz.map(megahertz));

/** Round limits that hold the values. They move only when they must, so that the picture keeps still. */
class SteadyScale {
  private limits = { min: 0, max: SCALE_STEP_DB };

  fit(values: readonly (number | null)[]): { min: number; max: number } {
    const known = values.filter((value) => value !== null).sort((a, b) => a - b);
    if (known.length === 0) return this.limits;
    // A few deep cells, at a notch or the band's edge, must not take the whole scale.
    const [low, high] = [known[Math.floor(known.length / 20)], known[known.length - 1]];
    const { min, max } = this.limits;
    if (low < min || high > max || low > min + 1.5 * SCALE_STEP_DB || high < max - 2 * SCALE_STEP_DB) {
      this.limits = {
        min: SCALE_STEP_DB * Math.floor((low - 1) / SCALE_STEP_DB),
        max: SCALE_STEP_DB * Math.ceil((high + 1) / SCALE_STEP_DB),
      };
    }
    return this.limits;
  }
}

class SpectrumPlot {
  private readonly plot: Plot;
  private readonly scale = new SteadyScale();

  constructor(id: string) {
    this.plot = new Plot(byId(id));
  }

  /** Returns the limits of its scale. The lines are horns unless they have `labels`. */
  show(
    { frequenciesHz, powerDb }: SpectrumLines,
    marks: Mark[],
    labels?: string[],
  ): { min: number; max: number } {
    const scale = this.scale.fit(powerDb.flat());
    this.plot.show({
      x: frequencyAxis(frequenciesHz),
      y: { label: 'Power (dBFS/Hz)', ...scale },
      xs: frequenciesHz.map(megahertz),
      series: powerDb.map((values, n) => ({ label: labels?.[n] ?? `ch ${n}`, colour: n, values })),
      marks,
    });
    return scale;
  }
}

const markAt = (label: string, hz: number | null | undefined): Mark[] =>
  typeof hz === 'number' ? [{ label, x: megahertz(hz) }] : [];

export class LivePlots {
  private readonly raw = new SpectrumPlot('raw');
  private readonly spectra = new SpectrumPlot('spectra');
  private readonly beams = new SpectrumPlot('beam-spectra');
  private readonly patterns = new Plot(byId('patterns'));
  private readonly waterfall = new Heatmap(byId('waterfall'), 'dBFS/Hz');
  private readonly map = new Heatmap(byId('map'), 'dB over the noise');
  private readonly mapScale = new SteadyScale();
  /** Newest first. */
  private rows: { fromMs: number; timeMs: number; powerDb: (number | null)[] }[] = [];
  private stale = true;
  private rowBand = '';
  private rawAtMs = -Infinity;

  constructor(pickAngle: (angleDeg: number) => void) {
    this.map.plot.onPick((_, angleDeg) => pickAngle(angleDeg));
    this.patterns.onPick(pickAngle);
  }

  /** Dims the plots when they no longer show the present. There is no status when contact is lost. */
  checkAge(status?: StationStatus): void {
    const state = status?.state;
    if (status?.channels.every((horn) => horn.state === 'locked')) byId('raw-panel').hidden = true;
    byId('raw-panel').classList.toggle(
      'stale',
      state === 'waiting' || performance.now() - this.rawAtMs > STALE_MS,
    );
    const old = performance.now() - (this.rows[0]?.timeMs ?? -Infinity) > STALE_MS;
    this.markStale(this.stale || old || (state !== 'running' && state !== 'degraded'));
  }

  show({ raw, spectra, beams, map, patterns }: Partial<Pictures>, status: StationStatus): void {
    if (raw) this.showRaw(raw, status);
    if (!spectra || !patterns) return;
    byId('station').classList.add('drawn');
    const scale = this.spectra.show(spectra, markAt('pilot', status.pilotHz));
    this.showWaterfall(spectra.powerDb, frequencyAxis(spectra.frequenciesHz), scale);
    byId('beam-spectra-panel').hidden = !beams;
    if (beams) this.beams.show(beams, [], beams.ids);
    byId('map-panel').hidden = !map;
    if (map) this.showMap(map, status);
    byId('patterns').parentElement!.hidden = patterns.beams.length === 0;
    this.patterns.show({
      x: { label: ANGLE_LABEL },
      y: { label: 'Array factor (dB)', min: PATTERN_FLOOR_DB, max: 10 },
      xs: patterns.anglesDeg,
      series: patterns.beams.map(({ id, gainDb }, n) => ({ label: id, colour: n, values: gainDb })),
      marks: status.targets.flatMap(({ angleDeg }, n) =>
        angleDeg === null ? [] : { label: `T${n}`, x: angleDeg },
      ),
    });
    this.markStale(false);
  }

  private showRaw(raw: Pictures['raw'], { input: { pilotSearch }, channels, lnb }: StationStatus): void {
    this.rawAtMs = performance.now();
    byId('raw-panel').hidden = false;
    // Advice on the pilot would mislead when some horn hears it, or when the LNBs have no power.
    const explained = channels.some(({ state }) => state === 'locked') || lnb?.mode === 'off';
    setText(byId('advice'), explained ? '' : (raw.advice ?? ''));
    const [low, high] = [raw.frequenciesHz[0], raw.frequenciesHz.at(-1)!];
    const sought = pilotSearch
      ? [
          ...markAt('pilot sought from here', Math.max(low, pilotSearch.lowHz)),
          ...markAt('to here', Math.min(high, pilotSearch.highHz)),
        ]
      : [];
    this.raw.show(raw, [...sought, ...markAt('tone', raw.toneHz)]);
  }

  private markStale(stale: boolean): void {
    this.stale = stale;
    for (const panel of document.querySelectorAll('.picture')) panel.classList.toggle('stale', stale);
  }

  private showWaterfall(horns: (number | null)[][], x: Axis, scale: { min: number; max: number }): void {
    const nowMs = performance.now();
    const powerDb = horns[0].map((_, cell) => {
      const heard = horns.map((horn) => horn[cell]).filter((db) => db !== null);
      return heard.length === 0 ? null : heard.reduce((sum, db) => sum + db) / heard.length;
    });
    const band = JSON.stringify(x);
    const kept =
      band === this.rowBand ? this.rows.filter((row) => nowMs - row.timeMs < 1000 * WATERFALL_S) : [];
    const fromMs = this.stale || kept.length === 0 ? nowMs - FIRST_ROW_MS : kept[0].timeMs;
    [this.rows, this.rowBand] = [[{ fromMs, timeMs: nowMs, powerDb }, ...kept], band];
    const lines = Array.from({ length: WATERFALL_ROWS }, (_, line) => {
      const timeMs = nowMs - (1000 * WATERFALL_S * line) / WATERFALL_ROWS;
      return this.rows.find((row) => row.fromMs < timeMs && timeMs <= row.timeMs)?.powerDb;
    });
    this.waterfall.show(
      {
        width: powerDb.length,
        height: WATERFALL_ROWS,
        valueAt: (cell, line) => lines[line]?.[cell] ?? null,
        ...scale,
      },
      { x, y: { label: 'Time from now (s)', min: -WATERFALL_S, max: 0 } },
    );
  }

  private showMap(
    { anglesDeg, frequenciesHz, powerDb }: NonNullable<Pictures['map']>,
    status: StationStatus,
  ): void {
    const height = anglesDeg.length;
    const targets = status.targets.map(({ angleDeg, frequencyHz }, n): Mark => ({
      label: `T${n} ${fixed(angleDeg, 1)}°`,
      x: megahertz(frequencyHz),
      y: angleDeg ?? 0,
    }));
    this.map.show(
      {
        width: frequenciesHz.length,
        height,
        valueAt: (cell, row) => powerDb[cell * height + height - 1 - row],
        min: 0,
        max: Math.max(10, this.mapScale.fit(powerDb).max),
      },
      {
        x: frequencyAxis(frequenciesHz),
        y: cellAxis(ANGLE_LABEL, anglesDeg),
        marks: [
          ...status.beams.map(({ id, direction }) => ({ label: id, y: direction.angleDeg })),
          ...targets,
        ],
      },
    );
  }
}
