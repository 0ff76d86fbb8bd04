// Everything that an array's covariance shows, before the spurious detections are taken out.
import type { Warn } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import { sum, weightedQuantile } from '../../dsp/statistics.js';
import type { Bearing } from '../aperture.js';
import { type Cells, sharedCells, type CellSpan, widthOf } from '../cells.js';
import type { ScanMethod } from '../types.js';
import {
  type Arrival,
  arrivalsIn,
  distortionOf,
  errorAlong,
  LEAST_DISTORTED_SNR,
  musicPeaks,
  REFINING_STEP,
} from './arrivals.js';
import { type CrowdedSpan, NoiseFloor } from './crowding.js';
import { type Emission, emissionsIn } from './emissions.js';
import type { Cost, SearchRegion } from './search-region.js';
import { type Segment, segmentsOf } from './segments.js';
import { spatialSpectrum } from './spatial-spectrum.js';
import { misfitIn, SELF_NOISE_SHARE, type Subspace } from './subspace.js';
import { profileOf, type SourceTrack, tracksOf } from './tracks.js';

/** An arrival, and the share of its segment that a candidate covers. */
export interface ArrivalShare {
  arrival: Arrival;
  share: number;
}

export interface Candidate extends Emission {
  /** Null with one horn. */
  bearing: Bearing | null;
  /** One standard deviation along the first of the aperture's axes: from noise alone, and from all causes. */
  noiseError: number;
  error: number;
  /** The share of it that is no plane wave from `bearing`, and the part of that which noise does not explain. */
  misfit: number;
  distortion: number;
  /** How many sources were counted over most of it, itself included. */
  among: number;
  /** The sources that the horns cannot part from it, over its own power in a beam. */
  confusion: number;
  /** The density of one horn's noise, as the harmonic mean over the horns. */
  noise: number;
  parts: ArrivalShare[];
}

/** In fewer cells than this, a source that is missing from the list may be a neighbour's skirt. */
const UNPLACED_CELLS = 8;
/** Misfits that count as a plane wave: to believe in one more source, and to part a blend. */
const SURE_MISFIT = 0.01;
const PARTED_MISFIT = 0.03;
/** About a third of a beamwidth. */
const CLOSE_PAIR_SEPARATION = 0.55;
/** The skirts of a crowded span's sources reach this share of its width, and this many cells, beyond it. */
const CROWD_SKIRT = { share: 0.2, cells: 3 };
/** What is added to the error of a direction that is only a guess: a twentieth of a beamwidth. */
const DOUBTED_ERROR = 0.1;

/** An arrival that counts for little beside a clear one, and may belong to any track near it. */
const doubted = (arrival: Arrival): Arrival => ({ ...arrival, error: arrival.error + DOUBTED_ERROR });

/** The negative log likelihood of directions, summed over some parts. */
export const costOf =
  (parts: readonly ArrivalShare[], { aperture }: Cells): Cost =>
  (bearing) =>
    aperture.axes.length *
    sum(parts.map(({ arrival, share }) => (share * arrival.misfitAt(bearing)) / (2 * arrival.error ** 2)));

function confusionOf(
  { middle, width, power }: Emission,
  crowded: readonly CrowdedSpan[],
  cells: Cells,
): number {
  const span = crowded.find((each) => {
    const skirt = CROWD_SKIRT.share * widthOf(each) + CROWD_SKIRT.cells;
    const [low, high] = [middle - width / 2, middle + width / 2];
    return (
      (middle >= each.start && middle < each.end) || (low > each.start - skirt && high < each.end + skirt)
    );
  });
  return span ? (span.unresolved * width) / (power * cells.aperture.elements) : 0;
}

