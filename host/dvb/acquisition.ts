// Blind acquisition. The spectrum suggests carriers; a line in the envelope gives a carrier's exact symbol rate and
// timing, and a line in the fourth power of its symbols gives its exact frequency.
import { dbToPower } from '../base/units.js';
import { sum } from '../dsp/statistics.js';
import { candidatesIn, FLAT_TOP, spectralSnr, type TuningCandidate, unmasked } from './candidates.js';
import { BLOCK_SAMPLES, ReceiverFrontEnd, type Tuning } from './front-end.js';
import { at, copyFloats, type Kernels, type PlacedPlanes, type ReceiverWorkspace } from './kernels.js';
import { MAX_TONES, Notches } from './notches.js';
import {
  CARRIER_BINS,
  chanceRatio,
  PlanarSpectra,
  SPECTRUM_BINS,
  strongest,
  vertex,
} from './planar-spectra.js';
import type { CarrierHints } from './types.js';

/** The envelope of a carrier reaches 1.35 times its symbol rate, so three samples a symbol keep aliases away. */
const ENVELOPE_RATE = 3;
const ENVELOPE_BINS = 65536;
/** Symbols that acquisition uses when it can have them, and the fewest that it tries with. */
const WANTED_SYMBOLS = Math.floor(ENVELOPE_BINS / ENVELOPE_RATE);
const MIN_SYMBOLS = 2048;
/** Noise puts one bin in e²⁰ this far above its neighbours' mean; QPSK 1/4 at its threshold is some 90 times above. */
const CLOCK_THRESHOLD = 20;
const CLOCK_NEIGHBOURS = 256;
/** Noise that fills the band has a line at the sample rate. A symbol rate must be lower than that by this ratio. */
const SAMPLE_CLOCK_GUARD = 1.05;
/** A bin this far above the carrier's top holds a tone, at least 22 dB under the carrier. */
const TONE_CONTRAST = 3;
/** A carrier's start is looked for in steps of this many outputs, whose mean power has a deviation of 6%. */
const ONSET_STEP = 768;
/** A carrier at −2.35 dB raises the power by 1.58. */
const ONSET_RISE = 1.3;
/** A gap splits the symbol clock's line into fringes. The tallest is looked for in quarter bins, this many each way. */
const FRINGE_STEPS = 8;

/** Above this Es/N0 every DVB-S code and DVB-S2 header is recognised, so a carrier that shows none is something else. */
const CLEAR_SNR = dbToPower(6);
/** By its moments, APSK or QAM of any order reads at least this when it is 10 dB above the noise. */
const CLEAR_APSK_SNR = dbToPower(3);

export interface Acquired {
  tuning: Tuning;
  /** Whether the symbols are QPSK. If not, the frequency is only the spectrum's. */
  qpsk: boolean;
  /** The tones on and beside it, in turns a symbol from its centre. */
  tones: number[];
  /** Es/N0 as a ratio, from the moments of the envelope. APSK reads low, since its own amplitude varies. */
  snr: number;
  /** Whether the carrier is well above the noise, whatever its constellation. */
  clear: boolean;
  /** How many symbols were measured. */
  symbols: number;
  /** The sample at which the carrier starts, if it was not there at first; otherwise 0. */
  onset: number;
}

/** The samples that a candidate should have before it is tried. */
export const wantedSamples = (candidate: Tuning): number => WANTED_SYMBOLS * candidate.samplesPerSymbol;

const mean = (values: Float32Array): number => values.reduce((sum, value) => sum + value, 0) / values.length;

export class Acquisition {
  private readonly kernels: Kernels;
  private readonly frontEnd: ReceiverFrontEnd;
  private readonly notches: Notches;
  private readonly outputs: PlacedPlanes;
  private readonly spectra: PlanarSpectra;
  private readonly result: Float32Array;
  /** Of the samples that `candidates` last looked at. Few carriers need it, so it is worked out when asked for. */
  private spectrum = (): Float64Array => new Float64Array(SPECTRUM_BINS);

  /** `samples` holds re, im pairs, and can be read up to the end of the last block begun. */
  constructor(
    space: ReceiverWorkspace,
    private readonly samples: Float32Array,
  ) {
    this.kernels = space.kernels;
    this.frontEnd = new ReceiverFrontEnd(space);
    this.notches = new Notches(space);
    this.outputs = space.planes(ENVELOPE_BINS + 2 * ENVELOPE_RATE * BLOCK_SAMPLES);
    this.spectra = new PlanarSpectra(space, ENVELOPE_BINS);
    this.result = space.floats(4);
  }

