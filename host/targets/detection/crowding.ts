// The noise floor under the sources, and the bands in which there are more sources than the horns can part.
// N horns part at most N − 1 sources. Any more pass for noise, which then stands above the floor beside them.
import { sum, weightedQuantile } from '../../dsp/statistics.js';
import { sharedCells, type CellSpan, widthOf } from '../cells.js';
import type { Segment } from './segments.js';

export interface CrowdedSpan extends CellSpan {
  /** The density, in one horn, of the sources that pass for noise. */
  unresolved: number;
}

/** A segment is quiet when its sources have less than this share of a horn's noise. */
const QUIET_SNR = 0.05;
/** The floor is read from this many quiet cells to each side, enough to outvote a notch or a skirt. */
const FLOOR_CELLS = 12;
/** Noise this many times the floor (1.5 dB) is more than a receiver's response changes across one carrier. */
const CROWDED_NOISE = 1.4;
/** Tracking errors scatter at most this share of the sources into the noise, unless they cost over 0.1 dB of gain. */
const SCATTERED_SHARE = 0.02;
/** A crowded span is wider than this many cells, and goes on through gaps that are no wider. */
const CROWDED_CELLS = 3;

/** One horn's noise, as the harmonic mean over the horns. */
const hornNoise = ({ subspace: { noise } }: Segment): number =>
  noise.length / sum(noise.map((power) => 1 / power));
const hornSnr = ({ subspace: { strengths, noise } }: Segment): number => sum(strengths) / noise.length;

/** A segment's noise, less the most that tracking errors can have scattered into it from its sources. */
const unscatteredNoise = (segment: Segment): number =>
  hornNoise(segment) * (1 - SCATTERED_SHARE * hornSnr(segment));

/** The noise of the quiet cells beside a segment: on the higher side, since a filter may roll off on the other. */
function floorBeside(index: number, segments: readonly Segment[]): number {
  const floors = [-1, 1].flatMap((step) => {
    const [noises, weights]: number[][] = [[], []];
    for (let n = index, left = FLOOR_CELLS; segments[n] && left > 0; n += step) {
      if (hornSnr(segments[n]) > QUIET_SNR) continue;
      noises.push(hornNoise(segments[n]));
      weights.push(Math.min(left, widthOf(segments[n])));
      left -= widthOf(segments[n]);
    }
    return noises.length > 0 ? weightedQuantile(noises, weights, 0.5) : [];
  });
  return floors.length > 0 ? Math.max(...floors) : Math.min(...segments.map(hornNoise));
}

export class NoiseFloor {
  readonly crowded: CrowdedSpan[];
  private readonly floors: Map<Segment, number>;

  /** Nothing is judged by the `blind` cells alone. */
  constructor(segments: readonly Segment[], blind: CellSpan) {
    this.floors = new Map(segments.map((segment, n) => [segment, floorBeside(n, segments)]));
    const runs: Segment[][] = [];
    for (const segment of segments.filter((each) => this.isRaised(each))) {
      const last = runs.at(-1);
      if (last && segment.start - last.at(-1)!.end <= CROWDED_CELLS) last.push(segment);
      else runs.push([segment]);
    }
    this.crowded = runs
      // Noise that rises over a few sources is a fault of the horns, and more horns would not help.
      .filter((run) => run.some(({ subspace }) => !subspace.noiseIsMeasured))
      .map((run) => {
        const excesses = run.map((segment) => hornNoise(segment) - this.floors.get(segment)!);
        return {
          start: run[0].start,
          end: run.at(-1)!.end,
          unresolved: weightedQuantile(excesses, run.map(widthOf), 0.5),
        };
      })
      .filter((span) => widthOf(span) - sharedCells(span, blind) > CROWDED_CELLS);
  }

  /** One horn's own noise in a segment, without what its sources add to it. */
  under(segment: Segment): number {
    const floor = this.floors.get(segment)!;
    return this.isRaised(segment) && !segment.subspace.noiseIsMeasured
      ? floor
      : Math.min(hornNoise(segment), Math.max(floor, unscatteredNoise(segment)));
  }

  private isRaised(segment: Segment): boolean {
    return unscatteredNoise(segment) > CROWDED_NOISE * this.floors.get(segment)!;
  }
}
