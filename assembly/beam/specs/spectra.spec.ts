import { clearBins, combine, combineMore, combineOne } from '../combine';
import { addCovariance, analyseBlocks, clear, copy, crossFade, fft, synthesiseBlocks } from '../index';
import { fillTwiddles, inverseFft, joinBlocks, quantise, splitBlocks, sumEnergy } from '../index';
import { compare, comparePoint, copyOf, expectClose, floatAt, im, randomPoints, re, TOLERANCE, TURN, zeroed } from './bed';

const COUNT = 37;

function reversed(index: i32, size: i32): i32 {
  let place = 0;
  for (let bit = 1; bit < size; bit <<= 1) place = (place << 1) | (index & bit ? 1 : 0);
  return place;
}

/** Compares with the transform by its definition. Bins are in bit-reversed order. */
function compareTransform(size: i32, inverse: bool): void {
  const twiddles = zeroed(6 * size), input = randomPoints(size), output = copyOf(input, size);
  fillTwiddles(twiddles, size, Math.cos(TURN / size), -Math.sin(TURN / size));
  if (inverse) inverseFft(output, size, twiddles);
  else fft(output, size, twiddles);
  for (let k = 0; k < size; k++) {
    const lane = k % 4;
    let sumRe: f64 = 0, sumIm: f64 = 0;
    for (let n = 0; n < size; n++) {
      const rad = ((inverse ? TURN : -TURN) * ((n * k) % size)) / size, from = inverse ? reversed(n, size) : n;
      sumRe += re(input, from, lane) * Math.cos(rad) - im(input, from, lane) * Math.sin(rad);
      sumIm += re(input, from, lane) * Math.sin(rad) + im(input, from, lane) * Math.cos(rad);
    }
    comparePoint(output, inverse ? k : reversed(k, size), lane, sumRe, sumIm);
  }
  // A bin's size, and so its rounding, grows as the square root of the transform's.
  expectClose(1e-6 * Math.sqrt(size));
}

describe('the FFT', () => {
  it('matches the definition from 16 to 1024 points', () => {
    for (let size = 16; size <= 1024; size *= 2) compareTransform(size, false);
  });

  it('has an inverse that does too', () => {
    for (let size = 16; size <= 1024; size *= 2) compareTransform(size, true);
  });
});

describe('blocks', () => {
  it('are cut from channels, with their overlap', () => {
    const baseband = randomPoints(3 * 30 + COUNT), target = zeroed(4 * 32 * 40);
    splitBlocks(baseband, 30, COUNT, target, 32 * 40);
    for (let channel = 0; channel < 4; channel++) for (let block = 0; block < 4; block++) for (let n = 0; n < COUNT; n++)
      comparePoint(target, 40 * channel + n, block, re(baseband, 30 * block + n, channel), im(baseband, 30 * block + n, channel));
    expectClose(0);
  });

  it('are joined end to end, and their energy summed', () => {
    const hop = 38, points = randomPoints(hop), target = zeroed(32 * hop);
    const found = joinBlocks(points, hop, target);
    let energy: f64 = 0;
    for (let n = 0; n < 4 * hop; n++) {
      const xr = re(points, n % hop, n / hop), xi = im(points, n % hop, n / hop);
      compare(floatAt(target, 2 * n), xr);
      compare(floatAt(target, 2 * n + 1), xi);
      energy += xr * xr + xi * xi;
    }
    expectClose(0);
    compare(found / energy, 1);
    compare(sumEnergy(target, 4 * hop) / energy, 1);
    expectClose();
  });

  it('fade along 3x² − 2x³', () => {
    const count = 38, from = randomPoints(10), to = randomPoints(10), target = copyOf(to, 10);
    crossFade(from, target, count);
    for (let n = 0; n < 2 * count; n++) {
      const x = <f64>(n / 2) / count, share = x * x * (3 - 2 * x);
      compare(floatAt(target, n), share * floatAt(to, n) + (1 - share) * floatAt(from, n));
    }
    expectClose();
  });

  it('are copied and cleared', () => {
    const before = randomPoints(COUNT), target = copyOf(before, COUNT);
    copy(target + 48, target, COUNT);
    clear(target, 5);
    for (let n = 0; n < 8 * COUNT; n++) compare(floatAt(target, n), n < 20 ? 0 : floatAt(before, n < 4 * COUNT ? n + 12 : n));
    expectClose(0);
  });
});

