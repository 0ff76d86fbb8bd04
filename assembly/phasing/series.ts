// Statistics of what the loop of loop.ts found at its readings.
//
// `slots` lists `count` slots of a ring. A `series` is the vector at one place in each slot, `stride` bytes apart.
import { madd, VECTOR } from '../common/simd';
import { WORD } from '../beam/point';
import { MARK } from './loop';

/** Noise passes this many standard errors about once in 10⁹ windows. The skew allows for the tails of products of noise. */
const ALARM_SIGMAS: f32 = 6, ALARM_SKEW: f32 = 10;
/** The rms of white noise against its mean absolute step, with a tenth more since neighbouring blocks overlap. */
const RMS_PER_STEP: f32 = 0.98;
/** A step counts as this many mean steps at most, so that jumps do not hide one another. It takes 1% from noise. */
const OUTLIER_STEPS: f32 = 3;
/** The rms of sixteen readings passes the true one by this factor about one time in twenty. */
const NOISIER: f32 = 1.4;

/** Writes to `slots` those of `count` knots from a `slot` on that have a reading, and returns how many there are. */
export function listReadings(marks: usize, mask: i32, slot: i32, count: i32, slots: usize): i32 {
  let found = 0;
  for (const end = slot + count; slot < end; slot++) {
    store<i32>(slots + found * WORD, slot & mask);
    found += load<i32>(marks + (slot & mask) * MARK, WORD);
  }
  return found;
}

/** Writes three vectors to `result`: the sum of the series, that of its squares, and that of its squared sums over runs of `length`. */
export function sumRuns(series: usize, stride: usize, slots: usize, count: i32, length: i32, result: usize): void {
  let total = f32x4.splat(0), squares = total, runSquares = total;
  for (; count >= length; count -= length) {
    let run = f32x4.splat(0);
    for (const end = slots + length * WORD; slots < end; slots += WORD) {
      const value = v128.load(series + load<u32>(slots) * stride);
      run = f32x4.add(run, value);
      squares = madd(value, value, squares);
    }
    total = f32x4.add(total, run);
    runSquares = madd(run, run, runSquares);
  }
  v128.store(result, total);
  v128.store(result, squares, VECTOR);
  v128.store(result, runSquares, 2 * VECTOR);
}

/** The mean size of the steps in the series, with none counted as more than `limit`. */
@inline function meanStep(series: usize, stride: usize, slots: usize, count: i32, limit: v128): v128 {
  let total = f32x4.splat(0), last = v128.load(series + load<u32>(slots) * stride);
  for (let n = 1; n < count; n++) {
    const value = v128.load(series + load<u32>(slots + n * WORD) * stride);
    total = f32x4.add(total, f32x4.pmin(limit, f32x4.abs(f32x4.sub(value, last))));
    last = value;
  }
  return f32x4.div(total, f32x4.splat(<f32>(count - 1)));
}

function noiseRms(series: usize, stride: usize, slots: usize, count: i32): v128 {
  const outlier = f32x4.mul(meanStep(series, stride, slots, count, f32x4.splat(Infinity)), f32x4.splat(OUTLIER_STEPS));
  return f32x4.mul(meanStep(series, stride, slots, count, outlier), f32x4.splat(RMS_PER_STEP));
}

/**
 * Tests the mean of the series over windows of 1, 2, 4… readings, and returns a bit for each lane in which one is
 * further from 0 than the `tolerance` and the noise allow. The 0 is itself the mean of `modelReadings` readings.
 * The noise is that of the whole series, or that of its first `earlyCount` readings if that is clearly more.
 *
 * result: three vectors: the variance of the noise; and as integers, the end and the length of the window with the
 * earliest alarm.   sums: `count` + 1 vectors, of which the nth is the sum of the first n readings.
 */
export function findAlarms(
  series: usize, stride: usize, slots: usize, count: i32, earlyCount: i32, tolerance: f32, modelReadings: f32,
  sums: usize, result: usize,
): i32 {
  let sum = f32x4.splat(0);
  v128.store(sums, sum);
  for (let n = 0; n < count; n++) {
    sum = f32x4.add(sum, v128.load(series + load<u32>(slots + n * WORD) * stride));
    v128.store(sums + n * VECTOR, sum, VECTOR);
  }
  let rms = noiseRms(series, stride, slots, count);
  if (earlyCount < count) {
    const early = noiseRms(series, stride, slots, earlyCount);
    rms = v128.bitselect(early, rms, f32x4.gt(early, f32x4.mul(rms, f32x4.splat(NOISIER))));
  }
  const variance = f32x4.mul(rms, rms);
  let ends = i32x4.splat(count + 1), lengths = i32x4.splat(0);
  for (let length = 1; length <= count; length *= 2) {
    const size = <f32>length, sigmas = ALARM_SIGMAS * sqrt<f32>(1 / size + 1 / modelReadings);
    const noise = madd(rms, f32x4.splat(sigmas), f32x4.mul(variance, f32x4.splat(ALARM_SKEW / size)));
    const limit = f32x4.mul(f32x4.sqrt(madd(noise, noise, f32x4.splat(tolerance * tolerance))), f32x4.splat(size));
    for (let end = length; end <= count; end += (length + 1) >> 1) {
      const window = f32x4.sub(v128.load(sums + end * VECTOR), v128.load(sums + (end - length) * VECTOR));
      const over = f32x4.gt(f32x4.abs(window), limit);
      if (!v128.any_true(over)) continue;
      const earlier = v128.and(over, i32x4.lt_s(i32x4.splat(end), ends));
      ends = v128.bitselect(i32x4.splat(end), ends, earlier);
      lengths = v128.bitselect(i32x4.splat(length), lengths, earlier);
    }
  }
  v128.store(result, variance);
  v128.store(result, ends, VECTOR);
  v128.store(result, lengths, 2 * VECTOR);
  return i32x4.bitmask(i32x4.gt_s(lengths, i32x4.splat(0)));
}
