// Several results of the benchmark as one HTML page.
import type { Series } from '../../host/plot/plot.js';
import {
  badge,
  type Content,
  html,
  type Markup,
  panel,
  plot,
  reportDocument,
  table,
  verdictPanel,
} from '../../host/report/render/html.js';
import {
  type BenchResult,
  type FigureChange,
  changeText,
  compareResults,
  digits,
  machineText,
  type SavedFigure,
} from './result.js';
import { titleOf } from './sections.js';

/** Figures whose ids end in a count, each plotted against it. */
const CURVES = [
  { title: 'Speed against threads', prefix: 'memory.threads-', x: 'Threads', y: 'MS/s' },
  {
    title: 'Throughput per watt against threads',
    prefix: 'power.per-watt.threads-',
    x: 'Threads',
    y: 'MS/s per watt',
  },
  { title: 'Speed against channels', prefix: 'growth.channels-', x: 'Channels', y: 'MS/s, one core' },
  { title: 'Speed against beams', prefix: 'growth.beams-', x: 'Beams', y: 'MS/s, one core' },
];
/** More lines than this in one plot cannot be told apart. */
const MAX_LINES = 7;
const BADGES = { better: 'good', worse: 'warn', regression: 'bad' } as const;

const find = (result: BenchResult, id: string): SavedFigure | undefined =>
  result.figures.find((one) => one.id === id);
const labelOf = (n: number): string => `Run ${n + 1}`;

function curvePanel(
  { title, prefix, x, y }: (typeof CURVES)[number],
  results: readonly BenchResult[],
): Content {
  const ids = results
    .flatMap(({ figures }) => figures.map(({ id }) => id))
    .filter((id) => id.startsWith(prefix));
  const xs = [...new Set(ids.map((id) => Number(id.slice(prefix.length))))]
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  const series = results
    .map((result, n): Series => ({
      label: labelOf(n),
      colour: n,
      style: 'line-and-points',
      values: xs.map((count) => find(result, prefix + count)?.median ?? null),
    }))
    .filter(({ values }) => values.some((value) => value !== null))
    .slice(-MAX_LINES);
  return (
    xs.length > 0 &&
    panel(
      title,
      plot({
        x: { label: x, min: 0, max: xs.at(-1)! + 0.5, counts: true },
        y: { label: y, min: 0 },
        xs,
        series,
      }),
    )
  );
}

/** A section's first judged figure from run to run, with the others that share its unit. */
function trendPlots(figures: readonly SavedFigure[], results: readonly BenchResult[]): Markup[] {
  const judged = figures.filter(({ better }) => better);
  const unit = judged[0]?.unit;
  const lines = judged.filter((one) => one.unit === unit).slice(0, MAX_LINES);
  const series = lines.map(({ id, name }, colour): Series => ({
    label: name,
    colour,
    style: 'line-and-points',
    values: results.map((result) => find(result, id)?.median ?? null),
  }));
  const xs = results.map((_, n) => n + 1);
  return unit
    ? [
        plot({
          x: { label: 'Run', min: 0.5, max: xs.length + 0.5, counts: true },
          y: { label: unit, min: 0 },
          xs,
          series,
        }),
      ]
    : [];
}

function sectionPanel(
  section: string | undefined,
  figures: SavedFigure[],
  results: readonly BenchResult[],
  changes: FigureChange[],
): Markup {
  const cell = (one: SavedFigure | undefined): Content =>
    one &&
    html`${digits(one.median)}
    ${one.runs > 1 && html`<span class="muted range">${digits(one.least)}–${digits(one.most)}</span>`}`;
  const rows = figures.map(({ id, name, unit }) => {
    const change = changes.find((one) => one.id === id);
    const level = change && BADGES[change.verdict as keyof typeof BADGES];
    const last =
      change && (level ? badge(level, `${changeText(change)} ${change.verdict}`) : changeText(change));
    return [name, unit, ...results.map((result) => cell(find(result, id))), last];
  });
  const header = ['', '', ...results.map((_, n) => labelOf(n)), changes.length > 0 ? 'Change' : ''];
  return panel(
    titleOf(section),
    [results.length > 1 && trendPlots(figures, results), table(header, rows)],
    'wide',
  );
}

function verdict(changes: readonly FigureChange[], limitPercent: number): Content {
  const regressions = changes.filter((change) => change.verdict === 'regression');
  const rule = `by more than the spread of the runs plus ${limitPercent}%`;
  if (regressions.length === 0)
    return changes.length > 0 && verdictPanel('good', 'Passed', `No figure is worse ${rule}.`, []);
  const items = regressions.map(
    (change) => `${titleOf(change.section)}: ${change.name}, ${changeText(change)}`,
  );
  return verdictPanel('bad', 'Regressed', `These figures are worse ${rule}.`, items);
}

/** The last result is judged against `baseline`. */
export function resultsPage(
  results: readonly BenchResult[],
  baseline: BenchResult | undefined,
  limitPercent: number,
): string {
  const changes = baseline ? compareResults(baseline, results.at(-1)!, limitPercent) : [];
  const figures = [
    ...new Map(results.flatMap((result) => result.figures.map((one) => [one.id, one] as const))).values(),
  ];
  const runs = results.map(({ date, lnbeam, machine, threads, durationS, repeats, meter }, n) => [
    labelOf(n),
    date?.slice(0, 16).replace('T', ' '),
    [
      lnbeam && `lnbeam ${lnbeam}`,
      machineText(machine),
      `${threads} thread${threads === 1 ? '' : 's'}`,
      `${repeats} × ${durationS} s`,
      meter ? `meter ${meter.name}` : 'no meter',
    ]
      .filter(Boolean)
      .join(' · '),
  ]);
  const body = [
    verdict(changes, limitPercent),
    panel('Runs', table(['', 'Date (UTC)', 'Version, machine and settings'], runs, 'prose'), 'wide'),
    CURVES.map((curve) => curvePanel(curve, results)),
    [...new Set(figures.map(({ section }) => section))].map((section) =>
      sectionPanel(
        section,
        figures.filter((one) => one.section === section),
        results,
        changes,
      ),
    ),
  ];
  const against = baseline
    ? ` Changes are those of the last run against run ${results.indexOf(baseline) + 1}.`
    : '';
  return reportDocument(
    'Benchmark',
    results.at(-1)!.job,
    body,
    `Figures are medians, with the least and the most beside them.${against}`,
  );
}
