// Follows each direction along the band, from segment to segment, and gives the spectrum that comes from it.
import { weighted } from '../../dsp/hermitian.js';
import { sum } from '../../dsp/statistics.js';
import type { Bearing } from '../aperture.js';
import { type Cells, type CellSpan, widthOf } from '../cells.js';
import { emptyProfile, type Profile } from './emissions.js';
import { type Arrival, distortionOf } from './arrivals.js';
import type { Segment } from './segments.js';
import { mismatch } from './signatures.js';

/** Arrivals of one direction, in order of frequency. */
export type SourceTrack = Arrival[];

/** Two arrivals are of one direction when their separation is within this, and some standard deviations. */
const SAME_SEPARATION = 0.08;
const SAME_SIGMAS = 4;
/** With more distortion than this (−17 dB), a direction may jump from segment to segment. The signature does not. */
const DISTORTED = 0.02;
const WIDEST_SEPARATION = 0.6;
/** A source may go unseen in a segment until it is this many times the segment's threshold. */
const UNSEEN_MARGIN = 5;
/** Tracks that are closer than this, and never seen together, are one. */
const STRAY_SEPARATION = 0.35;
/** An empty segment hides a source only if it is at most this many times as wide as the source's last. */
const HIDING_WIDTHS = 4;
/** A carrier's skirt may run on unseen for this share of its track, and this many cells. */
const SKIRT_SHARE = 0.2;
const SKIRT_CELLS = 2;

/** The SNR in a beam of a density of 1 in each horn. */
const beamGain = ({ subspace }: Segment): number => subspace.noise.reduce((sum, noise) => sum + 1 / noise, 0);

function tolerance(seed: Arrival, other: Arrival): number {
  const statistical = SAME_SEPARATION + SAME_SIGMAS * Math.hypot(seed.error, other.error);
  // A neighbour's skirt that is too weak to be counted still pulls the direction, by up to this much.
  const { threshold } = other.segment.subspace;
  const pull = threshold < Infinity ? Math.sqrt(threshold / (other.power * beamGain(other.segment))) : 0;
  return Math.min(WIDEST_SEPARATION, Math.max(statistical, pull));
}

/** Whether a source that was `last` seen in one segment may be too faint to count in this one. */
function couldHide(segment: Segment, last: Arrival): boolean {
  const { subspace } = segment;
  // A faint carrier's cells are joined until it shows, so a wide and empty segment hides none.
  if (subspace.vectors.length === 0 && widthOf(segment) > HIDING_WIDTHS * widthOf(last.segment)) return false;
  const whitened = weighted(last.signature, subspace.scale);
  const outside = 1 - sum(subspace.vectors.map((vector) => 1 - mismatch(vector, whitened)));
  return last.power * beamGain(segment) * outside < UNSEEN_MARGIN * subspace.threshold;
}

/** Two sources that are too faint here to be counted as two are seen as one, somewhere between them. */
function isBlend(
  { segment, bearing, power }: Arrival,
  tracks: readonly SourceTrack[],
  cells: Cells,
): boolean {
  const { threshold } = segment.subspace;
  const apart = (a: Bearing, b: Bearing): number => cells.aperture.separation(a, b, cells.middleHz(segment));
  const near = tracks
    .filter((track) => {
      const [start, end] = [track[0].segment.start, track.at(-1)!.segment.end];
      const skirt = SKIRT_CELLS + SKIRT_SHARE * (end - start);
      return segment.start >= start - skirt && segment.end <= end + skirt;
    })
    .map((track) => track.reduce((a, b) => (a.error < b.error ? a : b)).bearing);
  const explain = (a: Bearing, b: Bearing): boolean =>
    apart(a, b) > Math.max(apart(a, bearing), apart(b, bearing)) &&
    power * beamGain(segment) * apart(a, bearing) * apart(b, bearing) < UNSEEN_MARGIN * threshold;
  return threshold < Infinity && near.some((a) => near.some((b) => explain(a, b)));
}

