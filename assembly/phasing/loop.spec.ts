import { VECTOR } from '../common/simd';
import { POINT, WORD } from '../beam/point';
import { compare, comparePoint, expectClose, floatAt, im, randomPoints, re, TURN, zeroed } from '../beam/specs/bed';
import { followKnots, MARK, PHASE, Row, smoothPhases } from './loop';
import { findAlarms, listReadings, sumRuns } from './series';

/** Two groups, of which the last channel is no member; rings of 16 slots. */
const CHANNELS = 8, MEMBERS = 7, SLOTS = 16, ROW: usize = 2 * VECTOR, READING: usize = ROW + 12 * POINT;

function setFloat(floats: usize, index: i32, value: f64): void {
  store<f32>(floats + <usize>index * WORD, <f32>value);
}

function stateAt(state: usize, row: i32, channel: i32): f64 {
  return floatAt(state, row * CHANNELS + channel);
}

function phaseAt(phases: usize, slot: i32, part: i32, channel: i32): f64 {
  return floatAt(phases, 4 * (3 * ((channel >> 2) * SLOTS + (slot % SLOTS)) + part) + (channel & 3));
}

/** A part of the link from channel j to channel i, of a triangle that holds each block of the diagonal whole. */
function linkAt(links: usize, i: i32, j: i32, imaginary: bool): f64 {
  if (i >> 2 < j >> 2) return (imaginary ? -1 : 1) * linkAt(links, j, i, imaginary);
  const place = 4 * ((j >> 2) + (i >> 2)) + (j & 3);
  return imaginary ? im(links, place, i & 3) : re(links, place, i & 3);
}

function randomState(): usize {
  const state = randomPoints(Row.solver + CHANNELS);
  for (let i = 0; i < CHANNELS; i++) {
    setFloat(state, Row.variances * CHANNELS + i, 0.1 + 0.01 * i);
    setFloat(state, Row.members * CHANNELS + i, 1);
    setFloat(state, Row.noises * CHANNELS + i, 0.5 + 0.1 * i);
  }
  for (let row: i32 = Row.members; row < Row.solver + CHANNELS; row++) setFloat(state, row * CHANNELS + MEMBERS, 0);
  return state;
}

function countUp(count: i32): usize {
  const slots = zeroed(count * WORD);
  for (let n = 0; n < count; n++) store<i32>(slots + n * WORD, n);
  return slots;
}

