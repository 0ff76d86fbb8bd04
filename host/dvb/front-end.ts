// From samples to matched-filter outputs: mix the carrier to 0 Hz, decimate if it is narrow, and filter.
import type { Address } from '../base/wasm/layout.js';
import {
  at,
  shiftPlanes,
  type Kernels,
  FLOAT_BYTES,
  type PlacedPlanes,
  type ReceiverWorkspace,
} from './kernels.js';

/** Samples are always taken this many at a time, so that output never depends on how they arrived. */
export const BLOCK_SAMPLES = 2048;
export const MAX_SAMPLES_PER_SYMBOL = 2000;

/** DVB-S's pulse, which acquisition uses too. */
const DVBS_PULSE: Pulse = { rollOff: 0.35, spanSymbols: 11 };
export const MAX_SPAN_SYMBOLS = 16;
/** The steps a sample that time is rounded to. Both leave errors at least 48 dB down. */
const MATCHED_PHASES = { usual: 64, underTwoSamplesPerSymbol: 128 };
/** Decimation stops between this many samples a symbol and twice as many. */
const DECIMATED_SAMPLES_PER_SYMBOL = 2.5;
/** With a Blackman window, this keeps whatever would alias onto the carrier some 70 dB down. */
const DECIMATOR_TAPS_PER_STEP = 12;
/** Samples kept behind the filter, so that the timing loop can step back. */
const GUARD_SAMPLES = 4;

/** A carrier, in units of the input's samples. */
export interface Tuning {
  turnsPerSample: number;
  samplesPerSymbol: number;
  /** When the first output is taken, from the first sample; less than a symbol. */
  firstSample: number;
  /** Brings the carrier to about unit power. */
  gain: number;
}

/** A root-raised-cosine pulse, cut to `spanSymbols`. A later pulse may be as long as `maxSpanSymbols`. */
export interface Pulse {
  rollOff: number;
  spanSymbols: number;
  maxSpanSymbols?: number;
}

/** A place in planes, for outputs. */
export interface Destination {
  planes: PlacedPlanes;
  start: number;
}

function rootRaisedCosine(symbols: number, rollOff: number): number {
  const x = 4 * rollOff * symbols;
  // The limit exists where the denominator vanishes, so a point beside it will do.
  if (Math.abs(x * (1 - x * x)) < 1e-7) return rootRaisedCosine(symbols + 1e-6, rollOff);
  const angle = Math.PI * symbols;
  return (Math.sin(angle * (1 - rollOff)) + x * Math.cos(angle * (1 + rollOff))) / (angle * (1 - x * x));
}

function blackmanLowPass(samples: number, step: number): number {
  const angle = (Math.PI * samples) / step;
  const edge = (2 * angle) / DECIMATOR_TAPS_PER_STEP;
  const window = 0.42 + 0.5 * Math.cos(edge) + 0.08 * Math.cos(2 * edge);
  return angle === 0 ? 1 : (window * Math.sin(angle)) / angle;
}

/** A streaming polyphase filter, with the samples that it has yet to use. */
class Filter {
  readonly input: PlacedPlanes;
  filled = 0;
  /** Where the next output's first tap lies in `input`. */
  position = 0;
  step = 1;
  private readonly kernels: Kernels;
  private readonly bank: Float32Array;
  private readonly bankAt: Address;
  private taps = 0;
  private usedTaps = 0;
  private phases = 1;

  constructor(space: ReceiverWorkspace, maxTaps: number, maxPhases: number) {
    this.kernels = space.kernels;
    this.bank = space.floats((maxTaps + 4) * maxPhases);
    this.bankAt = at(this.bank);
    this.input = space.planes(BLOCK_SAMPLES + 2 * maxTaps + GUARD_SAMPLES);
  }

  /** Starts again after silence, with the first output centred `first` samples after the next input. */
  reset(span: number, first: number, step: number, phases = 1): void {
    this.phases = phases;
    this.taps = 4 * Math.ceil(span / 4);
    this.filled = this.taps / 2 - 1 + GUARD_SAMPLES;
    this.input.re.fill(0, 0, this.filled);
    this.input.im.fill(0, 0, this.filled);
    this.position = GUARD_SAMPLES + first;
    this.step = step;
  }

  /** Fills the bank. It may use fewer samples than the whole span, which moves no output. */
  design(response: (samples: number) => number, span = this.taps): void {
    const { phases, bank } = this;
    const taps = (this.usedTaps = Math.min(this.taps, 4 * Math.ceil(span / 4)));
    for (let phase = 0; phase < phases; phase++) {
      // A row serves a range of times, and is exact in the middle of it.
      const delay = taps / 2 - 1 + (phases > 1 ? (phase + 0.5) / phases : 0);
      for (let tap = 0; tap < taps; tap++) bank[phase * taps + tap] = response(tap - delay);
    }
  }

  /** Outputs centred on samples already given, which only wait for the samples after them. */
  get pending(): number {
    return (this.filled - this.position - this.taps / 2 + 1) / this.step;
  }

  /** Writes every output that the input allows into `out` from `start` on, and returns how many. */
  run(out: PlacedPlanes, start: number, middles?: Destination): number {
    const { input, taps, position, step, filled } = this;
    const count = Math.max(0, Math.floor((filled - taps - position) / step) + 1);
    this.resample(position, count, out, start);
    if (middles) this.resample(Math.max(0, position - step / 2), count, middles.planes, middles.start);
    const next = position + count * step;
    const used = Math.max(0, Math.floor(next) - GUARD_SAMPLES);
    shiftPlanes(this.kernels, input, used, filled);
    this.filled -= used;
    this.position = next - used;
    return count;
  }

