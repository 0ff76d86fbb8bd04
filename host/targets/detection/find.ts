// From a covariance to a list of targets.
import type { Position } from '../../array/geometry.js';
import type { Covariance } from '../../engine/types.js';
import { UsageError, type Warn } from '../../base/errors.js';
import { type Band, formatHz, powerToDb, radToDeg } from '../../base/units.js';
import { type Bearing, bearingOf } from '../aperture.js';
import { arrayCandidates, type Candidate, repositioned } from './candidates.js';
import { trueBearings } from './grating-lobes.js';
import { oneChannelCandidates } from './one-channel.js';
import { Cells, type CellSpan } from '../cells.js';
import { SearchRegion } from './search-region.js';
import { blindSpan, classifySpurious, DOUBTFUL_DISTORTION } from './spurious.js';
import { leastSnapshots } from './segments.js';
import { squintedCarrier } from './squint.js';
import { type FindOptions, type TargetList, SCAN_METHODS, type ScanMethod, type Target } from '../types.js';

/** Two targets on one frequency are one peak of a method's spectrum when they end this close together. */
const UNRESOLVED_SEPARATION = 0.2;

const DISTORTION_ADVICE =
  'Look for echoes, and check --spacing and that the cables are calibrated (calibrate --wideband).';

/** Whether a covariance has the cells and the snapshots to count sources in. */
export const canSearch = (cells: Cells): boolean =>
  cells.channels.length > 0 &&
  cells.count > 1 &&
  cells.snapshotsIn(cells.count) >= leastSnapshots(cells.channels.length);

function targetOf(candidate: Candidate, cells: Cells, region: SearchRegion, trueBearing?: Bearing): Target {
  const { middle, width, power, noise, kind, error, distortion } = candidate;
  const { aperture } = cells;
  const frequencyHz = cells.frequencyAt(middle);
  const bearing = trueBearing ?? (candidate.bearing && region.folded(candidate.bearing, frequencyHz));
  const snrDb = powerToDb(power / (width * noise));
  return {
    ...(bearing ? aperture.directionOf(bearing) : { angleDeg: null }),
    angleErrorDeg: bearing && aperture.errorDeg(bearing, error),
    aliases: bearing
      ? region.aliasesOf(bearing, frequencyHz).map((alias) => aperture.directionOf(alias))
      : [],
    ...(trueBearing && { lobeResolved: true }),
    frequencyHz,
    bandwidthHz: width * cells.cellHz,
    snrDb,
    beamSnrDb: snrDb + powerToDb(aperture.elements * (1 - distortion)),
    powerDb: powerToDb(power * cells.cellHz),
    kind,
  };
}

/** Delay-and-sum and Capon may see two sources as one peak, which is then the stronger's. */
function resolved(
  candidates: Candidate[],
  method: ScanMethod,
  cells: Cells,
  options: FindOptions,
): Candidate[] {
  if (method === 'music' || cells.aperture.axes.length === 0) return candidates;
  const kept: Candidate[] = [];
  for (const candidate of candidates) {
    const moved = repositioned(candidate, method, cells);
    const hz = cells.frequencyAt(candidate.middle);
    const apart = (a: Bearing | null, b: Bearing | null): number => cells.aperture.separation(a!, b!, hz);
    if (apart(moved.bearing, candidate.bearing) < UNRESOLVED_SEPARATION) {
      kept.push(moved);
      continue;
    }
    options.warn?.(
      `At ${formatHz(hz, 1)}, ${method} cannot part sources that share a frequency, so an angle is wrong or missing. Use --method music.`,
    );
    if (
      kept.every(
        (other) =>
          Math.abs(other.middle - moved.middle) > (other.width + moved.width) / 2 ||
          apart(other.bearing, moved.bearing) > UNRESOLVED_SEPARATION,
      )
    )
      kept.push(moved);
  }
  return kept;
}

function warnOfDoubts(candidate: Candidate, cells: Cells, options: FindOptions): void {
  const { middle, width, distortion, kind } = candidate;
  const hz = cells.frequencyAt(middle);
  const name = `The ${kind} at ${formatHz(hz, 2)}`;
  if (kind === 'carrier' && (middle - width / 2 < 0 || middle + width / 2 > cells.count - 1)) {
    options.warn?.(
      `${name} runs past the edge of the band, so its centre and width are of the part inside. Widen --band.`,
    );
  }
  if (distortion > DOUBTFUL_DISTORTION) {
    options.warn?.(`${name} fits a plane wave poorly, so its angle may be wrong. ${DISTORTION_ADVICE}`);
  }
}

