// A Kalman filter on every oscillator's phase, which is a random walk, and the smoother that runs back over it.
//
// The past is kept in rings of `mask` + 1 slots, one slot for each knot:
//   phases:   for each group, a ring of three vectors: the phase in cycles, its variance, and its correction in radians.
//   marks:    two words: the variance that a phase gained since the knot before, and whether the knot has a reading.
//   evidence: where there is a reading, a vector for each group of the levels, then of the agreements, then of the
//             phase errors; then two vectors with the mean level and the mean agreement in their first lanes.
//             Each is 0 while the model holds.
import { conjugateProductIm, conjugateProductRe, laneSum, madd, nmadd, productIm, productRe, VECTOR } from '../common/simd';
import { accumulate, IM, POINT, WORD } from '../beam/point';
import { storePhasor } from './phasor';

export const PHASE: usize = 3 * VECTOR;
export const MARK: usize = 2 * WORD;

/** The rows of the filter's `state`, each with a vector for every group. */
export const enum Row {
  /** The phase and its variance, at the latest knot. */
  cycles,
  variances,
  /** The cycles from one knot to the next, and those by which a reading's channels are turned beyond their phases. */
  steps,
  offsets,
  /** 1 for a channel that is followed. The rows below are 0 for the others. */
  members,
  /** For one block with every phase right: its imaginary part, and the inverses of its real part and of the power. */
  biases,
  perStrength,
  perPower,
  /** The variance of the phase error that one block gives. */
  noises,
  /** From here, a row for each channel: what its imaginary part adds to the phase errors. */
  solver,
}

/** No reading moves a phase further than this: its imaginary part is the sine of the error. */
const MAX_STEP_RAD: f32 = 1;
/** A phase that is this uncertain is as good as unknown. */
const MAX_VARIANCE_RAD2: f32 = 10;
const CYCLES_PER_RAD: f32 = 0.5 / Mathf.PI;

@inline function wrap(cycles: v128): v128 {
  return f32x4.sub(cycles, f32x4.nearest(cycles));
}

/** Carries the phases on at their frequencies through `count` knots, one or more. */
function predict(state: usize, row: usize, phases: usize, marks: usize, mask: i32, slot: i32, count: i32, wander: f32): void {
  for (let n = 0; n < count; n++) store<u64>(marks + ((slot + n) & mask) * MARK, reinterpret<u32>(wander));
  const zero = f32x4.splat(0), gained = f32x4.splat(wander), most = f32x4.splat(MAX_VARIANCE_RAD2);
  for (let at = state; at < state + row; at += VECTOR, phases += (mask + 1) * PHASE) {
    const start = v128.load(at), startVariance = v128.load(at + Row.variances * row), step = v128.load(at + Row.steps * row);
    let knots = zero, cycles = zero, variance = zero;
    for (let n = 0; n < count; n++) {
      knots = f32x4.add(knots, f32x4.splat(1));
      cycles = wrap(madd(knots, step, start));
      variance = f32x4.pmin(most, madd(knots, gained, startVariance));
      const phase = phases + ((slot + n) & mask) * PHASE;
      v128.store(phase, cycles);
      v128.store(phase, variance, VECTOR);
      v128.store(phase, zero, 2 * VECTOR);
    }
    v128.store(at, cycles);
    v128.store(at + Row.variances * row, variance);
  }
}

/** sums = links × phasors, where `links` is a triangle as in block.ts, and the others have `bytes` of points. */
function multiplyLinks(links: usize, phasors: usize, sums: usize, bytes: usize): void {
  const zero = f32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += VECTOR) v128.store(sums + at, zero);
  for (let h: usize = 0; h < bytes; links += 4 * (bytes - h), h += POINT) {
    for (let k: usize = 0; k < 4; k++) {
      const j = h + k * WORD, jr = v128.load32_splat(phasors + j), ji = v128.load32_splat(phasors + j, IM);
      let mirrorRe = zero, mirrorIm = zero;
      for (let g = h, link = links + k * POINT; g < bytes; g += POINT, link += 4 * POINT) {
        const re = v128.load(link), im = v128.load(link, IM);
        accumulate(sums + g, productRe(re, im, jr, ji));
        accumulate(sums + g + IM, productIm(re, im, jr, ji));
        if (g == h) continue;
        const ir = v128.load(phasors + g), ii = v128.load(phasors + g, IM);
        mirrorRe = f32x4.add(mirrorRe, conjugateProductRe(ir, ii, re, im));
        mirrorIm = f32x4.add(mirrorIm, conjugateProductIm(ir, ii, re, im));
      }
      if (h + POINT == bytes) continue;
      store<f32>(sums + j, load<f32>(sums + j) + laneSum(mirrorRe));
      store<f32>(sums + j, load<f32>(sums + j, IM) + laneSum(mirrorIm), IM);
    }
  }
}

/**
 * Multiplies each channel by the conjugate of its prediction from the others, at the predicted phases, so that the
 * reading's own noise cannot pass for agreement. Writes the levels and agreements, and the imaginary parts to `slopes`.
 */
