// Learns a model of the sky from a knot on, with nothing known but the oscillators' frequencies.
//
// The first few blocks are short enough for the phases to stand still, and give a rough model. That model follows the
// phases over four times as many, which give a better one, and so on.
import type { Vector } from '../../../dsp/hermitian.js';
import type { LoopTuner } from './adapt.js';
import { bestPhasors } from './align.js';
import { CableFitter, type Cables } from './cables.js';
import type { SkyContext } from './context.js';
import { BlockCovariance } from './covariance.js';
import type { PhaseLoop } from './loop.js';
import { addAgainst, multiply, offDiagonal, turnVector } from './matrices.js';
import { buildModel, type BinCovariance, type SkyModel } from './model.js';
import { Predictor } from './predictor.js';
import type { Spur } from './whitening.js';

/** The last round takes enough blocks to leave this variance in the model's phases, within the limits below. */
const MODEL_VARIANCE_RAD2 = 3e-5;
/** Blocks in the first round and in the last, and their growth from round to round. */
const BLOCKS = { first: 16, leastLast: 400, most: 2048, mostTimesChannels: 2 ** 15, growth: 4 };
/** The variance of a phase that has just been set from a few blocks. */
export const RESTART_VARIANCE_RAD2 = 0.03;
/** A channel whose readings are noisier than this at each knot is not followed: its loss would not be seen in a job. */
const MAX_KNOT_VARIANCE_RAD2 = 3;
/** A model fits noise too. A channel's strength, times the snapshots, must pass this much for each number fitted, plus more. */
const SIGNIFICANCE = { perNumber: 3, more: 25 };
/** Setting the phases anew from a known model takes enough blocks for this variance, and this much agreement in each channel. */
const REPHASE = { varianceRad2: 0.005, leastBlocks: 8, agreement: 0.6 };
/** A spur reaches this many bins each way under the sine window, whose side lobes then fall by 12 dB an octave. */
const SPUR_BINS = 1.5;

export class Learner {
  spurs: readonly Spur[] = [];
  private readonly covariance: BlockCovariance;

  constructor(
    private readonly inputs: SkyContext,
    private readonly loop: PhaseLoop,
    private readonly tuner: LoopTuner,
  ) {
    this.covariance = new BlockCovariance(inputs, loop.readings.tables);
  }

  /**
   * Learns from the loop's next knot up to `end` at most, and leaves the loop where it was, with the new delays,
   * which start from `guessedS`.
   * Of the `channels`, those that share nothing with the rest are left out. Gives nothing if fewer than two remain.
   */
  learn(
    end: number,
    channels: readonly number[],
    known: Cables,
    guessedS = known.delaysS,
  ): { model: SkyModel; cables: Cables } | undefined {
    const { loop, tuner, inputs } = this;
    const { channels: size } = inputs.context.plan;
    const fitter = new CableFitter(inputs, known);
    const [start, cycles] = [loop.next, loop.cycles.slice()];
    let cables: Cables = { ...known, delaysS: guessedS };
    let predictor: Predictor | undefined;
    loop.readings.tables.setDelays(cables.delaysS);
    for (let blocks = BLOCKS.first, last = false; !last; blocks *= BLOCKS.growth) {
      const enough = Math.max(BLOCKS.leastLast, (predictor?.varianceRad2 ?? Infinity) / MODEL_VARIANCE_RAD2);
      const most = Math.min(enough, BLOCKS.most, BLOCKS.mostTimesChannels / size);
      // The last round is not worth running on only a little more than the one before.
      const whole = 2 * blocks > most || this.knotAfter(start, 2 * blocks, end) >= end;
      const stop = this.knotAfter(start, whole ? most : blocks, end);
      last = whole;
      let measured = this.measure(stop, channels, predictor);
      tuner.learn(start, 1);
      loop.restart(start, cycles, RESTART_VARIANCE_RAD2);
      let model = buildModel(measured);
      if (last) [measured, model] = this.withoutDeaf(measured, model, channels);
      ({ model, cables } = fitter[last ? 'settle' : 'nudge']({ measured, model, cables }));
      loop.readings.tables.setDelays(cables.delaysS);
      predictor = model.stretches.length > 0 ? new Predictor(model) : undefined;
    }
    return predictor && { model: predictor.model, cables };
  }

