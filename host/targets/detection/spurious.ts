// Classifies spurious detections: the pilot's residue, the receivers' DC spike, and artefacts of strong signals.
import { clamp, sum } from '../../dsp/statistics.js';
import { type Bearing, bearingOf } from '../aperture.js';
import { LEAST_DISTORTED_SNR } from './arrivals.js';
import type { Candidate } from './candidates.js';
import type { Cells, CellSpan } from '../cells.js';
import type { FindOptions, Pilot, SpuriousKind } from '../types.js';

/** Everything that was detected, and where the receiver's own signals are. */
interface Scene extends Pick<FindOptions, 'pilot' | 'dcHz' | 'mirrorHz'> {
  all: readonly Candidate[];
  cells: Cells;
}

/** A line's residue, or its notch, reaches this many cells to each side. */
const LINE_CELLS = 3;
/** The pilot's skirts and close sidebands reach this far, but no more than this share of the band. */
const SKIRT_HZ = 1.2e6;
const SKIRT_SHARE = 0.05;
/** Further sidebands come in pairs, mirrored to within this many cells and this factor in power. */
const MIRROR_CELLS = 0.45;
const MIRROR_RATIO = 3;
const SAME_DIRECTION = 0.25;
/** A copy of a stronger signal has its edges to within this share of its width, and a cell. */
const COPY_EDGES = 0.15;
/** Under these shares of a stronger signal's density, a copy is a ghost: anywhere, and where tracking puts one. */
const GHOST_SHARE = 1e-3;
/** Echoes that bend a wavefront also leave copies beside it, with up to this share of their power. */
const ECHO_SHARE = 0.1;
const TRACKING_GHOST_SHARE = 0.05;
const GHOST_MARGIN = 3;
const GHOST_DIRECTION = 0.35;
/** A faint companion of a strong signal must fit a plane wave this well. */
const COMPANION_MISFIT = 0.05;
/** A transmitter's own side lobes are under this share of its density. Beyond a width from its edge they fall as 1/f². */
const SIDE_LOBE_SHARE = 3e-3;
/** Further ones are under this share, and have their like on its other side. */
const PAIRED_LOBE_SHARE = 1e-2;

/** A tuner rejects its image by 20 to 40 dB. One that manages under 12 dB is broken. */
const IMAGE_SHARE = 0.063;
/** A wavefront with more distortion than this loses 1 dB in a beam, and its direction is doubtful. */
export const DOUBTFUL_DISTORTION = 0.2;
/** The spurs that real receivers share were seen 30 dB and more under the signal. */
const MINOR_SHARE = 0.01;
/** Beyond this confusion, a direction may be a blend, and out by more than a tenth of a beamwidth. */
const MOST_CONFUSION = 0.05;

/** A carrier reaches this share of its width from its middle. */
export const SKIRT_REACH = 0.675;
/** A blend was counted among fewer sources than its parts, or is this many times narrower. It lies within two thirds of a beamwidth. */
const BLEND_NARROWER = 1.5;
const BLEND_DIRECTION = 0.92;
/** Its weights are noisy, so it may seem up to this many times as dense as they are. */
const BLEND_MARGIN = 2;

const densityOf = ({ power, width }: Candidate): number => power / width;

/** How many cells to each side of the pilot its tracking takes for the pilot's own wander. */
const pilotReach = ({ cellHz }: Cells, pilot?: Pilot): number =>
  LINE_CELLS + (pilot?.tracking?.bandwidthHz ?? 0) / cellHz;

/** The cells in which a carrier may be hidden: by the pilot's cancelling, or by the receivers' DC spike. */
export function blindSpan(cells: Cells, { pilot, dcHz }: Pick<FindOptions, 'pilot' | 'dcHz'>): CellSpan {
  const hz = pilot?.frequencyHz ?? dcHz;
  if (hz === undefined) return { start: 0, end: 0 };
  const reachHz = pilotReach(cells, pilot) * cells.cellHz;
  return cells.spanOf({ lowHz: hz - reachHz, highHz: hz + reachHz });
}