function weigh(state: usize, row: usize, reading: usize, blocks: f32, evidence: usize, slopes: usize): void {
  const phasors = slopes + row, sums = phasors + 2 * row, perBlock = f32x4.splat(1 / blocks);
  for (let at: usize = 0; at < row; at += VECTOR)
    storePhasor(phasors + 2 * at, f32x4.add(v128.load(state + at), v128.load(state + at + Row.offsets * row)));
  multiplyLinks(reading + row, phasors, sums, 2 * row);
  let members = f32x4.splat(0), levels = members, agreements = members;
  for (let at: usize = 0; at < row; at += VECTOR) {
    const own = state + at, member = v128.load(own + Row.members * row);
    const re = f32x4.mul(v128.load(sums + 2 * at), perBlock), im = f32x4.mul(v128.load(sums + 2 * at, IM), perBlock);
    const cos = v128.load(phasors + 2 * at), sin = v128.load(phasors + 2 * at, IM);
    const power = f32x4.mul(v128.load(reading + at), perBlock);
    const level = f32x4.sub(f32x4.mul(power, v128.load(own + Row.perPower * row)), member);
    const agreement = f32x4.sub(f32x4.mul(conjugateProductRe(re, im, cos, sin), v128.load(own + Row.perStrength * row)), member);
    v128.store(evidence + at, level);
    v128.store(evidence + row + at, agreement);
    v128.store(slopes + at, f32x4.sub(conjugateProductIm(re, im, cos, sin), v128.load(own + Row.biases * row)));
    members = f32x4.add(members, member);
    levels = f32x4.add(levels, level);
    agreements = f32x4.add(agreements, agreement);
  }
  v128.store(evidence + 3 * row, f32x4.replace_lane(f32x4.splat(0), 0, laneSum(levels) / laneSum(members)));
  v128.store(evidence + 3 * row, f32x4.replace_lane(f32x4.splat(0), 0, laneSum(agreements) / laneSum(members)), VECTOR);
}

/** Solves `slopes` for the phase errors, and moves each phase by its share of them. `phase` is the first group's slot. */
function correct(state: usize, row: usize, slopes: usize, blocks: f32, errors: usize, phase: usize, ringBytes: usize): void {
  for (let at: usize = 0; at < row; at += VECTOR, phase += ringBytes) {
    const own = state + at;
    let error = f32x4.splat(0);
    for (let j: usize = 0, weights = own + Row.solver * row; j < row; j += WORD, weights += row)
      error = madd(v128.load(weights), v128.load32_splat(slopes + j), error);
    const prior = v128.load(own + Row.variances * row);
    const noise = f32x4.mul(v128.load(own + Row.noises * row), f32x4.splat(1 / blocks));
    const gain = f32x4.div(f32x4.mul(prior, v128.load(own + Row.members * row)), f32x4.add(prior, noise));
    const stepRad = f32x4.pmax(f32x4.splat(-MAX_STEP_RAD), f32x4.pmin(f32x4.splat(MAX_STEP_RAD), f32x4.mul(gain, error)));
    const cycles = madd(stepRad, f32x4.splat(CYCLES_PER_RAD), v128.load(own)), variance = nmadd(gain, prior, prior);
    v128.store(errors + at, error);
    v128.store(own, cycles);
    v128.store(own + Row.variances * row, variance);
    v128.store(phase, cycles);
    v128.store(phase, variance, VECTOR);
    v128.store(phase, stepRad, 2 * VECTOR);
  }
}

/**
 * Follows `count` knots from a `slot`, in each of which a phase gains a variance of `wander`.
 *
 * readings: 0 for none, or one after another for each slot that is a multiple of `stride`, a power of two. A reading
 * is the sum of `blocks` blocks: a vector of powers for each group, then the links of block.ts.
 * scratch: five vectors for each group.
 */
export function followKnots(
  state: usize, groups: i32, phases: usize, marks: usize, evidence: usize, mask: i32, slot: i32, count: i32,
  wander: f32, readings: usize, stride: i32, blocks: f32, scratch: usize,
): void {
  const row = <usize>groups * VECTOR, end = slot + count;
  for (let due = (slot + stride - 1) & -stride; readings != 0 && due < end; due += stride) {
    predict(state, row, phases, marks, mask, slot, due + 1 - slot, wander);
    const found = evidence + (due & mask) * (3 * row + 2 * VECTOR);
    weigh(state, row, readings, blocks, found, scratch);
    correct(state, row, scratch, blocks, found + 2 * row, phases + (due & mask) * PHASE, (mask + 1) * PHASE);
    store<u32>(marks + (due & mask) * MARK, 1, WORD);
    readings += row + 2 * groups * (groups + 1) * POINT;
    slot = due + 1;
  }
  if (slot < end) predict(state, row, phases, marks, mask, slot, end - slot, wander);
}

/**
 * A Rauch–Tung–Striebel smoother, back over `count` knots of one group's `phases` from a `slot` on. Writes a unit
 * phasor to `target` for each of the first `knots`, less a steady turn by the vector at `steps` from the first.
 */
export function smoothPhases(
  phases: usize, marks: usize, mask: i32, slot: i32, count: i32, steps: usize, target: usize, knots: i32,
): void {
  const step = v128.load(steps);
  let laterRad = f32x4.splat(0), wander = f32x4.splat(Infinity), index = f32x4.splat(<f32>count);
  for (let n = count - 1; n >= 0; n--) {
    const phase = phases + ((slot + n) & mask) * PHASE, variance = v128.load(phase, VECTOR);
    index = f32x4.sub(index, f32x4.splat(1));
    laterRad = f32x4.mul(laterRad, f32x4.div(variance, f32x4.add(variance, wander)));
    if (n < knots)
      v128.store(target + n * POINT, nmadd(index, step, madd(laterRad, f32x4.splat(CYCLES_PER_RAD), v128.load(phase))));
    laterRad = f32x4.add(laterRad, v128.load(phase, 2 * VECTOR));
    wander = v128.load32_splat(marks + ((slot + n) & mask) * MARK);
  }
  for (const end = target + knots * POINT; target < end; target += POINT) storePhasor(target, v128.load(target));
}
