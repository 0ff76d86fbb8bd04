// The weights of fixed beams: delay-and-sum at the sky frequency, with tapers and nulls.
import { dot, energy } from '../dsp/hermitian.js';
import type { Beam, Steering, WeightContext } from './beam.js';
import { advancesS, type Direction } from './geometry.js';
import { taperWeights } from './taper.js';

/** A null is dropped when it is, to within rounding, a linear combination of the earlier ones. */
const INDEPENDENT_SHARE = 1e-10;
/** Restoring the gain beside a close null scales the weights, and so the noise, by at most this factor: 20 dB. */
const MAX_BOOST = 10;

/** For every frequency, the conjugate of what each channel hears from a direction, times `amplitudes`. */
function matchedWeights(
  context: WeightContext,
  direction: Direction,
  amplitudes: readonly number[],
): Float64Array {
  const { frequenciesHz, positionsM } = context;
  const weights = new Float64Array(2 * frequenciesHz.length * positionsM.length);
  const stepHz = frequenciesHz.length > 1 ? frequenciesHz[1] - frequenciesHz[0] : 0;
  advancesS(positionsM, direction).forEach((advanceS, channel) => {
    const [start, step] = [-2 * Math.PI * advanceS * frequenciesHz[0], -2 * Math.PI * advanceS * stepHz];
    const [stepRe, stepIm] = [Math.cos(step), Math.sin(step)];
    let re = amplitudes[channel] * Math.cos(start);
    let im = amplitudes[channel] * Math.sin(start);
    for (let at = 2 * channel; at < weights.length; at += 2 * positionsM.length) {
      weights[at] = re;
      weights[at + 1] = im;
      re = weights[at] * stepRe - im * stepIm;
      im = weights[at] * stepIm + im * stepRe;
    }
  });
  return weights;
}

/** Takes out of `vector` its part along `direction`. */
function projectOut(vector: Float64Array, direction: Float64Array): void {
  const [norm] = dot(direction, direction);
  const [re, im] = dot(direction, vector).map((part) => part / norm);
  for (let n = 0; n < vector.length; n += 2) {
    vector[n] -= re * direction[n] - im * direction[n + 1];
    vector[n + 1] -= re * direction[n + 1] + im * direction[n];
  }
}

/** Changes the weights as little as gives the nulls at each frequency, then restores the gain on the target. */
function placeNulls(weights: Float64Array, context: WeightContext, steering: Steering): void {
  const size = 2 * context.positionsM.length;
  const target = matchedWeights(context, steering, context.channelGains);
  const nulls = (steering.nulls ?? []).map((direction) =>
    matchedWeights(context, direction, context.channelGains),
  );
  for (let at = 0; at < weights.length; at += size) {
    const [beam, wanted] = [weights.subarray(at, at + size), target.subarray(at, at + size)];
    const [gain] = dot(wanted, beam);
    const placed: Float64Array[] = [];
    for (const all of nulls) {
      const unwanted = all.subarray(at, at + size);
      for (const earlier of placed) projectOut(unwanted, earlier);
      if (energy(unwanted) < INDEPENDENT_SHARE * size) continue;
      placed.push(unwanted);
      projectOut(beam, unwanted);
    }
    const left = Math.hypot(...dot(wanted, beam));
    const boost = left * MAX_BOOST > Math.abs(gain) ? Math.abs(gain) / left : MAX_BOOST;
    for (let n = 0; n < size; n++) beam[n] *= boost;
  }
}

/** A beam that stays where it is steered. Its nulls hold across the band, and keep the gain on the target. */
export function steeredBeam(id: string, steering: Steering): Beam {
  return {
    id,
    weights(context) {
      const taper = taperWeights(context.positionsM, steering.taper);
      const amplitudes = taper.map((weight, channel) => (context.channelGains[channel] > 0 ? weight : 0));
      const weights = matchedWeights(context, steering, amplitudes);
      if (steering.nulls?.length) placeNulls(weights, context, steering);
      return weights;
    },
  };
}

/** One corrected channel, alone. */
export function channelBeam(id: string, channel: number): Beam {
  return {
    id,
    weights({ frequenciesHz, positionsM }) {
      const weights = new Float64Array(2 * frequenciesHz.length * positionsM.length);
      for (let at = 2 * channel; at < weights.length; at += 2 * positionsM.length) weights[at] = 1;
      return weights;
    },
  };
}
