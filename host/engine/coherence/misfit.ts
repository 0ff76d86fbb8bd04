// Faults that were there from the start, which show as cross-spectra that no distant sky would give.
import { SPEED_OF_LIGHT_M_PER_S } from '../../base/units.js';
import { scaled, type Complex } from '../../dsp/complex.js';
import { zeros } from '../../dsp/hermitian.js';
import { mean, median } from '../../dsp/statistics.js';
import { groupByBaseline, holds, type Pair } from './pairs.js';
import type { Template } from './template.js';

/** A channel shares nothing when its cross-spectra have under this share of the expected energy: 14 dB down. */
const UNCORRELATED_SHARE = 1 / 25;
/** A slope of phase is read from this many steps between cells, each known to 0.3 rad or better. */
const SLOPE = { leastSteps: 8, leastCellSnr: 10 };
/**
 * A channel's phase is tried in steps of 5°. It explains a misfit if it brings the agreement to within noise of 1, and
 * leaves under half the disagreement of any other channel, with a lead of twice what noise leaves.
 */
const TURN = { steps: 72, leastAgreement: 0.93, leastLead: 0.01 };
/** A pair is compared with this many others at most, which keeps a large array cheap. */
const MOST_REDUNDANT = 16;

/** A channel with an error of phase, the cosine of that error, and how well redundant pairs agree without it. */
export interface Turned {
  channel: number;
  coherence: number;
  agreement: number;
}

/** The channels that share no signal with the rest, though their places in the array say that they should. */
export function uncorrelatedChannels(template: Template): number[] {
  const { spectra, weights, pairs, clear, channels } = template;
  // A channel of low gain is not at fault, so each is scaled up to the typical level.
  const gains = new Map(
    channels.map((n) => [n, Math.min(1, spectra.level(weights, n) / template.signalCells)]),
  );
  const energies = new Map(
    pairs.map((pair) => [pair, template.energies.get(pair)! / gains.get(pair.i)! / gains.get(pair.j)!]),
  );
  const weakestFirst = [...clear].sort((a, b) => energies.get(a)! - energies.get(b)!);
  const byBaseline = groupByBaseline(weakestFirst);
  const unclear = pairs.filter((pair) => !byBaseline.get(pair.baseline)?.includes(pair));
  const weakestWithout = (channel: number, some: readonly Pair[] = []): number | undefined =>
    energies.get(some.find((pair) => !holds(pair, channel))!);

  const [found, expected] = [0, 1].map(() => new Float64Array(spectra.channels));
  // Two sources can cancel on any one baseline, so one other pair proves nothing.
  const anyOther = found.map((_, channel) =>
    channels.length > 3 && unclear.every((pair) => holds(pair, channel))
      ? (weakestWithout(channel, weakestFirst) ?? 0)
      : 0,
  );
  for (const pair of pairs) {
    let noise = 0;
    for (let cell = 0; cell < weights.length; cell++)
      noise += (weights[cell] * spectra.variance(cell, pair)) ** 2;
    for (const channel of [pair.i, pair.j]) {
      found[channel] += Math.max(0, energies.get(pair)!) + Math.sqrt(noise);
      expected[channel] += weakestWithout(channel, byBaseline.get(pair.baseline)) ?? anyOther[channel];
    }
  }
  return channels.filter((channel) => found[channel] < UNCORRELATED_SHARE * expected[channel]);
}

/** What is left of a pair's sum across the band by a delay that is more than its baseline allows. */
function flatness({ spectra, weights }: Template, pair: Pair, cellHz: number): number {
  const snrs = zeros(weights.length);
  spectra.addSnrs(pair, snrs);
  const clear: number[] = [];
  const steps: number[] = [];
  for (let cell = 0; cell < snrs.length; cell++) {
    if (!(weights[cell] > 0 && snrs[cell] > SLOPE.leastCellSnr)) continue;
    if (clear.at(-1) === cell - 1) steps.push(spectra.stepRad(cell - 1, pair));
    clear.push(cell);
  }
  if (steps.length < SLOPE.leastSteps) return 1;
  // The quartile nearer to zero ignores the steps from one carrier to the next, which comes from another direction.
  const stepsRad = new Float64Array(steps).sort();
  const quarter = Math.floor(stepsRad.length / 4);
  const geometricRad = (2 * Math.PI * cellHz * pair.lengthM) / SPEED_OF_LIGHT_M_PER_S;
  const slopeRad = Math.max(0, stepsRad[quarter] - geometricRad, -stepsRad.at(-1 - quarter)! - geometricRad);
  if (slopeRad === 0) return 1;
  return Math.hypot(...[Math.cos, Math.sin].map((part) => mean(clear.map((cell) => part(slopeRad * cell)))));
}

