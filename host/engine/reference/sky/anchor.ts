// Fixes the phases that the sky leaves free, by bringing one source, the anchor, into phase in every channel.
import { overlap, type Vector } from '../../../dsp/hermitian.js';
import { sum, wrapRad } from '../../../dsp/statistics.js';
import { phasesOf, phasorsOf, turnVector } from './matrices.js';
import { commonShare, turnModel, weightOf, type SkyModel, type SkyStretch } from './model.js';
import { redundantPhasors, strongestStretches } from './redundancy.js';

/** Tilts tried in each beamwidth, and how many of the best are refined. */
const GRID = { perBeamwidth: 4, peaks: 4 };
/** Refining a tilt halves its step this many times, to a thousandth of a beamwidth. */
const HALVINGS = 8;

/** Climbs from a tilt to the nearest peak of `score`. */
function climb(score: (tiltRad: number) => number, tiltRad: number, stepRad: number): number {
  let best = score(tiltRad);
  for (let halving = 0; halving < HALVINGS; halving++, stepRad /= 2) {
    for (const direction of [stepRad, -stepRad]) {
      for (let next = score(tiltRad + direction); next > best; next = score(tiltRad + direction)) {
        best = next;
        tiltRad += direction;
      }
    }
  }
  return tiltRad;
}

/** The phase step along the row of the source with the most power. `powers` holds that of each stretch. */
function strongestTilt(
  { stretches, members }: SkyModel,
  powers: readonly number[],
  places: readonly number[],
): number {
  const steering = (tiltRad: number): Vector => phasorsOf(places.map((place) => place * tiltRad));
  const along = (stretch: SkyStretch, wave: Vector, weight: (n: number) => number): number =>
    sum(stretch.directions.map(({ vector }, n) => weight(n) * overlap(vector, wave)));
  const bartlett = (wave: Vector): number[] =>
    stretches.map(
      (stretch, n) => powers[n] && powers[n] * along(stretch, wave, (k) => stretch.directions[k].excess),
    );
  const inverse = (stretch: SkyStretch, wave: Vector): number =>
    members.length / stretch.noise -
    along(stretch, wave, (k) => weightOf(stretch.directions[k], stretch.noise));
  const capon = (wave: Vector): number =>
    sum(
      stretches.map(
        (stretch, n) => powers[n] * (1 / inverse(stretch, wave) - stretch.noise / members.length),
      ),
    );

  const count = GRID.perBeamwidth * places.length;
  const stepRad = (2 * Math.PI) / count;
  const grid = Array.from({ length: count }, (_, n) => sum(bartlett(steering(n * stepRad))));
  const tiltsRad = [...grid.keys()]
    .filter((n) => grid[n] >= grid[(n + 1) % count] && grid[n] >= grid[(n + count - 1) % count])
    .sort((a, b) => grid[b] - grid[a])
    .slice(0, GRID.peaks)
    // Two sources within a beamwidth make one peak, so the climb also starts on each side of it.
    .flatMap((n) => [n - 1, n, n + 1])
    .map((n) => {
      const shares = bartlett(steering(n * stepRad));
      const stretch = stretches[shares.indexOf(Math.max(...shares))];
      // MUSIC places the peak, as the neighbours do not bias it.
      const score = (tiltRad: number): number => along(stretch, steering(tiltRad), () => 1);
      return climb(score, n * stepRad, stepRad / 2);
    });
  const found = tiltsRad.map((tiltRad) => capon(steering(tiltRad)));
  return tiltsRad[found.indexOf(Math.max(...found))];
}

/**
 * The phasors to turn a model by, so that its strongest source is in phase in every channel. `powers` holds each
 * stretch's power, or 0 where the anchor is not to be sought. `places` are those of an even row. In any other geometry
 * the strongest direction stands for the source, which is exact only if nothing else shares its frequencies.
 */
export function anchorPhasors(
  model: SkyModel,
  powers: readonly number[],
  places: readonly number[] | undefined,
): Vector {
  if (!places) {
    const common = model.stretches.map(
      (stretch, n) => powers[n] * commonShare(stretch, model.members.length),
    );
    return phasorsOf(phasesOf(model.stretches[common.indexOf(Math.max(...common))].directions[0].vector));
  }
  const redundant = redundantPhasors(model, places);
  const tiltRad = strongestTilt(turnModel(model, redundant), powers, places);
  return turnVector(redundant, phasorsOf(places.map((place) => -place * tiltRad)));
}

/** The phasors for channels that join a model whose `settled` channels are right already; 1 for those. */
export function joiningPhasors(
  model: SkyModel,
  settled: readonly number[],
  places: readonly number[] | undefined,
): Vector {
  const all = places
    ? redundantPhasors(model, places)
    : phasorsOf(phasesOf(strongestStretches(model)[0].directions[0].vector));
  const row = places ?? new Array<number>(all.length / 2).fill(0);
  const meanAt = (tiltRad: number): Vector => {
    const turned = turnVector(all, phasorsOf(row.map((place) => place * tiltRad)));
    return Float64Array.from([0, 1], (part) => sum(settled.map((i) => turned[2 * i + part])));
  };
  const score = (tiltRad: number): number => Math.hypot(...meanAt(tiltRad));
  const count = GRID.perBeamwidth * row.length;
  const grid = Array.from({ length: count }, (_, n) => (2 * Math.PI * n) / count);
  const scores = grid.map(score);
  const tiltRad = climb(score, grid[scores.indexOf(Math.max(...scores))], Math.PI / count);
  const [commonRad] = phasesOf(meanAt(tiltRad));
  return phasorsOf(
    phasesOf(all).map((rad, i) => (settled.includes(i) ? 0 : wrapRad(rad - row[i] * tiltRad - commonRad))),
  );
}