describe('the loop', () => {
  it('followKnots is a Kalman filter on the phases of the links', () => {
    const state = randomState(), readings = randomPoints(2 * 13), wander = 0.02, blocks = 2.0;
    const phases = zeroed(2 * SLOTS * PHASE), marks = zeroed(SLOTS * MARK), evidence = zeroed(SLOTS * 8 * VECTOR);
    const cycles = new Array<f64>(CHANNELS), variances = new Array<f64>(CHANNELS), slopes = new Array<f64>(CHANNELS);
    for (let i = 0; i < CHANNELS; i++) {
      cycles[i] = stateAt(state, Row.cycles, i);
      variances[i] = stateAt(state, Row.variances, i);
    }
    followKnots(state, 2, phases, marks, evidence, SLOTS - 1, 10, 9, <f32>wander, readings, 4, <f32>blocks, zeroed(5 * ROW));
    for (let knot = 10, reading = readings; knot < 19; knot++) {
      const read = knot % 4 == 0, found = evidence + (knot % SLOTS) * 8 * VECTOR;
      let levels = 0.0, agreements = 0.0;
      for (let i = 0; i < CHANNELS; i++) {
        cycles[i] += stateAt(state, Row.steps, i);
        variances[i] += wander;
      }
      for (let i = 0; read && i < CHANNELS; i++) {
        let sumRe = 0.0, sumIm = 0.0;
        for (let j = 0; j < CHANNELS; j++) {
          const rad = TURN * (cycles[j] + stateAt(state, Row.offsets, j) - cycles[i] - stateAt(state, Row.offsets, i));
          const lr = linkAt(reading + ROW, i, j, false) / blocks, li = linkAt(reading + ROW, i, j, true) / blocks;
          sumRe += lr * Math.cos(rad) - li * Math.sin(rad);
          sumIm += lr * Math.sin(rad) + li * Math.cos(rad);
        }
        const member = stateAt(state, Row.members, i);
        const level = (floatAt(reading, i) / blocks) * stateAt(state, Row.perPower, i) - member;
        const agreement = sumRe * stateAt(state, Row.perStrength, i) - member;
        compare(floatAt(found, i), level);
        compare(floatAt(found + ROW, i), agreement);
        levels += level;
        agreements += agreement;
        slopes[i] = sumIm - stateAt(state, Row.biases, i);
      }
      for (let i = 0; i < CHANNELS; i++) {
        let errorRad = 0.0;
        for (let j = 0; read && j < CHANNELS; j++) errorRad += stateAt(state, Row.solver + j, i) * slopes[j];
        const gain = read && i < MEMBERS ? variances[i] / (variances[i] + stateAt(state, Row.noises, i) / blocks) : 0;
        const stepRad = Math.max(-1, Math.min(1, gain * errorRad));
        cycles[i] += stepRad / TURN;
        variances[i] *= 1 - gain;
        compare(floatAt(found + 2 * ROW, i), errorRad);
        compare(Math.sin(Math.PI * (phaseAt(phases, knot, 0, i) - cycles[i])), 0);
        compare(phaseAt(phases, knot, 1, i), variances[i]);
        compare(phaseAt(phases, knot, 2, i), stepRad);
      }
      compare(floatAt(found + 3 * ROW, 0), levels / MEMBERS);
      compare(floatAt(found + 3 * ROW, 4), agreements / MEMBERS);
      compare(floatAt(marks, 2 * (knot % SLOTS)), wander);
      if (read) reading += READING;
    }
    // Rounding in the phases at one reading is multiplied by the solver at the next.
    expectClose(1e-4);
    const slots = zeroed(SLOTS * WORD);
    expect(listReadings(marks, SLOTS - 1, 10, 9, slots)).toBe(2);
    expect([load<i32>(slots), load<i32>(slots, WORD)]).toStrictEqual([12, 0]);
  });

  it('smoothPhases carries corrections back, but not across a restart', () => {
    const phases = randomPoints(2 * SLOTS), marks = zeroed(SLOTS * MARK), steps = randomPoints(1), target = zeroed(7 * POINT);
    for (let slot = 0; slot < SLOTS; slot++) {
      setFloat(marks, 2 * slot, slot == 15 ? Infinity : 0.01 * (1 + slot));
      for (let lane = 0; lane < 4; lane++) setFloat(phases, 12 * slot + 4 + lane, 0.1 * (1 + lane));
    }
    smoothPhases(phases, marks, SLOTS - 1, 12, 10, steps, target, 7);
    for (let n = 0; n < 7; n++) for (let lane = 0; lane < 4; lane++) {
      let rad = TURN * (phaseAt(phases, 12 + n, 0, lane) - n * floatAt(steps, lane)), share = 1.0;
      for (let later = 13 + n; later < 22; later++) {
        const variance = phaseAt(phases, later - 1, 1, lane);
        share *= variance / (variance + floatAt(marks, 2 * (later % SLOTS)));
        rad += share * phaseAt(phases, later, 2, lane);
      }
      comparePoint(target, n, lane, Math.cos(rad), Math.sin(rad));
    }
    expectClose();
  });

  it('sumRuns leaves out a last run that is not whole', () => {
    const series = randomPoints(11), result = zeroed(3 * VECTOR);
    sumRuns(series, POINT, countUp(11), 11, 3, result);
    for (let lane = 0; lane < 4; lane++) {
      let total = 0.0, squares = 0.0, runSquares = 0.0;
      for (let n = 0; n < 9; n++) {
        total += re(series, n, lane);
        squares += re(series, n, lane) ** 2;
        if (n % 3 == 0) runSquares += (re(series, n, lane) + re(series, n + 1, lane) + re(series, n + 2, lane)) ** 2;
      }
      compare(floatAt(result, lane), total);
      compare(floatAt(result, 4 + lane), squares);
      compare(floatAt(result, 8 + lane), runSquares);
    }
    expectClose();
  });

  it('findAlarms sees a large step at once and a small one late, and neither noise nor a step within the tolerance', () => {
    const series = zeroed(64 * VECTOR), sums = zeroed(65 * VECTOR), result = zeroed(3 * VECTOR);
    const sizes = [0.0, -5, 0.2, 0.4];
    for (let n = 0; n < 64; n++) for (let lane = 0; lane < 4; lane++)
      setFloat(series, 4 * n + lane, (n & 1 ? 0.05 : -0.05) + (n >= 20 ? sizes[lane] : 0));
    expect(findAlarms(series, VECTOR, countUp(64), 64, 64, 0.3, 1000, sums, result)).toBe(0b1010);
    expect([load<i32>(result, VECTOR + WORD), load<i32>(result, 2 * VECTOR + WORD)]).toStrictEqual([21, 1]);
    // Noise of 0.1 and the tolerance give limits of 0.44 over four readings, and 0.38 over eight.
    expect([load<i32>(result, VECTOR + 3 * WORD), load<i32>(result, 2 * VECTOR + 3 * WORD)]).toStrictEqual([28, 8]);
    compare(floatAt(result, 0), 0.098 ** 2);
    compare(floatAt(sums, 4 * 64 + 3), 44 * 0.4);
    expectClose();
  });

  it('findAlarms judges a series that falls silent by its early noise, when told to', () => {
    const series = zeroed(64 * VECTOR), sums = zeroed(65 * VECTOR), result = zeroed(3 * VECTOR);
    for (let n = 0; n < 64; n++) setFloat(series, 4 * n, n >= 8 ? -1 : n & 1 ? 0.05 : -0.05);
    findAlarms(series, VECTOR, countUp(64), 64, 64, 0, 1000, sums, result);
    compare(floatAt(result, 0), ((0.98 * 8 * ((3 * 1.75) / 63)) / 63) ** 2);
    findAlarms(series, VECTOR, countUp(64), 64, 8, 0, 1000, sums, result);
    compare(floatAt(result, 0), 0.098 ** 2);
    expectClose();
    expect(load<i32>(result, VECTOR)).toBe(9);
  });
});
