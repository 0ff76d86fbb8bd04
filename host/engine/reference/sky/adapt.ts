// Fits the tracking loop to what it sees: the oscillators' frequencies, their wander, and how often to read the sky.
import { clamp, mean, median } from '../../../dsp/statistics.js';
import type { Plan } from '../../plan/plan.js';
import type { ReadKnots } from './history.js';
import type { PhaseLoop } from './loop.js';
import { DRIFT_HZ_PER_S } from '../limits.js';

/** The wander that is assumed at first: that of −65 dBc/Hz at 10 kHz, a poor LNB. */
const FIRST_WANDER_RAD2_PER_S = 1250;
/** The loop never lets in more noise than this, past which it would slip cycles. */
const MAX_LOOP_VARIANCE_RAD2 = 0.15;
/** The smoother looks this many time constants ahead, which limits how slow the loop may be. */
const TIME_CONSTANTS_AHEAD = 4;
/** Errors are summed over this many time constants to see whether they are white, in at least this many sums. */
const WHITENESS = { timeConstants: 4, leastSums: 3 };
/** One measurement changes the wander by this factor at most. */
const MAX_WANDER_STEP = 6;
/** Phase errors may add this share to a beam's noise (0.11 dB) by the formula below, which measures about half of that, before more of the samples are read. */
const MAX_ADDED_NOISE = 0.026;
/** Beside a signal stronger than this, nulls are limited by other errors. */
const MAX_SNR = 20;
/** Readings are at most this many knots apart, and then each is this good, so that a change is seen within a job. */
const SPARSE = { knots: 8, varianceRad2: 0.25 };
/** Readings further apart than these knots must have less wander than this between them, or it would hide a lost packet. */
const JUMPS_SEEN = { knots: 4, wanderRad2: 0.005 };
/** With this much wander between readings the loop slips now and then, which looks just like a jump. At 2.4 MS/s, −60 dBc/Hz gives this. */
const SLIPPING_WANDER_RAD2 = 0.08;
/** The hop in use is kept until it is this much worse than allowed, so that it does not flicker. */
const HYSTERESIS = 1.2;

export class LoopTuner {
  /** The variance of each frequency. */
  private readonly variancesHz2: Float64Array;
  private readonly knotS: number;

  constructor(
    private readonly plan: Plan,
    private readonly loop: PhaseLoop,
  ) {
    this.variancesHz2 = new Float64Array(plan.channels);
    this.knotS = plan.knotFrames / plan.sampleRateHz;
    loop.wanderRad2 = FIRST_WANDER_RAD2_PER_S * this.knotS;
  }

  /** The two-sided noise bandwidth of the smoothing. */
  get bandwidthHz(): number {
    return Math.min(1, Math.sqrt(this.loop.wanderRad2 / this.knotVarianceRad2()) / 4) / this.knotS;
  }

  setFrequency(channel: number, hz: number, uncertaintyHz: number): void {
    this.loop.errorsHz[channel] = hz;
    this.variancesHz2[channel] = uncertaintyHz ** 2;
  }

  uncertaintyHz(channel: number): number {
    return Math.sqrt(this.variancesHz2[channel]);
  }

  /** Learns from the knots from `start` on. `trust`, up to 1, is how far the wander moves to what they show. */
  learn(start: number, trust: number): void {
    const { loop } = this;
    const knots = loop.history.readKnots(start, loop.next);
    if (!loop.predictor || knots.count < 2) return;
    this.learnFrequencies(knots);
    loop.wanderRad2 *= this.whiteness(knots.count) ** trust;
    this.limitWander();
  }

  limitWander(): void {
    const { loop, plan } = this;
    const least = this.knotVarianceRad2() * (TIME_CONSTANTS_AHEAD / plan.readingMargin) ** 2;
    loop.wanderRad2 = Math.max(least, Math.min(loop.wanderRad2, this.mostWanderRad2()));
  }

