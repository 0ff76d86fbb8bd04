// Follows every oscillator from knot to knot, with the Kalman filter of assembly/phasing/loop.ts.
import type { Address } from '../../../base/wasm/layout.js';
import { LANES, WORD_BYTES } from '../../../dsp/kernels.js';
import type { SkyContext } from './context.js';
import type { BlockCovariance } from './covariance.js';
import { History, type State } from './history.js';
import { Row } from './memory.js';
import type { Predictor } from './predictor.js';
import type { SkyReadings } from './readings.js';
import { HOLD } from '../limits.js';

/** The variance of a phase that is unknown. The filter caps it. */
const UNKNOWN_RAD2 = Infinity;

export class PhaseLoop {
  readonly history: History;
  /** How far each oscillator shifts every signal upward, against their mean. */
  readonly errorsHz: Float64Array;
  /** Each oscillator's phase and its variance, at the knot before `next`. */
  readonly cycles: Float32Array;
  readonly variancesRad2: Float32Array;
  /** The first knot that has not been followed. */
  next = -Infinity;
  /** The variance that a phase gains from one knot to the next. */
  wanderRad2 = 1;
  /** Frames from one block to the next: a power of two. */
  hopFrames: number;
  /** With none, the phases carry on at their frequencies. */
  predictor: Predictor | undefined;
  private readonly steps: Float32Array;
  private readonly offsets: Float32Array;
  private readonly allOut: readonly State[];
  private states: readonly State[];
  private holdEnd = 0;
  /** Where the phases were last set anew. */
  private origin = { knot: NaN, cycles: new Float32Array(0), varianceRad2: 0 };

  constructor(
    private readonly inputs: SkyContext,
    readonly readings: SkyReadings,
  ) {
    const { channels, slips } = inputs.context.plan;
    this.history = new History(inputs);
    this.errorsHz = new Float64Array(channels);
    this.cycles = this.row(Row.cycles).fill(0);
    this.variancesRad2 = this.row(Row.variances).fill(UNKNOWN_RAD2);
    this.steps = this.row(Row.steps);
    this.offsets = this.row(Row.offsets);
    this.states = this.allOut = slips.map(() => 'out');
    this.hopFrames = this.leastHopFrames;
    readings.tables.setDelays(slips.map(() => 0));
  }

  /** Blocks that overlap by half use every sample. */
  get leastHopFrames(): number {
    const { blockSize, decimation } = this.inputs.sky;
    return (blockSize * decimation) / 2;
  }

  /** Knots from one reading to the next, and the blocks in each. One of the two is 1. */
  get stride(): number {
    return Math.max(1, this.hopFrames / this.inputs.context.plan.knotFrames);
  }

  get blocksPerReading(): number {
    return Math.max(1, this.inputs.context.plan.knotFrames / this.hopFrames);
  }

  /** The channels that are being followed. */
  get members(): readonly number[] {
    return this.predictor?.model.members ?? [];
  }

  /** Follows the members of this model from here on, or with none leaves every channel out. */
  use(predictor: Predictor | undefined): void {
    this.predictor = predictor;
    this.readings.tables.setModel(predictor?.model);
    this.states = this.allOut.map((out, i) => (this.members.includes(i) ? 'locked' : out));
    if (!predictor) return;
    const { members, cycles } = this;
    const write = (row: number, valueOf: (channel: number) => number): void => {
      const values = this.row(row).fill(0);
      for (const i of members) values[i] = valueOf(i);
    };
    write(Row.members, () => 1);
    write(Row.biases, (i) => predictor.biases[i]);
    write(Row.perStrength, (i) => 1 / predictor.strengths[i]);
    write(Row.perPower, (i) => 1 / predictor.powers[i]);
    write(Row.noises, (i) => predictor.variancesRad2[i]);
    // The slope of a channel that is no member is 0, so its row needs no clearing.
    for (const j of members) write(Row.solver + j, (i) => predictor.solver[i * cycles.length + j]);
  }

  /** Follows nothing from here on, but keeps these channels in the sum for as long as their phases stay good. */
  hold(channels: readonly number[]): void {
    const { knotFrames, sampleRateHz } = this.inputs.context.plan;
    this.use(undefined);
    this.holdEnd =
      this.next +
      Math.ceil(Math.min(HOLD.rad ** 2 / this.wanderRad2, (HOLD.longestS * sampleRateHz) / knotFrames));
    this.states = this.allOut.map((out, i) => (channels.includes(i) ? 'held' : out));
  }

