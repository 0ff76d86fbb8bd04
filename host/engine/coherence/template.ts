// What the channels were first seen to have in common, and how far later cross-spectra have moved from it.
import { scaled, type Complex } from '../../dsp/complex.js';
import { median } from '../../dsp/statistics.js';
import type { CellWeights, CrossSpectra } from './cross-spectra.js';
import { holds, type Pair } from './pairs.js';

/** A cell holds a signal when its mean squared coherence is this many standard errors over that of noise. */
const SIGNAL_SIGMAS = 5;
/**
 * A cell holds a digitiser's spur when it is this much steadier before the oscillators are corrected than after.
 * Over 1, so that receivers on one oscillator, where the two are equal, keep their cells.
 */
const SPUR_STEADINESS = 1.2;
/** A pair's signal-to-noise ratio: for a standard error in its coherence of 0.05, and of 0.1. */
export const PAIR_SNR = { wanted: 200, least: 50 };
/** A cross-spectrum may fall to this share of its energy, as with a change of gain, before that counts against it. */
const LEAST_ENERGY_SHARE = 0.25;

/** How one pair's cross-spectrum compares with the template's. */
export interface PairChange {
  pair: Pair;
  /** 1 if unchanged, turned if its phase has moved, and small if it has decorrelated. */
  ratio: Complex;
  /** Of `ratio`, from noise. */
  variance: number;
}

export class Template {
  readonly weights: CellWeights;
  /** How many cells hold a signal. */
  readonly signalCells: number;
  /** Each pair's energy in those. */
  readonly energies: Map<Pair, number>;
  /** The mean correlation of two channels in them. */
  readonly correlation: number;
  /** The pairs with a clear signal. */
  readonly clear: Pair[];
  /** Each pair's signal-to-noise ratio in the template itself. */
  private readonly snrs: Map<Pair, number>;
  /** For each pair that is watched, the pair whose cross-spectrum it should have: itself, or a redundant one. */
  private readonly models = new Map<Pair, Pair>();

  /** `uncorrected` holds the same batches with the oscillators' correction undone. `usable` cells have no pilot or DC. */
  constructor(
    readonly spectra: CrossSpectra,
    uncorrected: CrossSpectra,
    readonly pairs: readonly Pair[],
    readonly channels: readonly number[],
    usable: (cell: number) => boolean,
  ) {
    const threshold = pairs.length + SIGNAL_SIGMAS * Math.sqrt(pairs.length);
    const [corrected, steady] = [spectra, uncorrected].map((of) => {
      const strengths = new Float64Array(spectra.cells);
      for (const pair of pairs) of.addSnrs(pair, strengths, spectra);
      return strengths;
    });
    this.weights = corrected.map((strength, cell) =>
      usable(cell) && strength > threshold && steady[cell] < SPUR_STEADINESS * strength
        ? median(channels.map((n) => spectra.power(cell, n))) ** -2
        : 0,
    );
    this.signalCells = this.weights.filter(Boolean).length;
    this.energies = new Map(pairs.map((pair) => [pair, spectra.energy(this.weights, pair)]));
    this.snrs = new Map(pairs.map((pair) => [pair, this.snr(pair, spectra, pair)]));
    this.clear = pairs.filter((pair) => this.snrs.get(pair)! >= PAIR_SNR.least);
    this.correlation = Math.sqrt(
      median(this.clear.map((pair) => this.energies.get(pair)!)) / this.signalCells,
    );
    for (const pair of this.clear) this.models.set(pair, pair);
  }

  /** Compares a faulty channel's pairs with redundant ones that are sound, so that its fault is not learnt as right. */
  distrust(faulty: readonly number[]): void {
    const sound = (pair: Pair): boolean => !faulty.some((channel) => holds(pair, channel));
    for (const pair of this.pairs.filter((pair) => !sound(pair))) {
      const model = pair.baseline.find((other) => sound(other) && this.models.has(other));
      if (model) this.models.set(pair, model);
      else this.models.delete(pair);
    }
  }

  /** Whether `spectra` have been averaged for long enough to measure most channels. */
  suffices(spectra: CrossSpectra): boolean {
    const measured = new Set<number>();
    for (const [pair, model] of this.models) {
      if (this.snr(pair, spectra, model) >= PAIR_SNR.wanted) measured.add(pair.i).add(pair.j);
      if (2 * measured.size >= this.channels.length) return true;
    }
    return false;
  }

  /** The changes of all pairs that can be measured. */
  compare(later: CrossSpectra): PairChange[] {
    const { weights, spectra } = this;
    const changes: PairChange[] = [];
    this.models.forEach((model, pair) => {
      const snr = this.snr(pair, later, model);
      if (!(snr >= PAIR_SNR.least)) return;
      const before = this.energies.get(model)!;
      const now = Math.max(later.energy(weights, pair), LEAST_ENERGY_SHARE * before);
      const ratio = scaled(later.inner(weights, pair, spectra, model), 1 / Math.sqrt(before * now));
      changes.push({ pair, ratio, variance: 1 / snr + 1 / this.snrs.get(model)! });
    });
    return changes;
  }

  /** A typical channel's power in the signal's cells, in units of the power that two channels shared at first. */
  level(spectra: CrossSpectra): number {
    const levels = this.channels.map((channel) => spectra.level(this.weights, channel)).filter(Boolean);
    return median(levels) / this.signalCells / this.correlation;
  }

  /** That of a pair's comparison with its model, under the noise of `spectra`. It is 0 for a silent channel. */
  private snr(pair: Pair, spectra: CrossSpectra, model: Pair): number {
    const variance = spectra.innerVariance(this.weights, pair, this.spectra, model);
    return variance > 0 ? Math.max(0, this.energies.get(model)!) ** 2 / variance : 0;
  }
}
