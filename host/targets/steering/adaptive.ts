// Adaptive nulls: a linearly constrained minimum-variance beam, from a covariance that has the target taken out.
// With the target left in, the least pointing error makes it look like an interferer, and it is cancelled.
import type { Beam, Steering, WeightContext } from '../../array/beam.js';
import { type Bearing, bearingOf } from '../aperture.js';
import { type Cells, type CellSpan, widthOf } from '../cells.js';
import { SearchRegion } from '../detection/search-region.js';
import {
  addOuter,
  addProjection,
  addScaled,
  addToDiagonal,
  cholesky,
  dot,
  energy,
  type Matrix,
  overlap,
  solve,
  trace,
  type Vector,
} from '../../dsp/hermitian.js';
import { guessedNoise, misfitIn, type Subspace, subspaceOf } from '../detection/subspace.js';
import { clamp, sum } from '../../dsp/statistics.js';

/** The sources around one frequency. Weights are worked out at each node, and blended between nodes. */
export interface WeightNode {
  frequencyHz: number;
  subspace: Subspace;
}

export interface InterferenceModel {
  cells: Cells;
  region: SearchRegion;
  nodes: WeightNode[];
  spacingHz: number;
}

/** Nodes are this many of the pipeline's resolutions apart, so that it can realise the blend. */
const NODE_SPACING = 2;
const MAX_NODES = 17;
/** A node listens this many spacings to each side: further than its weights are used. */
const NODE_REACH = 1.75;
/** A source is the target when its separation from the beam's direction is under this: a fifth of a beamwidth. */
const PROTECTED_SEPARATION = 0.35;
const SOURCE_MISFIT = 0.2;
const SEARCH_STEP = 1 / 32;
/** The diagonal loading, against the noise. Less makes nulls deeper than the noise they would hide under. */
const LOADING = 0.5;
/** A null that was asked for counts as an interferer this far above the strongest. */
const FIXED_NULL_STRENGTH = 1e6;
/** Keeping the gain beside a close interferer may raise the weights this many times, and no more. */
const MAX_BOOST = 10;

/** Cells count by their power, so that a narrow interferer is not diluted by the quiet cells around it. */
function powerWeightedMean(
  cells: Cells,
  span: CellSpan,
): { matrix: Matrix; width: number; frequencyHz: number } {
  const weights = cells.matrices.slice(span.start, span.end).map(trace);
  const total = sum(weights);
  const matrix = new Float64Array(cells.matrices[0].length);
  let [squares, middle] = [0, 0];
  weights.forEach((weight, n) => {
    addScaled(matrix, cells.matrices[span.start + n], weight / total);
    squares += (weight / total) ** 2;
    middle += ((span.start + n) * weight) / total;
  });
  return { matrix, width: 1 / squares, frequencyHz: cells.frequencyAt(middle) };
}

/** What every adaptive beam needs to know of one covariance; null if it is too short to tell. */
export function modelInterference(cells: Cells, resolutionHz: number): InterferenceModel | null {
  if (cells.channels.length < 2 || cells.count < 2) return null;
  const widthHz = (cells.count - 1) * cells.cellHz;
  const gaps = clamp(Math.floor(widthHz / (NODE_SPACING * resolutionHz)), 1, MAX_NODES - 1);
  const spacingHz = widthHz / gaps;
  const nodes: WeightNode[] = [];
  for (let n = 0; n <= gaps; n++) {
    const [lowHz, highHz] = [n - NODE_REACH, n + NODE_REACH].map(
      (at) => cells.frequencyAt(0) + at * spacingHz,
    );
    const span = cells.spanOf({ lowHz, highHz });
    if (cells.snapshotsIn(widthOf(span)) < 4 * cells.channels.length) return null;
    const { matrix, width, frequencyHz } = powerWeightedMean(cells, span);
    const snapshots = Math.max(cells.snapshotsIn(width), 2 * cells.channels.length);
    nodes.push({ frequencyHz, subspace: subspaceOf(matrix, snapshots, guessedNoise(cells)) });
  }
  const region = new SearchRegion(cells.aperture, cells.centreHz);
  return { cells, region, nodes, spacingHz };
}

/** A source as the horns really hear it, and the one power at which taking it out leaves nothing of it. */
function heardFrom({ vectors, strengths }: Subspace, steering: Vector): { vector: Vector; power: number } {
  const vector = new Float64Array(steering.length);
  for (const basis of vectors) addProjection(vector, basis, steering, 1);
  return {
    vector,
    power: 1 / sum(vectors.map((basis, k) => overlap(basis, vector) / strengths[k])),
  };
}

