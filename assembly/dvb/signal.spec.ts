// The kernels that work on samples and symbols, each against plain scalar arithmetic.
import { cancelTone, correlate, derotate, envelope, fourthPower, measure, mix, move, resample, soften, trackPhase } from './index';
import { addSpectrum, hann, makeTwiddles, sumFourthPowers } from './index';
import { floats, get, near, put } from './spec-support';

const TURN = 2 * Math.PI;
const SIZE = 4096;
const re = floats(SIZE), im = floats(SIZE), outRe = floats(SIZE), outIm = floats(SIZE), scratch = floats(SIZE);

function randomise(array: usize): void {
  for (let n = 0; n < SIZE; n++) put(array, n, 2 * Math.random() - 1);
}

/** Random QPSK symbols of unit power, turning from `start` by `step` turns a symbol. */
function qpsk(start: f64, step: f64): void {
  for (let n = 0; n < SIZE; n++) {
    const turns = start + step * <f64>n + 0.125 + Math.floor(4 * Math.random()) / 4;
    put(re, n, Math.cos(TURN * turns));
    put(im, n, Math.sin(TURN * turns));
  }
}

describe('DVB-S signal kernels', () => {
  beforeEach(() => {
    Math.seedRandom(1);
    randomise(re);
    randomise(im);
  });

  it('mix turns and scales pairs, and silences what is not a number', () => {
    put(re, 10, NaN);
    put(re, 11, Infinity);
    mix(re, 2043, 0.3, -0.137, 2, outRe, outIm);
    put(re, 10, 0);
    put(re, 11, 0);
    for (let n = 0; n < 2043; n++) {
      const c = 2 * Math.cos(TURN * (0.3 - 0.137 * n)), s = 2 * Math.sin(TURN * (0.3 - 0.137 * n));
      near(get(outRe, n), get(re, 2 * n) * c - get(re, 2 * n + 1) * s, 5e-4);
      near(get(outIm, n), get(re, 2 * n) * s + get(re, 2 * n + 1) * c, 5e-4);
    }
  });

  it('resample picks the start and the row of each output', () => {
    randomise(scratch);
    for (let taps = 4; taps <= 40; taps += 4) {
      resample(re, im, scratch, taps, 8, 1.3, 2.2713, 101, outRe, outIm);
      for (let n = 0; n < 101; n++) {
        const position = 1.3 + 2.2713 * n, start = <i32>position, row = <i32>(8 * (position - start));
        let x = 0.0, y = 0.0;
        for (let tap = 0; tap < taps; tap++) {
          x += get(re, start + tap) * get(scratch, taps * row + tap);
          y += get(im, start + tap) * get(scratch, taps * row + tap);
        }
        near(get(outRe, n), x, 1e-5);
        near(get(outIm, n), y, 1e-5);
      }
    }
  });

  it('move shifts values down over themselves', () => {
    memory.copy(outRe, re, 4 * SIZE);
    move(re + 4, re, 4 * 101);
    for (let n = 0; n < 101; n++) expect<f64>(get(re, n)).toBe(get(outRe, n + 1));
  });

  it('correlate gives one term of a Fourier transform', () => {
    correlate(re, 1004, 0.3331, scratch, outRe);
    let x = 0.0, y = 0.0;
    for (let n = 0; n < 1004; n++) {
      x += get(re, n) * Math.cos(TURN * 0.3331 * n);
      y -= get(re, n) * Math.sin(TURN * 0.3331 * n);
    }
    near(get(outRe, 0), x, 1e-4);
    near(get(outRe, 1), y, 1e-4);
  });

  it('addSpectrum adds the power of a Hann-windowed transform', () => {
    const wanted = new Float64Array(64);
    for (let bin = 0; bin < 64; bin++) {
      let x = 0.0, y = 0.0;
      for (let n = 0; n < 64; n++) {
        const window = 0.5 - 0.5 * Math.cos((TURN * n) / 64);
        const c = window * Math.cos((TURN * bin * n) / 64), s = -window * Math.sin((TURN * bin * n) / 64);
        x += get(re, n) * c - get(im, n) * s;
        y += get(re, n) * s + get(im, n) * c;
      }
      wanted[bin] = 1 + x * x + y * y;
      put(scratch, bin, 1);
    }
    makeTwiddles(outRe, outIm, 256);
    hann(re, 64, outRe);
    hann(im, 64, outRe);
    addSpectrum(re, im, 64, outRe, outIm, scratch);
    for (let bin = 0; bin < 64; bin++) near(get(scratch, bin), wanted[bin], 1e-3);
  });

  it('envelope and fourthPower strip the data', () => {
    envelope(re, im, 100, scratch);
    fourthPower(re, im, 100, outRe, outIm);
    for (let n = 0; n < 100; n++) {
      const power = get(re, n) ** 2 + get(im, n) ** 2, angle = Math.atan2(get(im, n), get(re, n));
      near(get(scratch, n), power, 1e-6);
      near(get(outRe, n), -power * Math.cos(4 * angle), 1e-5);
      near(get(outIm, n), -power * Math.sin(4 * angle), 1e-5);
    }
  });

  it('sumFourthPowers adds those of each group', () => {
    fourthPower(re, im, 160, outRe, outIm);
    sumFourthPowers(re, im, 10, scratch);
    for (let group = 0; group < 10; group++) {
      let x = 0.0, y = 0.0;
      for (let n = 16 * group; n < 16 * (group + 1); n++) {
        x += get(outRe, n);
        y += get(outIm, n);
      }
      near(get(scratch, 2 * group), x, 1e-5);
      near(get(scratch, 2 * group + 1), y, 1e-5);
    }
  });

  it('trackPhase follows a carrier past a quarter turn, and derotate removes it', () => {
    const phases = floats(128);
    qpsk(0.05, 2e-4);
    sumFourthPowers(re, im, SIZE / 16, outRe);
    near(trackPhase(outRe, 128, 54, floats(16), scratch, phases), 0.05 + 2e-4 * 2040, 2e-3);
    derotate(re, im, 128, phases);
    for (let n = 128; n < 2048; n++) {
      near(Math.abs(get(re, n)), Math.SQRT1_2, 0.015);
      near(Math.abs(get(im, n)), Math.SQRT1_2, 0.015);
    }
  });

  it('measure sums magnitude, energy, live values and the timing error', () => {
    put(re, 5, 0);
    const sums = floats(4);
    measure(re, 100, sums);
    let magnitude = 0.0, energy = 0.0, timing = 0.0;
    for (let n = 0; n < 100; n++) {
      const x = get(re, n), next = get(re, n + 1);
      magnitude += Math.abs(x);
      energy += x * x;
      timing += (x < 0 ? -next : next) - (next < 0 ? -x : x);
    }
    near(get(sums, 0), magnitude, 1e-4);
    near(get(sums, 1), energy, 1e-4);
    expect<f64>(get(sums, 2)).toBe(99);
    near(get(sums, 3), timing, 1e-4);
  });

  it('soften rounds magnitudes up, clips, and keeps 0 for silence', () => {
    put(re, 3, 0);
    soften(re, im, 104, 64, scratch);
    for (let n = 0; n < 208; n++) {
      const x = get(n & 1 ? im : re, n >> 1);
      expect<i32>(load<i8>(scratch + <usize>n)).toBe(<i32>(Math.sign(x) * Math.min(31, Math.ceil(64 * Math.abs(x)))));
    }
  });

  it('cancelTone removes a tone that is a little off, says how far, and leaves a gap silent', () => {
    for (let n = 0; n < SIZE; n++) {
      const level = n >= 3840 && n < 3900 ? 0.0 : 3.0;
      put(re, n, level * Math.cos(TURN * (0.1 + 0.23001 * n)));
      put(im, n, level * Math.sin(TURN * (0.1 + 0.23001 * n)));
    }
    near(cancelTone(re, im, SIZE / 16, 0.23, 1.0 / 32, floats(48)), 1e-5, 1e-6);
    for (let n = 32; n < 3840; n++) near(Math.hypot(get(re, n), get(im, n)), 0, 0.02);
    for (let n = 3840; n < 3900; n++) expect<f64>(Math.hypot(get(re, n), get(im, n))).toBe(0);
  });
});
