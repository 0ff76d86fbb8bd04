// Power against steering angle: measured in real beams, and predicted from the geometry (the thesis's figure 36).
import type { Direction, Position } from '../../array/geometry.js';
import { arrayPower, steeringWeights } from '../../array/pattern.js';
import { mean, sum } from '../../dsp/statistics.js';
import { type Band, degToRad, radToDeg, SPEED_OF_LIGHT_M_PER_S } from '../../base/units.js';
import { Aperture } from '../../targets/aperture.js';
import type { Spectra } from './spectrum-meter.js';

/** Points of the predicted curve from one measured angle to the next. */
const PREDICTED_PER_STEP = 8;
/** Beams on each side of the source, and from a peak to its first null. */
const STEPS = { aside: 30, toNull: 6 };
const SAME_COLUMN_M = 1e-3;
/** Under a Hann window, a tone lies within this many bins of its frequency. */
const TONE_BINS = 2;
/** The share of a carrier's width over which it is flat. */
const FLAT_SHARE = 0.6;

/** A carrier's skirts end this many of its widths from its centre. */
const SKIRT_WIDTHS = 0.7;

/** The pilot, or a target. */
export interface Emitter {
  name: string;
  direction: Direction;
  frequencyHz: number;
  bandwidthHz: number;
  tone: boolean;
  /** Its power over one horn's noise in 1 Hz. */
  cn0Hz: number;
}

export interface Sweep {
  emitter: Emitter;
  /** Powers are over that of one horn, noise included. */
  measured: { anglesDeg: number[]; powers: number[] };
  /** Its angles include the measured ones. */
  predicted: { anglesDeg: number[]; powers: number[] };
}

const evenly = (low: number, high: number, count: number): number[] =>
  Array.from({ length: count }, (_, n) => low + ((high - low) * n) / (count - 1));

/**
 * Even steps in sine, which fall on the nulls of an even row, or in angle for an array with depth. There are none
 * for an array with no width.
 */
export function sweepAnglesDeg(
  { direction, frequencyHz }: Emitter,
  positionsM: readonly Position[],
): number[] {
  const aperture = new Aperture(positionsM);
  const steps = evenly(-STEPS.aside, STEPS.aside, 2 * STEPS.aside + 1);
  if (aperture.hasDepth) {
    const stepRad = Math.min(aperture.beamwidth(0, frequencyHz) / STEPS.toNull, Math.PI / STEPS.aside);
    return steps.map((n) => direction.angleDeg + radToDeg(n * stepRad));
  }
  const xsM = positionsM.map(([x]) => x);
  const columns = new Set(xsM.map((x) => Math.round(x / SAME_COLUMN_M))).size;
  if (columns < 2) return [];
  const widthM = ((Math.max(...xsM) - Math.min(...xsM)) * columns) / (columns - 1);
  const toNull = Math.min(1, SPEED_OF_LIGHT_M_PER_S / Math.abs(frequencyHz) / widthM);
  const step = toNull / Math.max(STEPS.toNull, Math.floor(STEPS.aside * toNull));
  return steps
    .map((n) => Math.sin(degToRad(direction.angleDeg)) + n * step)
    .filter((sine) => Math.abs(sine) <= 1)
    .map((sine) => radToDeg(Math.asin(sine)));
}

/** The part of an emitter's power that lies in a band. */
function shareIn({ frequencyHz, bandwidthHz, tone }: Emitter, { lowHz, highHz }: Band): number {
  if (tone) return Number(frequencyHz >= lowHz && frequencyHz <= highHz);
  const sharedHz =
    Math.min(highHz, frequencyHz + bandwidthHz / 2) - Math.max(lowHz, frequencyHz - bandwidthHz / 2);
  return Math.max(0, sharedHz) / bandwidthHz;
}

/** Whether a narrower emitter, which would pull the sweep towards its own direction, lies on a bin. */
const covers = (other: Emitter, hz: number, binHz: number): boolean =>
  Math.abs(hz - other.frequencyHz) < SKIRT_WIDTHS * other.bandwidthHz + 2 * TONE_BINS * binHz;

/** `spectra` holds a beam for each of `anglesDeg`, and then one horn, whose amplitude in the sum is `hornGain`. */
export function sweepOf(
  emitter: Emitter,
  all: readonly Emitter[],
  spectra: Spectra,
  anglesDeg: number[],
  array: { positionsM: readonly Position[]; gains: readonly number[]; hornGain: number },
): Sweep | undefined {
  const { frequencyHz, direction, tone, bandwidthHz } = emitter;
  const { positionsM, gains, hornGain } = array;
  const halfHz = Math.max(TONE_BINS * spectra.binHz, ((tone ? 1 : FLAT_SHARE) * bandwidthHz) / 2);
  const band = { lowHz: frequencyHz - halfHz, highHz: frequencyHz + halfHz };
  const inBand = spectra.frequenciesHz.flatMap((hz, bin) =>
    hz >= band.lowHz && hz <= band.highHz ? bin : [],
  );
  const narrow = tone ? [] : all.filter((other) => other !== emitter && other.bandwidthHz < halfHz);
  const clear = inBand.filter(
    (bin) => !narrow.some((other) => covers(other, spectra.frequenciesHz[bin], spectra.binHz)),
  );
  const [bins, leftOut] = clear.length > 0 ? [clear, narrow] : [inBand, [] as Emitter[]];
  const powers = spectra.densities.map((density) => mean(bins.map((bin) => density[bin])));
  const horn = powers.pop()!;
  if (!(horn > 0)) return undefined;

  // A horn that is turned down to amplitude g for its noise has g times the noise power of the others.
  const snrs = all.map((other) =>
    leftOut.includes(other) ? 0 : (other.cn0Hz * shareIn(other, band)) / (inBand.length * spectra.binHz),
  );
  const predict = (angleDeg: number): number => {
    const weights = steeringWeights(positionsM, frequencyHz, { ...direction, angleDeg }, gains);
    const heard = snrs.map(
      (snr, n) => snr && snr * arrayPower(positionsM, weights, frequencyHz, all[n].direction),
    );
    return (sum(heard) + sum(gains)) / (sum(snrs) * hornGain ** 2 + hornGain);
  };
  const fine = anglesDeg.flatMap((angleDeg, n) =>
    n === 0
      ? angleDeg
      : evenly(anglesDeg[n - 1], angleDeg, PREDICTED_PER_STEP + 1)
          .slice(1, -1)
          .concat(angleDeg),
  );
  return {
    emitter,
    measured: { anglesDeg, powers: powers.map((power) => power / horn) },
    predicted: { anglesDeg: fine, powers: fine.map(predict) },
  };
}
