// Phase noise as filtered white frequency noise. Unfiltered it is a random walk, which falls as 1/f².
import { TURN_RAD } from './phase.js';
import type { PhaseNoise } from './scene.js';

type Mask = readonly (readonly [number, number])[];

const MASK_OFFSETS_HZ = [100, 1e3, 1e4, 1e5, 1e6];
const mask = (levelsDbc: number[]): Mask => levelsDbc.map((level, n) => [MASK_OFFSETS_HZ[n], level]);

/** The DVB-S2 limits for an LNB and its tuner, as [offset in Hz, dBc/Hz]. */
export const PHASE_NOISE_MASKS = {
  consumer: mask([-25, -50, -73, -93, -103]),
  professional: mask([-62, -79, -89, -99, -109]),
};

const QUOTED_OFFSET_HZ = 1e4;
const SECTIONS_PER_DECADE = 2;
const FITTING_ROUNDS = 12;
/** Above this share of the step rate, a sampled filter cannot follow a mask. */
const HIGHEST_SHARE = 0.2;

/** (1 − zero·z⁻¹) / (1 − pole·z⁻¹) for each pair in turn, after `gain`. */
export interface PhaseNoiseFilter {
  /** Cycles per step, for white noise of variance 1. */
  gain: number;
  zeros: number[];
  poles: number[];
}

/** The two-sided density of the frequency, in dB(Hz²/Hz), at an offset within a mask. */
function frequencyNoiseDb(points: Mask, offsetHz: number): number {
  const next = points.findIndex(([hz]) => hz > offsetHz);
  const [fromHz, fromDbc] = points.at(next < 0 ? -1 : next - 1)!;
  const [toHz, toDbc] = points.at(next)!;
  const share = next < 0 ? 0 : Math.log(offsetHz / fromHz) / Math.log(toHz / fromHz);
  return fromDbc + share * (toDbc - fromDbc) + 20 * Math.log10(offsetHz);
}

function responseDb({ gain, zeros, poles }: PhaseNoiseFilter, offsetHz: number, rateHz: number): number {
  const cos = Math.cos((TURN_RAD * offsetHz) / rateHz);
  const power = (root: number): number => (1 - root) ** 2 + 2 * root * (1 - cos);
  const ratio = zeros.reduce((product, zero, n) => (product * power(zero)) / power(poles[n]), 1);
  return 10 * Math.log10(gain ** 2 * rateHz * ratio);
}

/** A shelving filter between each two neighbouring frequencies, which makes the step between their levels. */
function shelves(nodesHz: number[], levelsDb: number[], rateHz: number): PhaseNoiseFilter {
  const filter: PhaseNoiseFilter = {
    gain: Math.sqrt(10 ** (levelsDb[0] / 10) / rateHz),
    zeros: [],
    poles: [],
  };
  for (let n = 1; n < nodesHz.length; n++) {
    const middleHz = Math.sqrt(nodesHz[n - 1] * nodesHz[n]);
    const spread = 10 ** ((levelsDb[n] - levelsDb[n - 1]) / 40);
    const [zero, pole] = [middleHz / spread, middleHz * spread].map((hz) =>
      Math.exp((-TURN_RAD * hz) / rateHz),
    );
    filter.zeros.push(zero);
    filter.poles.push(pole);
    filter.gain *= (1 - pole) / (1 - zero);
  }
  return filter;
}

/** Designs the filter whose output, summed at `rateHz` steps a second, is a phase with this spectrum. */
export function phaseNoiseFilter(noise: PhaseNoise, rateHz: number): PhaseNoiseFilter {
  const points: Mask =
    typeof noise === 'number'
      ? [[QUOTED_OFFSET_HZ, noise]]
      : typeof noise === 'string'
        ? PHASE_NOISE_MASKS[noise]
        : noise.toSorted((a, b) => a[0] - b[0]);
  const lowHz = points[0][0];
  const highHz = Math.max(lowHz, Math.min(points.at(-1)![0], HIGHEST_SHARE * rateHz));
  const sections = Math.round(SECTIONS_PER_DECADE * Math.log10(highHz / lowHz));
  const nodesHz = Array.from(
    { length: sections + 1 },
    (_, n) => lowHz * (highHz / lowHz) ** (n / (sections || 1)),
  );
  const wantedDb = nodesHz.map((hz) => frequencyNoiseDb(points, hz));

  // Shelving filters round off a mask's corners, so the levels are corrected until the response matches it.
  let askedDb = wantedDb;
  for (let round = 0; round < FITTING_ROUNDS; round++) {
    const filter = shelves(nodesHz, askedDb, rateHz);
    askedDb = askedDb.map((level, n) => level + 0.5 * (wantedDb[n] - responseDb(filter, nodesHz[n], rateHz)));
  }
  return shelves(nodesHz, askedDb, rateHz);
}