/** Sums of likenesses. A likeness is the correlation of two redundant pairs' cross-spectra, which is 1 under any distant sky. */
class Likenesses {
  count = 0;
  private total = 0;
  /** For each channel, the sum of the real parts of its own pairs' likenesses, and how many there are. */
  readonly sums: Float64Array;
  readonly counts: Float64Array;
  /** A turn of a channel turns each likeness by a whole multiple of it. These are the sums for 1 and for 2, as re, im. */
  private readonly turning: Float64Array;

  constructor(channels: number) {
    [this.sums, this.counts, this.turning] = [1, 1, 4].map((each) => new Float64Array(each * channels));
  }

  add(pair: Pair, other: Pair, { re, im }: Complex): void {
    this.count++;
    this.total += re;
    this.sums[pair.i] += re;
    this.sums[pair.j] += re;
    this.counts[pair.i]++;
    this.counts[pair.j]++;
    // Pairs of one baseline can share a channel only as the start of one and the end of the other.
    this.addTurning(pair.i, pair.i === other.j ? 2 : 1, re, im);
    this.addTurning(pair.j, pair.j === other.i ? 2 : 1, re, -im);
    if (other.i !== pair.j) this.addTurning(other.i, 1, re, -im);
    if (other.j !== pair.i) this.addTurning(other.j, 1, re, im);
  }

  /** The turn of a channel that makes redundant pairs agree best. */
  bestTurn(channel: number): Turned {
    const [onceRe, onceIm, twiceRe, twiceIm] = this.turning.subarray(4 * channel);
    let best = { channel, coherence: 1, agreement: -Infinity };
    for (let step = 0; step < TURN.steps; step++) {
      const rad = (2 * Math.PI * step) / TURN.steps;
      const once = onceRe * (Math.cos(rad) - 1) + onceIm * Math.sin(rad);
      const twice = twiceRe * (Math.cos(2 * rad) - 1) + twiceIm * Math.sin(2 * rad);
      const agreement = (this.total + once + twice) / this.count;
      if (agreement > best.agreement) best = { channel, coherence: Math.cos(rad), agreement };
    }
    return best;
  }

  private addTurning(channel: number, multiple: number, re: number, im: number): void {
    this.turning[4 * channel + 2 * multiple - 2] += re;
    this.turning[4 * channel + 2 * multiple - 1] += im;
  }
}

/** The one channel whose phase, if turned back, makes redundant pairs agree; nothing if none or several would. */
function findTurned(likenesses: Likenesses, members: readonly number[]): Turned | undefined {
  if (likenesses.count === 0) return undefined;
  const [best, rival] = members.map((n) => likenesses.bestTurn(n)).sort((a, b) => b.agreement - a.agreement);
  if (!(best.agreement > TURN.leastAgreement)) return undefined;
  return 1 - rival.agreement > 2 * (1 - best.agreement) + TURN.leastLead ? best : undefined;
}

/**
 * For each of `count` channels, the share of its amplitude that a steered beam keeps; and the channel whose phase alone
 * is to blame, if there is one. Only `members` are judged.
 */
export function measureFits(
  template: Template,
  count: number,
  members: readonly number[],
  cellHz: number,
): { fits: number[]; turned?: Turned } {
  const { spectra, weights, energies } = template;
  const pairs = template.clear.filter(({ i, j }) => members.includes(i) && members.includes(j));
  const byBaseline = groupByBaseline(pairs);
  const flats = Array.from({ length: count }, (): number[] => []);
  const likenesses = new Likenesses(count);
  for (const pair of pairs) {
    const flat = flatness(template, pair, cellHz);
    flats[pair.i].push(flat);
    flats[pair.j].push(flat);
    const twins = byBaseline.get(pair.baseline)!.slice(0, MOST_REDUNDANT + 1);
    for (const other of twins.filter((twin) => twin !== pair).slice(0, MOST_REDUNDANT)) {
      const size = Math.sqrt(energies.get(pair)! * energies.get(other)!);
      likenesses.add(pair, other, scaled(spectra.inner(weights, pair, spectra, other), 1 / size));
    }
  }
  const turned = findTurned(likenesses, members);
  const fits = flats.map((flat, channel) => {
    // Two pairs hold the errors of four channels, and so lose twice what one pair does.
    const alike = likenesses.counts[channel] > 0 ? likenesses.sums[channel] / likenesses.counts[channel] : 1;
    let redundancy = Math.sqrt(Math.max(0, alike));
    if (turned) redundancy = channel === turned.channel ? turned.coherence : Math.sqrt(turned.agreement);
    return Math.min(1, redundancy, flat.length > 0 ? median(flat) : 1);
  });
  return { fits, turned };
}
