// Power spectra of one signal in a receiver's memory, and the lines in them. dsp/'s periodogram takes four at once.
import { at, type Kernels, type Planes, type ReceiverWorkspace } from './kernels.js';
import { clamp } from '../dsp/statistics.js';

export const SPECTRUM_BINS = 4096;
const SPECTRUM_SEGMENTS = 128;
/** Σ w² of a Hann window, per sample. */
const HANN_POWER = 3 / 8;
/** Short transforms, so that phase noise does not spread the line. */
export const CARRIER_BINS = 2048;

/** Where a parabola through three evenly spaced values peaks, in steps from the middle one. */
export function vertex(before: number, middle: number, after: number): number {
  const curvature = before - 2 * middle + after;
  return curvature < 0 ? clamp((before - after) / (2 * curvature), -1, 1) : 0;
}

export function strongest(power: Float32Array, from: number, to: number): number {
  let best = from;
  for (let bin = from; bin < to; bin++) if (power[bin] > power[best]) best = bin;
  return best;
}

/** The factor by which a mean of this many noise powers exceeds its expectation about once in 10⁸ bins. */
export const chanceRatio = (segments: number): number => 1 + 6 / Math.sqrt(segments) + 12 / segments;

export class PlanarSpectra {
  /** What is transformed, and destroyed; and the sum of the spectra so far, from 0 Hz up. */
  readonly transform: Planes;
  readonly power: Float32Array;
  private readonly kernels: Kernels;
  private readonly twiddles: Planes;

  constructor(space: ReceiverWorkspace, maxBins: number) {
    this.kernels = space.kernels;
    this.transform = space.planes(maxBins);
    this.twiddles = space.planes(maxBins);
    this.power = space.floats(maxBins);
    this.kernels.makeTwiddles(at(this.twiddles.re), at(this.twiddles.im), maxBins);
  }

  /** Sums short spectra into `power`, of segments that `prepare` puts in `transform`. Returns how many. */
  shortSpectrum(length: number, prepare: (start: number) => void): number {
    this.power.fill(0, 0, CARRIER_BINS);
    let segments = 0;
    for (let start = 0; start + CARRIER_BINS <= length; start += CARRIER_BINS / 2, segments++) {
      prepare(start);
      this.addWindowed(CARRIER_BINS);
    }
    return segments;
  }

  /** The frequency of a short spectrum's strongest line, in turns a sample, if its power is above `least`. */
  shortLine(least: number): number | undefined {
    const { power } = this;
    const peak = strongest(power, 0, CARRIER_BINS);
    if (!(power[peak] > least)) return undefined;
    const level = (step: number): number => Math.log(power[(peak + step) & (CARRIER_BINS - 1)]);
    const turns = (peak + vertex(level(-1), level(0), level(1))) / CARRIER_BINS;
    return turns - Math.round(turns);
  }

  /** The power in each bin of `count` re, im pairs, from the lowest frequency up. */
  powerSpectrum(samples: Float32Array, count: number): Float64Array {
    const { re, im } = this.transform;
    const segments = Math.min(SPECTRUM_SEGMENTS, Math.floor((2 * count) / SPECTRUM_BINS) - 1);
    this.power.fill(0, 0, SPECTRUM_BINS);
    for (let segment = 0; segment < segments; segment++) {
      const start = Math.floor((segment * (count - SPECTRUM_BINS)) / segments);
      this.kernels.mix(at(samples, 2 * start), SPECTRUM_BINS, 0, 0, 1, at(re), at(im));
      this.addWindowed(SPECTRUM_BINS);
    }
    const scale = 1 / (segments * HANN_POWER * SPECTRUM_BINS ** 2);
    return Float64Array.from(
      { length: SPECTRUM_BINS },
      (_, bin) => scale * this.power[bin ^ (SPECTRUM_BINS / 2)],
    );
  }

  private addWindowed(size: number): void {
    for (const plane of [this.transform.re, this.transform.im])
      this.kernels.hann(at(plane), size, at(this.twiddles.re));
    this.addSpectrum(size);
  }

  /** Adds the spectrum of the start of `transform`, with no window. */
  addSpectrum(size: number): void {
    const { transform, twiddles } = this;
    this.kernels.addSpectrum(
      at(transform.re),
      at(transform.im),
      size,
      at(twiddles.re),
      at(twiddles.im),
      at(this.power),
    );
  }
}
