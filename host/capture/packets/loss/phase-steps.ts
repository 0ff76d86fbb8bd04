// Follows one channel's pilot from half packet to half packet.
//
// The step in phase between the halves of a packet can hide no loss. It shows what the step from one packet to the
// next should be, and how much that scatters, however many packets are being lost.
//
// It runs thousands of times before V8 has optimised it, so squares are written as products, and what is used often
// is kept in a field.
import { mean, median, wrapRad } from '../../../dsp/statistics.js';
import type { HalfPhases } from './pilot-meter.js';

/** A pilot whose steps scatter by more than this is too weak or too unsteady to tell anything. */
const MAX_STEP_RAD2 = 0.5 ** 2;
const MIN_STEP_RAD2 = 1e-3 ** 2;
/** A reading this many standard deviations out is not of the pilot as it was. */
const OUTLIER_SIGMAS = 4.5;
const LEVEL_SLACK = 0.05;
const MAX_INVALID_PACKETS = 8;
/** How far the pilot may move from the meter's tuning, in radians a half packet. */
const MAX_DETUNING_RAD = 1;
/** Memories, in steps. That of the frequency shrinks while the frequency lags. */
const MEMORY = { scatter: 256, level: 32, lag: 32, minFrequency: 8, maxFrequency: 512 };
const LAG_SIGMAS = 3;
const SHRINK = 0.9;
/** A variance from n steps is raised by 1 + this / n, in case they were quiet by chance. */
const FEW_STEPS = 12;
/** The windows hide about a third of the wander in a step. */
const WANDER_MARGIN = 1.5;
const MIN_WANDER_SHARE = 0.1;
/** The median of a squared normal variable, over its variance. */
const MEDIAN_SQUARE = 0.455;

/** The jump in one channel's pilot at the start of a packet. */
export interface PhaseJump {
  /** The phase, less what it would be had nothing been lost. */
  jumpRad: number;
  /** What each lost packet adds to it. */
  turnRad: number;
  /** Its variance with no loss, from the scatter of the steps. */
  noiseRad2: number;
  /** With k packets lost, the oscillator's random walk adds k times this. */
  wanderRad2: number;
  /** The error in the pilot's frequency adds k² times this. */
  frequencyErrorRad2: number;
}

/** The mean and variance of the values that lie with the rest. */
function robustMoments(values: readonly number[]): [number, number] {
  const middle = median(values);
  const limit = (OUTLIER_SIGMAS ** 2 * median(values.map((value) => (value - middle) ** 2))) / MEDIAN_SQUARE;
  const kept = values.filter((value) => (value - middle) ** 2 <= limit);
  const centre = mean(kept);
  return [centre, mean(kept.map((value) => (value - centre) ** 2))];
}

export class PhaseStepTracker implements PhaseJump {
  /** False until a pilot has been learnt, and again once it has gone. */
  following = false;
  /** Whether the latest packet looked as it should. */
  valid = false;
  /** NaN unless this packet and the one before are both valid. */
  jumpRad = NaN;
  noiseRad2 = NaN;
  private tuning = 0;
  private radPerFrame = 0;
  private stepVariance = 0;
  private level = 0;
  /** The variance of the level, as a share of its square. Thermal noise gives a phase the same variance. */
  private levelVariance = 0;
  /** The recent mean of the steps' errors. */
  private lagRad = 0;
  /** The variance of the step that `radPerFrame` predicts. */
  private frequencyVariance = 0;
  private steps = 0;
  private frequencySteps = 0;
  /** The phase at the end of the latest packet, and of the one before. */
  private lastRad = NaN;
  private earlierRad = NaN;
  private invalidPackets = 0;

  constructor(
    private readonly packetFrames: number,
    private readonly halfFrames: number,
  ) {}

  get turnRad(): number {
    return wrapRad(this.radPerFrame * this.packetFrames);
  }

  get wanderRad2(): number {
    return 2 * WANDER_MARGIN * Math.max(this.noiseRad2 - this.thermal, MIN_WANDER_SHARE * this.noiseRad2);
  }

  get frequencyErrorRad2(): number {
    const lag = Math.max(0, this.lagRad ** 2 - this.stepVariance / MEMORY.lag);
    return 4 * (this.frequencyVariance + lag);
  }

  /** The part of a step's variance that cancels from one step to the next. */
  private get thermal(): number {
    return 2 * this.levelVariance;
  }

  /** The frequency to which the meter should move, when the pilot has drifted from its tuning. */
  retuning(): number | undefined {
    const detuned = Math.abs(this.radPerFrame - this.tuning) * this.halfFrames > MAX_DETUNING_RAD;
    return this.following && detuned ? (this.tuning = this.radPerFrame) : undefined;
  }

