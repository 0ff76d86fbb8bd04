// Which of the carriers in view are asked for.
import type { Direction } from '../array/geometry.js';
import { type Aperture, bearingOf } from '../targets/aperture.js';
import type { Target } from '../targets/types.js';

/** About half a beamwidth, as `Aperture.separation` measures it. */
const NEAR_SEPARATION = 0.75;
/** A seventh of a beamwidth. A null so close costs a beam 12 dB. */
const BLUR_SEPARATION = 0.25;

export interface CarrierFilter {
  /** Only the carriers within half a beamwidth of one of these. */
  directions?: readonly Direction[];
  /** Only the carriers that cover this sky frequency. */
  frequencyHz?: number;
}

export const sharesFrequency = (a: Target, b: Target): boolean =>
  Math.abs(a.frequencyHz - b.frequencyHz) < (a.bandwidthHz + b.bandwidthHz) / 2;

/** Whether a target may be only a stronger one's blur, or one of its spectral lines. */
export const liesInShadow = (target: Target, all: readonly Target[], aperture: Aperture): boolean =>
  all.some(
    (other) =>
      other.kind === 'carrier' && other.powerDb > target.powerDb && isShadowOf(target, other, aperture),
  );

function isShadowOf(target: Target, stronger: Target, aperture: Aperture): boolean {
  if (!sharesFrequency(target, stronger) || target.angleDeg === null) return false;
  const isNarrow = target.bandwidthHz < stronger.bandwidthHz / 4;
  return (
    aperture.separation(bearingOf(target), bearingOf(stronger), target.frequencyHz) <
    (isNarrow ? NEAR_SEPARATION : BLUR_SEPARATION)
  );
}

/** Of carriers that share a frequency, a direction picks only the nearest. */
export function selectCarriers(
  targets: readonly Target[],
  aperture: Aperture,
  { directions = [], frequencyHz }: CarrierFilter,
): Target[] {
  const covering = targets.filter(
    (target) =>
      target.kind === 'carrier' &&
      (frequencyHz === undefined || Math.abs(frequencyHz - target.frequencyHz) <= target.bandwidthHz / 2),
  );
  const isNearest = (target: Target, direction: Direction): boolean => {
    const off = (other: Target): number =>
      aperture.separation(bearingOf(direction), bearingOf(other), other.frequencyHz);
    return (
      off(target) < NEAR_SEPARATION &&
      !covering.some((other) => sharesFrequency(target, other) && off(other) < off(target))
    );
  };
  return covering.filter(
    (target) =>
      directions.length === 0 ||
      target.angleDeg === null ||
      directions.some((direction) => isNearest(target, direction)),
  );
}
