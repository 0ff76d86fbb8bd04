import { IM, POINT, WORD } from '../beam/point';
import { compare, comparePoint, copyOf, expectClose, floatAt, im, randomPoints, re, TURN, zeroed } from '../beam/specs/bed';
import { addLinks, addOuterProducts, cutBlock, equaliseBins } from './block';
import { crossProduct, fillWeights, findOver, findStrongest, gatherPowers, listBins, measureFloor, scalePoints } from './search';

/** Two groups of 8 bins, of which 3 are listed. */
const SIZE = 8, BINS = 3;

function binAt(entry: i32): i32 {
  return (5 * entry + 2) % SIZE;
}

function someBins(): usize {
  const bins = zeroed(BINS * WORD);
  for (let n = 0; n < BINS; n++) store<u32>(bins + n * WORD, <u32>(binAt(n) * POINT));
  return bins;
}

function channelRe(points: usize, pointsPerGroup: i32, point: i32, channel: i32): f64 {
  return re(points, (channel >> 2) * pointsPerGroup + point, channel & 3);
}

function channelIm(points: usize, pointsPerGroup: i32, point: i32, channel: i32): f64 {
  return channelRe(points + IM, pointsPerGroup, point, channel);
}

describe('phasing', () => {
  it('cutBlock moves, turns and windows each lane', () => {
    const source = randomPoints(20), turns = randomPoints(7), cycles = randomPoints(1), target = zeroed(7 * POINT);
    const lags = zeroed(POINT);
    for (let lane = 0; lane < 4; lane++) store<i32>(lags + lane * WORD, (3 + 4 * lane) % 11);
    cutBlock(source, lags, turns, cycles, target, 7);
    for (let n = 0; n < 7; n++) for (let lane = 0; lane < 4; lane++) {
      const from = n + (3 + 4 * lane) % 11, xr = re(source, from, lane), xi = im(source, from, lane);
      const tr = re(turns, n, lane), ti = im(turns, n, lane), size = Math.hypot(xr, xi) * Math.hypot(tr, ti);
      const rad = Math.atan2(xi, xr) + Math.atan2(ti, tr) - TURN * floatAt(cycles, lane);
      comparePoint(target, n, lane, size * Math.cos(rad), size * Math.sin(rad));
    }
    expectClose();
  });

  it('addLinks sums each pair over two stretches, against their weights', () => {
    const points = randomPoints(2 * SIZE), weights = randomPoints(24), before = randomPoints(12), links = copyOf(before, 12);
    const widths = zeroed(2 * WORD);
    store<i32>(widths, 3);
    store<i32>(widths, 4, WORD);
    addLinks(points, SIZE * POINT, 2, widths, 2, weights, links);
    for (let j = 0; j < 8; j++) for (let i = j & 4; i < 8; i++) {
      const place = 4 * ((j >> 2) + (i >> 2)) + (j & 3);
      let sumRe = re(before, place, i & 3), sumIm = im(before, place, i & 3);
      for (let bin = 0; bin < 7; bin++) {
        const ar = channelRe(points, SIZE, bin, i), ai = channelIm(points, SIZE, bin, i);
        const br = channelRe(points, SIZE, bin, j), bi = channelIm(points, SIZE, bin, j);
        const weight = place + (bin < 3 ? 0 : 12), wr = re(weights, weight, i & 3), wi = im(weights, weight, i & 3);
        const pr = ar * br + ai * bi, pi = ai * br - ar * bi;
        sumRe += pr * wr + pi * wi;
        sumIm += pi * wr - pr * wi;
      }
      comparePoint(links, place, i & 3, sumRe, sumIm);
    }
    expectClose();
  });

  it('addOuterProducts sums the lower triangle of seven channels', () => {
    const spectra = randomPoints(2 * SIZE), sums = zeroed(BINS * 7 * 2 * POINT), bins = someBins();
    for (let pass = 0; pass < 2; pass++) addOuterProducts(spectra, SIZE * POINT, 7, bins, BINS, sums);
    for (let n = 0; n < BINS; n++) for (let j = 0; j < 7; j++) for (let i = j; i < 7; i++) {
      const ar = channelRe(spectra, SIZE, binAt(n), i), ai = channelIm(spectra, SIZE, binAt(n), i);
      const br = channelRe(spectra, SIZE, binAt(n), j), bi = channelIm(spectra, SIZE, binAt(n), j);
      comparePoint(sums, (n * 7 + j) * 2 + (i >> 2), i & 3, 2 * (ar * br + ai * bi), 2 * (ai * br - ar * bi));
    }
    expectClose();
  });

  it('equaliseBins and findStrongest look at the listed bins alone', () => {
    const spectrum = randomPoints(SIZE), bins = someBins(), total = zeroed(POINT), result = zeroed(POINT);
    const factors = randomPoints(BINS), target = zeroed(BINS * POINT);
    equaliseBins(spectrum, bins, BINS, factors, target, total);
    findStrongest(spectrum, bins, BINS, result);
    for (let lane = 0; lane < 4; lane++) {
      let sum: f64 = 0, most: f64 = 0, where = 0;
      for (let n = 0; n < BINS; n++) {
        const xr = re(spectrum, binAt(n), lane), xi = im(spectrum, binAt(n), lane), power = xr * xr + xi * xi;
        const fr = re(factors, n, lane), fi = im(factors, n, lane);
        comparePoint(target, n, lane, xr * fr - xi * fi, xr * fi + xi * fr);
        sum += power;
        if (power > most) where = n;
        most = Math.max(most, power);
      }
      compare(floatAt(total, lane), sum);
      compare(floatAt(result, lane), most);
      compare(load<i32>(result + IM + lane * WORD), where);
    }
    expectClose();
  });

  it('listBins, gatherPowers and fillWeights reach bins in bit-reversed order', () => {
    const spectrum = randomPoints(SIZE), bins = zeroed(4 * WORD), powers = zeroed(2 * POINT), weights = zeroed(4 * POINT);
    const places = [3, 7, 0, 4];
    listBins(-2, 4, SIZE, bins);
    gatherPowers(spectrum, bins, 4, powers);
    fillWeights(weights + 2 * WORD, bins, 4, 0.5);
    for (let n = 0; n < 4; n++) for (let lane = 0; lane < 4; lane++)
      compare(floatAt(powers, 4 * n + lane), re(spectrum, places[n], lane) ** 2 + im(spectrum, places[n], lane) ** 2);
    for (let n = 0; n < 4 * SIZE; n++) compare(floatAt(weights, n), n % 4 == 2 && places.includes(n >> 2) ? 0.5 : 0);
    expectClose();
  });

  it('measureFloor leaves out lines, also those that stronger ones hid, and findOver finds them', () => {
    const powers = zeroed(50 * POINT), floor = zeroed(POINT);
    for (let n = 0; n < 400; n++) store<f32>(powers + n * WORD, <f32>(n & 3));
    for (let n = 40; n < 44; n++) store<f32>(powers + (4 * n + 1) * WORD, n < 42 ? 30 : 5000);
    measureFloor(powers, 100, floor);
    for (let lane = 0; lane < 4; lane++) compare(floatAt(floor, lane), lane);
    expectClose();
    expect([findOver(powers, 0, 100, floor, 14), findOver(powers, 0, 100, floor, 40)]).toStrictEqual([40, 42]);
    expect(findOver(powers, 44, 100, floor, 14)).toBe(100);
  });

  it('scalePoints and crossProduct work point by point', () => {
    const points = randomPoints(5), other = randomPoints(5), scaled = zeroed(5 * POINT), crossed = zeroed(5 * POINT);
    scalePoints(points, other, scaled, 5);
    crossProduct(points, other + 2 * WORD, crossed, 5);
    for (let n = 0; n < 5; n++) for (let lane = 0; lane < 4; lane++) {
      const xr = re(points, n, lane), xi = im(points, n, lane), weight = floatAt(other, 4 * n + lane);
      const yr = re(other, n, 2), yi = im(other, n, 2);
      comparePoint(scaled, n, lane, xr * weight, xi * weight);
      comparePoint(crossed, n, lane, xr * yr + xi * yi, xi * yr - xr * yi);
    }
    expectClose();
  });
});