/** Gives an emission the direction that fits the arrivals under it best. */
function candidateOf(
  emission: Emission,
  track: SourceTrack,
  cells: Cells,
  floor: NoiseFloor,
): Candidate | undefined {
  const { aperture } = cells;
  const reach = emission.width / 2 + 1;
  const core = {
    start: Math.max(emission.start, Math.round(emission.middle - reach)),
    end: Math.min(emission.end, Math.round(emission.middle + reach) + 1),
  };
  const all = track
    .map((arrival) => ({ arrival, share: sharedCells(arrival.segment, core) / widthOf(arrival.segment) }))
    .filter(({ share }) => share > 0);
  if (all.length === 0) return undefined;
  const weightOf = ({ arrival, share }: ArrivalShare): number =>
    share * widthOf(arrival.segment) * arrival.power;
  const typical = (parts: ArrivalShare[], of: (arrival: Arrival) => number): number =>
    weightedQuantile(
      parts.map(({ arrival }) => of(arrival)),
      parts.map(weightOf),
      0.5,
    );
  // Where fewer sources are seen than over most of it, its direction is mixed with a neighbour's, and only seems sure.
  const among = typical(all, (arrival) => arrival.among);
  const parts = all.filter(({ arrival }) => arrival.among >= among);
  const cost = costOf(parts, cells);
  const hz = cells.frequencyAt(emission.middle);
  const start = parts.reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a)).arrival.bearing;
  const bearing = aperture.descend(cost, start, hz, REFINING_STEP);
  const distortion = typical(parts, (arrival) => distortionOf(arrival, bearing));
  const confusion = confusionOf(emission, floor.crowded, cells);
  // Whatever bent the wavefront, or hides beside the source, may have turned it as far. Half of it is in amplitude.
  const variance = (distortion / (1 - distortion) + confusion) / 2;
  const bias: Cost = (other) => aperture.separation(bearing, other, hz) ** 2 / (2 * variance);
  const errorOf = (of: Cost): number => errorAlong(aperture, aperture.axes[0], of, bearing, hz);
  const noiseError = errorOf(cost);
  return {
    ...emission,
    bearing,
    noiseError,
    error: Math.hypot(noiseError, variance > 0 ? errorOf(bias) : 0),
    misfit: typical(parts, ({ misfit }) => misfit),
    distortion,
    among,
    confusion,
    noise: typical(parts, ({ segment }) => floor.under(segment)),
    parts,
  };
}

/** MUSIC's misfit at the worst of some directions; Infinity if they are fewer than the sources. */
function worstMisfit(peaks: readonly Bearing[], subspace: Subspace, segment: Segment, cells: Cells): number {
  if (peaks.length < subspace.vectors.length) return Infinity;
  return Math.max(...peaks.map(misfitIn(subspace, cells.aperture, cells.middleHz(segment))));
}

const hasClosePair = (peaks: readonly Bearing[], segment: Segment, cells: Cells): boolean =>
  peaks.some((a, n) =>
    peaks
      .slice(0, n)
      .some((b) => cells.aperture.separation(a, b, cells.middleHz(segment)) < CLOSE_PAIR_SEPARATION),
  );

/**
 * Chooses among a segment's fits of the noise, and returns its peaks. Unequal noise can pass for a weak source and
 * the other way round, but only a source is a plane wave. So the fit that is nearest to plane waves is taken.
 */
function chooseSubspace(segment: Segment, cells: Cells, region: SearchRegion): Bearing[] {
  let best = musicPeaks(segment, cells, region);
  for (const subspace of segment.alternatives ?? []) {
    const more = subspace.vectors.length - segment.subspace.vectors.length;
    if (more < 0) continue;
    const peaks = musicPeaks({ ...segment, subspace }, cells, region);
    // A source that moves, or is smeared by tracking errors, also gives one more peak, but right beside its own.
    if (more > 0 && hasClosePair(peaks, segment, cells)) continue;
    const limit = more > 0 ? SURE_MISFIT : worstMisfit(best, segment.subspace, segment, cells);
    if (worstMisfit(peaks, subspace, segment, cells) < limit) [segment.subspace, best] = [subspace, peaks];
  }
  return best;
}

