// lnbeam bench: measures, saves and compares speed, on the thesis's job or on the user's own.
import { existsSync } from 'node:fs';
import { availableParallelism, loadavg, tmpdir } from 'node:os';
import type { Command } from 'commander';
import { LnbeamError, UsageError } from '../../host/base/errors.js';
import { isPath } from '../../host/capture/sources.js';
import { CommandConsole, table } from '../../host/commands/console.js';
import {
  addBeamFlags,
  type BeamFlags,
  beamSpecsOf,
  steeringOptionsOf,
} from '../../host/commands/flags/beam.js';
import { addJobFlags, type JobFlags, mergeSettings } from '../../host/commands/flags/job.js';
import { integer, number } from '../../host/commands/flags/parsers.js';
import { loadStation } from '../../host/commands/flags/station.js';
import { untilSignalled } from '../../host/commands/signals.js';
import { METER_HELP } from '../../host/devices/power/sensor.js';
import { countingSettingsOf } from '../../host/engine/options.js';
import { checkReportPath, writeReport } from '../../host/report/output.js';
import { emptySettings } from '../../host/station/settings/settings.js';
import type { Figure } from '../bench/figure.js';
import type { OwnJob } from '../bench/own-job.js';
import { resultsPage } from '../bench/page.js';
import {
  type BenchResult,
  type FigureChange,
  changeText,
  compareResults,
  differencesOf,
  digits,
  loadResult,
  machineText,
  thisMachine,
} from '../bench/result.js';
import { runBench } from '../bench/run.js';
import { OWN_JOB, SECTIONS, titleOf } from '../bench/sections.js';

interface BenchFlags extends JobFlags, BeamFlags {
  repeats?: number;
  duration?: number;
  quick?: boolean;
  dir: string;
  meter: string;
  download?: boolean;
  out?: string;
  against?: string;
  maxRegression: number;
  report?: string;
  force?: boolean;
}

const FULL = { repeats: 3, durationS: 2 };
const QUICK = { repeats: 1, durationS: 0.25 };
const DEFAULT_MOST_THREADS = 8;
const DEFAULT_MAX_REGRESSION_PERCENT = 10;
/** A load average over this share of the cores means that something else is running. */
const BUSY_SHARE = 0.5;

const figuresText = (title: string, figures: readonly Figure[]): string =>
  table(
    [title, 'median', 'least', 'most', ''],
    figures.map((one) => [one.name, digits(one.median), digits(one.least), digits(one.most), one.unit]),
  );

const changesText = (title: string, changes: readonly FigureChange[]): string =>
  table(
    [title, 'before', 'now', 'unit', 'change', 'spread', ''],
    changes.map((one) => [
      one.id,
      digits(one.before),
      digits(one.after),
      one.unit,
      changeText(one),
      `${one.spreadPercent.toFixed(0)}%`,
      one.verdict === 'context' ? '' : one.verdict,
    ]),
  );

/** Each word is a section, a saved result or a source. */
function sortWords(words: readonly string[]): Record<'sections' | 'saved' | 'sources', string[]> {
  const sections = words.filter((word) => Object.hasOwn(SECTIONS, word));
  const saved = words.filter((word) => /\.json$/i.test(word));
  const sources = words.filter((word) => !sections.includes(word) && !saved.includes(word));
  const unknown = sources.find(
    (word) =>
      isPath(word) &&
      !/[./]/.test(word) &&
      !['', '.sigmf-meta', '.sigmf', '.sigmf-collection'].some((ending) => existsSync(word + ending)),
  );
  if (unknown === undefined) return { sections, saved, sources };
  throw new UsageError(
    `"${unknown}" is neither a file nor a section. The sections are ${Object.keys(SECTIONS).join(', ')}.`,
  );
}

async function ownJobOf(sources: string[], flags: BenchFlags): Promise<OwnJob | undefined> {
  const station = await loadStation(flags);
  const { source, array, threads } = mergeSettings(flags, station);
  const flagged = beamSpecsOf(flags);
  if (!station && sources.length === 0) {
    if (Object.keys({ ...source, ...array }).length + flagged.length === 0 && !flags.download)
      return undefined;
    throw new UsageError('Flags that describe a job need a capture, a live source or --station.');
  }
  const base = station ?? emptySettings();
  const beams = [flagged, base.beams].find(({ length }) => length > 0) ?? [
    { id: 'main', direction: { angleDeg: 0 } },
  ];
  const settings = {
    ...base,
    sources: sources.length > 0 ? sources : base.sources,
    source: { ...source, ...countingSettingsOf(array) },
    array,
    threads,
    beams,
    steering: { ...base.steering, ...steeringOptionsOf(flags) },
    outputs: base.outputs.filter(
      (output) => !('beam' in output) || beams.some(({ id }) => id === output.beam),
    ),
  };
  return { settings, download: flags.download ?? false };
}