/** Why a candidate is no target; null if it is one. */
export function classifySpurious(candidate: Candidate, scene: Scene): SpuriousKind | null {
  const { pilot, dcHz } = scene;
  if (pilot && isPilot(scene, candidate, pilot)) return 'pilot';
  if (
    dcHz !== undefined &&
    candidate.kind === 'tone' &&
    Math.abs(cellsFrom(scene, dcHz, candidate)) < MIRROR_CELLS
  ) {
    return 'dc';
  }
  if (isSharedNoise(scene, candidate) || isBlend(scene, candidate)) return 'ghost';
  if (scene.all.some((parent) => isGhost(scene, candidate, parent))) return 'ghost';
  if (scene.all.some((parent) => isImage(scene, candidate, parent))) return 'image';
  if (candidate.confusion > MOST_CONFUSION) return 'crowded';
  return scene.all.some((other) => overshadows(other, candidate)) ? 'no-direction' : null;
}

/** Unequal I and Q make a faint mirror image of every signal, on the other side of the tuner's frequency. */
function isImage(scene: Scene, candidate: Candidate, parent: Candidate): boolean {
  const { mirrorHz } = scene;
  if (mirrorHz === undefined || densityOf(candidate) > IMAGE_SHARE * densityOf(parent)) return false;
  const [own, mirrored] = [cellsFrom(scene, mirrorHz, candidate), -cellsFrom(scene, mirrorHz, parent)];
  // One edge of an image may lie under its parent, or beyond the band.
  const reach = Math.abs(own - mirrored) + candidate.width / 2;
  return (
    candidate.kind === parent.kind &&
    reach < (0.5 + COPY_EDGES) * parent.width + 1 &&
    2 * candidate.width > parent.width
  );
}

/**
 * Without a direction, a signal is believed only as the main one at its frequency, and one of the main ones in the
 * band. Otherwise it may be a mixture with its neighbour, or a spur of the receivers.
 */
const overshadows = (other: Candidate, candidate: Candidate): boolean =>
  candidate.distortion > DOUBTFUL_DISTORTION / 2 &&
  other.power > candidate.power &&
  (2 * Math.abs(other.middle - candidate.middle) < other.width ||
    candidate.power < MINOR_SHARE * other.power);

/** Receivers on one board share some noise, which is faint and comes from no direction. */
const isSharedNoise = ({ cells }: Scene, candidate: Candidate): boolean =>
  candidate.distortion > COMPANION_MISFIT &&
  densityOf(candidate) * cells.channels.length < LEAST_DISTORTED_SNR * candidate.noise;

function cellsFrom(scene: Scene, hz: number, { middle }: Candidate): number {
  return (scene.cells.frequencyAt(middle) - hz) / scene.cells.cellHz;
}

function apart(scene: Scene, { bearing, middle }: Candidate, other: Bearing | null): number {
  return bearing && other
    ? scene.cells.aperture.separation(bearing, other, scene.cells.frequencyAt(middle))
    : 0;
}

function isPilot(scene: Scene, candidate: Candidate, pilot: Pilot): boolean {
  const { cellHz, count } = scene.cells;
  const offset = cellsFrom(scene, pilot.frequencyHz, candidate);
  const reach = Math.abs(offset) + candidate.width / 2;

  const isFromPilot = (other: Candidate): boolean =>
    apart(scene, other, bearingOf(pilot.direction)) < SAME_DIRECTION;
  // What tracking makes of the signals around the pilot can come from anywhere, but is hardly wider than a line.
  const blindCells = pilotReach(scene.cells, pilot);
  if (reach < blindCells && candidate.width < 2 * blindCells - LINE_CELLS) return true;
  if (!isFromPilot(candidate)) return false;
  if (reach < Math.max(blindCells, Math.min(SKIRT_HZ / cellHz, SKIRT_SHARE * count))) return true;
  const isMirror = (other: Candidate): boolean =>
    other.kind === 'tone' &&
    Math.abs(cellsFrom(scene, pilot.frequencyHz, other) + offset) < MIRROR_CELLS &&
    Math.abs(Math.log(other.power / candidate.power)) < Math.log(MIRROR_RATIO) &&
    isFromPilot(other);
  return candidate.kind === 'tone' && scene.all.some(isMirror);
}