const heaviest = (track: SourceTrack): Arrival =>
  track.reduce((a, b) => (widthOf(a.segment) * a.power > widthOf(b.segment) * b.power ? a : b));

/** Two sources would be seen together. Close tracks that only ever take turns are one, badly measured. */
function takeTurns(a: SourceTrack, b: SourceTrack, cells: Cells): boolean {
  const [one, other] = [heaviest(a), heaviest(b)];
  return (
    b.some(({ segment }) => segment.start > a[0].segment.start && segment.end < a.at(-1)!.segment.end) &&
    b.every(({ segment }) => a.every((arrival) => arrival.segment !== segment)) &&
    cells.aperture.separation(one.bearing, other.bearing, cells.middleHz(one.segment)) < STRAY_SEPARATION
  );
}

const isInside = (inner: CellSpan, outer: CellSpan): boolean =>
  inner.start >= outer.start && inner.end <= outer.end;

/** What is seen only in the blind cells, well beyond a track's end, is the pilot's doing and no part of the track. */
function trimmed(track: SourceTrack, blind: CellSpan): SourceTrack {
  const clear = track.filter(({ segment }) => !isInside(segment, blind));
  if (clear.length === 0) return track;
  return clear[0].segment.start > blind.end || clear.at(-1)!.segment.end < blind.start ? clear : track;
}

/** `arrivals` has a list for each segment. A track may pass unseen through the segments inside `blind`. */
export function tracksOf(
  segments: Segment[],
  arrivals: Arrival[][],
  cells: Cells,
  blind: CellSpan,
): SourceTrack[] {
  const free = new Set(arrivals.flat().sort((a, b) => a.error - b.error));
  const grow = (seed: Arrival, step: number): Arrival[] => {
    const found: Arrival[] = [];
    let isDistorted = false;
    for (let n = segments.indexOf(seed.segment) + step; segments[n]; n += step) {
      const [segment, last] = [segments[n], found.at(-1) ?? seed];
      isDistorted ||= distortionOf(last, last.bearing) > DISTORTED;
      const apart = (other: Arrival): number => {
        const turn =
          cells.aperture.separation(seed.bearing, other.bearing, cells.middleHz(segment)) /
          tolerance(seed, other);
        if (!isDistorted && distortionOf(other, other.bearing) < DISTORTED) return turn;
        return Math.min(
          turn,
          Math.sqrt(Math.max(0, mismatch(last.signature, other.signature))) / WIDEST_SEPARATION,
        );
      };
      const [next] = arrivals[n]
        .filter((other) => free.has(other) && apart(other) < 1)
        .sort((a, b) => apart(a) - apart(b));
      if (next) {
        free.delete(next);
        found.push(next);
      } else if (!isInside(segment, blind) && !couldHide(segment, last)) break;
    }
    return found;
  };
  const tracks: SourceTrack[] = [];
  for (const seed of free) {
    free.delete(seed);
    if (isBlend(seed, tracks, cells)) continue;
    const track = trimmed([...grow(seed, -1).reverse(), seed, ...grow(seed, 1)], blind);
    const host = tracks.find((other) => takeTurns(other, track, cells));
    if (host) host.push(...track);
    else tracks.push(track);
    host?.sort((a, b) => a.segment.start - b.segment.start);
  }
  return tracks;
}

/** A track's spectrum: nothing beyond its ends, and the lower of its two sides where it went unseen. */
export function profileOf(track: SourceTrack, cells: Cells): Profile {
  const profile = emptyProfile(cells.count);
  track.forEach(({ segment, power, powers, noise }, n) => {
    const { start, end, snapshots } = segment;
    const next = track[n + 1];
    const until = next?.segment.start ?? end;
    profile.powers.set(powers, start);
    profile.levels.fill(power, start, end);
    profile.noises.fill(noise, start, until);
    profile.errors.fill((power + noise) / Math.sqrt(snapshots), start, until);
    for (const values of [profile.powers, profile.levels])
      values.fill(Math.min(power, next?.power), end, until);
  });
  return profile;
}
