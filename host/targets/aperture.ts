// What an array's shape says about directions: its steering vectors, its resolution, and where it can look.
import { centroid, type Direction, type Position, unitVector } from '../array/geometry.js';
import { radToDeg, SPEED_OF_LIGHT_M_PER_S } from '../base/units.js';
import { type Vector, zeros } from '../dsp/hermitian.js';
import { wrapRad } from '../dsp/statistics.js';

/** A direction, as a unit vector in the array's frame. */
export type Bearing = readonly [u: number, v: number, w: number];
/**
 * The two numbers in which an array's beams have about the same width everywhere. For a flat array they are the
 * direction cosines u and v. For one with depth they are azimuth and elevation, in radians.
 */
export type Coordinates = readonly [number, number];
export type AxisIndex = 0 | 1;

/** An array that is thinner than this share of its length is a row. */
const ROW_THINNESS = 0.02;
/** An array has depth when its elements leave their best plane by this share of its size, as RMS distances. */
const LEAST_DEPTH = 0.1;
/** `descend` stops at steps of this share of a beamwidth. */
const FINEST_STEP = 2e-4;
const STEP_SHRINK = 16;
const MAX_STEPS = 400;

export const BORESIGHT: Bearing = [0, 0, 1];
/** A target with no angle, from a single channel, is taken to be on the boresight. */
export const bearingOf = ({
  angleDeg,
  elevationDeg,
}: {
  angleDeg: number | null;
  elevationDeg?: number;
}): Bearing => unitVector({ angleDeg: angleDeg ?? 0, elevationDeg });

/** A step in u or v may leave the unit sphere, where no source can be. */
export const isVisible = ([u, v]: Bearing): boolean => u * u + v * v <= 1 + Number.EPSILON;

export class Aperture {
  /** The coordinates that the array can tell: none for one horn, one for a row or a level ring, else both. */
  readonly axes: AxisIndex[];
  /** Whether it can tell front from rear, as a level ring can and a row cannot. */
  readonly hasDepth: boolean;
  private readonly offsetsM: Position[];
  /** For each axis, the length of the evenly filled aperture that resolves as well. */
  private readonly lengthsM: number[];

  constructor(positionsM: readonly Position[]) {
    const middle = centroid(positionsM);
    this.offsetsM = positionsM.map((p) => [p[0] - middle[0], p[1] - middle[1], p[2] - middle[2]]);
    const moment = (a: number, b: number): number =>
      this.offsetsM.reduce((sum, p) => sum + p[a] * p[b], 0) / positionsM.length;
    const [xx, yy, zz, xy, xz, yz] = [
      moment(0, 0),
      moment(1, 1),
      moment(2, 2),
      moment(0, 1),
      moment(0, 2),
      moment(1, 2),
    ];
    const size = xx + yy + zz;
    // The variance of z that a tilt along x and y does not explain. The loading keeps a row's missing axis out.
    const [x, y] = [xx + 1e-9 * size, yy + 1e-9 * size];
    const depth = zz - (y * xz ** 2 - 2 * xy * xz * yz + x * yz ** 2) / (x * y - xy ** 2);
    this.hasDepth = depth > LEAST_DEPTH ** 2 * size;
    this.lengthsM = [Math.sqrt(12 * Math.max(xx, this.hasDepth ? zz : 0)), Math.sqrt(12 * yy)];
    const isRow = xx * yy - xy ** 2 <= (ROW_THINNESS * (xx + yy)) ** 2;
    if (this.hasDepth) this.axes = yy > ROW_THINNESS ** 2 * size ? [0, 1] : [0];
    else this.axes = xx + yy === 0 ? [] : isRow ? [xx >= yy ? 0 : 1] : [0, 1];
  }

  get elements(): number {
    return this.offsetsM.length;
  }

  /** From the peak of a beam to its first null, in the units of the coordinates. */
  beamwidth(axis: AxisIndex, frequencyHz: number): number {
    return Math.min(1, SPEED_OF_LIGHT_M_PER_S / Math.abs(frequencyHz) / this.lengthsM[axis]);
  }

  coordinatesOf([u, v, w]: Bearing): Coordinates {
    return this.hasDepth ? [Math.atan2(u, w), Math.asin(v)] : [u, v];
  }

  bearingAt([a, b]: Coordinates): Bearing {
    if (this.hasDepth) return [Math.sin(a) * Math.cos(b), Math.sin(b), Math.cos(a) * Math.cos(b)];
    return [a, b, Math.sqrt(Math.max(0, 1 - a * a - b * b))];
  }