function warnOfAliases(
  { frequencyHz, kind, aliases, lobeResolved }: Target,
  region: SearchRegion,
  warn?: Warn,
): void {
  const inWindow = aliases.filter((alias) => region.contains(bearingOf(alias)));
  if (inWindow.length === 0 || lobeResolved) return;
  warn?.(
    `The ${kind} at ${formatHz(frequencyHz, 2)} has an ambiguous angle: grating lobes make ${inWindow.length + 1} directions in the window look the same. See its aliases.`,
  );
}

/** Warns of each band that the horns cannot part, and returns them. */
function crowdedBands(crowded: readonly CellSpan[], cells: Cells, warn?: Warn): Band[] {
  return crowded.map(({ start, end }) => {
    const [lowHz, highHz] = [start - 0.5, end - 0.5].map((cell) => cells.frequencyAt(cell));
    warn?.(
      `From ${formatHz(lowHz, 1)} to ${formatHz(highHz, 1)} there are more sources than ${cells.channels.length} horns can tell apart. Only those that stand well above the rest are listed. More horns are needed.`,
    );
    return { lowHz, highHz };
  });
}

/** Whether the wavefronts show that the cables are not calibrated. */
function isDistorted(real: readonly Candidate[], cells: Cells, warn?: Warn): boolean {
  // In a crowded band the neighbours bend a wavefront, and the cables are not to blame.
  const clear = real.filter(({ confusion }) => confusion === 0);
  const squinted = squintedCarrier(clear, cells);
  if (squinted) {
    warn?.(
      `Near ${formatHz(cells.frequencyAt(squinted.middle), 1)} a carrier's angle changes with frequency, so the cables differ in delay. ` +
        'Angles may be wrong, and one carrier may show as several. Run calibrate --wideband, and pass --calibration.',
    );
  }
  return !!squinted || clear.some(({ distortion }) => distortion > DOUBTFUL_DISTORTION);
}

/** `centre` is the middle of the default window. */
export function findIn(cells: Cells, options: FindOptions = {}, centre?: Bearing): TargetList {
  const { method = 'music', warn } = options;
  if (!SCAN_METHODS.includes(method)) {
    throw new UsageError(`The scan's method must be ${SCAN_METHODS.join(', ')}, not "${method}".`);
  }
  const periodHz = cells.centreHz;
  const region = new SearchRegion(cells.aperture, periodHz, options.window, centre);
  const period = Math.min(...region.periods);
  const gratingLobeDeg = period <= 1 ? radToDeg(Math.asin(period)) : null;
  const list: TargetList = {
    targets: [],
    ignored: [],
    window: region.window,
    gratingLobeDeg,
    crowded: [],
    distorted: false,
  };
  if (!canSearch(cells)) return list;
  const blind = blindSpan(cells, options);
  const { candidates: all, crowded } =
    cells.aperture.axes.length === 0
      ? { candidates: oneChannelCandidates(cells, blind), crowded: [] }
      : arrayCandidates(cells, region, blind, warn);
  list.crowded = crowdedBands(crowded, cells, warn);
  const real: Candidate[] = [];
  for (const candidate of all.sort((a, b) => b.power - a.power)) {
    const reason = classifySpurious(candidate, { ...options, all, cells });
    if (reason) list.ignored.push({ ...targetOf(candidate, cells, region), reason });
    else real.push(candidate);
  }
  const unplaced = list.ignored.find(({ reason }) => reason === 'no-direction');
  if (unplaced)
    warn?.(
      `Something at ${formatHz(unplaced.frequencyHz, 2)} fits no direction, and is not listed. ${DISTORTION_ADVICE}`,
    );
  list.distorted = isDistorted(real, cells, warn);
  const listed = resolved(real, method, cells, options);
  const isRowWithLobes = region.periods[0] < 2 && cells.aperture.axes.length === 1;
  const known =
    options.anchor && isRowWithLobes
      ? trueBearings(listed, bearingOf(options.anchor), { period, periodHz }, cells)
      : undefined;
  for (const candidate of listed) {
    const trueBearing = known?.get(candidate);
    const isWanted = trueBearing && (!region.isNarrowed || region.contains(trueBearing));
    const target = targetOf(candidate, cells, region, isWanted ? trueBearing : undefined);
    warnOfDoubts(candidate, cells, options);
    if (region.isNarrowed || cells.aperture.hasDepth) warnOfAliases(target, region, warn);
    list.targets.push(target);
  }
  return list;
}

/** The sources in a covariance, from the most powerful down. Too short a covariance shows none. */
export function findTargets(
  covariance: Covariance,
  positionsM: readonly Position[],
  options: FindOptions = {},
): Target[] {
  return findIn(new Cells(covariance, positionsM), options).targets;
}

/** Everything that a beam may have to null: the targets, and then what the horns could not part. */
export const sourcesOf = ({ targets, ignored }: TargetList): Target[] => [
  ...targets,
  ...ignored.filter(({ reason }) => reason === 'crowded'),
];
