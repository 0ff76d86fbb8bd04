// Carrier phase by a two-sided exponential smoother of fourth powers, the best linear one for a wandering
// oscillator. The four lanes try four lengths of smoother. Each is scored on how well it predicts every group of
// symbols from that group's neighbours alone, and the best is used: long in noise, short in phase noise.
// In: the `sums` of fourth powers, a re, im pair for each of groups + ahead groups of 16 symbols;
// `groups` is a multiple of 4.
// Out: one phase in turns for each group; returns how far the phase moved. `scratch` takes 32 bytes a group.
import { madd, VECTOR } from '../../common/simd';
import { angle, TINY } from '../turns';

export const GROUP_SYMBOLS = 16;
const SUM_BYTES: usize = 2 * sizeof<f32>();

// The state: all zeros at the start.
const FORWARD_RE: usize = 0, FORWARD_IM: usize = 16, SCORES: usize = 32, PHASE: usize = 48;
// One group's scratch.
const SMOOTH_RE: usize = 0, SMOOTH_IM: usize = 16, SCRATCH_BYTES: usize = 32;
/** Scores outlive about ten calls. */
const SCORE_MEMORY: f32 = 0.9;

@inline function fourGroups(at: usize): v128 {
  return f32x4(load<f32>(at), load<f32>(at, SCRATCH_BYTES), load<f32>(at, 2 * SCRATCH_BYTES), load<f32>(at, 3 * SCRATCH_BYTES));
}

export function trackPhase(sums: usize, groups: i32, ahead: i32, state: usize, scratch: usize, phases: usize): f32 {
  // exp(−16/τ) for time constants τ of 16, 48, 144 and 432 symbols.
  const decay = f32x4(0.3679, 0.7165, 0.8948, 0.9636);

  let sumRe = f32x4.splat(0), sumIm = sumRe;
  for (let group = groups + ahead - 1; group >= 0; group--) {
    const own = sums + <usize>group * SUM_BYTES;
    const ownRe = v128.load32_splat(own), ownIm = v128.load32_splat(own, sizeof<f32>());
    if (group < groups) {
      const at = scratch + <usize>group * SCRATCH_BYTES;
      v128.store(at, sumRe, SMOOTH_RE);
      v128.store(at, sumIm, SMOOTH_IM);
    }
    sumRe = f32x4.mul(f32x4.add(sumRe, ownRe), decay);
    sumIm = f32x4.mul(f32x4.add(sumIm, ownIm), decay);
  }

  sumRe = v128.load(state, FORWARD_RE);
  sumIm = v128.load(state, FORWARD_IM);
  let scores = f32x4.mul(v128.load(state, SCORES), f32x4.splat(SCORE_MEMORY));
  for (let at = scratch; at < scratch + <usize>groups * SCRATCH_BYTES; at += SCRATCH_BYTES, sums += SUM_BYTES) {
    const ownRe = v128.load32_splat(sums), ownIm = v128.load32_splat(sums, sizeof<f32>());
    const x = f32x4.add(sumRe, v128.load(at, SMOOTH_RE)), y = f32x4.add(sumIm, v128.load(at, SMOOTH_IM));
    const length = f32x4.sqrt(madd(x, x, madd(y, y, f32x4.splat(TINY))));
    scores = f32x4.add(scores, f32x4.div(madd(x, ownRe, f32x4.mul(y, ownIm)), length));
    v128.store(at, f32x4.add(x, ownRe), SMOOTH_RE);
    v128.store(at, f32x4.add(y, ownIm), SMOOTH_IM);
    sumRe = f32x4.mul(f32x4.add(sumRe, ownRe), decay);
    sumIm = f32x4.mul(f32x4.add(sumIm, ownIm), decay);
  }
  v128.store(state, sumRe, FORWARD_RE);
  v128.store(state, sumIm, FORWARD_IM);
  v128.store(state, scores, SCORES);

  let best: usize = 0;
  for (let lane: usize = sizeof<f32>(); lane < VECTOR; lane += sizeof<f32>()) {
    if (load<f32>(state + lane, SCORES) >= load<f32>(state + best, SCORES)) best = lane;
  }
  for (let group = 0; group < groups; group += 4) {
    const at = scratch + <usize>group * SCRATCH_BYTES + best;
    v128.store(phases + <usize>group * sizeof<f32>(), angle(fourGroups(at + SMOOTH_RE), fourGroups(at + SMOOTH_IM)));
  }

  // Of the four phases with this fourth power, take the one nearest the last.
  const start = load<f32>(state, PHASE);
  let last = start * 4, wraps: f32 = 0;
  for (let at = phases; at < phases + <usize>groups * sizeof<f32>(); at += sizeof<f32>()) {
    const measured = load<f32>(at);
    wraps += nearest(last - measured);
    last = measured;
    store<f32>(at, (measured + wraps) * 0.25);
  }
  const end = (last + wraps) * 0.25;
  store<f32>(state, end - nearest(end), PHASE);
  return end - start;
}
