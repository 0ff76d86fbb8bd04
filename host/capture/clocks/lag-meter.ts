// Measures how far one channel is from another, in lag and frequency, near where their models put them.
//
// Each block is correlated on its own and the powers are added, since free-running oscillators keep their phase
// for little more than a block. So is each carrier: carriers from different directions differ in phase, and a
// line fitted across them would take that for a delay.
import { WORD_BYTES, LANES, POINT_BYTES, POINT_FLOATS } from '../../dsp/kernels.js';
import type { ClockModel } from './clock-model.js';
import type { InputChannel } from './input.js';
import { type BandRun, BANDS, type Passband } from './passband.js';
import { advanced, type Planar, type ClockWorkspace } from './workspace.js';

export const MAX_BLOCKS = 32;
/** With a Hann window, neighbouring bins of noise are alike, and their sum has this variance for each bin. */
const NOISE_PER_BIN = 1.6;
/** Lags further out than this lose power inside each band. */
const MAX_REACH = 24;
/** Lags are tried this far apart, in units of one over a carrier's width. The peak is then about 10% down. */
const STEP_PER_WIDTH = 0.18;

/** The index of a block's real part, among points that start at `address`. */
const placeOf = (address: number, block: number): number =>
  address / WORD_BYTES + (block >> 2) * POINT_FLOATS + (block & 3);

/** One channel's block spectra, with its oscillator's offset removed. */
export class BlockSpectra {
  time = NaN;
  blocks = 0;
  model?: ClockModel;
  /** The frequency offset that was removed, in cycles a sample. */
  offset = 0;
  /** Blocks start at whole samples, which is this much before the instant that was wanted. */
  readonly fractions = new Float64Array(MAX_BLOCKS);
  readonly at: number;

  constructor(
    space: ClockWorkspace,
    readonly input: InputChannel,
  ) {
    this.at = space.layout.reserve((MAX_BLOCKS / LANES) * space.blockFrames * POINT_BYTES);
  }
}

export interface LagMeasurement {
  /** How much later the channel is than its model says, in samples, and the variance of that. */
  lagError: number;
  variance: number;
  /** How much higher its signals are than its model says, in cycles a sample. */
  offsetError: number;
  /** The peak's power in one block, over the power that noise gives. */
  snr: number;
  /** The peak's height above what noise gives, in standard deviations of that. */
  significance: number;
}

export class LagMeter {
  private readonly rows: Planar;
  private readonly binsAt: number;
  private readonly countsAt: number;
  private readonly sumsAt: number;
  /** For each block, the turn from band to band that its fractional lag gives; and its correlation. */
  private readonly turnsAt: number;
  private readonly correlationsAt: number;

  constructor(private readonly space: ClockWorkspace) {
    const { layout, blockFrames } = space;
    this.rows = space.reservePlanar(LANES * blockFrames);
    this.binsAt = layout.reserve(blockFrames * WORD_BYTES);
    this.countsAt = layout.reserve(BANDS * WORD_BYTES);
    this.sumsAt = layout.reserve((MAX_BLOCKS / LANES) * BANDS * POINT_BYTES);
    this.turnsAt = layout.reserve((MAX_BLOCKS / LANES) * POINT_BYTES);
    this.correlationsAt = layout.reserve((MAX_BLOCKS / LANES) * POINT_BYTES);
  }

  /** Makes `spectra` hold at least `blocks` blocks (a multiple of 4) from `time` on. */
  transform(spectra: BlockSpectra, model: ClockModel, time: number, blocks: number): void {
    const { space, rows } = this;
    const { blockFrames } = space;
    if (spectra.time !== time || spectra.model !== model) {
      Object.assign(spectra, {
        time,
        model,
        blocks: 0,
        offset: model.offsetAt(time + (blocks * blockFrames) / 2),
      });
    }
    for (; spectra.blocks < blocks; spectra.blocks += LANES) {
      for (let lane = 0; lane < LANES; lane++) {
        const start = time + (spectra.blocks + lane) * blockFrames;
        const lag = model.lagAt(start + blockFrames / 2);
        spectra.fractions[spectra.blocks + lane] = lag - Math.floor(lag);
        spectra.input.unpack(start + Math.floor(lag), blockFrames, advanced(rows, lane * blockFrames));
      }
      space.transformBlocks(
        rows,
        blockFrames,
        spectra.offset,
        spectra.at + (spectra.blocks / LANES) * blockFrames * POINT_BYTES,
      );
    }
  }

