// Redundant calibration. In an even row, equal baselines see the same sky, whatever is in it. That gives every
// channel's gain, and every phase but for one tilt along the row.
import { distanceM, type Position } from '../../../array/geometry.js';
import { addScaled, energy, type Matrix, sizeOf, type Vector, zeros } from '../../../dsp/hermitian.js';
import { mean, sum } from '../../../dsp/statistics.js';
import {
  addAgainst,
  climbPhases,
  offDiagonal,
  phasesOf,
  phasorsOf,
  turnMatrix,
  turnVector,
} from './matrices.js';
import { commonShare, widthOf, type SkyModel, type SkyStretch } from './model.js';

/** A millimetre is 0.25 rad at 12 GHz along the line of sight, and far less across it. */
const EVEN_M = 1e-3;
/** The strongest few stretches hold nearly all that the band can tell. */
const MAX_STRETCHES = 4;
/** The fits alternate between the sky and the channels; under nine satellites they settle in some thirty rounds. */
const ROUNDS = 60;
/** A fit has settled when a round moves the phases by a milliradian in all, or the gains by a thousandth. */
const SETTLED = 1e-6;
/** Pairs whose magnitudes fit a single source to this share of their energy hear one, whatever else the noise shows. */
const SINGLE_SOURCE_MISFIT = 0.003;
/** With fewer channels, no baseline but the shortest is repeated, and that cannot give the gains. */
const LEAST_FOR_GAINS = 4;

/** Each element's place in an evenly spaced row, in steps from the first; undefined for any other geometry. */
export function rowPlaces(positionsM: readonly Position[]): number[] | undefined {
  const farthestFrom = (from: Position): Position =>
    positionsM.reduce((best, next) => (distanceM(from, next) > distanceM(from, best) ? next : best));
  const first = farthestFrom(positionsM[0]);
  const last = farthestFrom(first);
  const steps = positionsM.length - 1;
  const places = positionsM.map((position) =>
    Math.round((steps * distanceM(first, position)) / distanceM(first, last)),
  );
  const even = positionsM.every((position, n) =>
    position.every(
      (metres, axis) =>
        Math.abs(first[axis] + ((last[axis] - first[axis]) * places[n]) / steps - metres) < EVEN_M,
    ),
  );
  return even && new Set(places).size === places.length ? places : undefined;
}

/** How much a stretch can tell, in any unit. */
export const worthOf = (stretch: SkyStretch, members: number): number =>
  widthOf(stretch) * commonShare(stretch, members) ** 2;

export const strongestStretches = ({ stretches, members }: SkyModel): SkyStretch[] =>
  [...stretches]
    .sort((a, b) => worthOf(b, members.length) - worthOf(a, members.length))
    .slice(0, MAX_STRETCHES);

/** The matrix in which each pair of `members` has the mean of its baseline's pairs. */
function baselineMeans(matrix: Matrix, places: readonly number[], members: readonly number[]): Matrix {
  const size = sizeOf(matrix);
  const sums = zeros(3 * 2 * size);
  for (const i of members) {
    for (let n = 0; n < members.length; n++) {
      const j = members[n];
      const baseline = 3 * (size + places[i] - places[j]);
      sums[baseline] += matrix[2 * (i * size + j)];
      sums[baseline + 1] += matrix[2 * (i * size + j) + 1];
      sums[baseline + 2]++;
    }
  }
  const means = zeros(matrix.length);
  for (const i of members) {
    for (let n = 0; n < members.length; n++) {
      const j = members[n];
      const baseline = 3 * (size + places[i] - places[j]);
      if (i === j) continue;
      means[2 * (i * size + j)] = sums[baseline] / sums[baseline + 2];
      means[2 * (i * size + j) + 1] = sums[baseline + 1] / sums[baseline + 2];
    }
  }
  return means;
}

/** Gives each of the `members` in turn, in the row's order, the phase that best fits the baselines of those before it. */
function growAlongRow(
  stretches: readonly SkyStretch[],
  members: readonly number[],
  places: readonly number[],
): Vector {
  const size = places.length;
  const grown = phasorsOf(places.map(() => 0));
  const counts = zeros(size);
  const sums = stretches.map(() => zeros(2 * size));
  members.forEach((i, place) => {
    const earlier = members.slice(0, place);
    /** The channel's coherences with the others, which are turned back by their phasors. */
    const rows = stretches.map(({ coherence }) =>
      turnVector(
        coherence.subarray(2 * i * size, 2 * (i + 1) * size),
        grown.map((part, at) => (at & 1 ? -part : part)),
      ),
    );
    let re = 0;
    let im = 0;
    rows.forEach((row, n) => {
      for (const j of earlier) {
        const at = 2 * (places[i] - places[j]);
        const weight = counts[at / 2] && widthOf(stretches[n]) / counts[at / 2];
        re += weight * (row[2 * j] * sums[n][at] + row[2 * j + 1] * sums[n][at + 1]);
        im += weight * (row[2 * j + 1] * sums[n][at] - row[2 * j] * sums[n][at + 1]);
      }
    });
    const [cos, sin] = phasorsOf([Math.atan2(im, re)]);
    grown.set([cos, sin], 2 * i);
    for (const j of earlier) {
      const at = 2 * (places[i] - places[j]);
      counts[at / 2]++;
      rows.forEach((row, n) => {
        sums[n][at] += row[2 * j] * cos + row[2 * j + 1] * sin;
        sums[n][at + 1] += row[2 * j + 1] * cos - row[2 * j] * sin;
      });
    }
  });
  return grown;
}

