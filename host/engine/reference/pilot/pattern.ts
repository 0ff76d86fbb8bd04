// The tones around the pilot. An oscillator moves every signal alike, so they keep their distances and levels from
// it. That picks the same tone in every channel, and tells a returning pilot from what was always beside it.
import { sum } from '../../../dsp/statistics.js';
import { powerToDb, dbToPower } from '../../../base/units.js';
import type { Tone } from './tone-search.js';

/** Levels this close are the same level. */
export const SAME_LEVEL_DB = 6;
/** The strongest few neighbours say all that there is to say. */
const MAX_NEIGHBOURS = 12;

/** A tone that was heard beside the pilot. */
export interface Neighbour {
  offsetHz: number;
  levelDb: number;
}

type Line = Pick<Tone, 'hz' | 'power'>;

const PILOT: Neighbour = { offsetHz: 0, levelDb: 0 };

/** `tones` are strongest first. */
export function patternAround(pilot: Tone, tones: readonly Tone[], rangeHz: number): Neighbour[] {
  return tones
    .filter((tone) => tone !== pilot && Math.abs(tone.hz - pilot.hz) <= rangeHz)
    .slice(0, MAX_NEIGHBOURS)
    .map((tone) => ({ offsetHz: tone.hz - pilot.hz, levelDb: powerToDb(tone.power / pilot.power) }));
}

export const isNeighbour = (tone: Line, neighbour: Neighbour, pilot: Line, toleranceHz: number): boolean =>
  Math.abs(tone.hz - pilot.hz - neighbour.offsetHz) <= toleranceHz &&
  Math.abs(powerToDb(tone.power / pilot.power) - neighbour.levelDb) < SAME_LEVEL_DB;

/** How much of the pattern is found around a tone, from 0 to 1, with its stronger neighbours counting most. */
export function patternShare(
  pilot: Tone,
  tones: readonly Tone[],
  pattern: readonly Neighbour[],
  toleranceHz: number,
): number {
  const weight = (neighbour: Neighbour): number => Math.min(1, 10 ** (neighbour.levelDb / 20));
  const found = pattern.filter((neighbour) =>
    tones.some((tone) => isNeighbour(tone, neighbour, pilot, toleranceHz)),
  );
  return found.length === 0 ? 0 : sum(found.map(weight)) / sum(pattern.map(weight));
}

/**
 * Which part a tone plays, by how many other tones then fall into place. As the pilot it may have any level, since
 * the pilot's transmitter can change alone.
 */
export function roleOf(
  tone: Tone,
  tones: readonly Tone[],
  pattern: readonly Neighbour[],
  toleranceHz: number,
): 'pilot' | 'neighbour' | 'unknown' {
  const others = tones.filter((other) => other !== tone);
  const asPilot = pattern.filter(({ offsetHz }) =>
    others.some((other) => Math.abs(other.hz - tone.hz - offsetHz) <= toleranceHz),
  ).length;
  const asNeighbours = pattern.map((role) => {
    const pilot = { hz: tone.hz - role.offsetHz, power: tone.power / dbToPower(role.levelDb) };
    return [PILOT, ...pattern].filter((member) =>
      others.some((other) => isNeighbour(other, member, pilot, toleranceHz)),
    ).length;
  });
  const lead = asPilot - Math.max(0, ...asNeighbours);
  return lead > 0 ? 'pilot' : lead < 0 ? 'neighbour' : 'unknown';
}
