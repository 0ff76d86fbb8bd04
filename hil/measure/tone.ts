import { toDb, type Signal } from './signal.js';
import {
  around,
  bandPower,
  binFrequencyHz,
  binsIn,
  LOBE_BINS,
  noiseDensity,
  type Spectrum,
} from './spectrum.js';

export interface MeasuredTone {
  frequencyHz: number;
  /** Against full scale, with the noise under it taken off. */
  powerDb: number;
  /** The noise in 1 Hz beside it, against full scale. */
  noiseDbPerHz: number;
  cn0DbHz: number;
}

export interface ToneOptions {
  /** How far from the stated frequency to look; by default, only as far as its own width. */
  searchHz?: number;
  /** How far to each side its power is summed; by default, the window's main lobe. */
  widthHz?: number;
  /** How far to each side the noise is measured; by default 64 bins past the tone. */
  noiseHz?: number;
}

const NOISE_BINS = 64;

/** Measures a tone from a spectrum. A wandering tone counts in full as long as it stays within its width. */
export function measureTone(of: Spectrum, frequencyHz: number, options: ToneOptions = {}): MeasuredTone {
  const widthHz = Math.max(options.widthHz ?? 0, LOBE_BINS * of.binHz);
  const candidates = binsIn(of, around(frequencyHz, Math.max(options.searchHz ?? 0, of.binHz)));
  const peakHz = binFrequencyHz(
    of,
    candidates.reduce((a, b) => (of.power[b] > of.power[a] ? b : a)),
  );
  const noise = noiseDensity(of, around(peakHz, options.noiseHz ?? widthHz + NOISE_BINS * of.binHz));
  const line = around(peakHz, widthHz + of.binHz / 2);
  const bins = binsIn(of, line);
  const floor = noise * of.binHz;
  const power = Math.max(bandPower(of, line) - bins.length * floor, Number.MIN_VALUE);
  const moment = bins.reduce(
    (sum, bin) => sum + (of.power[bin] - floor) * (binFrequencyHz(of, bin) - peakHz),
    0,
  );
  return {
    frequencyHz: peakHz + Math.max(-widthHz, Math.min(widthHz, moment / power)),
    powerDb: toDb(power),
    noiseDbPerHz: toDb(noise),
    cn0DbHz: toDb(power) - toDb(noise),
  };
}

export interface Phasor {
  re: number;
  im: number;
  powerDb: number;
  /** At the signal's first sample. */
  phaseRad: number;
}

/** The coherent mean of a tone whose frequency is known exactly, through a Hann window. */
export function phasorAt({ samples, sampleRateHz, frequencyHz, real }: Signal, toneHz: number): Phasor {
  const count = samples.length / 2;
  const stepRad = (-2 * Math.PI * (toneHz - frequencyHz)) / sampleRateHz;
  const [stepRe, stepIm] = [Math.cos(stepRad), Math.sin(stepRad)];
  const [hannStepRe, hannStepIm] = [Math.cos((2 * Math.PI) / count), Math.sin((2 * Math.PI) / count)];
  let [re, im, turnRe, turnIm, hannRe, hannIm] = [0, 0, 1, 0, 1, 0];
  for (let n = 0; n < samples.length; n += 2) {
    re += (1 - hannRe) * (samples[n] * turnRe - samples[n + 1] * turnIm);
    im += (1 - hannRe) * (samples[n] * turnIm + samples[n + 1] * turnRe);
    const nextTurnRe = turnRe * stepRe - turnIm * stepIm;
    turnIm = turnRe * stepIm + turnIm * stepRe;
    turnRe = nextTurnRe;
    const nextHannRe = hannRe * hannStepRe - hannIm * hannStepIm;
    hannIm = hannRe * hannStepIm + hannIm * hannStepRe;
    hannRe = nextHannRe;
  }
  const scale = (real ? Math.SQRT2 : 1) / count;
  [re, im] = [re * scale, im * scale];
  return { re, im, powerDb: toDb(re * re + im * im), phaseRad: Math.atan2(im, re) };
}

/** An angle, brought into ±π. */
export const wrapRad = (rad: number): number => rad - 2 * Math.PI * Math.round(rad / (2 * Math.PI));