/** The phasors that make equal baselines most alike. Their tilt is arbitrary. */
export function redundantPhasors(model: SkyModel, places: readonly number[]): Vector {
  const stretches = strongestStretches(model);
  const members = [...model.members].sort((a, b) => places[a] - places[b]);
  /** Each pair against what its baseline shows; and how much of the sky those means explain. */
  const compare = (phasors: Vector): { links: Matrix; fit: number } => {
    const links = zeros(stretches[0].coherence.length);
    let fit = 0;
    for (const stretch of stretches) {
      const means = baselineMeans(turnMatrix(stretch.coherence, phasors), places, members);
      addAgainst(links, stretch.coherence, means, widthOf(stretch));
      fit += widthOf(stretch) * energy(means);
    }
    return { links, fit };
  };
  // One start adds the channels one by one along the row. It fails where the nearest pairs cancel, and the other,
  // the strongest direction, where many sources are equally strong.
  const grown = growAlongRow(stretches, members, places);
  const results = [grown, phasorsOf(phasesOf(stretches[0].directions[0].vector))].map((start) => {
    let phasors = start;
    for (let round = 0, moved = Infinity; round < ROUNDS && moved > SETTLED; round++) {
      const next = climbPhases(compare(phasors).links, phasors, 0, 1);
      [moved, phasors] = [energy(addScaled(phasors.slice(), next, -1)), next];
    }
    return { phasors, fit: compare(phasors).fit };
  });
  return results[results[0].fit > results[1].fit ? 0 : 1].phasors;
}

/** The share of the sky that equal baselines agree on, at the best phases. It is 1 but for noise if the delays are right. */
export function redundantShare(model: SkyModel, places: readonly number[]): number {
  const phasors = redundantPhasors(model, places);
  const energyOf = (part: (turned: Matrix) => Matrix): number =>
    sum(
      strongestStretches(model).map(
        (stretch) => widthOf(stretch) * energy(part(turnMatrix(stretch.coherence, phasors))),
      ),
    );
  return (
    energyOf((turned) => baselineMeans(turned, places, model.members)) /
    energyOf((turned) => offDiagonal(turned, model.members))
  );
}

/** The share of the magnitudes' energy that products of the gains do not explain. */
function rankOneMisfit(
  magnitudes: Float64Array,
  gains: readonly number[],
  members: readonly number[],
): number {
  const pairs = members.flatMap((i) =>
    members.filter((j) => j < i).map((j) => [magnitudes[i * gains.length + j], gains[i] * gains[j]]),
  );
  const product = (a: number, b: number): number => sum(pairs.map((pair) => pair[a] * pair[b]));
  return 1 - product(0, 1) ** 2 / product(0, 0) / product(1, 1);
}

/**
 * One round of fitting each pair's magnitude as its channels' gains times a level for its baseline, which is the
 * distance between their `places`. Returns the sum of the squared shares by which the gains moved.
 */
function refineGains(
  gains: number[],
  magnitudes: Float64Array,
  members: readonly number[],
  places: readonly number[],
): number {
  const size = gains.length;
  const [sums, weights] = [zeros(size), zeros(size)];
  for (let a = 0; a < members.length; a++) {
    for (let b = 0, i = members[a]; b < a; b++) {
      const baseline = Math.abs(places[i] - places[members[b]]);
      const product = gains[i] * gains[members[b]];
      sums[baseline] += magnitudes[i * size + members[b]] * product;
      weights[baseline] += product * product;
    }
  }
  let moved = 0;
  for (const i of members) {
    let match = 0;
    let total = 0;
    for (let b = 0; b < members.length; b++) {
      const j = members[b];
      const baseline = Math.abs(places[i] - places[j]);
      const expected = i === j ? 0 : (gains[j] * sums[baseline]) / weights[baseline];
      match += magnitudes[i * size + j] * expected;
      total += expected * expected;
    }
    moved += (match / total / gains[i] - 1) ** 2;
    gains[i] = match / total;
  }
  return moved;
}

/**
 * The share of each channel's power, in a stretch, that it has in common with the others. Where neither a single
 * source nor redundancy can tell, the channels' noise is taken to follow their gain.
 */
export function commonShares(
  stretch: SkyStretch,
  members: readonly number[],
  places: readonly number[] | undefined,
): number[] {
  const { coherence } = stretch;
  const size = sizeOf(coherence);
  const typical = commonShare(stretch, members.length);
  const redundant = places && members.length >= LEAST_FOR_GAINS;
  const single = stretch.directions.length === 1;
  const gains = new Array<number>(size).fill(1);
  const magnitudes = zeros(size * size).map((_, at) =>
    Math.sqrt(coherence[2 * at] ** 2 + coherence[2 * at + 1] ** 2),
  );
  // With one level for all pairs, every channel has the same place.
  const row = redundant && !single ? places : gains.map(() => 0);
  const fits = members.length > 2 && (members.length >= LEAST_FOR_GAINS || single);
  for (let round = 0, moved = Infinity; fits && round < ROUNDS && moved > SETTLED; round++)
    moved = refineGains(gains, magnitudes, members, row);
  if (!single && !redundant && !(rankOneMisfit(magnitudes, gains, members) < SINGLE_SOURCE_MISFIT))
    gains.fill(1);
  const power = mean(members.map((i) => gains[i] ** 2));
  return gains.map((gain) => Math.min(1, (typical * gain ** 2) / power));
}