  private resample(position: number, count: number, out: PlacedPlanes, start: number): void {
    const { kernels, input, bankAt, usedTaps, phases, step } = this;
    const unused = ((this.taps - usedTaps) / 2) * FLOAT_BYTES;
    const written = start * FLOAT_BYTES;
    kernels.resample(
      input.reAt + unused,
      input.imAt + unused,
      bankAt,
      usedTaps,
      phases,
      position,
      step,
      count,
      out.reAt + written,
      out.imAt + written,
    );
  }
}

export class ReceiverFrontEnd {
  /** The frequency that is moved to 0 Hz; a loop may steer it. */
  turnsPerSample = 0;
  private readonly kernels: Kernels;
  private readonly decimator: Filter;
  private readonly matched: Filter;
  private decimation = 1;
  private pulse = { rollOff: 0, samplesPerSymbol: 1 };
  private phaseTurns = 0;
  private gain = 1;

  constructor(space: ReceiverWorkspace) {
    this.kernels = space.kernels;
    const maxDecimation = MAX_SAMPLES_PER_SYMBOL / DECIMATED_SAMPLES_PER_SYMBOL;
    this.decimator = new Filter(space, DECIMATOR_TAPS_PER_STEP * maxDecimation, 1);
    const matchedTaps = 2 * DECIMATED_SAMPLES_PER_SYMBOL * MAX_SPAN_SYMBOLS;
    this.matched = new Filter(space, matchedTaps, MATCHED_PHASES.underTwoSamplesPerSymbol);
  }

  tune(tuning: Tuning, outputsPerSymbol: number, pulse = DVBS_PULSE): void {
    const decimation = Math.max(1, Math.floor(tuning.samplesPerSymbol / DECIMATED_SAMPLES_PER_SYMBOL));
    const perSymbol = tuning.samplesPerSymbol / decimation;
    if (decimation > 1) {
      const lowPass = (samples: number): number => blackmanLowPass(samples, decimation) / decimation;
      this.decimator.reset(DECIMATOR_TAPS_PER_STEP * decimation, 0, decimation);
      this.decimator.design(lowPass);
    }
    this.matched.reset(
      (pulse.maxSpanSymbols ?? pulse.spanSymbols) * perSymbol,
      tuning.firstSample / decimation,
      perSymbol / outputsPerSymbol,
      perSymbol < 2 ? MATCHED_PHASES.underTwoSamplesPerSymbol : MATCHED_PHASES.usual,
    );
    this.pulse = { rollOff: 0, samplesPerSymbol: perSymbol };
    this.setPulse(pulse);
    this.decimation = decimation;
    this.turnsPerSample = tuning.turnsPerSample;
    this.gain = tuning.gain;
    this.phaseTurns = 0;
  }

  get rollOff(): number {
    return this.pulse.rollOff;
  }

  /** Matches the filter to another pulse, with no break in its outputs. */
  setPulse({ rollOff, spanSymbols }: Pulse): void {
    const { samplesPerSymbol } = this.pulse;
    if (rollOff === this.pulse.rollOff) return;
    this.pulse.rollOff = rollOff;
    this.matched.design(
      (samples) => rootRaisedCosine(samples / samplesPerSymbol, rollOff) / samplesPerSymbol,
      spanSymbols * samplesPerSymbol,
    );
  }

  get samplesPerOutput(): number {
    return this.matched.step * this.decimation;
  }

  /** What it is tuned to, if it puts out one sample a symbol. */
  figures(sampleRateHz: number): { offsetHz: number; symbolRate: number } {
    return { offsetHz: sampleRateHz * this.turnsPerSample, symbolRate: sampleRateHz / this.samplesPerOutput };
  }

  /** Outputs that lie within the samples given so far, but have not come out. */
  get pending(): number {
    return this.matched.pending + (this.decimation > 1 ? this.decimator.pending / this.matched.step : 0);
  }

  /** Takes later outputs `outputs` sooner (at most half of one), and spaces them closer by the share `closer`. */
  advanceClock(outputs: number, closer: number): void {
    this.matched.position = Math.max(0, this.matched.position - outputs * this.matched.step);
    this.matched.step *= 1 - closer;
  }

  /**
   * Takes one block of re, im pairs. Writes the outputs into `out` from `start` on, and returns how many. `middles`
   * gets as many more, each half a step before one of those.
   */
  run(block: number, out: PlacedPlanes, start: number, middles?: Destination): number {
    const { decimator, matched } = this;
    const first = this.decimation > 1 ? decimator : matched;
    const re = first.input.reAt + first.filled * FLOAT_BYTES;
    const im = first.input.imAt + first.filled * FLOAT_BYTES;
    this.kernels.mix(block, BLOCK_SAMPLES, -this.phaseTurns, -this.turnsPerSample, this.gain, re, im);
    this.phaseTurns = (this.phaseTurns + BLOCK_SAMPLES * this.turnsPerSample) % 1;
    first.filled += BLOCK_SAMPLES;
    if (first === decimator) matched.filled += decimator.run(matched.input, matched.filled);
    return matched.run(out, start, middles);
  }
}