  /** Compares the first `blocks` blocks of two channels, at lags within `reach` of their models'. */
  compare(
    own: BlockSpectra,
    other: BlockSpectra,
    blocks: number,
    passband: Passband,
    reach: number,
  ): LagMeasurement {
    this.sumBands(own, other, blocks, passband);
    const { floats } = this.space;
    const first = this.correlationsAt / WORD_BYTES;
    const powerAt = (lag: number): number => {
      let power = 0;
      for (const run of passband.runs) {
        this.correlate(blocks, run, lag);
        for (let n = 0; n < 2 * blocks; n++)
          power += floats[first + n] ** 2 / (NOISE_PER_BIN * Math.max(1, run.binCount));
      }
      return power;
    };

    const step = (STEP_PER_WIDTH * BANDS) / Math.max(...passband.runs.map(({ first, end }) => end - first));
    let [lag, top] = [0, powerAt(0)];
    for (let tried = 2 * step; tried <= Math.min(reach, MAX_REACH); tried += 2 * step) {
      for (const signed of [-tried, tried]) {
        const power = powerAt(signed);
        if (power > top) [lag, top] = [signed, power];
      }
    }
    // Climb to the peak, then fit a parabola to it.
    let [before, after] = [powerAt(lag - step), powerAt(lag + step)];
    while (Math.max(before, after) > top && Math.abs(lag) < MAX_REACH) {
      if (after > before) [lag, before, top, after] = [lag + step, top, after, powerAt(lag + 2 * step)];
      else [lag, before, top, after] = [lag - step, powerAt(lag - 2 * step), before, top];
    }
    const bend = 2 * top - before - after;
    lag += (step * (after - before)) / (2 * bend);

    const terms = blocks * passband.runs.length;
    const excess = top - terms;
    return {
      lagError: lag,
      variance: (step ** 2 / bend) * (1 + terms / excess),
      offsetError: this.offsetError(own, other, blocks, passband, lag),
      snr: excess / blocks,
      significance: excess / Math.sqrt(terms),
    };
  }

  private sumBands(own: BlockSpectra, other: BlockSpectra, blocks: number, passband: Passband): void {
    const { kernels, floats, words, binPlaces, blockFrames } = this.space;
    const { binsAt, countsAt, sumsAt } = this;
    for (let band = 0, next = binsAt / WORD_BYTES; band < BANDS; band++) {
      const bins = passband.bins[band];
      words[countsAt / WORD_BYTES + band] = bins.length;
      for (let n = 0; n < bins.length; n++) words[next++] = binPlaces[bins[n]] * POINT_BYTES;
    }
    for (let group = 0; group < blocks / LANES; group++) {
      const offset = group * blockFrames * POINT_BYTES;
      kernels.crossBands(
        own.at + offset,
        other.at + offset,
        binsAt,
        countsAt,
        BANDS,
        sumsAt + group * BANDS * POINT_BYTES,
      );
    }
    for (let block = 0; block < blocks; block++) {
      const turnRad = (2 * Math.PI * (own.fractions[block] - other.fractions[block])) / BANDS;
      floats[placeOf(this.turnsAt, block)] = Math.cos(turnRad);
      floats[placeOf(this.turnsAt, block) + LANES] = Math.sin(turnRad);
    }
  }

  /** Works out each block's correlation over one carrier at `lag`, with its phase that of the lowest band. */
  private correlate(blocks: number, { first, end }: BandRun, lag: number): void {
    const turnRe = Math.cos((2 * Math.PI * lag) / BANDS);
    const turnIm = Math.sin((2 * Math.PI * lag) / BANDS);
    for (let group = 0; group < blocks / LANES; group++) {
      const sumsAt = this.sumsAt + (group * BANDS + first) * POINT_BYTES;
      const offset = group * POINT_BYTES;
      this.space.kernels.correlateBands(
        sumsAt,
        end - first,
        this.turnsAt + offset,
        turnRe,
        turnIm,
        this.correlationsAt + offset,
      );
    }
  }

  /** The frequency that is left, from how far the correlation turns from each block to the next. */
  private offsetError(
    own: BlockSpectra,
    other: BlockSpectra,
    blocks: number,
    { runs }: Passband,
    lag: number,
  ): number {
    const { floats, blockFrames } = this.space;
    let sumRe = 0;
    let sumIm = 0;
    for (const run of runs) {
      const lowest = (run.first + 0.5) / BANDS - 0.5;
      // Each block was shifted in frequency from a phase of 0, at its own first sample.
      const cyclesOf = (block: number): number =>
        (own.offset - other.offset) * block * blockFrames -
        (own.offset + lowest) * own.fractions[block] +
        (other.offset + lowest) * other.fractions[block];
      this.correlate(blocks, run, lag);
      for (let block = 1; block < blocks; block++) {
        const now = placeOf(this.correlationsAt, block);
        const last = placeOf(this.correlationsAt, block - 1);
        const re = floats[now] * floats[last] + floats[now + LANES] * floats[last + LANES];
        const im = floats[now + LANES] * floats[last] - floats[now] * floats[last + LANES];
        const turnRad = 2 * Math.PI * (cyclesOf(block - 1) - cyclesOf(block));
        sumRe += re * Math.cos(turnRad) - im * Math.sin(turnRad);
        sumIm += re * Math.sin(turnRad) + im * Math.cos(turnRad);
      }
    }
    return Math.atan2(sumIm, sumRe) / (2 * Math.PI * blockFrames);
  }
}