/** The covariance of the sources that are not the target, in whitened channels; null if there are none. */
function interferenceAt(
  { cells, region }: InterferenceModel,
  { subspace, frequencyHz }: WeightNode,
  aim: Bearing,
): Matrix | null {
  const { aperture } = cells;
  const { vectors, strengths, scale } = subspace;
  if (vectors.length === 0) return null;
  const misfit = misfitIn(subspace, aperture, frequencyHz);
  const isTarget = (bearing: Bearing): boolean =>
    misfit(bearing) < SOURCE_MISFIT && aperture.separation(aim, bearing, frequencyHz) < PROTECTED_SEPARATION;
  const heard = (bearing: Bearing): ReturnType<typeof heardFrom> =>
    heardFrom(subspace, aperture.steering(bearing, frequencyHz, scale));
  const matrix = new Float64Array(2 * scale.length ** 2);
  vectors.forEach((vector, k) => addOuter(matrix, vector, strengths[k]));
  const nearest = aperture.descend(misfit, aim, frequencyHz, SEARCH_STEP);
  if (!isTarget(nearest)) return matrix;
  if (vectors.length === 1) return null;
  const target = heard(nearest);
  addOuter(matrix, target.vector, -target.power);
  if (trace(matrix) > target.power * energy(target.vector)) return matrix;
  // What is left beside a stronger target is tilted by any error in that target. Directions are then surer.
  const others = region.minima(misfit, frequencyHz, SOURCE_MISFIT).filter((bearing) => !isTarget(bearing));
  if (others.length !== vectors.length - 1) return matrix;
  matrix.fill(0);
  for (const { vector, power } of others.map(heard)) addOuter(matrix, vector, power);
  return matrix;
}

/** What to add to the fixed weights at one node, as [re, im] for each horn in use. */
function correctionAt(model: InterferenceModel, node: WeightNode, steering: Steering, fixed: Vector): Vector {
  const { aperture } = model.cells;
  const { scale, strengths } = node.subspace;
  const matrix = interferenceAt(model, node, bearingOf(steering));
  if (!matrix) return new Float64Array(fixed.length);
  for (const direction of steering.nulls ?? []) {
    const unwanted = aperture.steering(bearingOf(direction), node.frequencyHz, scale);
    addOuter(matrix, unwanted, (FIXED_NULL_STRENGTH * (1 + strengths[0] ** 0.5)) / energy(unwanted));
  }
  // The pipeline's weights multiply the channels, so they are the conjugates of the usual w in wᴴ·x.
  const quiescent = fixed.map((part, at) => (at % 2 ? -part : part) / scale[at >> 1]);
  const adapted = solve(cholesky(addToDiagonal(matrix, LOADING)), quiescent);
  const target = aperture.steering(bearingOf(steering), node.frequencyHz, scale);
  const [[wantedRe, wantedIm], [re, im]] = [dot(target, quiescent), dot(target, adapted)];
  const boost = Math.min(Math.hypot(wantedRe, wantedIm) / Math.hypot(re, im), MAX_BOOST * LOADING);
  const turnRad = Math.atan2(wantedIm, wantedRe) - Math.atan2(im, re);
  return turned(adapted, (n) => [boost * scale[n], turnRad]).map(
    (part, at) => (at % 2 ? -part : part) - fixed[at],
  );
}

/** Multiplies element n by a gain and a turn. */
function turned(vector: Vector, by: (n: number) => [gain: number, turnRad: number]): Vector {
  const result = new Float64Array(vector.length);
  for (let at = 0; at < vector.length; at += 2) {
    const [gain, turnRad] = by(at / 2);
    const [re, im] = [gain * Math.cos(turnRad), gain * Math.sin(turnRad)];
    result[at] = vector[at] * re - vector[at + 1] * im;
    result[at + 1] = vector[at] * im + vector[at + 1] * re;
  }
  return result;
}

/** The fixed beam, changed as little as nulls the interferers in the model and keeps its gain on the target. */
export function adaptedBeam(fixed: Beam, steering: Steering, model: InterferenceModel): Beam {
  const { cells, nodes, spacingHz } = model;
  return {
    id: fixed.id,
    weights(context: WeightContext) {
      const { channelGains, frequenciesHz } = context;
      const weights = fixed.weights(context);
      // A horn that has since left the sum takes its part of every null with it. The next model mends that.
      if (cells.channels.some((channel) => !(channelGains[channel] > 0))) return weights;
      const corrections = nodes.map((node) => {
        const all = fixed.weights({ ...context, frequenciesHz: Float64Array.of(node.frequencyHz) });
        const used = new Float64Array(2 * cells.channels.length).map((_, at) => {
          const channel = cells.channels[at >> 1];
          return all[2 * channel + (at % 2)] * channelGains[channel];
        });
        return correctionAt(model, node, steering, used);
      });
      frequenciesHz.forEach((hz, row) => {
        const place = clamp((hz - cells.frequenciesHz[0]) / spacingHz, 0, nodes.length - 1);
        const below = Math.min(nodes.length - 2, Math.floor(place));
        const share = Math.sin((Math.PI / 2) * (place - below)) ** 2;
        for (let at = 0; at < 2 * cells.channels.length; at++) {
          const channel = cells.channels[at >> 1];
          const change = (1 - share) * corrections[below][at] + share * corrections[below + 1][at];
          weights[2 * (row * channelGains.length + channel) + (at % 2)] += change / channelGains[channel];
        }
      });
      return weights;
    },
  };
}