describe('the weighted sum', () => {
  it('takes four channels, four more, and one more, each bin to its own place', () => {
    const spectra = randomPoints(9 * COUNT), weights = randomPoints(3 * COUNT), beam = randomPoints(COUNT);
    const bins = zeroed(8 * COUNT), stride: usize = 32 * COUNT;
    for (let row = 0; row < COUNT; row++) {
      store<u32>(bins + 8 * row, 32 * ((7 * row) % COUNT));
      store<u32>(bins + 8 * row + 4, 32 * ((11 * row) % COUNT));
    }
    combine(spectra, stride, bins, COUNT, weights, beam);
    combineMore(spectra + 4 * stride, stride, bins, COUNT, weights + stride, beam);
    combineOne(spectra + 8 * stride, bins, COUNT, weights + 2 * stride, beam);
    for (let row = 0; row < COUNT; row++) for (let lane = 0; lane < 4; lane++) {
      let sumRe: f64 = 0, sumIm: f64 = 0;
      for (let channel = 0; channel < 9; channel++) {
        const point = channel * COUNT + ((7 * row) % COUNT), at = 8 * ((channel / 4) * COUNT + row) + 2 * (channel % 4);
        sumRe += re(spectra, point, lane) * floatAt(weights, at) - im(spectra, point, lane) * floatAt(weights, at + 1);
        sumIm += re(spectra, point, lane) * floatAt(weights, at + 1) + im(spectra, point, lane) * floatAt(weights, at);
      }
      comparePoint(beam, (11 * row) % COUNT, lane, sumRe, sumIm);
    }
    expectClose();
  });

  it('clears the bins that it is told to', () => {
    const before = randomPoints(3), beam = copyOf(before, 3), offsets = zeroed(8);
    store<u32>(offsets, 64);
    clearBins(offsets, 2, beam);
    for (let n = 0; n < 24; n++) compare(floatAt(beam, n), n / 8 == 1 ? floatAt(before, n) : 0);
    expectClose(0);
  });
});

describe('a batch', () => {
  it('comes back as the weighted sum of its channels, when every bin is passed', () => {
    const size = 16, hop = 12, stride: usize = 32 * size, twiddles = zeroed(6 * size), bins = zeroed(8 * size);
    fillTwiddles(twiddles, size, Math.cos(TURN / size), -Math.sin(TURN / size));
    for (let n = 0; n < 2 * size; n++) store<u32>(bins + 4 * n, 32 * (n >> 1));
    for (let channels = 5; channels <= 8; channels++) {
      const basebands = [randomPoints(3 * hop + size), randomPoints(3 * hop + size)];
      const spectra = zeroed(8 * stride), weights = zeroed(2 * stride), target = zeroed(32 * hop);
      for (let group = 0; group < 2; group++) {
        analyseBlocks(basebands[group], hop, size, min(4, channels - 4 * group), spectra + 4 * group * stride, stride, twiddles);
      }
      for (let channel = 0; channel < channels; channel++) for (let row = 0; row < size; row++) {
        store<f32>(weights + (channel / 4) * stride + 32 * row + 8 * (channel % 4), <f32>(channel + 1) / 8 / <f32>size);
      }
      synthesiseBlocks(spectra, stride, channels, bins, size, weights, stride, 0, zeroed(stride), size, twiddles, hop, target);
      for (let n = 0; n < 8 * hop; n++) {
        let sum: f64 = 0;
        for (let channel = 0; channel < channels; channel++) {
          sum += (re(basebands[channel / 4] + 16 * (n & 1), 2 + (n >> 1), channel % 4) * (channel + 1)) / 8;
        }
        compare(floatAt(target, n), sum);
      }
    }
    expectClose();
  });
});

/** One part of a bin, through twice a Hann window. */
function windowed(spectrum: usize, bin: i32, lane: i32): f64 {
  return re(spectrum, bin + 1, lane) - (re(spectrum, bin, lane) + re(spectrum, bin + 2, lane)) / 2;
}

describe('the covariance', () => {
  it('sums xᵢ·conj(xⱼ) over blocks and the bins of each cell', () => {
    const channels = 5, cells = 3, perCell = 2, size = cells * perCell + 2;
    const spectra = randomPoints(channels * size), bins = zeroed(4 * size), sums = zeroed(8 * cells * 15);
    for (let n = 0; n < size; n++) store<u32>(bins + 4 * n, 32 * n);
    addCovariance(spectra, 32 * size, channels, bins, cells, perCell, zeroed(32 * channels), sums);
    for (let cell = 0, at = 0; cell < cells; cell++) for (let i = 0; i < channels; i++) for (let j = 0; j <= i; j++, at += 2) {
      const a = spectra + 32 * size * i, b = spectra + 32 * size * j;
      let sumRe: f64 = 0, sumIm: f64 = 0;
      for (let bin = cell * perCell; bin < (cell + 1) * perCell; bin++) for (let lane = 0; lane < 4; lane++) {
        const ar = windowed(a, bin, lane), ai = windowed(a + 16, bin, lane), br = windowed(b, bin, lane), bi = windowed(b + 16, bin, lane);
        sumRe += ar * br + ai * bi;
        sumIm += ai * br - ar * bi;
      }
      compare(floatAt(sums, at), sumRe);
      compare(floatAt(sums, at + 1), sumIm);
    }
    expectClose(TOLERANCE);
  });
});

describe('quantising', () => {
  it('rounds, saturates and counts what it clipped', () => {
    const source = randomPoints(COUNT), target = zeroed(16 * COUNT);
    const found = quantise(source, 8 * COUNT, 65536, target);
    let clipped = 0;
    for (let n = 0; n < 8 * COUNT; n++) {
      const value = nearest(65536 * floatAt(source, n));
      if (Math.abs(value) > 32767) clipped++;
      compare(load<i16>(target + 2 * n), Math.max(-32768, Math.min(32767, value)));
    }
    expectClose(0);
    expect<i32>(found).toBe(clipped);
    expect<i32>(clipped).toBeGreaterThan(COUNT);
  });
});