/** The most that a carrier can have at a cell: its density, less what the widest roll-off takes. */
function densityAt(carrier: Candidate, cell: number): number {
  const edge = (Math.abs(cell - carrier.middle) / carrier.width - 0.5) / (SKIRT_REACH - 0.5);
  return (densityOf(carrier) * (1 - Math.sin((Math.PI / 2) * clamp(edge, -1, 1)))) / 2;
}

/**
 * Where carriers are too faint or too many to be counted apart, a mixture of them passes for another source.
 * Such a blend has no eigenvalue of its own, and no more power than its neighbours have at that frequency.
 */
function isBlend(scene: Scene, candidate: Candidate): boolean {
  const { middle, width, among } = candidate;
  const isSurer = (other: Candidate): boolean =>
    other.among > among || (other.power > candidate.power && other.width > BLEND_NARROWER * width);
  const over = scene.all.filter((other) => isSurer(other) && densityAt(other, middle) > 0);
  const separation =
    candidate.bearing && among <= over.length
      ? BLEND_DIRECTION
      : candidate.kind === 'carrier'
        ? SAME_DIRECTION / 2
        : 0;
  const near = over.filter((other) => apart(scene, candidate, other.bearing) < separation);
  const most = near.map((other) =>
    Math.max(...[-0.5, 0.5].map((side) => densityAt(other, middle + side * width))),
  );
  return densityOf(candidate) < BLEND_MARGIN * sum(most);
}

function isGhost(scene: Scene, candidate: Candidate, parent: Candidate): boolean {
  const share = densityOf(candidate) / densityOf(parent);
  if (share > TRACKING_GHOST_SHARE) return false;
  const offset = Math.abs(candidate.middle - parent.middle);
  if (isSideLobe(scene, candidate, parent)) return true;
  if (offset + candidate.width / 2 > (0.5 + COPY_EDGES) * parent.width + LINE_CELLS) return false;
  if (share < Math.max(GHOST_SHARE, ECHO_SHARE * parent.distortion) || candidate.misfit > COMPANION_MISFIT)
    return true;
  // Each of a signal's ghosts has at most a quarter of the tracking's noise. Fainter ones blend, and show anywhere.
  const [ghosts, snr] = [trackingGhosts(scene, parent), scene.pilot?.tracking?.snr];
  if (snr && ghosts.length > 0 && share < 0.25 / snr) return true;
  if (snr && share > (GHOST_MARGIN * 0.25) / snr) return false;
  return ghosts.some((bearing) => apart(scene, candidate, bearing) < GHOST_DIRECTION);
}

function isSideLobe(scene: Scene, candidate: Candidate, parent: Candidate): boolean {
  const isFaint = (other: Candidate, share: number): boolean =>
    other.kind === 'carrier' &&
    densityOf(other) < share * densityOf(parent) &&
    apart(scene, other, parent.bearing) < SAME_DIRECTION;
  const offset = candidate.middle - parent.middle;
  const fall = Math.min(1, ((1.5 * parent.width + LINE_CELLS) / offset) ** 2);
  if (isFaint(candidate, SIDE_LOBE_SHARE * fall)) return true;
  const isPartner = (other: Candidate): boolean =>
    other !== candidate &&
    Math.abs(other.middle - parent.middle + offset) <
      (other.width + candidate.width) / 2 + COPY_EDGES * parent.width &&
    isFaint(other, PAIRED_LOBE_SHARE);
  return parent.kind === 'carrier' && isFaint(candidate, PAIRED_LOBE_SHARE) && scene.all.some(isPartner);
}

/**
 * A carrier that covers the pilot disturbs every horn's phase reading in a pattern that is its own steering
 * vector. Correcting by those readings puts a copy of each signal to either side of it, as far off as that carrier
 * is from the pilot.
 */
function trackingGhosts(scene: Scene, { bearing }: Candidate): Bearing[] {
  const { pilot } = scene;
  if (!pilot || !bearing) return [];
  const { aperture } = scene.cells;
  const origin = bearingOf(pilot.direction);
  return scene.all
    .filter((other) => Math.abs(cellsFrom(scene, pilot.frequencyHz, other)) < other.width)
    .flatMap((other) =>
      [-1, 1].map((side) => aperture.shifted(bearing, aperture.offset(origin, other.bearing!), side)),
    );
}
