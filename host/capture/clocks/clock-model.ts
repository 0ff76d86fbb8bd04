// What is known of one channel's sample clock and oscillator, against the output's clock.
//
// Time is counted in output frames. At time t, the channel's samples are at the index t + lag(t). A Kalman filter
// follows the lag, its rate (the clock's error) and the drift of that rate.

/** A search finds the lag to about this many samples. */
const FIRST_LAG_ERROR = 2;
/** Two clocks that are each within 100 ppm differ by up to twice that. */
const FIRST_RATE_ERROR = 150e-6;
/** The errors that a filter settles to, with a signal as strong as the noise. */
const SETTLED = { lag: 0.02, rate: 0.05e-6 };
/** The crystal of a dongle that is warming up is assumed to move by up to about 0.1 ppm a second. */
const FIRST_DRIFT_ERROR_PER_S = 0.1e-6;
/** Assumed random walks, in one second, of a crystal's rate and of its drift. */
const RATE_WALK = 0.005e-6;
const DRIFT_WALK_PER_S = 0.003e-6;
/**
 * A clock that moves faster than assumed leaves errors of one sign. When their running mean, over about this many
 * measurements, is this many standard errors from zero, the filter's variances are raised by this factor.
 */
const MANOEUVRE = { memory: 8, sigmas: 3.5, factor: 1.5 };
/** The shares of a frequency error that correct the frequency and its drift: a well-damped second-order loop. */
const FREQUENCY_GAINS = { offset: 0.6, drift: 0.1 };

type ClockVector = [lag: number, rate: number, drift: number];

/** The state `frames` later. */
const moved = ([lag, rate, drift]: ClockVector, frames: number): ClockVector => [
  lag + frames * (rate + (frames * drift) / 2),
  rate + frames * drift,
  drift,
];

export class ClockModel {
  private state: ClockVector;
  private covariance: ClockVector[];
  private meanError = 0;
  /** In cycles a sample, for each frame. */
  private offsetDrift = 0;

  /** Starts from what a search found at `time`. `offset` is how far signals are shifted up, in cycles a sample. */
  constructor(
    private readonly sampleRateHz: number,
    public time: number,
    lag: number,
    private offset: number,
    rate = 0,
  ) {
    this.state = [lag, rate, 0];
    this.covariance = this.covarianceOf(FIRST_LAG_ERROR, FIRST_RATE_ERROR);
  }

  lagAt(time: number): number {
    return moved(this.state, time - this.time)[0];
  }

  /** Samples of this channel in one output frame, less 1. */
  rateAt(time: number): number {
    return moved(this.state, time - this.time)[1];
  }

  offsetAt(time: number): number {
    return this.offset + this.offsetDrift * (time - this.time);
  }

  /** The variance of `lagAt`, in samples squared. */
  varianceAt(time: number): number {
    return this.covarianceAt(time)[0][0];
  }

  /** Takes in how much later, and how much higher in frequency, the channel was found than predicted at `time`. */
  update(time: number, lagError: number, variance: number, offsetError: number, spanFrames: number): void {
    const frames = time - this.time;
    const covariance = this.covarianceAt(time);
    const total = covariance[0][0] + variance;
    const [withLag] = covariance;
    this.state = moved(this.state, frames).map(
      (value, row) => value + (withLag[row] / total) * lagError,
    ) as ClockVector;

    this.meanError += (lagError / Math.sqrt(total) - this.meanError) / MANOEUVRE.memory;
    const lagging = Math.abs(this.meanError) * Math.sqrt(2 * MANOEUVRE.memory - 1) > MANOEUVRE.sigmas;
    const scale = lagging ? MANOEUVRE.factor : 1;
    this.covariance = covariance.map(
      (values, row) =>
        values.map(
          (value, column) => scale * (value - (withLag[row] * withLag[column]) / total),
        ) as ClockVector,
    );

    this.offset = this.offsetAt(time) + FREQUENCY_GAINS.offset * offsetError;
    if (Math.abs(frames) >= spanFrames) this.offsetDrift += (FREQUENCY_GAINS.drift * offsetError) / frames;
    this.time = time;
  }

  /** From `time` on, makes the clock run faster by `rate`, as when the output's own clock is changed. */
  addRate(time: number, rate: number): void {
    this.moveTo(time);
    this.state[1] += rate;
  }

  /** Makes this the clock that the others are measured against: from `time` on, it keeps its rate exactly. */
  freeze(time: number): void {
    this.moveTo(time);
    this.state[2] = this.offsetDrift = 0;
    this.covariance = this.covarianceOf(SETTLED.lag, SETTLED.rate);
  }

  private covarianceOf(lagError: number, rateError: number): ClockVector[] {
    return [
      [lagError ** 2, 0, 0],
      [0, rateError ** 2, 0],
      [0, 0, (FIRST_DRIFT_ERROR_PER_S / this.sampleRateHz) ** 2],
    ];
  }

  private moveTo(time: number): void {
    this.covariance = this.covarianceAt(time);
    this.offset = this.offsetAt(time);
    this.state = moved(this.state, time - this.time);
    this.time = time;
  }

  private covarianceAt(time: number): ClockVector[] {
    const frames = time - this.time;
    const half = this.covariance.map((row) => moved(row, frames));
    const result = half.map((_, column) =>
      moved([half[0][column], half[1][column], half[2][column]], frames),
    );
    const seconds = Math.abs(frames) / this.sampleRateHz;
    const rateVariance = RATE_WALK ** 2 * seconds;
    result[0][0] += (rateVariance * frames ** 2) / 3;
    result[0][1] += (rateVariance * frames) / 2;
    result[1][0] += (rateVariance * frames) / 2;
    result[1][1] += rateVariance;
    result[2][2] += (DRIFT_WALK_PER_S / this.sampleRateHz) ** 2 * seconds;
    return result;
  }
}
