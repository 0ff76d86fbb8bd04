// Counts the sources in one covariance matrix, and splits it into their subspace and each horn's own noise.
// Horns never have equal noise, and taking them as equal shows sources that are not there. So the noise of each
// is fitted (a factor analysis), and a source must show in what the horns have in common.
import { mean, sum } from '../../dsp/statistics.js';
import { type Aperture, type Bearing, BORESIGHT } from '../aperture.js';
import {
  addToDiagonal,
  cholesky,
  diagonal,
  eigen,
  energy,
  inverse,
  type Matrix,
  overlap,
  rescaled,
  solve,
  type Vector,
  zeros,
} from '../../dsp/hermitian.js';
import type { Cells } from '../cells.js';

export interface Subspace {
  /** Each horn's noise, in the units of the matrix. */
  noise: number[];
  /** 1/√noise. The vectors below are of channels that are scaled by it, and so have a noise of 1. */
  scale: number[];
  /** One for each source: the eigenvalue less the noise, which for a lone source is its SNR in a beam. */
  strengths: number[];
  vectors: Vector[];
  /** The least strength at which one more source would have been counted. */
  threshold: number;
  /** False if there are too many sources for the matrix alone to give each horn's noise. */
  noiseIsMeasured: boolean;
}

/** What is known of the horns' noise against each other: it is trusted to within a factor of `tolerance`. */
export interface NoisePrior {
  ratios: readonly number[];
  tolerance: number;
  /** Whether the ratios were measured, so that they also bound a fit that the matrix alone could give. */
  isMeasured?: boolean;
  /** Allows nothing more for the noise that tracking errors make of a strong source. */
  strict?: boolean;
}

/** Going by the channels' gains, each horn's noise is known to 3 dB. Measured elsewhere in the band, it is known to 0.6 dB. */
export const guessedNoise = ({ noiseGuess }: Cells): NoisePrior => ({ ratios: noiseGuess, tolerance: 2 });
export const measuredNoise = (ratios: readonly number[]): NoisePrior => ({
  ratios,
  tolerance: 1.15,
  isMeasured: true,
});

/** The most of a source's power that tracking errors are taken to turn into each horn's own noise. */
export const SELF_NOISE_SHARE = 0.05;

/** How far up the Tracy-Widom law of the largest noise eigenvalue a source must be; noise passes 1 in 10⁷. */
const TRACY_WIDOM_LIMIT = 4.5;
/** However long the capture, horns have this much noise in common, and their errors scatter this much power. */
const LEAST_STRENGTH = 0.02;
const DYNAMIC_RANGE = 1e-4;
/**
 * No horn's noise is fitted further than these factors from a guess, and from what it is elsewhere in the band. The
 * second allows for ripple of 1.8 dB. Without it, a fit can hide several sources in absurd noises.
 */
const FREE_TOLERANCE = { guessed: 100, measured: 1.5 };
/** The further factor by which tracking errors can change a horn's noise, where the matrix cannot show it. */
const SELF_NOISE_TOLERANCE = 3;
const MAX_FIT_STEPS = 8;
const MAX_STEP_FACTOR = 3;
const SETTLED_CHANGE = 2e-3;
/** Holds still those mixtures of the horns' noises that the matrix says nothing about. */
const FIT_DAMPING = 5e-3;

const withinFactor = (value: number, factor: number): number => Math.min(factor, Math.max(1 / factor, value));

/** How far noise alone may lift the largest of `dimensions` eigenvalues above the mean of the others. */
function noiseLimit(dimensions: number, snapshots: number): number {
  const [edge, root] = [1 + Math.sqrt(dimensions / snapshots), Math.sqrt(snapshots)];
  const spread = (edge * Math.cbrt(1 / root + 1 / Math.sqrt(dimensions))) / root;
  const others = 1 - Math.min(0.9, (edge ** 2 - 1) / (dimensions - 1));
  return (edge ** 2 + TRACY_WIDOM_LIMIT * spread) / others - 1;
}

/** The squared size of each entry of Σ v·vᴴ. The result is real and symmetric, so half of it is computed. */
function projectorPowers(vectors: readonly Vector[]): Matrix {
  const size = vectors[0].length / 2;
  const powers = zeros(2 * size * size);
  for (let i = 0; i < 2 * size; i += 2) {
    for (let j = 0; j <= i; j += 2) {
      let re = 0;
      let im = 0;
      for (let k = 0; k < vectors.length; k++) {
        const v = vectors[k];
        re += v[i] * v[j] + v[i + 1] * v[j + 1];
        im += v[i + 1] * v[j] - v[i] * v[j + 1];
      }
      powers[i * size + j] = powers[j * size + i] = re * re + im * im;
    }
  }
  return powers;
}

/** One scoring step: the change in each horn's noise that best evens out the eigenvalues left to noise. */
function noiseChanges(values: readonly number[], vectors: readonly Vector[]): number[] {
  const size = vectors[0].length / 2;
  const excess = zeros(2 * size);
  for (let k = 0; k < vectors.length; k++) {
    const v = vectors[k];
    for (let at = 0; at < 2 * size; at += 2)
      excess[at] += (values[k] - 1) * (v[at] * v[at] + v[at + 1] * v[at + 1]);
  }
  const changes = solve(cholesky(addToDiagonal(projectorPowers(vectors), FIT_DAMPING)), excess);
  return Array.from({ length: size }, (_, n) => changes[2 * n]);
}

