// Cuts the band into segments over which the covariance does not change. Each holds one set of sources, and is
// as wide as it can be, so a weak wide carrier and a strong tone are each seen at the resolution that suits them.
import { type Cells, type CellSpan, widthOf } from '../cells.js';
import { addScaled, logDeterminant, type Matrix, trace, zeros } from '../../dsp/hermitian.js';
import { sum, weightedQuantile } from '../../dsp/statistics.js';
import { guessedNoise, measuredNoise, type NoisePrior, type Subspace, subspaceOf } from './subspace.js';

export interface Segment extends CellSpan {
  matrix: Matrix;
  snapshots: number;
  subspace: Subspace;
  /** Other fits, which hold if the horns' noises stand here as they do elsewhere: nearly, and exactly. */
  alternatives?: Subspace[];
}

interface SteadySpan extends CellSpan {
  matrix: Matrix;
  /** Its width times the logarithm of the matrix's determinant. */
  logVolume: number;
}

/** How many standard deviations two pieces must differ by to stay apart. */
const CHANGE_SIGMAS = 5;
/** With more snapshots in a cell than this, ripple that is no source would cut the band into slivers. */
const MAX_SNAPSHOTS = 1500;
/** Changes this far under a piece's whole power are not looked for. */
const LOADING = 3e-5;

/** So many of the widest segments, and of the quietest, are enough for a median of the horns' noises. */
const NOISE_SEGMENTS = 8;

/** The fewest snapshots in which sources can be counted. */
export const leastSnapshots = (channels: number): number => 3 * channels + 8;

function pieceOf(span: CellSpan, matrix: Matrix): SteadySpan {
  return {
    start: span.start,
    end: span.end,
    matrix,
    logVolume: widthOf(span) * logDeterminant(matrix, LOADING * trace(matrix)),
  };
}

/** Two neighbours as one, and the evidence against that as a share of what it takes to keep them apart. */
function joined(cells: Cells, a: SteadySpan, b: SteadySpan): { piece: SteadySpan; evidence: number } {
  const span = { start: a.start, end: b.end };
  const matrix = zeros(a.matrix.length);
  for (const part of [a, b]) addScaled(matrix, part.matrix, widthOf(part) / widthOf(span));
  const piece = pieceOf(span, matrix);
  const narrower = Math.min(widthOf(a), widthOf(b));
  const snapshots = cells.snapshotsIn(narrower) * Math.min(1, MAX_SNAPSHOTS / cells.snapshots);
  // Twice the log likelihood ratio of two Wishart matrices is χ², with a correction for few snapshots.
  const statistic = ((2 * snapshots) / narrower) * (piece.logVolume - a.logVolume - b.logVolume);
  const freedom = cells.channels.length ** 2;
  const limit = freedom + CHANGE_SIGMAS * Math.sqrt(2 * freedom) + (2 * CHANGE_SIGMAS ** 2) / 3;
  return { piece, evidence: statistic / (limit * (1 + cells.channels.length / snapshots)) };
}

/** Joins the most alike neighbours first, until all that are left differ. */
export function steadySpans(cells: Cells): SteadySpan[] {
  let width = 1;
  while (width < cells.count && cells.snapshotsIn(width) < leastSnapshots(cells.channels.length)) width++;
  const count = Math.floor(cells.count / width);
  const pieces = Array.from({ length: count }, (_, n) => {
    const span = { start: n * width, end: n === count - 1 ? cells.count : (n + 1) * width };
    return pieceOf(span, cells.mean(span));
  });
  const joins = pieces.slice(1).map((next, n) => joined(cells, pieces[n], next));
  while (joins.length > 0) {
    let at = 0;
    for (let n = 1; n < joins.length; n++) if (joins[n].evidence < joins[at].evidence) at = n;
    if (!(joins[at].evidence < 1)) break;
    pieces.splice(at, 2, joins.splice(at, 1)[0].piece);
    for (const n of [at - 1, at]) if (joins[n]) joins[n] = joined(cells, pieces[n], pieces[n + 1]);
  }
  return pieces;
}

type Unfitted = Omit<Segment, 'subspace'>;

/** The horns' noises against each other, from the widest and the quietest segments; undefined if none shows them. */
function noiseRatios(cells: Cells, segments: readonly Unfitted[], guess: NoisePrior): number[] | undefined {
  const widest = segments.toSorted((a, b) => widthOf(b) - widthOf(a)).slice(0, NOISE_SEGMENTS);
  const quietest = segments.toSorted((a, b) => trace(a.matrix) - trace(b.matrix)).slice(0, NOISE_SEGMENTS);
  const open = [...new Set([...widest, ...quietest])]
    .map((segment) => ({ width: widthOf(segment), ...subspaceOf(segment.matrix, segment.snapshots, guess) }))
    .filter(({ noiseIsMeasured }) => noiseIsMeasured);
  if (open.length === 0) return undefined;
  // Tracking errors add a part of every source to the noise, so the quiet segments count most.
  const weights = open.map(({ width, strengths }) => width / (1 + sum(strengths)));
  return cells.channels.map((_, n) =>
    weightedQuantile(
      open.map(({ noise }) => noise[n] / noise[0]),
      weights,
      0.5,
    ),
  );
}

export function segmentsOf(cells: Cells): Segment[] {
  const segments = steadySpans(cells).map(({ start, end, matrix }) => ({
    start,
    end,
    matrix,
    snapshots: cells.snapshotsIn(end - start),
  }));
  const guess = guessedNoise(cells);
  const ratios = noiseRatios(cells, segments, guess);
  return segments.map((segment) => {
    const fit = (prior: NoisePrior): Subspace => subspaceOf(segment.matrix, segment.snapshots, prior);
    if (!ratios) return { ...segment, subspace: fit(guess) };
    const prior = measuredNoise(ratios);
    const subspace = fit(prior);
    if (subspace.noiseIsMeasured) return { ...segment, subspace };
    const alternatives = [prior.tolerance, 1].map((tolerance) => fit({ ...prior, tolerance, strict: true }));
    return { ...segment, subspace, alternatives };
  });
}
