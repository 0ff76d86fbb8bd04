// Keeps a beam on a source in the samples: a scan finds it, and its own cells then show where it moves.
import type { Direction } from '../../array/geometry.js';
import type { Warn } from '../../base/errors.js';
import { bandAround, type Band, degToRad } from '../../base/units.js';
import { bearingOf } from '../aperture.js';
import { type Cells, widthOf } from '../cells.js';
import { findIn } from '../detection/find.js';
import type { DirectionSource } from './direction-source.js';
import { leastSnapshots } from '../detection/segments.js';
import { guessedNoise, misfitIn, subspaceOf } from '../detection/subspace.js';
import type { BeamState, Follow, Pilot, Target } from '../types.js';

/** A scan costs tens of milliseconds, so after the first few there is one in this many seconds of input. */
const SEARCH_INTERVAL_S = 0.25;
const EAGER_SEARCHES = 3;
/** How far from where the beam points a source may be, in beamwidths: when first found, and when found again. */
const CAPTURE_BEAMWIDTHS = 1;
const RECAPTURE_BEAMWIDTHS = 0.4;
/** The most that the target moves from one measurement to the next, as a separation. */
const JUMP_SEPARATION = 0.45;
const TARGET_MISFIT = 0.25;
const SEARCH_STEP = 1 / 32;
/** The share of each measured move that the beam makes. */
const LOOP_GAIN = 0.5;
const DEAD_BAND_SIGMAS = 2;
const MISSES_UNTIL_LOST = 5;

export class TargetTracker implements DirectionSource {
  direction: Direction;
  state: BeamState = 'searching';
  /** Where the target is in frequency: as asked, and once it has been found, as measured. */
  private band?: Band;
  private captureBeamwidths: number;
  /** A smaller move is within the error of the scan that found the target, and is not followed. */
  private deadBandRad = 0;
  private misses = 0;
  private searches = 0;
  private nextSearchS = 0;

  constructor(
    private readonly id: string,
    { frequencyHz, bandwidthHz }: Extract<Follow, { kind: 'target' }>,
    start: Direction | undefined,
    private readonly warn?: Warn,
  ) {
    this.direction = start ?? { angleDeg: 0 };
    this.band = frequencyHz === undefined ? undefined : bandAround(frequencyHz, bandwidthHz ?? 0);
    this.captureBeamwidths = start ? CAPTURE_BEAMWIDTHS : Infinity;
  }

  /** One that starts on a target that a scan has already found. */
  static on(id: string, target: Target): TargetTracker {
    const { angleDeg, elevationDeg } = target;
    const tracker = new TargetTracker(
      id,
      { ...target, kind: 'target' },
      { angleDeg: angleDeg ?? 0, elevationDeg },
    );
    tracker.captureBeamwidths = RECAPTURE_BEAMWIDTHS;
    tracker.deadBandRad = degToRad(DEAD_BAND_SIGMAS * (target.angleErrorDeg ?? 0));
    tracker.state = 'following';
    return tracker;
  }

  observe(cells: Cells, timeS: number, pilot: Pilot | undefined): void {
    if (cells.aperture.axes.length === 0) return;
    if (this.state === 'following') return this.track(cells);
    // A pipeline that has been restarted counts its time from 0 again.
    if (timeS < this.nextSearchS && this.nextSearchS - timeS <= SEARCH_INTERVAL_S) return;
    if (++this.searches >= EAGER_SEARCHES) this.nextSearchS = timeS + SEARCH_INTERVAL_S;
    if (!this.search(cells, pilot) && this.searches === EAGER_SEARCHES) {
      this.warn?.(`Beam ${this.id} hears no target to follow. It stays where it is, and keeps searching.`);
    }
  }

  private search(cells: Cells, pilot: Pilot | undefined): boolean {
    const { aperture, cellHz } = cells;
    const here = bearingOf(this.direction);
    const beamwidthsOff = (target: Target): number =>
      aperture.beamwidthsBetween(here, bearingOf(target), target.frequencyHz);
    const isInBand = ({ frequencyHz, bandwidthHz }: Target): boolean => {
      const { lowHz, highHz } = bandAround(frequencyHz, bandwidthHz + 2 * cellHz);
      return !this.band || (lowHz <= this.band.highHz && highHz >= this.band.lowHz);
    };
    const targets = findIn(cells, { pilot }, here).targets.filter(
      (target) => isInBand(target) && beamwidthsOff(target) <= this.captureBeamwidths,
    );
    if (this.captureBeamwidths < Infinity) targets.sort((a, b) => beamwidthsOff(a) - beamwidthsOff(b));
    const [target] = targets;
    if (!target) return false;
    this.band = bandAround(target.frequencyHz, target.bandwidthHz + cellHz);
    this.direction = aperture.directionOf(bearingOf(target));
    this.captureBeamwidths = RECAPTURE_BEAMWIDTHS;
    this.state = 'following';
    this.misses = this.searches = 0;
    return true;
  }

  private track(cells: Cells): void {
    const { aperture } = cells;
    const span = cells.spanOf(this.band!);
    const snapshots = widthOf(span) > 0 ? cells.snapshotsIn(widthOf(span)) : 0;
    if (snapshots >= leastSnapshots(aperture.elements)) {
      const hz = cells.middleHz(span);
      const misfit = misfitIn(subspaceOf(cells.mean(span), snapshots, guessedNoise(cells)), aperture, hz);
      const here = bearingOf(this.direction);
      const there = aperture.descend(misfit, here, hz, SEARCH_STEP);
      if (misfit(there) < TARGET_MISFIT && aperture.separation(here, there, hz) < JUMP_SEPARATION) {
        const move = aperture.offset(here, there);
        if (Math.hypot(...move) > this.deadBandRad)
          this.direction = aperture.directionOf(aperture.shifted(here, move, LOOP_GAIN));
        this.misses = 0;
        return;
      }
    }
    if (++this.misses >= MISSES_UNTIL_LOST) this.state = 'searching';
  }
}