/** On their skirts, two close sources are counted but make one peak. There they take the next segment's peaks. */
function partBlends(segments: readonly Segment[], peaks: Bearing[][], cells: Cells): Set<Segment> {
  const parted = new Set<Segment>();
  for (const step of [1, -1]) {
    for (let n = step > 0 ? 1 : segments.length - 2; segments[n]; n += step) {
      const { subspace } = segments[n];
      if (peaks[n].length >= subspace.vectors.length || peaks[n - step].length !== subspace.vectors.length)
        continue;
      if (!(worstMisfit(peaks[n - step], subspace, segments[n], cells) < PARTED_MISFIT)) continue;
      peaks[n] = peaks[n - step];
      parted.add(segments[n]);
    }
  }
  return parted;
}

function warnOfUnplaced(
  segments: Segment[],
  arrivals: Arrival[][],
  blind: CellSpan,
  cells: Cells,
  warn?: Warn,
): void {
  const unplaced = segments.filter((segment, n) => {
    const { strengths } = segment.subspace;
    const isBesideSource = arrivals.slice(Math.max(0, n - 1), n + 2).some((seen) => seen.length > 0);
    if (sharedCells(segment, blind) === widthOf(segment)) return false;
    if (isBesideSource && widthOf(segment) < UNPLACED_CELLS) return false;
    return strengths[arrivals[n].length] > Math.max(LEAST_DISTORTED_SNR, SELF_NOISE_SHARE * strengths[0]);
  });
  if (unplaced.length === 0) return;
  const [low, high] = [unplaced[0].start, unplaced.at(-1)!.end - 1].map((cell) =>
    formatHz(cells.frequencyAt(cell), 1),
  );
  warn?.(
    `Something ${low === high ? `at ${low}` : `between ${low} and ${high}`} fits no direction that was searched, ` +
      'and is not listed. Widen --window.',
  );
}

export function arrayCandidates(
  cells: Cells,
  region: SearchRegion,
  blind: CellSpan,
  warn?: Warn,
): { candidates: Candidate[]; crowded: CellSpan[] } {
  const segments = segmentsOf(cells);
  const peaks = segments.map((segment) => chooseSubspace(segment, cells, region));
  const parted = partBlends(segments, peaks, cells);
  const floor = new NoiseFloor(segments, blind);
  const arrivals = segments.map((segment, n) => {
    const found = arrivalsIn(segment, peaks[n], cells, region);
    const isGuess = parted.has(segment) || floor.crowded.some((span) => sharedCells(span, segment) > 0);
    return isGuess ? found.map(doubted) : found;
  });
  if (region.isNarrowed) warnOfUnplaced(segments, arrivals, blind, cells, warn);
  const candidates = tracksOf(segments, arrivals, cells, blind).flatMap((track) => {
    const span = { start: track[0].segment.start, end: track.at(-1)!.segment.end };
    const emissions = emissionsIn(profileOf(track, cells), span, cells.snapshots, blind);
    return emissions.flatMap((emission) => candidateOf(emission, track, cells, floor) ?? []);
  });
  return { candidates, crowded: floor.crowded };
}

/** Moves a candidate to the nearest peak of Capon's or the delay-and-sum spectrum, over its own frequencies. */
export function repositioned(candidate: Candidate, method: ScanMethod, cells: Cells): Candidate {
  if (method === 'music' || !candidate.bearing) return candidate;
  const spectra = candidate.parts.map(({ arrival: { segment }, share }) => ({
    weight: share * widthOf(segment),
    power: spatialSpectrum(method, segment, cells.aperture, cells.middleHz(segment)),
  }));
  const cost: Cost = (bearing) => -sum(spectra.map(({ weight, power }) => weight * power(bearing)));
  const hz = cells.frequencyAt(candidate.middle);
  return { ...candidate, bearing: cells.aperture.descend(cost, candidate.bearing, hz, REFINING_STEP) };
}
