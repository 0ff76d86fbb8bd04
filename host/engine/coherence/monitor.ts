// Measures from the signal itself how well each channel adds, since a phase reference can be locked and still be
// wrong across the band. docs/method.md gives the reasoning.
import { norm, type Complex } from '../../dsp/complex.js';
import { clamp } from '../../dsp/statistics.js';
import type { ArrayModel } from '../array-model.js';
import { COHERENCE, type Covariance } from '../types.js';
import { among, coherences, coherentCore, isReceiverFault, outside } from './changes.js';
import { CrossSpectra } from './cross-spectra.js';
import { measureFits, uncorrelatedChannels } from './misfit.js';
import { pairsOf, type Pair } from './pairs.js';
import { Template, type PairChange } from './template.js';

/** Batches in one average. A template needs a few, to tell a spur from a signal. */
const BATCHES = { leastForTemplate: 4, few: 16, most: 256 };
/** A channel that shares nothing is looked at afresh after this many comparisons. */
const RETRY_COMPARISONS = 16;
/** The sky has changed when the level moves by this share of the common signal. Noise moves it by about 0.07. */
const LEVEL_CHANGE = 0.4;
/** A signal of this correlation could not go without a change of level that shows over a drift of gain. */
const STRONG_CORRELATION = 0.1;
/** Pairs have decorrelated when this is all that is left of them: six standard errors. */
const DECORRELATED = 0.3;
/** Echoes alone took one channel of a real indoor array to 0.72, so a lasting misfit is a fault only under this. */
const MISFIT = 2 / 3;

/** `drifted`: its phase or timing moved. `uncorrelated`: it shares no signal. `misfit`: it never matched the rest. */
export type CoherenceFault = 'drifted' | 'uncorrelated' | 'misfit';

export interface ChannelCoherence {
  coherence: number | null;
  fault?: CoherenceFault;
  /** Whether it harms a sum. */
  harmful: boolean;
}

export type CovarianceSnapshot = Pick<Covariance, 'frequenciesHz' | 'matrices' | 'snapshots'>;

export class CoherenceMonitor {
  /** A new array after each measurement. */
  channels: readonly ChannelCoherence[] = [];
  private readonly pairs: Pair[];
  private live: number[] = [];
  private average: { corrected: CrossSpectra; uncorrected: CrossSpectra } | undefined;
  private template: Template | undefined;
  private fits: number[] = [];
  private comparisons = 0;
  private steadyLevel = 0;
  /** The last comparison's figures. A fall counts only when two in a row show it. */
  private previous: number[] = [];
  private suspicious = false;
  /** Whether a channel has been seen to drift slowly, or several at once, as on separate clocks. */
  private scattered = false;

  constructor(private readonly array: Pick<ArrayModel, 'positionsM' | 'reference' | 'calibration'>) {
    this.pairs = pairsOf(array.positionsM);
    this.reset();
  }

  /** Whether more batches would settle something now. */
  get undecided(): boolean {
    return !this.template || this.suspicious;
  }

  /** Whether the channels are steady, under a signal that is quick to measure. */
  get settled(): boolean {
    return !this.undecided && this.template!.spectra.batches <= BATCHES.few;
  }

  /** Forgets all, for when the channels' phases start afresh. */
  reset(): void {
    this.channels = this.array.positionsM.map(() => ({ coherence: null, harmful: false }));
    this.average = this.template = undefined;
    this.scattered = false;
  }

  /**
   * Takes one batch. `rotations` are the factors that corrected each channel's oscillator there, times its gain in the
   * sum, which is 0 for one that is not locked. `usable` says which frequencies hold no pilot or DC.
   */
  add(
    batch: CovarianceSnapshot,
    rotations: readonly Complex[],
    usable: (frequencyHz: number) => boolean,
  ): void {
    const { frequenciesHz } = batch;
    const live = [...rotations.keys()].filter((channel) => norm(rotations[channel]) > 0);
    if (live.join() !== this.live.join()) this.average = undefined;
    if (live.some((channel) => !this.template?.channels.includes(channel))) this.template = undefined;
    this.live = live;
    if (live.length < 2) return;
    const empty = (): CrossSpectra => new CrossSpectra(frequenciesHz.length, rotations.length);
    const { corrected, uncorrected } = (this.average ??= { corrected: empty(), uncorrected: empty() });
    corrected.add(
      batch,
      rotations.map((rotation) => ({ re: Math.sqrt(norm(rotation)), im: 0 })),
    );
    if (!this.template) uncorrected.add(batch, rotations);
    // Looking at each doubling keeps the cost in step with the batches.
    const { batches } = corrected;
    if (batches & (batches - 1)) return;

    if (this.template?.suffices(corrected)) return this.compare(this.template, corrected);
    if (!this.template && batches >= BATCHES.leastForTemplate) {
      const pairs = this.pairs.filter(({ i, j }) => live.includes(i) && live.includes(j));
      const template = new Template(corrected, uncorrected, pairs, live, (cell) =>
        usable(frequenciesHz[cell]),
      );
      if (template.suffices(corrected)) return this.adopt(template, frequenciesHz[1] - frequenciesHz[0]);
    }
    if (batches < BATCHES.most) return;
    this.average = this.template = undefined;
    this.channels = this.channels.map((own) => (own.harmful ? own : { coherence: null, harmful: false }));
  }

