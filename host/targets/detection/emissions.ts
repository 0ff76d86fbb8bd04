// Cuts the spectrum that comes from one direction into tones and carriers, and measures each.
import { type CellSpan, widthOf } from '../cells.js';
import { weightedQuantile } from '../../dsp/statistics.js';

/** A value for every cell. */
export interface Profile {
  /** Density, less the noise. */
  powers: Float64Array;
  /** The same, averaged for as long as it does not change, and one standard deviation of that. */
  levels: Float64Array;
  errors: Float64Array;
  noises: Float64Array;
}

export function emptyProfile(cells: number): Profile {
  const zeros = (): Float64Array => new Float64Array(cells);
  return { powers: zeros(), levels: zeros(), errors: zeros(), noises: zeros() };
}

/** Places and widths are in cells. */
export interface Emission extends CellSpan {
  kind: 'carrier' | 'tone';
  middle: number;
  width: number;
  /** The sum of its densities. */
  power: number;
}

/** A line is what a running median over this many cells to each side takes away. */
const LINE_REACH = 4;
const LINE_SIGMAS = 6;
/** On a carrier from its own direction it stands this many times higher, which the lines of a payload seldom do. */
const LINE_CONTRAST = 3;
/** Through a Hann window a tone is 1.44 cells wide at half power, and up to 2 as the cells sample it. */
const TONE_WIDTH = 2.2;
/** What the median leaves of a line is no wider than this. */
const RESIDUE_WIDTH = 3 * LINE_REACH;
/** Two carriers are apart when the spectrum between them falls this far under the weaker, beyond doubt. */
const VALLEY = 0.6;
const VALLEY_SIGMAS = 4;
/** The share of a carrier's power that lies under the level that is taken for its top. */
const TOP_QUANTILE = 0.6;
/**
 * A payload that repeats puts ripple on a carrier's top. A dip is ripple unless it falls under this share of the
 * lower side, or is this share of both sides' widths across. Carriers 1.15 symbol rates apart leave 0.075.
 */
const RIPPLE = { depth: 0.2, width: 0.06 };
/** A carrier's skirt reaches this share of its width beyond its half-power edge. */
const SKIRT = 0.2;

const sumOver = (values: Float64Array, { start, end }: CellSpan): number =>
  values.subarray(start, end).reduce((a, b) => a + b, 0);

function medianAround(values: Float64Array, cell: number): number {
  const near = values.slice(Math.max(0, cell - LINE_REACH), cell + LINE_REACH + 1).sort();
  return near[(near.length - 1) >> 1];
}

/** The edges of the run of cells that stands most above `level`, which noise on a slope moves least. */
function edgesAbove(values: Float64Array, span: CellSpan, level: number): [number, number] {
  let [best, first, last] = [-Infinity, span.start, span.start];
  for (let cell = span.start, from = cell, sum = 0; cell < span.end; cell++) {
    if (sum <= 0) [from, sum] = [cell, 0];
    sum += values[cell] - level;
    if (sum > best) [best, first, last] = [sum, from, cell];
  }
  const beyond = (inside: number, outside: number): number => {
    const share = (values[inside] - level) / (values[inside] - values[outside]);
    return share >= 0 && share <= 1 ? share : 0.5;
  };
  return [first - beyond(first, first - 1), last + beyond(last, last + 1)];
}

function measured(values: Float64Array, span: CellSpan, top: number): Emission {
  const [low, high] = edgesAbove(values, span, top / 2);
  const power = sumOver(values, span);
  if (high - low > TONE_WIDTH)
    return { ...span, kind: 'carrier', middle: (low + high) / 2, width: high - low, power };
  const core = {
    start: Math.max(span.start, Math.floor(low) - 1),
    end: Math.min(span.end, Math.ceil(high) + 2),
  };
  const moment = values.subarray(core.start, core.end).reduce((sum, value, n) => sum + value * n, 0);
  const middle = Math.max(low, Math.min(high, core.start + moment / sumOver(values, core)));
  return { ...span, kind: 'tone', middle, width: 1, power };
}