  /** Starts from packets that were read with the meter at `tuning`. */
  learn(tuning: number, readings: readonly HalfPhases[]): void {
    const steps = readings.map(({ earlyRad, lateRad }) =>
      wrapRad(lateRad - earlyRad - tuning * this.halfFrames),
    );
    const [stepRad, stepVariance] = robustMoments(steps);
    const [level, levelVariance] = robustMoments(readings.flatMap((one) => [one.earlyLevel, one.lateLevel]));
    this.tuning = tuning;
    this.radPerFrame = tuning + stepRad / this.halfFrames;
    this.level = level;
    this.levelVariance = levelVariance / level ** 2;
    this.steps = this.frequencySteps = readings.length;
    this.setVariance(stepVariance);
    this.frequencyVariance = this.noiseRad2 / readings.length;
    this.lagRad = this.invalidPackets = 0;
    this.following = level > 0 && this.noiseRad2 < MAX_STEP_RAD2;
    this.forget();
  }

  /** The next packet does not follow on from the last. */
  forget(): void {
    this.lastRad = NaN;
  }

  /** The latest packet was a repeat, so the next follows on from the one before it. */
  rewind(): void {
    this.lastRad = this.earlierRad;
  }

  /** The jump from `earlier` to `later`, beyond the turn of `skipped` packets between them. */
  compare(earlier: HalfPhases, later: HalfPhases, skipped: number): PhaseJump | undefined {
    if (!this.isValid(earlier) || !this.isValid(later)) return undefined;
    const { turnRad, noiseRad2, wanderRad2, frequencyErrorRad2 } = this;
    const jumpRad = this.jumpFrom(earlier.lateRad - skipped * turnRad, later);
    return { jumpRad, turnRad, noiseRad2, wanderRad2, frequencyErrorRad2 };
  }

  /** Takes the next packet, and sets `valid` and `jumpRad`. */
  observe(reading: HalfPhases): void {
    const { lateRad, lateLevel } = reading;
    const innerRad = this.innerStep(reading);
    this.valid = this.isValid(reading, innerRad);
    this.jumpRad = this.valid ? this.jumpFrom(this.lastRad, reading) : NaN;
    this.earlierRad = this.lastRad;
    this.lastRad = this.valid ? lateRad : NaN;
    this.invalidPackets = this.valid ? 0 : this.invalidPackets + 1;
    if (this.invalidPackets >= MAX_INVALID_PACKETS || this.noiseRad2 >= MAX_STEP_RAD2) this.following = false;
    if (!this.valid) return;
    this.addStep(innerRad, !this.isUsual(this.jumpRad));
    const error = lateLevel / this.level - 1;
    this.levelVariance += (error * error - this.levelVariance) / (this.steps / 2);
    this.level += (lateLevel - this.level) / MEMORY.level;
  }

  /** Nothing was lost before the latest packet, so its jump is one more step to learn from. */
  accept(): void {
    if (this.isUsual(this.jumpRad)) this.addStep(this.jumpRad, false);
  }

  private innerStep({ earlyRad, lateRad }: HalfPhases): number {
    return wrapRad(lateRad - earlyRad - this.radPerFrame * this.halfFrames);
  }

  private jumpFrom(lastRad: number, { earlyRad }: HalfPhases): number {
    return wrapRad(earlyRad - lastRad - this.radPerFrame * (this.packetFrames - this.halfFrames));
  }

  private isValid(reading: HalfPhases, innerRad = this.innerStep(reading)): boolean {
    const slack = this.level * (OUTLIER_SIGMAS * Math.sqrt(this.levelVariance) + LEVEL_SLACK);
    const least = Math.min(reading.earlyLevel, reading.lateLevel);
    const most = Math.max(reading.earlyLevel, reading.lateLevel);
    return (
      this.following &&
      this.isUsual(innerRad) &&
      least > Math.max(0, this.level - slack) &&
      most < this.level + slack
    );
  }

  private isUsual(errorRad: number): boolean {
    return errorRad * errorRad < OUTLIER_SIGMAS * OUTLIER_SIGMAS * this.noiseRad2;
  }

  private addStep(errorRad: number, startsRun: boolean): void {
    this.steps = Math.min(this.steps + 1, MEMORY.scatter);
    this.setVariance(this.stepVariance + (errorRad * errorRad - this.stepVariance) / this.steps);
    this.lagRad += (errorRad - this.lagRad) / MEMORY.lag;
    const lags = this.lagRad * this.lagRad > (LAG_SIGMAS * LAG_SIGMAS * this.stepVariance) / (2 * MEMORY.lag);
    this.frequencySteps = lags
      ? Math.max(this.frequencySteps * SHRINK, MEMORY.minFrequency)
      : Math.min(this.frequencySteps + 1, MEMORY.maxFrequency);
    const gain = 1 / this.frequencySteps;
    const variance = this.wanderRad2 / 2 + (startsRun ? this.thermal : 0);
    this.radPerFrame += (gain * errorRad) / this.halfFrames;
    this.frequencyVariance = (1 - gain) * (1 - gain) * this.frequencyVariance + gain * gain * variance;
  }

  private setVariance(stepVariance: number): void {
    this.stepVariance = stepVariance;
    this.noiseRad2 = Math.max(stepVariance, MIN_STEP_RAD2) * (1 + FEW_STEPS / this.steps);
  }
}