  private adopt(template: Template, cellHz: number): void {
    const uncorrelated = uncorrelatedChannels(template);
    const drifted = this.live.filter((n) => this.channels[n].harmful && this.channels[n].fault === 'drifted');
    const members = this.live.filter((n) => !uncorrelated.includes(n) && !drifted.includes(n));
    const { fits, turned } = measureFits(template, this.channels.length, members, cellHz);
    // A calibration says that the phase was once right. Without one, adaptive weights may still use the channel.
    const stale =
      this.array.calibration && turned && turned.coherence < COHERENCE.useless ? turned : undefined;
    template.distrust(stale ? [...drifted, stale.channel] : drifted);
    this.fits = fits.map((fit, channel) => (channel === stale?.channel ? 1 : fit));
    this.channels = this.channels.map((own, channel): ChannelCoherence => {
      if (uncorrelated.includes(channel)) return { coherence: 0, fault: 'uncorrelated', harmful: true };
      if (channel === stale?.channel) return this.judge(channel, stale.coherence, true);
      if (!members.includes(channel)) return own;
      const measured = template.clear.some(({ i, j }) => i === channel || j === channel);
      return measured ? this.judge(channel, 1, false) : { coherence: null, harmful: false };
    });
    this.template = template;
    this.average = undefined;
    this.steadyLevel = template.level(template.spectra);
    this.previous = this.channels.map(({ harmful }) => Number(!harmful));
    this.comparisons = 0;
    this.suspicious = false;
  }

  private compare(template: Template, later: CrossSpectra): void {
    const { channels, live } = this;
    const changes = template.compare(later);
    const members = live.filter((channel) => !channels[channel].harmful);
    const core = coherentCore(changes, channels.length, members, this.array.reference);
    const level = template.level(later);
    const unexplained =
      core.length < members.length && !this.isFault(template, changes, members, core, level);
    const retry =
      ++this.comparisons >= RETRY_COMPARISONS && channels.some(({ fault }) => fault === 'uncorrelated');
    this.average = undefined;
    if (unexplained || retry) return void (this.template = undefined);

    const figures = coherences(changes, channels.length, core);
    if (core.length === 1) figures[core[0]] = coherences(changes, channels.length, live)[core[0]];
    this.channels = channels.map((own, channel) => {
      const both = [figures[channel], this.previous[channel]];
      if (own.fault === 'uncorrelated' || both.some(Number.isNaN)) return own;
      const figure = own.harmful ? Math.min(...both) : Math.max(...both);
      const harmful = !core.includes(channel) && figure < (own.harmful ? COHERENCE.good : COHERENCE.useless);
      return this.judge(channel, figure, harmful);
    });
    this.suspicious = members.some((n) => figures[n] < COHERENCE.good && channels[n].fault !== 'drifted');
    const drifted = this.channels.filter(({ fault }) => fault === 'drifted').length;
    // A slip is sudden, so a channel that is still half way after two comparisons is drifting.
    const gradual = this.channels.some(({ fault }, n) => fault === 'drifted' && figures[n] > DECORRELATED);
    this.scattered = drifted > (this.scattered || gradual ? 0 : 1);
    this.previous = figures;
    this.steadyLevel = level;
  }

  /** Whether the receivers are to blame for a change, and not the sky. */
  private isFault(
    template: Template,
    all: readonly PairChange[],
    members: readonly number[],
    core: readonly number[],
    level: number,
  ): boolean {
    if (Math.abs(level - this.steadyLevel) > LEVEL_CHANGE) return false;
    const changes = among(all, members);
    const stillThere =
      template.correlation > STRONG_CORRELATION &&
      Math.abs(level - template.level(template.spectra)) < LEVEL_CHANGE;
    const decorrelated = outside(changes, core).every(({ ratio }) => norm(ratio) < DECORRELATED ** 2);
    if (stillThere && (this.scattered || decorrelated)) return true;
    return isReceiverFault(changes, core, members.length);
  }

  private judge(channel: number, sinceTemplate: number, harmful: boolean): ChannelCoherence {
    const coherence = clamp(Math.min(sinceTemplate, this.fits[channel]), 0, 1);
    const fault = sinceTemplate < COHERENCE.good ? 'drifted' : coherence < MISFIT ? 'misfit' : undefined;
    return { coherence, fault, harmful };
  }
}
