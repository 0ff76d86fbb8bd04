// The part of the sky that is searched, and the directions that grating lobes make alike.
import { UsageError } from '../../base/errors.js';
import { degToRad, radToDeg } from '../../base/units.js';
import { clamp } from '../../dsp/statistics.js';
import { type Aperture, type AxisIndex, type Bearing, BORESIGHT, isVisible } from '../aperture.js';
import type { SearchWindow } from '../types.js';

type Range = readonly [number, number];
export type Cost = (bearing: Bearing) => number;

/** Directions this alike are aliases: a beam on one loses under 0.2 dB on the other. */
const ALIAS_SEPARATION = 0.2;
/** Grid points in a beamwidth: for a search along one axis, along two, and for lobes, which are a beam wide. */
const ROW_DENSITY = [16, 40] as const;
const PLANE_DENSITY = 10;
const LOBE_DENSITY = 5;
/** A long row has narrow beams, and takes the coarser grid: about this many points in a period of its lobes. */
const ROW_POINTS = 320;
const MAX_GRID_POINTS = 100_000;
/** A lobe's nearest grid point is at least this alike to its peak. */
const LOBE_SEPARATION = 0.6;
/** A source on the window's edge may be found this many beamwidths outside it. */
const EDGE_MARGIN = 0.02;
const WHOLE_SPHERE: Range[] = [
  [-180, 180],
  [-90, 90],
];

/** The local minima of `cost` under `limit` on a grid over a box of coordinates, each refined, from the lowest up. */
function minimaIn(
  aperture: Aperture,
  box: Range[],
  density: number,
  hz: number,
  cost: Cost,
  limit: number,
): Bearing[] {
  const most = Math.floor(MAX_GRID_POINTS ** (1 / aperture.axes.length));
  const [xs, ys] = box.map(([low, high], axis) => {
    if (high <= low) return [low];
    const steps = Math.min(
      most,
      Math.ceil(((high - low) * density) / aperture.beamwidth(axis as AxisIndex, hz)),
    );
    return Array.from({ length: steps + 1 }, (_, n) => low + ((high - low) * n) / steps);
  });
  const costs = ys.map((y) =>
    xs.map((x) => {
      const bearing = aperture.bearingAt([x, y]);
      return isVisible(bearing) ? cost(bearing) : Infinity;
    }),
  );
  const minima: Bearing[] = [];
  costs.forEach((row, j) =>
    row.forEach((value, i) => {
      if (!(value < limit)) return;
      for (let y = Math.max(0, j - 1); y <= Math.min(ys.length - 1, j + 1); y++) {
        for (let x = Math.max(0, i - 1); x <= Math.min(xs.length - 1, i + 1); x++) {
          if (costs[y][x] < value) return;
        }
      }
      minima.push(aperture.descend(cost, aperture.bearingAt([xs[i], ys[j]]), hz, 0.5 / density));
    }),
  );
  return minima.sort((a, b) => cost(a) - cost(b));
}

function checked([low, high]: Range, what: string, mostDeg: number): Range {
  if (low >= -mostDeg && low < high && high <= mostDeg) return [low, high];
  throw new UsageError(`The ${what} to search must run upward within ±${mostDeg}°, not ${low} to ${high}.`);
}

/** The least box of direction cosines that holds some ranges of angle and elevation. */
function cosineBox(rangesDeg: Range[]): Range[] {
  const [sines, vs] = rangesDeg.map((range) => range.map((deg) => Math.sin(degToRad(deg))));
  const cosines = [...vs, clamp(0, vs[0], vs[1])].map((v) => Math.sqrt(1 - v * v));
  const us = sines.flatMap((sine) => cosines.map((cosine) => sine * cosine));
  return [us, vs].map((values) => [Math.min(...values), Math.max(...values)]);
}

export class SearchRegion {
  readonly window: SearchWindow;
  /** Along u and v, how far apart a flat array's grating lobes are; Infinity where there are none. */
  readonly periods: number[];
  /** Whether the caller chose the window, which may then leave sources out. */
  readonly isNarrowed: boolean;
  private readonly density: number;
  private readonly rangesDeg: Range[];
  private readonly box: Range[];
  private whole?: SearchRegion;

  /**
   * An axis that `wanted` leaves out is searched all round if the array has depth, and otherwise over one period of
   * its grating lobes, around `centre`.
   */
  constructor(
    private readonly aperture: Aperture,
    private readonly frequencyHz: number,
    wanted: Partial<SearchWindow> = {},
    centre = BORESIGHT,
  ) {
    const { axes, hasDepth } = aperture;
    this.periods = ([0, 1] as const).map((axis) =>
      axes.includes(axis) && !hasDepth ? this.periodOf(axis) : Infinity,
    );
    this.density = axes.length === 1 ? clamp(ROW_POINTS / aperture.elements, ...ROW_DENSITY) : PLANE_DENSITY;
    this.isNarrowed = !!(wanted.angleDeg ?? wanted.elevationDeg);
    this.rangesDeg = [wanted.angleDeg, wanted.elevationDeg].map((range, axis): Range => {
      if (!axes.includes(axis as AxisIndex)) return [0, 0];
      // A window that runs on to 360° holds the rear in one piece.
      if (range)
        return axis === 0 ? checked(range, 'angles', hasDepth ? 360 : 90) : checked(range, 'elevations', 90);
      if (hasDepth) return WHOLE_SPHERE[axis];
      const edgeDeg = (side: number): number =>
        radToDeg(Math.asin(clamp(centre[axis] + (side * this.periods[axis]) / 2, -1, 1)));
      return [edgeDeg(-1), edgeDeg(1)];
    });
    const [angleDeg, elevationDeg] = this.rangesDeg;
    this.window = axes.includes(1) ? { angleDeg, elevationDeg } : { angleDeg };
    this.box = hasDepth
      ? this.rangesDeg.map(([low, high]) => [degToRad(low), degToRad(high)])
      : cosineBox(this.rangesDeg);
  }