/** What was not asked for is as in the baseline, so that like is compared with like. */
async function measure(
  named: string[],
  ownJob: OwnJob | undefined,
  baseline: BenchResult | undefined,
  flags: BenchFlags,
  console: CommandConsole,
): Promise<BenchResult> {
  const defaults = flags.quick ? QUICK : (baseline ?? FULL);
  const { repeats = defaults.repeats, duration: durationS = defaults.durationS, meter } = flags;
  const threads =
    flags.threads ??
    ownJob?.settings.threads ??
    baseline?.threads ??
    Math.min(DEFAULT_MOST_THREADS, availableParallelism());
  const earlier = baseline?.figures.flatMap(({ section }) => section ?? []) ?? [];
  const sections = named.length > 0 || ownJob ? named : earlier.length > 0 ? earlier : Object.keys(SECTIONS);
  if (!ownJob && sections.every((section) => section === OWN_JOB))
    throw new UsageError(`${flags.against} measured a job of your own. Name its capture or --station again.`);
  const machine = thisMachine();
  if (loadavg()[0] > BUSY_SHARE * machine.cores)
    console.warn(
      `The machine has been busy (load ${loadavg()[0].toFixed(1)}). Figures are low if it still is.`,
    );
  const print = (text: string): void => void (flags.json || process.stdout.write(`${text}\n`));
  print(machineText(machine));
  let announced: string | undefined;
  const onSection = (section: string, figures: readonly Figure[], job: string): void => {
    if (job !== announced)
      print(`The job: ${job}. MS/s are per channel. Threads: ${threads}. Repeats: ${repeats}.`);
    announced = job;
    print(`\n${figuresText(titleOf(section), figures)}`);
  };
  const plan = {
    sections,
    ownJob,
    repeats,
    durationS,
    threads,
    meter,
    parentFolder: flags.dir,
    warn: console.warn,
    onSection,
  };
  const result = await untilSignalled((signal) => runBench({ ...plan, signal }));
  if (result.headroom) print(`\n${result.headroom.text}`);
  return result;
}

async function bench(words: string[], flags: BenchFlags): Promise<void> {
  const console = new CommandConsole(flags.json);
  const { out, report, against, maxRegression, force } = flags;
  const { sections, saved, sources } = sortWords(words);
  const ownJob = await ownJobOf(sources, flags);
  const measures = saved.length === 0 || sections.length > 0 || ownJob !== undefined;
  if (out !== undefined && (!measures || /\.html?$/i.test(out)))
    throw new UsageError('--out saves a new run as JSON. For a page of results, use --report FILE.html.');
  const results = saved.map(loadResult);
  const stated = against === undefined ? undefined : loadResult(against);
  for (const path of [out, report]) if (path !== undefined) await checkReportPath(path, force);
  if (measures) results.push(await measure(sections, ownJob, stated, flags, console));
  const latest = results.at(-1)!;
  if (out !== undefined) await writeReport({ out, force }, `${JSON.stringify(latest, null, 2)}\n`);

  const baseline = stated ?? results.at(-2);
  if (report !== undefined)
    await writeReport(
      { out: report, force },
      resultsPage(stated ? [stated, ...results] : results, baseline, maxRegression),
    );
  const changes = baseline && compareResults(baseline, latest, maxRegression);
  const differences = baseline ? differencesOf(baseline, latest) : [];
  if (differences.length > 0)
    console.warn(
      `The two runs differ in ${differences.join(' and ')}, so their changes are not lnbeam's alone.`,
    );
  if (stated && !changes!.some(({ verdict }) => verdict !== 'context'))
    throw new LnbeamError(
      `${against} has none of these figures, so nothing was compared. Run the same sections.`,
    );
  const regressions = changes?.filter(({ verdict }) => verdict === 'regression').map(({ id }) => id);
  // Only --against asks for a verdict. Results that are merely shown together fail nothing.
  if (stated && regressions!.length > 0) process.exitCode = 1;
  const lines = [
    changes && `\n${changesText(`Against ${against ?? saved.at(measures ? -1 : -2)}`, changes)}`,
    regressions &&
      `\n${regressions.length > 0 ? `Regressed: ${regressions.join(', ')}. Each` : 'No figure'} is worse by more than its spread plus ${maxRegression}%.`,
    !measures && !changes && figuresText(machineText(latest.machine), latest.figures),
    ...[out, report].map((path) => path && `Wrote ${path}.`),
  ].filter(Boolean);
  if (flags.json || lines.length > 0)
    console.result({ ...latest, changes, regressions }, () => lines.join('\n'));
}

export function register(program: Command): void {
  const command = program
    .command('bench')
    .description(
      'measure speed, latency, memory and power; compare runs; or see whether this machine keeps up with your job',
    )
    .argument(
      '[what...]',
      `sections (${Object.keys(SECTIONS).join(', ')}; all by default), results that --out saved, or your own source`,
    )
    .option(
      '--repeats <n>',
      `runs of each measurement (default: ${FULL.repeats})`,
      integer('--repeats', 1, 1000),
    )
    .option(
      '--duration <s>',
      `of the samples in the longest runs (default: ${FULL.durationS})`,
      number('--duration', 0.05, 600),
    )
    .option('--quick', `one run of each, on ${QUICK.durationS} s of samples`)
    .option(
      '--dir <dir>',
      'where to write the files, which take 1.2 GB for each second of --duration',
      tmpdir(),
    )
    .option('--meter <meter>', METER_HELP, 'auto')
    .option('--out <file>', 'save the result as JSON')
    .option('--against <file>', 'compare with a saved result, and fail on a regression')
    .option(
      '--max-regression <percent>',
      'how much worse a figure may be, beyond its spread',
      number('--max-regression', 0, 100),
      DEFAULT_MAX_REGRESSION_PERCENT,
    )
    .option('--report <file>', 'write the results as an HTML page of plots')
    .option('--force', 'overwrite those files')
    .option('--download', 'time finding and decoding the carriers of your source, in place of its beams');
  addBeamFlags(addJobFlags(command))
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam bench --quick\n  lnbeam bench file chain --out before.json\n  lnbeam bench --against before.json\n' +
        '  lnbeam bench before.json after.json --report bench.html\n  lnbeam bench --station station.toml',
    )
    .action(bench);
}
