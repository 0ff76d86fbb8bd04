// A carrier that is only a cell or two wide looks like a tone. A second look, through a narrow band, tells.
import { bearingOf } from '../aperture.js';
import type { Cells } from '../cells.js';
import type { Excerpt } from '../excerpt.js';
import { findIn } from './find.js';
import { measure, type CovariancePass } from '../measure.js';
import type { FindOptions, Target } from '../types.js';

/** What is narrower than this many cells gets a second look, through a band that reaches as far to each side. */
const NARROW_CELLS = 4;
/** Each look costs a pass over the samples, so only the strongest get one. */
const MOST_LOOKS = 8;
/** With fewer snapshots than this in the first look's cells, the second's would have too few. */
const LEAST_SNAPSHOTS = 256;
/** A carrier is this many of the fine cells wide, holds this much of what the first look saw, and lies well inside. */
const CARRIER = { cells: 6, shareDb: -10, reach: 0.8 };
const SAME_DIRECTION = 0.3;

/** The targets, with the narrow carriers among them measured again. `cellsOf` prepares each new measurement. */
export async function zoomed(
  targets: readonly Target[],
  excerpt: Excerpt,
  { settings, output }: CovariancePass,
  coarse: Cells,
  options: FindOptions,
  cellsOf: (measured: CovariancePass) => Cells | undefined,
): Promise<Target[]> {
  const reachHz = NARROW_CELLS * coarse.cellHz;
  const narrow = targets.filter(({ bandwidthHz }) => bandwidthHz < reachHz).slice(0, MOST_LOOKS);
  if (coarse.snapshots < LEAST_SNAPSHOTS) return [...targets];
  const all = new Set(targets);
  for (const target of narrow) {
    const band = {
      lowHz: Math.max(output.band.lowHz, target.frequencyHz - reachHz),
      highHz: Math.min(output.band.highHz, target.frequencyHz + reachHz),
    };
    const cells = cellsOf(await measure(excerpt, { ...settings, band }));
    if (!cells) continue;
    const isAlike = (a: Target, b: Target): boolean =>
      cells.aperture.axes.length === 0 ||
      cells.aperture.separation(bearingOf(a), bearingOf(b), a.frequencyHz) < SAME_DIRECTION;
    const isNearest = (seen: Target): boolean =>
      targets
        .filter((other) => isAlike(seen, other))
        .every(
          (other) =>
            Math.abs(other.frequencyHz - seen.frequencyHz) >= Math.abs(target.frequencyHz - seen.frequencyHz),
        );
    const carriers = findIn(cells, { ...options, warn: undefined }).targets.filter(
      (seen) =>
        seen.bandwidthHz > CARRIER.cells * cells.cellHz &&
        Math.abs(seen.frequencyHz - target.frequencyHz) + seen.bandwidthHz / 2 < CARRIER.reach * reachHz &&
        Math.min(seen.powerDb - target.powerDb, seen.snrDb - target.snrDb) > CARRIER.shareDb &&
        Math.abs(seen.frequencyHz - target.frequencyHz) < target.bandwidthHz / 2 + coarse.cellHz &&
        isAlike(seen, target) &&
        isNearest(seen),
    );
    if (carriers.length > 0) all.delete(target);
    for (const carrier of carriers) all.add(carrier);
  }
  return [...all].sort((a, b) => b.powerDb - a.powerDb);
}
