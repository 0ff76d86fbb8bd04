// The carriers that are worth measuring, from a power spectrum and the hints.
import { median } from '../dsp/statistics.js';
import { maskOf } from '../engine/plan/band-plan.js';
import { detectCarriers, type Outline } from './carrier-detection.js';
import { MAX_SAMPLES_PER_SYMBOL, type Tuning } from './front-end.js';
import { SPECTRUM_BINS } from './planar-spectra.js';
import type { CarrierHints } from './types.js';

const MAX_CANDIDATES = 5;
const MIN_SAMPLES_PER_SYMBOL = 1.1;
/** How far the symbol rate may be from a width in the spectrum, and from a rate that the user gave. */
const RATE_TOLERANCE = { width: 0.2, given: 0.025 };
/** An outline must be this near a hinted width, as a ratio. */
const WIDTH_TOLERANCE = 1.5;
/** The flat top of a carrier reaches this share of its symbol rate from the centre. */
export const FLAT_TOP = 0.3;
/** The noise is read in steps of this width, at these distances from a carrier's centre, in symbol rates. */
const BESIDE_CARRIER = { width: 0.04, distances: [0.58, 0.62, 0.66] };
/** Further down a mask's edge, the window's leakage from higher bins would count. */
const LEAST_MASK_GAIN = 0.1;

/** A carrier worth trying. */
export interface TuningCandidate extends Tuning {
  /** The share by which the symbol rate may be out. */
  rateTolerance: number;
}

/** The carriers that agree with the hints, likeliest first. */
export function candidatesIn(
  spectrum: Float64Array,
  sampleRateHz: number,
  hints: CarrierHints,
): TuningCandidate[] {
  const total = spectrum.reduce((sum, power) => sum + power, 0);
  if (!(total > 0 && total < Infinity)) return [];
  const toBins = (hz?: number): number | undefined =>
    hz === undefined ? hz : (hz / sampleRateHz) * SPECTRUM_BINS;
  const [offset, givenRate] = [toBins(hints.offsetHz), toBins(hints.symbolRate)];
  const width = givenRate ?? toBins(hints.bandwidthHz);

  // A weak carrier shows less than the beam's own band of noise, which is flat-topped too.
  const flatWidth = toBins(hints.passband?.widthHz) ?? Infinity;
  const unlike = (outline: Outline): number =>
    Number(
      width !== undefined &&
        (outline.width > flatWidth || Math.abs(Math.log(outline.width / width)) > Math.log(WIDTH_TOLERANCE)),
    );
  const outlines = detectCarriers(spectrum)
    .map((outline) => ({
      ...outline,
      centre: outline.centre - SPECTRUM_BINS / 2,
      rateTolerance: RATE_TOLERANCE.width,
    }))
    .filter((outline) => offset === undefined || Math.abs(outline.centre - offset) < outline.width / 2)
    .sort((a, b) => unlike(a) - unlike(b))
    .slice(0, MAX_CANDIDATES);
  if (width !== undefined) {
    // The hints alone may do where the spectrum shows nothing: a carrier too narrow for it, or between neighbours.
    const rateTolerance = givenRate ? RATE_TOLERANCE.given : RATE_TOLERANCE.width;
    const alike = outlines.filter((outline) => !unlike(outline));
    outlines.splice(alike.length, 0, { centre: offset ?? 0, width, height: total / width, rateTolerance });
    if (givenRate && alike.length > 0) outlines.unshift({ ...alike[0], width, rateTolerance });
  }
  return outlines
    .map((outline) => ({
      turnsPerSample: outline.centre / SPECTRUM_BINS,
      samplesPerSymbol: SPECTRUM_BINS / outline.width,
      firstSample: 0,
      gain: 1 / Math.sqrt(outline.height * outline.width),
      rateTolerance: outline.rateTolerance,
    }))
    .filter(
      ({ samplesPerSymbol: n }) =>
        n >= MIN_SAMPLES_PER_SYMBOL && n <= MAX_SAMPLES_PER_SYMBOL * (1 - RATE_TOLERANCE.width),
    );
}

/** The spectrum as it was before a beam's mask. Where that left too little to tell, it is infinite: no floor. */
export function unmasked(
  spectrum: Float64Array,
  sampleRateHz: number,
  { passband }: CarrierHints,
): Float64Array {
  if (!passband) return spectrum;
  const mask = maskOf(passband);
  return spectrum.map((power, bin) => {
    const gain = mask((bin / SPECTRUM_BINS - 0.5) * sampleRateHz);
    return gain < LEAST_MASK_GAIN ? Infinity : power / gain ** 2;
  });
}

/** Es/N0 from the height of the carrier's top over the lowest floor beside it. */
export function spectralSnr(spectrum: Float64Array, { turnsPerSample, samplesPerSymbol }: Tuning): number {
  const level = (from: number, to: number): number => {
    const [low, high] = [from, to].map((rates) =>
      Math.round(SPECTRUM_BINS * (turnsPerSample + rates / samplesPerSymbol)),
    );
    return median(
      Array.from(
        { length: high - low + 1 },
        (_, n) => spectrum[((low + n) & (SPECTRUM_BINS - 1)) ^ (SPECTRUM_BINS / 2)],
      ),
    );
  };
  // The roll-off may reach past the nearest, and a neighbour may cover the furthest.
  const { width, distances } = BESIDE_CARRIER;
  const floors = distances
    .flatMap((far) => [-far, far])
    .map((middle) => level(middle - width / 2, middle + width / 2));
  return level(-FLAT_TOP, FLAT_TOP) / Math.min(...floors) - 1;
}
