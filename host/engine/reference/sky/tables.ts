// Writes the tables that the sky's blocks are read with. They change seldom, since a change wastes the readings that
// loads have already taken.
import {
  binPlace,
  groupOf,
  laneIndex,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../../dsp/kernels.js';
import { clamp } from '../../../dsp/statistics.js';
import type { Dc, LaneFilter } from '../../input/lane-filter.js';
import type { SkyContext } from './context.js';
import { Setting, triangleBytes, type TableMap } from './memory.js';
import { predictionWeights, widthOf, type SkyModel } from './model.js';

/** An oscillator may gain this many cycles on the tables during a reading. That biases no phase, and costs 0.1% of the signal. */
const RETUNE_CYCLES = 1 / 64;
/** DC may move by this share of a channel's power, which is a little more than the least that `Levels` takes for DC. */
const RETUNE_DC_SHARE = 3e-4;

export class BlockTables {
  /** Counts the changes. */
  edition = 0;
  /** Each channel's delay as it is read, against any common origin. */
  private delaysS: readonly number[] = [];
  /** The delays in whole baseband samples, by which each channel's block is moved. */
  private lags: number[] = [];
  private tuned: { errorsHz: Float64Array; dcs: Dc[]; hopFrames: number } | undefined;
  /** The byte offset of each bin in a spectrum. */
  private readonly places: number[];
  private readonly settings: Int32Array;

  constructor(
    private readonly inputs: SkyContext,
    private readonly filter: LaneFilter,
  ) {
    const { context, sky, map } = inputs;
    const { space } = context;
    filter.unpacker.writeRecipes();
    this.places = sky.offsetsHz.map(
      (hz) => binPlace(Math.round(hz / sky.binHz), sky.blockSize) * POINT_BYTES,
    );
    this.settings = space.words.subarray(map.tables.settings / WORD_BYTES);
    space.words.set(this.places, map.allBins / WORD_BYTES);
    space.fillTwiddles(map.twiddles, sky.blockSize);
  }

  setDelays(delaysS: readonly number[]): void {
    const { context, sky, map } = this.inputs;
    this.delaysS = delaysS;
    this.lags = delaysS.map((delayS) => clamp(Math.round(delayS * sky.rateHz), -sky.maxLag, sky.maxLag));
    const firstLag = (this.settings[Setting.firstLag] = Math.min(...this.lags));
    this.settings[Setting.lagSpread] = Math.max(...this.lags) - firstLag;
    context.space.words.set(
      this.lags.map((lag) => lag - firstLag),
      map.tables.lags / WORD_BYTES,
    );
    this.tuned = undefined;
    this.edition++;
  }

  /** The phase that what is left of a channel's delay gives a bin. */
  residualRad(channel: number, bin: number): number {
    const { sky } = this.inputs;
    return -2 * Math.PI * sky.offsetsHz[bin] * (this.delaysS[channel] - this.lags[channel] / sky.rateHz);
  }

  /** The phase that an oscillator at `errorHz` gains on the tables over its channel's lag. */
  offsetCycles(channel: number, errorHz: number): number {
    return ((errorHz - this.tuned!.errorsHz[channel]) * this.lags[channel]) / this.inputs.sky.rateHz;
  }

  /** `errorsHz` is how far each oscillator shifts every signal upward. If any has moved, all are tuned anew. */
  tune(errorsHz: Float64Array, hopFrames: number): void {
    if (this.tuned?.hopFrames === hopFrames && this.isNear(errorsHz, this.tuned)) return;
    const { context, levels, sky, map } = this.inputs;
    const { plan, space } = context;
    const { turns, halfHopCycles } = map.tables;
    this.tuned = { errorsHz: errorsHz.slice(), dcs: this.lags.map((_, i) => levels.dc(i)), hopFrames };
    this.settings[Setting.hopFrames] = hopFrames;
    this.edition++;
    this.tuned.dcs.forEach((dc, channel) => {
      const hz = sky.centreHz + errorsHz[channel];
      this.filter.tune(channel, hz);
      this.filter.removeDc(channel, dc);
      const step = -hz / sky.rateHz;
      const start = step * (this.lags[channel] - sky.blockSize / 2);
      space.fillTone(
        turns[groupOf(channel)],
        laneOf(channel),
        sky.blockSize,
        1 / this.filter.gain,
        start,
        step,
      );
      for (let n = 0, at = laneIndex(turns, channel); n < sky.blockSize; n++, at += POINT_FLOATS) {
        const window = Math.sin((Math.PI * n) / sky.blockSize);
        space.floats[at] *= window;
        space.floats[at + LANES] *= window;
      }
      space.floats[halfHopCycles / WORD_BYTES + channel] =
        ((errorsHz[channel] * hopFrames) / 2 / plan.sampleRateHz) % 1;
    });
  }

  /** Writes a model's bins and weights, for the present delays. With none, a reading holds nothing. */
  setModel(model: SkyModel | undefined): void {
    const { context, map } = this.inputs;
    const { floats, words } = context.space;
    const { bins, factors, widths, weights } = map.tables;
    let used = 0;
    model?.stretches.forEach((stretch, n) => {
      words[widths / WORD_BYTES + n] = widthOf(stretch);
      this.writeTriangle(predictionWeights(stretch), weights + n * triangleBytes(context.plan.groups));
      for (let bin = stretch.first; bin < stretch.end; bin++, used++) {
        words[bins / WORD_BYTES + used] = this.places[bin];
        for (const points of factors) context.space.kernels.clear(points + used * POINT_BYTES, 2);
        for (const i of model.members) {
          const at = laneIndex(factors, i) + used * POINT_FLOATS;
          const scale = 1 / Math.sqrt(model.powers[bin][i]);
          floats[at] = scale * Math.cos(this.residualRad(i, bin));
          floats[at + LANES] = -scale * Math.sin(this.residualRad(i, bin));
        }
      }
    });
    this.settings[Setting.bins] = used;
    this.settings[Setting.stretches] = model?.stretches.length ?? 0;
    this.edition++;
  }

  copyTo(other: TableMap): void {
    const { context, map } = this.inputs;
    const { settings, weights } = map.tables;
    const end = weights + this.settings[Setting.stretches] * triangleBytes(context.plan.groups);
    context.space.kernels.copy(settings, other.settings, (end - settings) / VECTOR_BYTES);
  }

  private isNear(errorsHz: Float64Array, tuned: { errorsHz: Float64Array; dcs: Dc[] }): boolean {
    const { context, levels, sky } = this.inputs;
    const { knotFrames, sampleRateHz } = context.plan;
    const limitHz = RETUNE_CYCLES * Math.min(sky.binHz, sampleRateHz / knotFrames);
    return tuned.dcs.every((dc, channel) => {
      const { i, q } = levels.dc(channel);
      return (
        Math.abs(errorsHz[channel] - tuned.errorsHz[channel]) < limitHz &&
        !((i - dc.i) ** 2 + (q - dc.q) ** 2 > RETUNE_DC_SHARE * levels.power(channel))
      );
    });
  }

  /** In the order of `addLinks`, and with a zero diagonal: no channel predicts itself. */
  private writeTriangle(matrix: Float64Array, target: number): void {
    const { plan, space } = this.inputs.context;
    const { channels, groups } = plan;
    let at = target / WORD_BYTES;
    for (let h = 0; h < groups; h++) {
      for (let g = h; g < groups; g++) {
        for (let j = LANES * h; j < LANES * (h + 1); j++, at += POINT_FLOATS) {
          for (let lane = 0, i = LANES * g; lane < LANES; lane++, i++) {
            const used = i !== j && i < channels && j < channels;
            space.floats[at + lane] = used ? matrix[2 * (i * channels + j)] : 0;
            space.floats[at + LANES + lane] = used ? matrix[2 * (i * channels + j) + 1] : 0;
          }
        }
      }
    }
  }
}