  /** Goes back to a knot, with the phases as they were there. */
  rewind(knot: number): void {
    if (knot >= this.next) return;
    if (knot === this.origin.knot) return this.restart(knot, this.origin.cycles, this.origin.varianceRad2);
    for (let i = 0; i < this.cycles.length; i++) {
      this.cycles[i] = this.history.at('cycles', knot - 1, i);
      this.variancesRad2[i] = this.history.at('variancesRad2', knot - 1, i);
    }
    this.next = knot;
  }

  /** Sets the phases anew at a knot. Nothing is smoothed across it. */
  restart(knot: number, cycles: ArrayLike<number>, varianceRad2: number): void {
    this.cycles.set(cycles);
    this.variancesRad2.fill(varianceRad2);
    this.next = knot;
    this.origin = { knot, cycles: this.cycles.slice(), varianceRad2 };
  }

  /** Moves on to a knot with no record of those between, as when whole jobs were lost. */
  skipTo(knot: number): void {
    const { knotFrames, sampleRateHz } = this.inputs.context.plan;
    const passedS = ((knot - this.next) * knotFrames) / sampleRateHz;
    this.restart(
      knot,
      this.cycles.map((cycles, i) => (cycles + this.errorsHz[i] * passedS) % 1),
      UNKNOWN_RAD2,
    );
  }

  /** Brings the tables and the filter's steps up to date with the frequencies and the hop. */
  tune(): void {
    const { knotFrames, sampleRateHz } = this.inputs.context.plan;
    const { errorsHz, readings } = this;
    readings.tables.tune(errorsHz, this.hopFrames);
    for (let i = 0; i < errorsHz.length; i++) {
      const step = (errorsHz[i] * knotFrames) / sampleRateHz;
      this.steps[i] = step - Math.round(step);
      this.offsets[i] = readings.tables.offsetCycles(i, errorsHz[i]);
    }
  }

  /** Follows the knots up to `end`. With a `covariance`, their blocks are added to it, even if there is no model. */
  advance(end: number, covariance?: BlockCovariance): void {
    if (!this.predictor && !covariance) return this.coast(end);
    const { context, ring } = this.inputs;
    const { knotFrames } = context.plan;
    const { stride } = this;
    const reach = this.readings.reachFrames;
    this.tune();
    for (const run of ring.wholeRuns(this.next * knotFrames - reach, end * knotFrames + reach)) {
      const first = Math.max(this.next, Math.ceil((run.start + reach) / knotFrames));
      const stop = Math.min(end, Math.floor((run.end - reach) / knotFrames) + 1);
      this.follow(Math.min(first, end));
      for (let knot = stride * Math.ceil(first / stride); knot < stop;) {
        const { address, count } = covariance ? this.measure(knot, covariance) : this.readings.from(knot);
        // It pauses only just after a reading, so that its rounding is the same however many come at once.
        knot += Math.min(count, Math.ceil((stop - knot) / stride)) * stride;
        this.follow(knot - stride + 1, this.predictor && address);
      }
    }
    this.follow(end);
  }

  /** Carries the phases on up to `end`, and reads nothing. */
  coast(end: number): void {
    this.tune();
    this.follow(end);
  }

  /** Takes the reading at a knot with its blocks turned back by the predicted phases, as the covariance needs. */
  private measure(knot: number, covariance: BlockCovariance): { address: Address; count: number } {
    const { errorsHz, readings, offsets } = this;
    this.follow(knot);
    const cycles = errorsHz.map((hz, i) => {
      const predicted = this.cycles[i] + this.steps[i];
      offsets[i] = -predicted;
      return predicted + readings.tables.offsetCycles(i, hz);
    });
    return { address: readings.take(knot, { cycles, onBlock: () => covariance.add() }), count: 1 };
  }

  /** Runs the filter up to `end`, on the readings at an address if one is given. */
  private follow(end: number, readings: Address = 0): void {
    const { history, next } = this;
    if (end <= next) return;
    const { context, map, kernels } = this.inputs;
    const { state, phases, marks, evidence, scratch } = map.loop;
    // prettier-ignore
    kernels.followKnots(
      state, context.plan.groups, phases, marks, evidence, history.mask, next & history.mask, end - next,
      this.wanderRad2, readings, this.stride, this.blocksPerReading, scratch,
    );
    if (next === this.origin.knot) history.markRestart(next);
    history.setStates(next, this.states);
    if (!this.predictor && this.holdEnd < end)
      history.setStates(Math.max(next, this.holdEnd), (this.states = this.allOut));
    this.next = end;
  }

  /** A row of the filter's state, with a number for each channel. */
  private row(index: number): Float32Array {
    const { context, map } = this.inputs;
    const first = map.loop.state / WORD_BYTES + index * context.plan.groups * LANES;
    return context.space.floats.subarray(first, first + context.plan.channels);
  }
}