  /** How far `to` lies from `from`, the short way round. */
  offset(from: Bearing, to: Bearing): Coordinates {
    const [a, b] = [this.coordinatesOf(from), this.coordinatesOf(to)];
    return [wrapRad(b[0] - a[0]), b[1] - a[1]];
  }

  shifted(bearing: Bearing, offset: Coordinates, times = 1): Bearing {
    const [a, b] = this.coordinatesOf(bearing);
    return this.bearingAt([a + times * offset[0], b + times * offset[1]]);
  }

  moved(bearing: Bearing, axis: AxisIndex, by: number): Bearing {
    return this.shifted(bearing, axis === 0 ? [by, 0] : [0, by]);
  }

  beamwidthsBetween(a: Bearing, b: Bearing, frequencyHz: number): number {
    const offset = this.offset(a, b);
    return Math.hypot(...this.axes.map((axis) => offset[axis] / this.beamwidth(axis, frequencyHz)));
  }

  directionOf([u, v, w]: Bearing): Direction {
    const angleDeg = radToDeg(Math.atan2(u, w));
    return this.axes.includes(1) || v !== 0
      ? { angleDeg, elevationDeg: radToDeg(Math.asin(v)) }
      : { angleDeg };
  }

  /** An error in the first axis, as an angle. Towards the ends of a flat array, the same error is a larger angle. */
  errorDeg(bearing: Bearing, error: number): number {
    return radToDeg(
      this.hasDepth ? error : error / Math.sqrt(Math.max(error, 1 - bearing[this.axes[0]] ** 2)),
    );
  }

  /** What each element hears from a far source, times `scale`. */
  steering(bearing: Bearing, frequencyHz: number, scale?: readonly number[], into?: Vector): Vector {
    const vector = into ?? zeros(2 * this.elements);
    const radPerM = (2 * Math.PI * frequencyHz) / SPEED_OF_LIGHT_M_PER_S;
    for (let n = 0; n < this.offsetsM.length; n++) {
      const p = this.offsetsM[n];
      const phaseRad = radPerM * (p[0] * bearing[0] + p[1] * bearing[1] + p[2] * bearing[2]);
      vector[2 * n] = (scale ? scale[n] : 1) * Math.cos(phaseRad);
      vector[2 * n + 1] = (scale ? scale[n] : 1) * Math.sin(phaseRad);
    }
    return vector;
  }

  /**
   * How unlike two directions look: 0 for the same one or a grating lobe of it, and 1 where a beam on one has a
   * null on the other. Close by, it is 1.8 times their distance in beamwidths.
   */
  separation(a: Bearing, b: Bearing, frequencyHz: number): number {
    const radPerM = (2 * Math.PI * frequencyHz) / SPEED_OF_LIGHT_M_PER_S;
    let re = 0;
    let im = 0;
    for (let n = 0; n < this.offsetsM.length; n++) {
      const p = this.offsetsM[n];
      const phaseRad = radPerM * (p[0] * (a[0] - b[0]) + p[1] * (a[1] - b[1]) + p[2] * (a[2] - b[2]));
      re += Math.cos(phaseRad);
      im += Math.sin(phaseRad);
    }
    return Math.sqrt(Math.max(0, 1 - (re * re + im * im) / this.elements ** 2));
  }

  /** Walks downhill to the nearest minimum of `cost`, in steps of at most `step` beamwidths. */
  descend(cost: (bearing: Bearing) => number, start: Bearing, frequencyHz: number, step: number): Bearing {
    let best = start;
    let lowest = cost(start);
    const tryAt = (next: Bearing): number => {
      const value = isVisible(next) ? cost(next) : Infinity;
      if (value < lowest) {
        best = next;
        lowest = value;
      }
      return value;
    };
    for (let steps = 0; step > FINEST_STEP && steps < MAX_STEPS; steps++) {
      let hasWalked = false;
      for (const axis of this.axes) {
        const from = best;
        const stride = step * this.beamwidth(axis, frequencyHz);
        const middle = lowest;
        const below = tryAt(this.moved(from, axis, -stride));
        const above = best === from ? tryAt(this.moved(from, axis, stride)) : middle;
        const curvature = below + above - 2 * middle;
        if (best !== from) hasWalked = true;
        // The minimum lies between the two, near the vertex of the parabola through all three.
        else if (curvature > 0 && curvature < Infinity)
          tryAt(this.moved(from, axis, (stride * (below - above)) / (2 * curvature)));
      }
      if (!hasWalked) step /= STEP_SHRINK;
    }
    return best;
  }
}