/** How far a fit may take a horn's noise from the prior. `selfNoise` is the most that tracking errors add to it. */
function toleranceOf(prior: NoisePrior, noiseIsMeasured: boolean, selfNoise: number): number {
  if (noiseIsMeasured)
    return prior.isMeasured ? FREE_TOLERANCE.measured * (1 + selfNoise) : FREE_TOLERANCE.guessed;
  return prior.tolerance * (prior.strict ? 1 : SELF_NOISE_TOLERANCE ** Math.min(1, selfNoise));
}

/**
 * Guttman's lower bound on the number of sources, which saves fitting fewer. What the other horns cannot predict of
 * a horn is at least its noise, so eigenvalues that stand above that are sources, whatever the noises are.
 */
function leastSources(matrix: Matrix, snapshots: number): number {
  const scale = diagonal(inverse(matrix)).map(Math.sqrt);
  const { values } = eigen(rescaled(matrix, scale));
  const margin = Math.max(LEAST_STRENGTH, DYNAMIC_RANGE * values[0], noiseLimit(scale.length, snapshots));
  const limit = (1 + 2 * margin) / (1 - scale.length / snapshots);
  return values.slice(0, -1).filter((value) => value > limit).length;
}

/** The best fit of `sources` sources, and how far the next eigenvalue then stands above the rest. */
function fit(matrix: Matrix, sources: number, snapshots: number, prior: NoisePrior): [Subspace, number] {
  const size = prior.ratios.length;
  const noiseIsMeasured = sources === 0 || (size - sources) ** 2 > size;
  let noise = sources === 0 ? diagonal(matrix) : [...prior.ratios];
  for (let step = 0; ; step++) {
    const whitened = eigen(
      rescaled(
        matrix,
        noise.map((power) => power ** -0.5),
      ),
    );
    const level = mean(whitened.values.slice(sources));
    const values = whitened.values.map((value) => value / level);
    noise = noise.map((power) => power * level);
    const rest = values.slice(sources);
    const floor = Math.max(LEAST_STRENGTH, sources > 0 ? DYNAMIC_RANGE * values[0] : 0);
    const threshold =
      rest.length > 1 ? Math.max(floor, noiseLimit(rest.length, snapshots - sources)) : Infinity;
    const excess = rest.length > 1 ? rest[0] / mean(rest.slice(1)) - 1 : 0;
    // Measured noises that leave no more than noise does are as good as any fit.
    const isSettled = prior.isMeasured && step === 0 && excess < threshold;
    if (sources > 0 && rest.length > 1 && step < MAX_FIT_STEPS && !isSettled) {
      const tolerance = toleranceOf(prior, noiseIsMeasured, (SELF_NOISE_SHARE * values[0]) / size);
      const changes = noiseChanges(rest, whitened.vectors.slice(sources));
      const ratios = noise.map(
        (power, n) => (power * withinFactor(1 + changes[n], MAX_STEP_FACTOR)) / prior.ratios[n],
      );
      const common = Math.exp(mean(ratios.map(Math.log)));
      const next = ratios.map(
        (ratio, n) => prior.ratios[n] * common * withinFactor(ratio / common, tolerance),
      );
      if (next.some((power, n) => Math.abs(power / noise[n] - 1) > SETTLED_CHANGE)) {
        noise = next;
        continue;
      }
    }
    const subspace: Subspace = {
      noise,
      scale: noise.map((power) => power ** -0.5),
      strengths: values.slice(0, sources).map((value) => value - 1),
      vectors: whitened.vectors.slice(0, sources),
      threshold,
      noiseIsMeasured,
    };
    return [subspace, excess];
  }
}

/** The fewest sources that leave only noise. `snapshots` must be well above the number of horns. */
export function subspaceOf(matrix: Matrix, snapshots: number, prior: NoisePrior): Subspace {
  for (let sources = leastSources(matrix, snapshots); ; sources++) {
    const [subspace, next] = fit(matrix, sources, snapshots, prior);
    if (!(next > subspace.threshold)) return subspace;
  }
}

/** MUSIC's measure of a direction: the share of its steering vector that lies outside the sources' subspace. */
export function misfitIn(
  subspace: Subspace,
  aperture: Aperture,
  frequencyHz: number,
): (bearing: Bearing) => number {
  const { vectors } = subspace;
  const steering = zeros(2 * aperture.elements);
  const total = energy(aperture.steering(BORESIGHT, frequencyHz, subspace.scale));
  return (bearing) => {
    aperture.steering(bearing, frequencyHz, subspace.scale, steering);
    let inside = 0;
    for (let k = 0; k < vectors.length; k++) inside += overlap(vectors[k], steering);
    return 1 - inside / total;
  };
}

/** Snapshots times misfit, divided by this, is the negative log likelihood of a direction near a source's. */
export function misfitNoise({ vectors, strengths }: Subspace, steering: Vector): number {
  const terms = vectors.map(
    (vector, k) => (overlap(vector, steering) * (strengths[k] + 1)) / strengths[k] ** 2,
  );
  return sum(terms) / energy(steering);
}
