import { filterFolded, gatherFourQuads, gatherQuads, readFolded } from '../index';
import { compare, comparePoint, expectClose, im, randomPoints, randomWord, re, zeroed } from './bed';

/** For signed real samples. */
function realRecipe(): usize {
  const recipe = zeroed(48), frames: u8[] = [0, 1, 3, 2];
  memory.fill(recipe, 0x80, 48);
  for (let n = 0; n < 16; n++) store<u8>(recipe + 2 * n, 4 * frames[2 * (n >> 3) + (n & 1)] + ((n >> 1) & 3));
  return recipe;
}

function randomTaps(points: i32): usize {
  const table = zeroed(32 * points);
  for (let n = 0; n < 16 * points; n++) store<i16>(table + 2 * n, <i16>(randomWord() % 201) - 100);
  return table;
}

/** One vector's share of a lane's sum over `frames` frames, whose mirror image is added (`sign` 1) or subtracted. */
function folded(window: usize, frames: i32, vector: i32, taps: usize, lane: i32, sign: i32): f64 {
  let sum = 0;
  for (let half = 0; half < 2; half++) {
    const frame = 2 * vector + (vector & 1 ? 1 - half : half);
    const early = 128 + <i32>load<i8>(window + 4 * frame + lane), late = 128 + <i32>load<i8>(window + 4 * (frames - 1 - frame) + lane);
    sum += (early + sign * late) * <i32>load<i16>(taps + 4 * lane + 2 * half);
  }
  return sum;
}

describe('quads', () => {
  it('are gathered from real and complex frames, for some lanes or for sixteen channels', () => {
    const source = randomPoints(200), frameBytes = 37, count = 9;
    for (let width = 1; width <= 2; width++) {
      const some = zeroed(16 * count), all = zeroed(1024), whole = zeroed(16 * count);
      gatherQuads(source, frameBytes, width == 2, 5, some, count);
      gatherQuads(source, frameBytes, width == 2, 15, whole, count);
      gatherFourQuads(source, frameBytes, width == 2, all, 256, count);
      for (let n = 0; n < 16 * count; n++) {
        const byte = n % (4 * width), at = source + (n / (4 * width)) * frameBytes + byte;
        compare(load<u8>(whole + n), load<u8>(at));
        compare(load<u8>(some + n), (byte / width) % 2 == 0 ? load<u8>(at) : 0);
        for (let group = 0; group < 4; group++) compare(load<u8>(all + 256 * group + n), load<u8>(at + 4 * width * group));
      }
    }
    expectClose(0);
  });

  it('are filtered exactly, over several chunks', () => {
    const source = randomPoints(400), quads = 5, count = 263, target = zeroed(32 * count);
    const table = randomTaps(1 + quads);
    for (let n = 0; n < 8; n++) store<i32>(table + 4 * n, 100 * n);
    for (let step = 1; step <= 2; step++) {
      filterFolded(source, realRecipe(), table, quads, step, target, count, zeroed(32 * 256), source);
      for (let n = 0; n < count; n++) for (let lane = 0; lane < 4; lane++) {
        let sumRe: f64 = 100 * lane, sumIm: f64 = 100 * (4 + lane);
        for (let vector = 0; vector < quads; vector++) {
          sumRe += folded(source + 16 * step * n, 4 * quads, vector, table + 32 * (1 + vector), lane, 1);
          sumIm += folded(source + 16 * step * n, 4 * quads, vector, table + 32 * (1 + vector) + 16, lane, -1);
        }
        comparePoint(target, n, lane, sumRe, sumIm);
      }
    }
    expectClose(0);
  });

  it('are read through windows that overlap by half', () => {
    const source = randomPoints(100), quads = 5, count = 5, target = zeroed(32 * (count + 1));
    const table = randomTaps(4 + 2 * quads);
    memory.copy(table, randomPoints(2), 64);
    memory.fill(table + 64, 0, 64);
    readFolded(source, realRecipe(), table, quads, target, count);
    for (let n = 0; n < count; n++) for (let lane = 0; lane < 4; lane++) {
      let totalRe: f64 = 0, totalIm: f64 = 0;
      for (let half = 0; half < 2; half++) {
        const block = source + 16 * quads * (n + half), sign: f64 = half ? -1 : 1;
        let sumRe: f64 = 0, sumIm: f64 = 0;
        for (let vector = 0; vector < quads; vector++) {
          const taps = table + 32 * (4 + 2 * vector);
          sumRe += folded(block, 4 * quads, vector, taps, lane, 1) + sign * folded(block, 4 * quads, vector, taps + 32, lane, -1);
          sumIm += folded(block, 4 * quads, vector, taps + 16, lane, -1) + sign * folded(block, 4 * quads, vector, taps + 48, lane, 1);
        }
        totalRe += sumRe * re(table, half, lane) - sumIm * im(table, half, lane);
        totalIm += sumRe * im(table, half, lane) + sumIm * re(table, half, lane);
      }
      // The sums are of the order of 10⁵.
      compare(re(target, n, lane) / 1e5, totalRe / 1e5);
      compare(im(target, n, lane) / 1e5, totalIm / 1e5);
    }
    comparePoint(target, count, 0, 0, 0);
    expectClose();
  });
});