  /**
   * Measures the phases against a known model, from the loop's next knot on, and leaves the loop where it was.
   * Gives nothing unless every member fits.
   */
  rephase(end: number, { model, varianceRad2 }: Predictor): Vector | undefined {
    const { loop } = this;
    const [start, cycles] = [loop.next, loop.cycles.slice()];
    const blocks = Math.max(REPHASE.leastBlocks, varianceRad2 / REPHASE.varianceRad2);
    const { members, coherences, snapshots } = this.measure(
      this.knotAfter(start, blocks, end),
      model.members,
      undefined,
    );
    loop.restart(start, cycles, RESTART_VARIANCE_RAD2);
    if (!(snapshots > 0) || members.length < model.members.length) return undefined;
    const [links, expected] = [0, 1].map(() => new Float64Array(model.stretches[0].coherence.length));
    for (const { first, end: last, coherence } of model.stretches) {
      for (const measured of coherences.slice(first, last)) {
        if (!measured) continue;
        addAgainst(links, measured, coherence, 1);
        addAgainst(expected, coherence, coherence, 1);
      }
    }
    const phasors = bestPhasors(offDiagonal(links, members), members);
    const found = turnVector(multiply(offDiagonal(links, members), phasors), phasors);
    const wanted = multiply(
      offDiagonal(expected, members),
      phasors.map((_, at) => 1 - (at & 1)),
    );
    return members.every((i) => found[2 * i] > REPHASE.agreement * wanted[2 * i]) ? phasors : undefined;
  }

  /** Whether a block can be read from the loop's next knot up to `end`. */
  hasBlocks(end: number): boolean {
    return this.knotAfter(this.loop.next, 1, end) < end;
  }

  /** The knot by which this many blocks have been read at the shortest hop, or `end`. */
  private knotAfter(start: number, blocks: number, end: number): number {
    const { context, ring } = this.inputs;
    const { knotFrames } = context.plan;
    const edges = 2 * this.loop.readings.reachFrames;
    let wanted = blocks * this.loop.leastHopFrames;
    for (const run of ring.wholeRuns(start * knotFrames - edges / 2, end * knotFrames)) {
      const usable = Math.max(0, run.end - run.start - edges);
      if (usable >= wanted) return Math.min(end, Math.ceil((run.start + edges / 2 + wanted) / knotFrames));
      wanted -= usable;
    }
    return end;
  }

  /** Reads every sample up to a knot, following the phases with the given model, or holding them with none. */
  private measure(end: number, channels: readonly number[], predictor: Predictor | undefined): BinCovariance {
    const { loop } = this;
    loop.use(predictor);
    loop.hopFrames = loop.leastHopFrames;
    if (predictor) this.tuner.limitWander();
    this.covariance.clear();
    loop.advance(end, this.covariance);
    return this.withoutSpurs(this.covariance.measured(channels));
  }

  /** Rotation moves a spur to other bins in each channel. Where two still share it, it would pass for the sky. */
  private withoutSpurs(measured: BinCovariance): BinCovariance {
    const { offsetsHz, binHz } = this.inputs.sky;
    const isShared = (hz: number, { offsetHz, cn0Hz }: Spur): boolean => {
      const reachHz = binHz * Math.max(SPUR_BINS, (cn0Hz / binHz) ** 0.25);
      return (
        measured.members.filter((i) => Math.abs(offsetHz - this.loop.errorsHz[i] - hz) < reachHz).length > 1
      );
    };
    const coherences = measured.coherences.map((matrix, bin) =>
      this.spurs.some((spur) => isShared(offsetsHz[bin], spur)) ? undefined : matrix,
    );
    return { ...measured, coherences };
  }

  private withoutDeaf(
    measured: BinCovariance,
    model: SkyModel,
    channels: readonly number[],
  ): [BinCovariance, SkyModel] {
    const { strengths, variancesRad2 } = new Predictor(model);
    const numbers = model.stretches.reduce((count, { directions }) => count + directions.length, 0);
    const blocksPerKnot = this.inputs.context.plan.knotFrames / this.loop.leastHopFrames;
    const hearing = channels.filter(
      (i) =>
        strengths[i] * model.snapshots > SIGNIFICANCE.perNumber * numbers + SIGNIFICANCE.more &&
        variancesRad2[i] < MAX_KNOT_VARIANCE_RAD2 * blocksPerKnot,
    );
    if (hearing.length === model.members.length) return [measured, model];
    const fewer = this.withoutSpurs(this.covariance.measured(hearing));
    return [fewer, buildModel(fewer)];
  }
}
