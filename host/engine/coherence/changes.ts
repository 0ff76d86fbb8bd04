// From the changes in pairs of channels to the channels at fault, and whether the sky could be the cause instead.
import { norm, plus, scaled, total, type Complex } from '../../dsp/complex.js';
import { mean, sum } from '../../dsp/statistics.js';
import { COHERENCE } from '../types.js';
import type { Pair } from './pairs.js';
import type { PairChange } from './template.js';

/**
 * The sky changes redundant pairs alike. In a row of four, a fault in one channel makes at least two thirds of the
 * change differ among them, and a fault in one half of the row a quarter.
 */
const UNLIKE_SHARE = 1 / 6;
/**
 * With no redundant pairs, the sound channels must have changed by less than this share of what the others have. A
 * moving source changes every pair by the square of its baseline, which gives 0.4 or more in a row.
 */
const STEADY_SHARE = 1 / 8;

const distance = (a: Complex, b: Complex): number => norm(plus(a, scaled(b, -1)));
const changeOf = ({ ratio }: PairChange): number => distance(ratio, { re: 1, im: 0 });

export const among = (changes: readonly PairChange[], channels: readonly number[]): PairChange[] =>
  changes.filter(({ pair }) => channels.includes(pair.i) && channels.includes(pair.j));

export const outside = (changes: readonly PairChange[], channels: readonly number[]): PairChange[] =>
  changes.filter(({ pair }) => !channels.includes(pair.i) || !channels.includes(pair.j));

/** Each channel's mean coherence with those of `others` that it can be compared with, or NaN. */
export function coherences(
  changes: readonly PairChange[],
  count: number,
  others: readonly number[],
): number[] {
  const isOther = new Uint8Array(count);
  for (const channel of others) isOther[channel] = 1;
  const [sums, terms] = [0, 1].map(() => new Array<number>(count).fill(0));
  for (const { pair, ratio } of changes) {
    sums[pair.i] += isOther[pair.j] * ratio.re;
    sums[pair.j] += isOther[pair.i] * ratio.re;
    terms[pair.i] += isOther[pair.j];
    terms[pair.j] += isOther[pair.i];
  }
  return sums.map((total, channel) => total / terms[channel]);
}

/** Drops the worst of `members` until the rest agree. Of the last two, the reference stays. */
export function coherentCore(
  changes: readonly PairChange[],
  count: number,
  members: readonly number[],
  reference: number,
): number[] {
  let core = [...members].sort((a, b) => Number(a === reference) - Number(b === reference));
  for (;;) {
    const figures = coherences(changes, count, core);
    const [worst] = core.filter((n) => figures[n] < COHERENCE.good).sort((a, b) => figures[a] - figures[b]);
    if (worst === undefined) return core;
    core = core.filter((channel) => channel !== worst);
  }
}

/** Whether no change of a distant sky could have done this. `core` are the channels that still agree. */
export function isReceiverFault(
  changes: readonly PairChange[],
  core: readonly number[],
  members: number,
): boolean {
  const byPair = new Map<Pair, PairChange>(changes.map((change) => [change.pair, change]));
  const differences = changes.flatMap(({ pair, ratio, variance }) => {
    const others = pair.baseline.flatMap((other) => (other !== pair && byPair.get(other)?.ratio) || []);
    if (others.length === 0) return [];
    const scatter = distance(ratio, scaled(total(others), 1 / others.length)) / (1 + 1 / others.length);
    return [scatter - variance];
  });
  if (differences.length > 0) return sum(differences) > UNLIKE_SHARE * sum(changes.map(changeOf));
  const steady = among(changes, core);
  const moved = outside(changes, core);
  return 2 * core.length > members && mean(steady.map(changeOf)) < STEADY_SHARE * mean(moved.map(changeOf));
}
