// The beam that gives one carrier its best SINR: the least output power, over the carrier's own frequencies, that
// keeps the gain towards it. One set of weights serves the whole carrier, so its pulses keep their shape.
import type { Direction } from '../../array/geometry.js';
import { steeredBeam } from '../../array/steering.js';
import type { Beam } from '../../array/beam.js';
import { bearingOf } from '../aperture.js';
import type { Cells } from '../cells.js';
import {
  addProjection,
  addToDiagonal,
  cholesky,
  dot,
  energy,
  type Matrix,
  solve,
  type Vector,
  weighted,
} from '../../dsp/hermitian.js';
import { leastSnapshots } from '../detection/segments.js';
import { guessedNoise, subspaceOf } from '../detection/subspace.js';

interface WantedCarrier {
  direction: Direction;
  /** Its power per Hz in one horn, as a mean over the cells. */
  density: number;
  /** How many sources the scan found in its cells, itself included. */
  sources: number;
}

/** The diagonal loading, against the carrier's own power in a beam. It keeps the beam from cancelling the carrier. */
const LOADING = 0.02;
/** The most of a plane wave that may lie outside the sources' subspace, for that to be taken as the better guide. */
const MOST_MISFIT = { alone: 0.9, shared: 0.25 };

/** A plane wave as the horns really hear it: its part in the sources' subspace, if that holds every source. */
function asHeard(plane: Vector, matrix: Matrix, cells: Cells, sources: number): Vector {
  const snapshots = cells.snapshotsIn(cells.count);
  if (snapshots < leastSnapshots(cells.channels.length)) return plane;
  const { vectors, strengths, scale } = subspaceOf(matrix, snapshots, guessedNoise(cells));
  // Beyond the sources that were found, an eigenvector that is weaker than the loading is only scatter.
  const span = vectors.filter((_, k) => k < sources || strengths[k] > LOADING * strengths[0]);
  const whitened = weighted(plane, scale);
  const heard = new Float64Array(plane.length);
  for (const vector of span) addProjection(heard, vector, whitened, 1);
  const share = energy(heard) / energy(whitened);
  if (span.length < sources || share < 1 - MOST_MISFIT[sources > 1 ? 'shared' : 'alone']) return plane;
  return heard.map((part, at) => part / share / scale[at >> 1]);
}

/** `cells` are the carrier's own. */
export function carrierBeam(id: string, { direction, density, sources }: WantedCarrier, cells: Cells): Beam {
  const { aperture, channels } = cells;
  if (channels.length < 2) return steeredBeam(id, direction);
  const span = { start: 0, end: cells.count };
  const matrix = cells.mean(span);
  const steering = aperture.steering(bearingOf(direction), cells.middleHz(span));
  const heard = asHeard(steering, matrix, cells, sources);
  const adapted = solve(cholesky(addToDiagonal(matrix, LOADING * density * channels.length)), heard);
  const scale = channels.length / dot(heard, adapted)[0];
  return {
    id,
    weights(context) {
      const { channelGains } = context;
      const weights = steeredBeam(id, direction).weights(context);
      if (channels.some((channel) => !(channelGains[channel] > 0))) return weights;
      const turned = new Float64Array(weights.length);
      channels.forEach((channel, n) => {
        // What turns this horn's delay-and-sum weight into the conjugate of its adapted one.
        const [re, im] = dot(adapted.subarray(2 * n, 2 * n + 2), steering.subarray(2 * n, 2 * n + 2)).map(
          (part) => (part * scale) / channelGains[channel],
        );
        for (let at = 2 * channel; at < weights.length; at += 2 * channelGains.length) {
          turned[at] = weights[at] * re - weights[at + 1] * im;
          turned[at + 1] = weights[at] * im + weights[at + 1] * re;
        }
      });
      return turned;
    },
  };
}