  /**
   * How far the phases may be out with no samples lost, as a variance, when the loop has just coasted over some knots.
   * The frequencies are learnt once a job, and have drifted since. A loop that cannot keep up with the wander may be
   * out by anything.
   */
  coastedVarianceRad2(knots: number): number {
    const { loop, plan, knotS } = this;
    if (loop.wanderRad2 * loop.stride > SLIPPING_WANDER_RAD2 || loop.wanderRad2 >= this.mostWanderRad2())
      return Infinity;
    const staleHz = DRIFT_HZ_PER_S * plan.knots * knotS;
    // A sudden step is placed between two readings. Drift is gradual, and leaves more in doubt.
    const doubtS = Math.max(0, knots - 2 * loop.stride) * knotS;
    return median(loop.members.map((i) => loop.variancesRad2[i])) + (2 * Math.PI * staleHz * doubtS) ** 2;
  }

  /** Reads as few blocks as keep the phase errors out of sight. */
  chooseHop(): void {
    const { loop, plan } = this;
    if (!loop.predictor) return;
    const { varianceRad2, snr } = loop.predictor;
    const isEnough = (hopFrames: number): boolean => {
      const wanderRad2 = (loop.wanderRad2 * hopFrames) / plan.knotFrames;
      // A smoother's error on a random walk, and the wander between two readings.
      const errorRad2 = Math.sqrt(wanderRad2 * varianceRad2) / 2 + wanderRad2 / 6;
      const allowed = MAX_ADDED_NOISE * (hopFrames === loop.hopFrames ? HYSTERESIS : 1);
      if (hopFrames > JUMPS_SEEN.knots * plan.knotFrames && wanderRad2 > JUMPS_SEEN.wanderRad2) return false;
      const knotRad2 = varianceRad2 * Math.min(1, hopFrames / plan.knotFrames);
      return errorRad2 * (1 + Math.min(snr, MAX_SNR)) < allowed && knotRad2 < SPARSE.varianceRad2;
    };
    let hopFrames = Math.max(loop.leastHopFrames, SPARSE.knots * plan.knotFrames);
    while (hopFrames > loop.leastHopFrames && !isEnough(hopFrames)) hopFrames /= 2;
    loop.hopFrames = hopFrames;
  }

  private mostWanderRad2(): number {
    return MAX_LOOP_VARIANCE_RAD2 ** 2 / (this.knotVarianceRad2() + MAX_LOOP_VARIANCE_RAD2);
  }

  /** The variance of the readings, as if there were one at every knot. */
  private knotVarianceRad2(): number {
    return ((this.loop.predictor?.varianceRad2 ?? 1) * this.loop.hopFrames) / this.plan.knotFrames;
  }

  /** A steady turn in the corrections is a frequency error. The mean of all frequencies is left as it is. */
  private learnFrequencies({ count, knot }: ReadKnots): void {
    const { history, members, errorsHz, wanderRad2, variancesRad2 } = this.loop;
    const span = knot(count - 1) - knot(0);
    const turnsRad = history.sumRuns((group) => history.phases('correctionsRad', group), 1, count, 1).sums;
    const spanS = span * this.knotS;
    const stepsHz = members.map((i) => {
      const noiseHz2 = (wanderRad2 * span + 2 * variancesRad2[i]) / (2 * Math.PI * spanS) ** 2;
      // Drift is allowed for as a random step of frequency.
      const priorHz2 = this.variancesHz2[i] + (DRIFT_HZ_PER_S * spanS) ** 2;
      const gain = priorHz2 / (priorHz2 + noiseHz2);
      this.variancesHz2[i] = (1 - gain) * priorHz2;
      return (gain * turnsRad[i]) / (2 * Math.PI * spanS);
    });
    const commonHz = mean(stepsHz);
    members.forEach((i, n) => (errorsHz[i] += stepsHz[n] - commonHz));
  }

  /**
   * The errors' power at low frequencies against their whole power. It is 1 when they are white, as they are when the
   * assumed wander is right, and more when the loop is too slow.
   */
  private whiteness(count: number): number {
    const { history, members, wanderRad2, stride } = this.loop;
    const timeConstant = Math.sqrt(this.knotVarianceRad2() / wanderRad2) / stride;
    const length = Math.min(
      Math.ceil(WHITENESS.timeConstants * (1 + timeConstant)),
      Math.floor(count / WHITENESS.leastSums),
    );
    if (length < 2) return 1;
    const { squares, runSquares } = history.sumRuns(
      (group) => history.evidence('errorsRad', group),
      0,
      count,
      length,
    );
    const ratios = members.map((i) => runSquares[i] / squares[i] || 1);
    return clamp(mean(ratios), 1 / MAX_WANDER_STEP, MAX_WANDER_STEP);
  }
}
