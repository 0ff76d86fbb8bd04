// One line of the benchmark's results.
import { LnbeamError } from '../../host/base/errors.js';
import { median } from '../../host/dsp/statistics.js';

export interface Figure {
  /** Stays the same from release to release. */
  id: string;
  name: string;
  unit: string;
  median: number;
  least: number;
  most: number;
  runs: number;
  /** Which way is an improvement. It is absent from figures that only give context, such as a peer's speed. */
  better?: 'higher' | 'lower';
}

export interface BenchContext {
  repeats: number;
  /** Seconds of samples in the longest runs. */
  durationS: number;
  threads: number;
  /** An empty folder for the files to be read, which is made on the first call and removed after the run. */
  folder(): string;
  /** What the earlier sections of this run measured. */
  measured: readonly Figure[];
  meter: string;
  signal: AbortSignal;
  /** Says why a figure is missing, or how to read one. */
  notice(text: string): void;
}

/** Units in which less is better. */
const COSTS = ['s', 'ms', 'µs', 'ns a point', 'MB', 'J', '× the time', '% of the time'];

export const figure = (id: string, name: string, unit: string, values: readonly number[]): Figure => ({
  id,
  name,
  unit,
  median: median(values),
  least: Math.min(...values),
  most: Math.max(...values),
  runs: values.length,
  better: COSTS.includes(unit) ? 'lower' : 'higher',
});

/** A figure that is shown and saved, but never counts as a regression. */
export const forContext = (one: Figure): Figure => ({ ...one, better: undefined });

/** 1, 2, 4 and so on, up to and including `most`. */
export const threadCounts = (most: number): number[] => [
  ...Array.from({ length: Math.ceil(Math.log2(most)) }, (_, n) => 2 ** n),
  most,
];

/** Runs the rivals in turn, round after round, so that a machine that changes speed changes it for all. */
export async function inTurns<T>(
  { repeats, signal }: Pick<BenchContext, 'repeats' | 'signal'>,
  rivals: readonly (() => T | Promise<T>)[],
): Promise<T[][]> {
  const results = rivals.map((): T[] => []);
  for (let round = 0; round < repeats; round++) {
    for (const [n, rival] of rivals.entries()) {
      signal.throwIfAborted();
      results[n].push(await rival());
    }
  }
  return results;
}

/** Each round's first value over its second. */
export const ratios = (above: readonly number[], below: readonly number[]): number[] =>
  above.map((value, round) => value / below[round]);

/** The values in another unit. */
export const multiplied = (values: readonly number[], factor: number): number[] =>
  values.map((value) => factor * value);

/** For work that was timed and came out wrong. `what` is a sentence with no full stop. */
export const wrongResult = (what: string): LnbeamError =>
  new LnbeamError(`${what}. Its speed means nothing; report this as a fault.`);