  /** The carriers in the first `count` samples that agree with the hints, likeliest first. */
  candidates(count: number, sampleRateHz: number, hints: CarrierHints): TuningCandidate[] {
    const spectrum = this.spectra.powerSpectrum(this.samples, count);
    this.spectrum = () => unmasked(spectrum, sampleRateHz, hints);
    return candidatesIn(spectrum, sampleRateHz, hints);
  }

  /** Measures a candidate in the first `count` samples; undefined if it has no symbol clock. */
  measure(candidate: TuningCandidate, count: number): Acquired | undefined {
    const length = this.filter(candidate, ENVELOPE_RATE, count, ENVELOPE_BINS);
    if (length < ENVELOPE_RATE * MIN_SYMBOLS) return undefined;
    const roughTones = this.removeTones(length);
    const tuning = this.findClock(candidate, length);
    if (!tuning) return undefined;
    const step = candidate.samplesPerSymbol / ENVELOPE_RATE;
    const onset = step * this.findOnset(length, step / tuning.samplesPerSymbol);
    const tones = roughTones.map((turns) => (turns * tuning.samplesPerSymbol) / candidate.samplesPerSymbol);
    const symbols = this.filter(tuning, 1, count, WANTED_SYMBOLS);
    this.notches.start(tones, 1);
    this.notches.run(this.outputs, 0, symbols);
    const snr = this.snr(symbols);
    const offsetTurns = this.findCarrier(symbols);
    const turns = offsetTurns ?? 0;
    tuning.turnsPerSample += turns / tuning.samplesPerSymbol;
    const clear =
      snr > CLEAR_SNR || (snr > CLEAR_APSK_SNR && spectralSnr(this.spectrum(), tuning) > CLEAR_SNR);
    return {
      tuning,
      qpsk: offsetTurns !== undefined,
      snr,
      clear,
      symbols,
      onset,
      tones: tones.map((tone) => tone - turns),
    };
  }

  /** Whether the block from sample `start` on is all zeros. */
  isSilent(start: number): boolean {
    this.kernels.measure(at(this.samples, 2 * start), 2 * BLOCK_SAMPLES, at(this.result.fill(0)));
    return this.result[2] === 0;
  }

  /** Fills `outputs` from the matched filter, and returns how many there are: a multiple of 16, at most `limit`. */
  private filter(tuning: Tuning, outputsPerSymbol: number, count: number, limit: number): number {
    this.frontEnd.tune(tuning, outputsPerSymbol);
    let filled = 0;
    for (let start = 0; start < count && filled < limit; start += BLOCK_SAMPLES) {
      filled += this.frontEnd.run(at(this.samples, 2 * start), this.outputs, filled);
    }
    return Math.min(filled, limit) & ~15;
  }

  /** Takes tones out of the oversampled `outputs`, strongest first. Returns them, in turns a symbol. */
  private removeTones(length: number): number[] {
    const { outputs } = this;
    const { transform, power } = this.spectra;
    const tones: number[] = [];
    while (tones.length < MAX_TONES) {
      const segments = this.spectra.shortSpectrum(length, (start) => {
        copyFloats(outputs.re.subarray(start, start + CARRIER_BINS), transform.re, 0);
        copyFloats(outputs.im.subarray(start, start + CARRIER_BINS), transform.im, 0);
      });
      const flat = power.slice(0, Math.floor((FLAT_TOP * CARRIER_BINS) / ENVELOPE_RATE)).sort();
      const turns = this.spectra.shortLine(
        flat[flat.length >> 1] * Math.max(TONE_CONTRAST, chanceRatio(segments)),
      );
      if (turns === undefined) break;
      tones.push(turns * ENVELOPE_RATE);
      this.notches.start(tones.slice(-1), ENVELOPE_RATE);
      this.notches.run(outputs, 0, length);
    }
    return tones;
  }

