// Finds the lines in a spectrum from `Periodogram`.
import { splinePeak } from './spline.js';
import { mean, median } from './statistics.js';
import { HANN_BINS } from './windows.js';

/** Noise passes this many standard deviations about once in 10¹⁰ bins. */
const DETECTION_SIGMAS = 6.5;
/** A line's own skirt ends this many bins away; a carrier with modulation goes on. */
const LINE_BINS = 3;
const LINE_CONTRAST = 2.5;
/** The floor is the median of this many bins on each side. */
const FLOOR_BINS = 48;
/** The floor is measured this many times as widely where that agrees to within this factor, which halves its error. */
const WIDE_FLOOR = { times: 4, agreement: 1.3 };
const SPLINE_BINS = 3;
/** Lines this close to half the rate are the digitiser's own; and in real samples, those this close to 0 Hz. */
const SPUR_BINS = 1.5;
/** In complex samples a tone has no image to meet near 0 Hz, and only what is left of DC must be kept out. */
const DC_BINS = 0.1;
/** What lies this far under the strongest bin is rounding. */
const DYNAMIC_RANGE = 1e-9;
const MAX_LINES = 64;

export interface SpectralLine {
  /** In bins from the middle of the spectrum. */
  bin: number;
  power: number;
  /** The noise power in one bin's width beside it. */
  floor: number;
}

/** The Wilson-Hilferty quantile of the mean of `averages` exponential values, each of mean 1. */
const noiseQuantile = (averages: number, sigmas: number): number =>
  (1 - 1 / (9 * averages) + sigmas / Math.sqrt(9 * averages)) ** 3;

/**
 * A cheap test, which nearly all noise fails: the bins that stand out by `contrast` on both sides. One quiet bin of two
 * on a side is enough, since a sideband may lie on the other. It is short and makes no calls, so V8 optimises it soon.
 */
function sharpPeaks(
  power: Float32Array,
  contrast: number,
  start: number,
  end: number,
): { peaks: number[]; strongest: number } {
  const mask = power.length - 1;
  const peaks = [];
  let strongest = 0;
  for (let index = start; index < end; index++) {
    const peak = power[index];
    if (peak > strongest) strongest = peak;
    const quiet = peak / contrast;
    if (power[(index - LINE_BINS) & mask] > quiet && power[(index - LINE_BINS - 1) & mask] > quiet) continue;
    if (power[(index + LINE_BINS) & mask] > quiet && power[(index + LINE_BINS + 1) & mask] > quiet) continue;
    peaks.push(index);
  }
  return { peaks, strongest };
}

/**
 * `power` runs from minus half the rate upward, and wraps. It is scaled so that a line on a bin reads its own
 * power. Lines are sought from `firstBin` up to `endBin`, and returned strongest first.
 */
export function findLines(
  power: Float32Array,
  averages: number,
  firstBin: number,
  endBin: number,
): SpectralLine[] {
  const size = power.length;
  const middle = size / 2;
  const mask = size - 1;
  const at = (index: number): number => power[index & mask];
  const around = (index: number, from: number, count: number): number[] =>
    Array.from({ length: count }, (_, n) => at(index + from + n));
  const stretch = (index: number, from: number, count: number): ArrayLike<number> =>
    index + from >= 0 && index + from + count <= size
      ? power.subarray(index + from, index + from + count)
      : around(index, from, count);
  const floorBins = Math.min(FLOOR_BINS, size / 8);
  const threshold = noiseQuantile(averages, DETECTION_SIGMAS);
  const contrast = Math.max(LINE_CONTRAST, threshold / 2);
  const dcBins = endBin - firstBin === size ? DC_BINS : SPUR_BINS;
  const floorsBeside = (index: number, bins: number): number[] =>
    [-LINE_BINS - bins, LINE_BINS + 1].map(
      (from) => median(stretch(index, from, bins)) / noiseQuantile(averages, 0),
    );
  const { peaks, strongest } = sharpPeaks(power, contrast, middle + firstBin, middle + endBin);

  const lines: SpectralLine[] = [];
  for (const index of peaks) {
    const peak = power[index];
    if (peak <= at(index - 1) || peak < at(index + 1) || peak < DYNAMIC_RANGE * strongest) continue;
    const sides = floorsBeside(index, floorBins);
    if (peak < threshold * Math.max(...sides)) continue;

    const top = splinePeak(around(index, -SPLINE_BINS, 2 * SPLINE_BINS + 1).map(Math.sqrt));
    const bin = index - middle + top.place - SPLINE_BINS;
    if (Math.abs(bin) < dcBins || Math.abs(bin) > middle - SPUR_BINS) continue;
    const [near, wide] = [mean(sides), mean(floorsBeside(index, WIDE_FLOOR.times * floorBins))];
    const flat = Math.max(near / wide, wide / near) < WIDE_FLOOR.agreement;
    lines.push({ bin, power: top.value ** 2, floor: (flat ? wide : near) / HANN_BINS });
  }
  return lines.sort((a, b) => b.power - a.power).slice(0, MAX_LINES);
}