  contains(bearing: Bearing): boolean {
    const { angleDeg, elevationDeg = 0 } = this.aperture.directionOf(bearing);
    return this.aperture.axes.every((axis) => {
      const marginDeg = radToDeg(EDGE_MARGIN * this.aperture.beamwidth(axis, this.frequencyHz));
      const [low, high] = this.rangesDeg[axis];
      const turns = axis === 0 ? [angleDeg, angleDeg - 360, angleDeg + 360] : [elevationDeg];
      return turns.some((deg) => deg >= low - marginDeg && deg <= high + marginDeg);
    });
  }

  /** A direction that has been refined out of the window, as its alias inside, if it has one. */
  folded(bearing: Bearing, frequencyHz: number): Bearing {
    if (this.contains(bearing)) return bearing;
    return this.aliasesOf(bearing, frequencyHz).find((alias) => this.contains(alias)) ?? bearing;
  }

  /** The minima of `cost` under `limit`, lowest first. Of aliases it keeps the one nearest the window's middle. */
  minima(cost: Cost, frequencyHz: number, limit: number, density = this.density): Bearing[] {
    const { aperture, box } = this;
    const middle = aperture.bearingAt([(box[0][0] + box[0][1]) / 2, (box[1][0] + box[1][1]) / 2]);
    const offCentre = (bearing: Bearing): number => Math.hypot(...aperture.offset(middle, bearing));
    const distinct: Bearing[] = [];
    // A grid point beside a minimum is higher than it, by up to a step's worth.
    for (const bearing of minimaIn(aperture, box, density, frequencyHz, cost, limit + 1 / density)) {
      if (!this.contains(bearing) || !(cost(bearing) < limit)) continue;
      const twin = distinct.findIndex(
        (other) => aperture.separation(bearing, other, frequencyHz) < 0.5 / density,
      );
      if (twin < 0) distinct.push(bearing);
      else if (offCentre(bearing) < offCentre(distinct[twin])) distinct[twin] = bearing;
    }
    return distinct;
  }

  /** The lowest point of a misfit over the whole sky; undefined if neither it nor an alias is in the window. */
  best(misfit: Cost, frequencyHz: number): Bearing | undefined {
    this.whole ??= this.isNarrowed ? new SearchRegion(this.aperture, this.frequencyHz) : this;
    const [lowest] = this.whole.minima(misfit, frequencyHz, 1, PLANE_DENSITY);
    const bearing = lowest && this.folded(lowest, frequencyHz);
    return bearing && this.contains(bearing) ? bearing : undefined;
  }

  /** The directions that look like `bearing`: all in the window, and the nearest outside it. Nearest first. */
  aliasesOf(bearing: Bearing, frequencyHz: number): Bearing[] {
    const box = this.box.map(([low, high], axis): Range => {
      if (!this.aperture.axes.includes(axis as AxisIndex)) return [low, high];
      if (this.aperture.hasDepth) return [degToRad(WHOLE_SPHERE[axis][0]), degToRad(WHOLE_SPHERE[axis][1])];
      const reach = this.periods[axis];
      return [
        Math.max(-1, Math.min(low, bearing[axis] - reach)),
        Math.min(1, Math.max(high, bearing[axis] + reach)),
      ];
    });
    return this.lobesOf(bearing, box, frequencyHz);
  }

  private lobesOf(bearing: Bearing, box: Range[], frequencyHz: number): Bearing[] {
    const { aperture } = this;
    const unlike: Cost = (other) => aperture.separation(bearing, other, frequencyHz);
    const lobes = [bearing];
    for (const lobe of minimaIn(aperture, box, LOBE_DENSITY, frequencyHz, unlike, LOBE_SEPARATION)) {
      const isNew = lobes.every((other) => aperture.beamwidthsBetween(lobe, other, frequencyHz) > 0.5);
      if (unlike(lobe) < ALIAS_SEPARATION && isNew) lobes.push(lobe);
    }
    const distance = (other: Bearing): number => Math.hypot(...aperture.offset(bearing, other));
    return lobes.slice(1).sort((a, b) => distance(a) - distance(b));
  }

  private periodOf(axis: AxisIndex): number {
    const line = [0, 1].map((other): Range => (other === axis ? [-1, 1] : [0, 0]));
    const [nearest] = this.lobesOf(this.aperture.moved(BORESIGHT, axis, -1), line, this.frequencyHz);
    return nearest ? nearest[axis] + 1 : Infinity;
  }
}