  private findClock(candidate: TuningCandidate, length: number): Tuning | undefined {
    const { kernels, outputs, result } = this;
    const { transform, power } = this.spectra;
    kernels.envelope(at(outputs.re), at(outputs.im), length, at(outputs.re));
    transform.re.fill(0).set(outputs.re.subarray(0, length));
    transform.im.fill(0);
    power.fill(0);
    this.spectra.addSpectrum(ENVELOPE_BINS);
    const [from, to] = [-1, 1].map((way) => Math.round(WANTED_SYMBOLS * (1 + way * candidate.rateTolerance)));
    const peak = strongest(
      power,
      from,
      Math.min(to, (WANTED_SYMBOLS * candidate.samplesPerSymbol) / SAMPLE_CLOCK_GUARD),
    );
    // Zero padding widens the line, and a strong line's skirts must not count as noise.
    const skirt = Math.ceil((8 * ENVELOPE_BINS) / length);
    const beside = (start: number): number => mean(power.subarray(start, start + CLOCK_NEIGHBOURS));
    const noise = (beside(peak - skirt - CLOCK_NEIGHBOURS) + beside(peak + skirt)) / 2;
    // A line between two bins shows less than half of its power in either.
    if (!(power[peak] > (CLOCK_THRESHOLD / 2) * noise)) return undefined;

    const strength = (turns: number): number => {
      kernels.correlate(at(outputs.re), length, turns, at(transform.re), at(result));
      return Math.hypot(result[0], result[1]);
    };
    const trials = Array.from(
      { length: 2 * FRINGE_STEPS + 1 },
      (_, n) => peak / ENVELOPE_BINS + (n - FRINGE_STEPS) / 4 / length,
    );
    const strengths = trials.map(strength);
    let turns = trials[strengths.indexOf(Math.max(...strengths))];
    for (const step of [0.2 / length, 0.1 / length]) {
      turns += step * vertex(strength(turns - step), strength(turns), strength(turns + step));
    }
    if (!(strength(turns) ** 2 > CLOCK_THRESHOLD * noise)) return undefined;
    // The envelope peaks at the symbols.
    const firstSymbol = (1 - Math.atan2(result[1], result[0]) / (2 * Math.PI)) % 1;
    const samplesPerSymbol = candidate.samplesPerSymbol / (ENVELOPE_RATE * turns);
    const { turnsPerSample, gain } = candidate;
    return { turnsPerSample, samplesPerSymbol, firstSample: firstSymbol * samplesPerSymbol, gain };
  }

  /** Where the envelope in `outputs` rises and its clock line begins, or 0. `turns` is the line's, for each output. */
  private findOnset(length: number, turns: number): number {
    const { kernels, outputs, result } = this;
    const powers = Array.from({ length: Math.floor(length / ONSET_STEP) }, (_, n) => {
      kernels.measure(at(outputs.re, n * ONSET_STEP), ONSET_STEP, at(result.fill(0)));
      return result[0];
    });
    // The likeliest step lies where the running sum is furthest under its straight line.
    const total = sum(powers);
    let best = { steps: 0, before: 0, shortfall: 0 };
    for (let steps = 1, before = powers[0]; steps < powers.length; before += powers[steps++]) {
      const shortfall = (total * steps) / powers.length - before;
      if (shortfall > best.shortfall) best = { steps, before, shortfall };
    }
    const { steps, before } = best;
    if (!((total - before) / (powers.length - steps) > (ONSET_RISE * before) / steps)) return 0;
    // A carrier whose level merely rose has its line before the step too.
    const line = (count: number): number => {
      kernels.correlate(at(outputs.re), count, turns, at(this.spectra.transform.re), at(result));
      return Math.hypot(result[0], result[1]);
    };
    return line(steps * ONSET_STEP) / before > line(length) / total / 2 ? 0 : steps * ONSET_STEP;
  }

  /** How fast the symbols in `outputs` turn, within ±1/8 turn a symbol; undefined unless they are QPSK. */
  private findCarrier(symbols: number): number | undefined {
    const { outputs } = this;
    const { transform, power } = this.spectra;
    const segments = this.spectra.shortSpectrum(symbols, (start) => {
      const [re, im] = [at(outputs.re, start), at(outputs.im, start)];
      this.kernels.fourthPower(re, im, CARRIER_BINS, at(transform.re), at(transform.im));
    });
    const turns = this.spectra.shortLine(chanceRatio(segments) * mean(power.subarray(0, CARRIER_BINS)));
    return turns === undefined ? undefined : turns / 4;
  }

  /** For constant-modulus symbols in Gaussian noise, the signal's power is √(2·M₂² − M₄). */
  private snr(symbols: number): number {
    const { kernels, outputs, result } = this;
    const { transform } = this.spectra;
    kernels.envelope(at(outputs.re), at(outputs.im), symbols, at(transform.re));
    kernels.measure(at(transform.re), symbols, at(result.fill(0)));
    const [second, fourth] = [result[0] / result[2], result[1] / result[2]];
    const signal = Math.sqrt(Math.max(0, 2 * second ** 2 - fourth));
    return signal / Math.max(second - signal, Number.MIN_VALUE);
  }
}
