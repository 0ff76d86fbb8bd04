// A run of the benchmark as it is saved, and how two of them compare.
import { arch, availableParallelism, cpus, platform, totalmem } from 'node:os';
import { z } from 'zod';
import { LnbeamError } from '../../host/base/errors.js';
import { parseJson, readTextFile } from '../../host/base/text.js';
import { simdVariant } from '../../host/base/wasm/module.js';

export const RESULT_FORMAT = 'lnbeam-bench';
export const RESULT_VERSION = 1;
/** One or two runs show nothing of their spread. Runs on a shared host were seen to lie this far from their median. */
const ASSUMED_SPREAD = 0.15;
const RUNS_FOR_SPREAD = 3;

const figureSchema = z.object({
  id: z.string(),
  name: z.string(),
  unit: z.string(),
  median: z.number(),
  least: z.number(),
  most: z.number(),
  runs: z.int().min(1),
  better: z.enum(['higher', 'lower']).optional(),
  section: z.string().optional(),
});

/** What `bench --json` printed before results had a version lacks the optional keys. */
const resultSchema = z.object({
  format: z.literal(RESULT_FORMAT).optional(),
  version: z.literal(RESULT_VERSION).optional(),
  /** ISO 8601, in UTC. */
  date: z.iso.datetime().optional(),
  lnbeam: z.string().optional(),
  machine: z.object({
    cpu: z.string(),
    cores: z.number(),
    memoryGb: z.number(),
    platform: z.string(),
    node: z.string(),
    simd: z.string(),
  }),
  meter: z.object({ name: z.string(), covers: z.string() }).nullable().optional(),
  job: z.string(),
  threads: z.int().min(1),
  repeats: z.int().min(1),
  durationS: z.number().positive(),
  figures: z.array(figureSchema),
});

export type BenchResult = z.output<typeof resultSchema>;
export type SavedFigure = z.output<typeof figureSchema>;

export const thisMachine = (): BenchResult['machine'] => ({
  cpu: cpus()[0]?.model.trim() ?? 'unknown',
  cores: availableParallelism(),
  memoryGb: Math.round(totalmem() / 1e9),
  platform: `${platform()} ${arch()}`,
  node: process.versions.node,
  simd: simdVariant(),
});

export const machineText = ({ cpu, cores, platform: system, node, simd }: BenchResult['machine']): string =>
  `${cpu}, ${cores} cores, ${system}, Node ${node}, ${simd} SIMD`;

export const digits = (value: number): string =>
  Math.abs(value) >= 100 ? value.toFixed(0) : value.toPrecision(3);

export function loadResult(path: string): BenchResult {
  const json = parseJson(readTextFile(path, 'benchmark result'), path) as {
    version?: unknown;
    format?: unknown;
  } | null;
  if (json?.format === RESULT_FORMAT && typeof json.version === 'number' && json.version > RESULT_VERSION)
    throw new LnbeamError(
      `Cannot read ${path}: a newer lnbeam wrote it (format ${json.version}). Upgrade lnbeam.`,
    );
  const { data, error } = resultSchema.safeParse(json);
  if (data) return data;
  const [{ path: key, message }] = error.issues;
  throw new LnbeamError(
    `Cannot read ${path}: it is not a result of the benchmark (${key.join('.') || 'the file'}: ${message}). Save one with bench --out.`,
  );
}

export interface FigureChange {
  id: string;
  name: string;
  unit: string;
  section?: string;
  before: number;
  after: number;
  /** Of the median, in percent; null from a median of 0. */
  changePercent: number | null;
  /** How far the two medians may differ by chance, in percent. */
  spreadPercent: number;
  /** `context` figures are not judged. `same` is within the spread, and `worse` is beyond it but within the limit. */
  verdict: 'context' | 'same' | 'better' | 'worse' | 'regression';
}

/** Half the range of the runs, as a share of their median. */
const spreadOf = ({ median, least, most, runs }: SavedFigure): number =>
  Math.max(
    median === 0 ? 0 : (most - least) / 2 / Math.abs(median),
    runs < RUNS_FOR_SPREAD ? ASSUMED_SPREAD : 0,
  );

function changeOf(before: SavedFigure, after: SavedFigure, limitPercent: number): FigureChange {
  const { id, name, unit, section } = after;
  const better = after.better ?? before.better;
  // A time that doubles is a loss of half the speed, so both kinds of figure meet the same limit.
  const speedRatio = better === 'lower' ? before.median / after.median : after.median / before.median;
  const lossPercent = 100 * (1 - speedRatio) || 0;
  const spreadPercent = 100 * (spreadOf(before) + spreadOf(after));
  let verdict: FigureChange['verdict'] = lossPercent < 0 ? 'better' : 'worse';
  if (Math.abs(lossPercent) <= spreadPercent) verdict = 'same';
  if (lossPercent > spreadPercent + limitPercent) verdict = 'regression';
  const changePercent = before.median === 0 ? null : 100 * (after.median / before.median - 1);
  return {
    id,
    name,
    unit,
    section,
    before: before.median,
    after: after.median,
    changePercent,
    spreadPercent,
    verdict: better ? verdict : 'context',
  };
}

/** The figures that both results have. One regresses when it is worse by more than their spread plus `limitPercent`. */
export function compareResults(
  before: BenchResult,
  after: BenchResult,
  limitPercent: number,
): FigureChange[] {
  return after.figures.flatMap((figure) => {
    const old = before.figures.find(({ id, unit }) => id === figure.id && unit === figure.unit);
    return old ? [changeOf(old, figure, limitPercent)] : [];
  });
}

/** What differs between two runs besides lnbeam, and so may explain their changes. */
export function differencesOf(before: BenchResult, after: BenchResult): string[] {
  const hasWatts = [before, after].every(({ figures }) => figures.some(({ unit }) => unit === 'W'));
  const facts = ({ machine, threads, durationS, job, meter }: BenchResult): Record<string, string> => ({
    machine: machineText(machine),
    threads: String(threads),
    duration: `${durationS} s`,
    job,
    meter: hasWatts ? (meter?.name ?? 'unknown') : '',
  });
  const [old, now] = [facts(before), facts(after)];
  return Object.keys(now).flatMap((key) =>
    old[key] === now[key] ? [] : [`${key} (${old[key]}, then ${now[key]})`],
  );
}

export const changeText = ({ changePercent }: FigureChange): string =>
  changePercent === null ? '' : `${changePercent < 0 ? '' : '+'}${changePercent.toFixed(1)}%`;