/** Takes the narrow lines out of the profile, so that what they stand on can be measured too. */
function takeLines({ powers, levels, noises }: Profile, snapshots: number): Emission[] {
  const medians = powers.map((power, cell) => (power === 0 ? 0 : medianAround(powers, cell)));
  const peaks = [...powers.keys()].filter((cell) => {
    const scatter = (medians[cell] + noises[cell]) / Math.sqrt(snapshots);
    const isPeak = !(powers[cell - 1] > powers[cell] || powers[cell + 1] > powers[cell]);
    return (
      isPeak && powers[cell] - medians[cell] > Math.max(LINE_CONTRAST * medians[cell], LINE_SIGMAS * scatter)
    );
  });
  const lines: Emission[] = [];
  const isFree = (cell: number): boolean =>
    cell >= 0 && cell < powers.length && !lines.some(({ start, end }) => cell >= start && cell < end);
  for (const peak of peaks.sort((a, b) => powers[b] - powers[a])) {
    if (!isFree(peak)) continue;
    const [start, last] = [-1, 1].map((step) => {
      let cell = peak;
      const isValley = (): boolean => powers[cell] < powers[peak] / 2 && powers[cell + step] > powers[cell];
      while (Math.abs(cell - peak) < LINE_REACH && isFree(cell + step) && !isValley()) cell += step;
      return cell;
    });
    const span = { start, end: last + 1 };
    const above = new Float64Array(powers.length);
    for (let cell = start; cell <= last; cell++) {
      const base = Math.max(0, Math.min(medians[cell], Math.max(powers[start], powers[last])));
      above[cell] = powers[cell] - base;
    }
    lines.push(measured(above, span, above[peak]));
    for (let cell = start; cell <= last; cell++) levels[cell] = powers[cell] -= above[cell];
  }
  return lines;
}

/** The cells around the highest level in `span`, as far as a valley with another carrier beyond it. */
function bumpIn({ levels, errors }: Profile, span: CellSpan): CellSpan {
  let peak = span.start;
  for (let cell = span.start; cell < span.end; cell++) if (levels[cell] > levels[peak]) peak = cell;
  const [start, last] = [-1, 1].map((step) => {
    let [cell, valley] = [peak, peak];
    for (; cell + step >= span.start && cell + step < span.end; cell += step) {
      const next = cell + step;
      if (levels[next] <= levels[valley]) valley = next;
      const doubt = VALLEY_SIGMAS * Math.hypot(errors[next], errors[valley]);
      if (levels[valley] < VALLEY * levels[next] && levels[next] - levels[valley] > doubt) return valley;
    }
    return cell;
  });
  return { start, end: last + 1 };
}

interface Bump extends Emission {
  top: number;
}

function bumpOf({ levels, powers }: Profile, span: CellSpan): Bump {
  const inside = [...levels.subarray(span.start, span.end)];
  const top = weightedQuantile(inside, inside, TOP_QUANTILE);
  return { ...measured(powers, span, top), top };
}

/** How far two neighbours are from being one carrier; under 1, they are. */
function gapRatio({ levels }: Profile, low: Bump, high: Bump): number {
  const gap = high.middle - high.width / 2 - (low.middle + low.width / 2);
  const [weak, strong] = low.power < high.power ? [low, high] : [high, low];
  if (weak.top < strong.top && gap + weak.width < SKIRT * strong.width) return 0;
  const valley = Math.min(...levels.subarray(Math.floor(low.middle), Math.ceil(high.middle) + 1));
  if (valley < RIPPLE.depth * Math.min(low.top, high.top)) return Infinity;
  return (gap - 1) / (RIPPLE.width * (low.width + high.width));
}

/** Joins the closest neighbours first, since each join makes the next dip narrower by comparison. */
function joined(profile: Profile, bumps: Bump[]): Bump[] {
  bumps.sort((a, b) => a.start - b.start);
  while (bumps.length > 1) {
    const gaps = bumps.slice(1).map((high, n) => gapRatio(profile, bumps[n], high));
    const at = gaps.indexOf(Math.min(...gaps));
    if (!(gaps[at] < 1)) break;
    bumps.splice(at, 2, bumpOf(profile, { start: bumps[at].start, end: bumps[at + 1].end }));
  }
  return bumps;
}

/** Fills the notch that the blind cells leave in whatever stands on both sides of them. */
function bridge({ powers, levels }: Profile, { start, end }: CellSpan): void {
  const level = Math.min(levels[start - 1], levels[end]);
  for (let cell = start; cell < end && level > 0; cell++) {
    if (levels[cell] < level) levels[cell] = powers[cell] = level;
  }
}

/** `snapshots` is the number in each cell. The profile is used up. */
export function emissionsIn(
  profile: Profile,
  span: CellSpan,
  snapshots: number,
  blind: CellSpan,
): Emission[] {
  bridge(profile, blind);
  const lines = takeLines(profile, snapshots);
  const bumps: Bump[] = [];
  for (const left = [span]; left.length > 0;) {
    const whole = left.pop()!;
    const bump = bumpIn(profile, whole);
    const sides = [
      { start: whole.start, end: bump.start },
      { start: bump.end, end: whole.end },
    ];
    left.push(...sides.filter((side) => widthOf(side) > 0));
    bumps.push(bumpOf(profile, bump));
  }
  const isLineResidue = ({ middle, width }: Emission): boolean =>
    width < RESIDUE_WIDTH &&
    lines.some((line) => Math.abs(line.middle - middle) < width / 2 + LINE_REACH + 1);
  const carriers = joined(
    profile,
    bumps.filter((bump) => bump.top > 0 && !isLineResidue(bump)),
  );
  return [...lines, ...carriers].filter(({ power }) => power > 0);
}
