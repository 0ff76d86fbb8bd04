// From a source to each horn. Written apart from host/array on purpose: it is what that code is tested against.
import type { Position } from '../../host/array/geometry.js';
import { TURN_RAD } from './phase.js';
import type { Scene } from './scene.js';

export const LIGHT_M_PER_S = 299_792_458;
const DEFAULT_SPACING_M = 0.1;
const RAD_PER_DEG = Math.PI / 180;

export interface SourceDirection {
  angleDeg: number;
  elevationDeg: number;
  rangeM?: number;
}

export interface WaveAtHorn {
  /** How much later the wave reaches this horn than the middle of the array. */
  delayS: number;
  /** The voltage, against that of an isotropic horn in the middle of the array. */
  amplitude: number;
}

export function hornPositionsM(scene: Scene): Position[] {
  return scene.horns.map((horn, n) => horn.positionM ?? [n * (scene.spacingM ?? DEFAULT_SPACING_M), 0, 0]);
}

/** The horns' positions, measured from the middle of the array. */
export function centredPositionsM(scene: Scene): Position[] {
  const positions = hornPositionsM(scene);
  const [x0, y0, z0] = [0, 1, 2].map(
    (axis) => positions.reduce((sum, p) => sum + p[axis], 0) / positions.length,
  );
  return positions.map(([x, y, z]) => [x - x0, y - y0, z - z0]);
}

/** 2·J₁(x)/x, the voltage pattern of a circular aperture, by integrating across the disc. */
export function airy(x: number): number {
  const strips = 16 + Math.ceil(Math.abs(x));
  let sum = 0;
  for (let strip = 0.5; strip < strips; strip++) {
    const angle = (Math.PI * strip) / strips;
    sum += Math.sin(angle) ** 2 * Math.cos(x * Math.cos(angle));
  }
  return (2 * sum) / strips;
}

/** How a source's wave reaches the horn at [x, y, z]. With no `rangeM`, it is a plane wave. */
export function arrival(
  [x, y, z]: Position,
  direction: SourceDirection,
  frequencyHz: number,
  hornRadiusM?: number,
): WaveAtHorn {
  const cosElevation = Math.cos(direction.elevationDeg * RAD_PER_DEG);
  const ux = cosElevation * Math.sin(direction.angleDeg * RAD_PER_DEG);
  const uy = Math.sin(direction.elevationDeg * RAD_PER_DEG);
  const uz = cosElevation * Math.cos(direction.angleDeg * RAD_PER_DEG);
  const towardsSourceM = x * ux + y * uy + z * uz;
  const pattern = (sine: number): number =>
    hornRadiusM ? airy((TURN_RAD * frequencyHz * hornRadiusM * sine) / LIGHT_M_PER_S) : 1;
  const { rangeM } = direction;
  if (rangeM === undefined)
    return { delayS: -towardsSourceM / LIGHT_M_PER_S, amplitude: pattern(Math.hypot(ux, uy)) };

  const offAxisM = Math.hypot(rangeM * ux - x, rangeM * uy - y);
  const pathM = Math.hypot(offAxisM, rangeM * uz - z);
  // path − range, in a form that keeps its digits at any range.
  const extraPathM = (x * x + y * y + z * z - 2 * rangeM * towardsSourceM) / (pathM + rangeM);
  return { delayS: extraPathM / LIGHT_M_PER_S, amplitude: (pattern(offAxisM / pathM) * rangeM) / pathM };
}
