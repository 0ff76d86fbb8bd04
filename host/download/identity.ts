// Tells which of the carriers that a scan found are ones that were known before.
import type { ArraySettings } from '../engine/types.js';
import { type Aperture, bearingOf, type Coordinates } from '../targets/aperture.js';
import type { Target } from '../targets/types.js';

export type CarrierPlace = Pick<Target, 'angleDeg' | 'elevationDeg' | 'frequencyHz' | 'bandwidthHz'>;

/** As `Aperture.separation` measures it: about a third of a beamwidth. */
const SAME_DIRECTION = 0.55;
/** Two scans of one carrier agree on its width within this ratio, and on its centre within this share of it. */
const SAME_WIDTH_RATIO = 1.25;
const SAME_CENTRE = 0.15;
/** How many of the strongest carriers are tried as the key to a turn of all angles. */
const TURN_KEYS = 3;

export interface MatchOptions {
  /** All angles may have turned together since, as they do when the sky is the phase reference. */
  mayTurn?: boolean;
  /** How far frequencies may have moved, beyond the error of a scan. */
  driftHz?: number;
}

/** With the sky as the phase reference, each pipeline ties its angles to the strongest source that it first hears. */
export const usesSky = ({ pilot }: ArraySettings): boolean => pilot === 'sky';

/** For each of `found`, strongest first, the one of `known` that it is. None is matched twice. */
export function matchCarriers<Known extends CarrierPlace>(
  known: readonly Known[],
  found: readonly CarrierPlace[],
  aperture: Aperture,
  { mayTurn = false, driftHz = 0 }: MatchOptions = {},
): (Known | undefined)[] {
  // The pairs that are alike in frequency and width, with how far apart their centres are, from 0 to 1.
  const pairs = found.flatMap((place, index) =>
    known.flatMap((old) => {
      const widths = [old.bandwidthHz, place.bandwidthHz].sort((a, b) => a - b);
      const apart = Math.abs(old.frequencyHz - place.frequencyHz) / (SAME_CENTRE * widths[1] + driftHz);
      return apart < 1 && widths[1] < SAME_WIDTH_RATIO * widths[0] ? [{ index, place, old, apart }] : [];
    }),
  );
  function matchWith([u, v]: Coordinates): { matches: (Known | undefined)[]; score: number } {
    const matches = found.map((): Known | undefined => undefined);
    const ranked = pairs.map(({ index, place, old, apart }) => {
      const [oldU, oldV, oldW] = bearingOf(old);
      const off =
        aperture.separation([oldU + u, oldV + v, oldW], bearingOf(place), place.frequencyHz) / SAME_DIRECTION;
      return { index, old, cost: off < 1 ? (off + apart) / 2 : Infinity };
    });
    let score = 0;
    for (const { index, old, cost } of ranked
      .filter(({ cost }) => cost < 1)
      .sort((a, b) => a.cost - b.cost)) {
      if (matches[index] || matches.includes(old)) continue;
      matches[index] = old;
      score += 2 - cost;
    }
    return { matches, score };
  }
  const turns = pairs
    .filter(({ index }) => mayTurn && index < TURN_KEYS)
    .map(({ place, old }): Coordinates => [
      bearingOf(place)[0] - bearingOf(old)[0],
      bearingOf(place)[1] - bearingOf(old)[1],
    ]);
  // No turn is the likeliest, so another must explain half a carrier more.
  const unturned = matchWith([0, 0]);
  return turns.map(matchWith).reduce((best, next) => (next.score > best.score ? next : best), {
    ...unturned,
    score: unturned.score + 0.5,
  }).matches;
}
