// What the array should hear from each direction. Powers are ratios, not decibels.
import { degToRad, radToDeg, SPEED_OF_LIGHT_M_PER_S } from '../base/units.js';
import { advancesS, type Direction, type Position } from './geometry.js';

/** The radius of the thesis's horns. */
export const HORN_RADIUS_M = 0.03175;

/** A channel's complex weight, as [re, im]. A beam is the sum of each channel times its weight. */
export type Weight = readonly [number, number];

const BISECTIONS = 40;
/** Steps across the narrowest possible lobe, when walking down one. */
const STEPS_PER_LOBE = 16;

/** Weights of size 1, or of `taper`, that bring a source in `direction` into phase. */
export function steeringWeights(
  positionsM: readonly Position[],
  frequencyHz: number,
  direction: Direction,
  taper?: readonly number[],
): Weight[] {
  return advancesS(positionsM, direction).map((advanceS, n) => {
    const [size, phaseRad] = [taper?.[n] ?? 1, -2 * Math.PI * frequencyHz * advanceS];
    return [size * Math.cos(phaseRad), size * Math.sin(phaseRad)];
  });
}

/** The weights of one frequency, from the interleaved form in which a `Beam` gives them. */
export const weightPairs = (parts: ArrayLike<number>): Weight[] =>
  Array.from({ length: parts.length / 2 }, (_, n) => [parts[2 * n], parts[2 * n + 1]]);

/** The beam's power from a source in `direction`, over one element's. N weights of size 1 peak at N². */
export function arrayPower(
  positionsM: readonly Position[],
  weights: readonly Weight[],
  frequencyHz: number,
  direction: Direction,
): number {
  let [re, im] = [0, 0];
  advancesS(positionsM, direction).forEach((advanceS, n) => {
    const phaseRad = 2 * Math.PI * frequencyHz * advanceS;
    re += weights[n][0] * Math.cos(phaseRad) - weights[n][1] * Math.sin(phaseRad);
    im += weights[n][0] * Math.sin(phaseRad) + weights[n][1] * Math.cos(phaseRad);
  });
  return re * re + im * im;
}

/** The thesis's equation 31: the power of an even row that is steered to `steerDeg`, from 0 to N². */
export function rowPower(
  elements: number,
  spacingM: number,
  frequencyHz: number,
  angleDeg: number,
  steerDeg = 0,
): number {
  const sines = Math.sin(degToRad(angleDeg)) - Math.sin(degToRad(steerDeg));
  const cycles = (spacingM * sines * frequencyHz) / SPEED_OF_LIGHT_M_PER_S;
  const halfRad = Math.PI * (cycles - Math.round(cycles));
  return halfRad === 0 ? elements ** 2 : (Math.sin(elements * halfRad) / Math.sin(halfRad)) ** 2;
}

/** 2·J₁(x)/x, by the midpoint rule on Bessel's integral, which is exact to rounding with this many points. */
function jinc(x: number): number {
  const points = Math.ceil(Math.abs(x)) + 16;
  let sum = 0;
  for (let n = 0; n < points; n++) {
    const t = (Math.PI * (n + 0.5)) / points;
    sum += Math.sin(t) ** 2 * Math.cos(x * Math.cos(t));
  }
  return (2 * sum) / points;
}

/** The power of a horn, as an evenly lit circular aperture, over its power on the boresight. */
export function hornPower(radiusM: number, frequencyHz: number, offBoresightDeg: number): number {
  if (Math.abs(offBoresightDeg) > 90) return 0;
  return (
    jinc(
      (2 * Math.PI * radiusM * frequencyHz * Math.sin(degToRad(offBoresightDeg))) / SPEED_OF_LIGHT_M_PER_S,
    ) ** 2
  );
}

/**
 * The width in degrees at half power of the lobe of `power` that peaks at `peakDeg`; undefined when it does not
 * fall that far on both sides. `sizeM` is the width of the whole aperture.
 */
export function halfPowerWidthDeg(
  power: (angleDeg: number) => number,
  peakDeg: number,
  sizeM: number,
  frequencyHz: number,
): number | undefined {
  const half = power(peakDeg) / 2;
  const stepDeg = Math.min(1, radToDeg(SPEED_OF_LIGHT_M_PER_S / frequencyHz / sizeM) / STEPS_PER_LOBE);
  const edge = (sign: number): number => {
    let [inside, outside] = [peakDeg, peakDeg];
    while (power(outside) > half) {
      if (sign * outside >= 90) return NaN;
      [inside, outside] = [outside, sign * Math.min(90, sign * outside + stepDeg)];
    }
    for (let n = 0; n < BISECTIONS; n++) {
      const middle = (inside + outside) / 2;
      if (power(middle) > half) inside = middle;
      else outside = middle;
    }
    return inside;
  };
  return edge(1) - edge(-1) || undefined;
}

/** The angles at which an even row that is steered to `steerDeg` hears as well as in its main lobe, in order. */
export function gratingLobesDeg(spacingM: number, frequencyHz: number, steerDeg = 0): number[] {
  const [period, sine] = [SPEED_OF_LIGHT_M_PER_S / frequencyHz / spacingM, Math.sin(degToRad(steerDeg))];
  const angles: number[] = [];
  for (let order = Math.ceil((-1 - sine) / period); sine + order * period <= 1; order++) {
    if (order !== 0) angles.push(radToDeg(Math.asin(Math.max(-1, sine + order * period))));
  }
  return angles;
}
