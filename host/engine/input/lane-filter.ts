// A window, tuned to a frequency of its own in each channel: the tables for assembly/beam/correlate.ts.
import type { Context } from '../plan/context.js';
import {
  groupOf,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../dsp/kernels.js';
import { CHUNK_FRAMES } from '../plan/memory-map.js';
import type { Unpacker } from './unpacker.js';
import { sum } from '../../dsp/statistics.js';

export const LARGEST_TAP = 32767;
/** Integer sums fit 32 bits while the taps' magnitudes add up to 65,535; the rest is room for a DC offset. */
const TAP_BUDGET = 60000;
/** Points made at a time, at most: with their frames they fill the first-level cache. */
const MAX_CHUNK_POINTS = 256;

/** A channel's mean sample, against full scale. */
export interface Dc {
  i: number;
  q: number;
}

interface TunedWindow {
  readonly unpacker: { readonly badChannel: number | undefined; writeRecipes(): unknown };
  /** The output for a tone of unit power at the tuned frequency. */
  readonly gain: number;
  /** Vectors in one group's table. */
  readonly tableVectors: number;
  /** `hz` is a sky frequency less that of 0 Hz, so that an inverted spectrum is put right here. */
  tune(channel: number, hz: number): void;
  /**
   * Makes `count` points, for frames `stepFrames` apart from a ring position, with the given table. `inTurn` says that
   * each group is run in order, on the same frames.
   */
  run(
    group: number,
    table: number,
    position: number,
    stepFrames: number,
    count: number,
    target: number,
    inTurn?: boolean,
  ): void;
}

export interface ChannelFilter extends TunedWindow {
  /** An output has the phase that a tone at the tuned frequency had this long before the frame that it stands for. */
  readonly phaseLagFrames: number;
  /** Cancels a DC offset, until the channel is next tuned. */
  removeDc(channel: number, dc: Dc): void;
}

export interface ReadingFilter extends TunedWindow {
  /** What cancels a DC offset in the real (`part` 0) or imaginary part of a channel's output, as it is now tuned. */
  dcBias(channel: number, dc: Dc, part: number): number;
}

export class LaneFilter implements ChannelFilter, ReadingFilter {
  readonly gain: number;
  readonly phaseLagFrames = 0;
  /** Taps before the frame that an output stands for. */
  readonly lead: number;
  readonly tableVectors: number;
  private readonly tapVectors: number;
  private readonly scale: number;
  /** For each channel, the sum of the taps as stored: [re, im] for I, then for Q. */
  private readonly sums: Float64Array;

  /** Over all groups, as many frames are prefetched as are read, from `aheadFrames` further on. */
  constructor(
    private readonly context: Context,
    readonly unpacker: Unpacker,
    private readonly window: readonly number[],
    private readonly tables: readonly number[],
    private readonly aheadFrames = 0,
  ) {
    const { complex } = context.plan.datatype;
    const total = sum(window);
    const largest = window.reduce((most, tap) => Math.max(most, tap), 0);
    this.scale =
      unpacker.form === 'pairs'
        ? Math.min(LARGEST_TAP / largest, TAP_BUDGET / total / (complex ? Math.SQRT2 : 1))
        : 1 / total / unpacker.fullScale;
    this.gain = (this.scale * total * unpacker.fullScale) / (complex ? 1 : Math.SQRT2);
    this.lead = Math.floor(window.length / 2);
    this.tapVectors = window.length * unpacker.vectorsPerFrame;
    this.tableVectors = 2 * (1 + this.tapVectors);
    this.sums = new Float64Array(4 * context.plan.channels);
  }

  tune(channel: number, hz: number): void {
    const { plan } = this.context;
    const step = (-2 * Math.PI * hz) / plan.sampleRateHz;
    const [stepRe, stepIm] = [Math.cos(step), Math.sin(step)];
    const sense = plan.inverted ? -1 : 1;
    let re = this.scale * Math.cos(-step * this.lead);
    let im = this.scale * Math.sin(-step * this.lead);
    this.sums.fill(0, 4 * channel, 4 * channel + 4);
    for (let n = 0; n < this.window.length; n++) {
      const weight = this.window[n];
      if (plan.datatype.complex) {
        this.store(channel, 2 * n, 0, weight * re, weight * im);
        this.store(channel, 2 * n + 1, 1, -sense * weight * im, sense * weight * re);
      } else {
        this.store(channel, n, 0, weight * re, weight * im);
      }
      const nextRe = re * stepRe - im * stepIm;
      im = re * stepIm + im * stepRe;
      re = nextRe;
    }
  }

  dcBias(channel: number, { i, q }: Dc, part: number): number {
    return (
      -this.unpacker.fullScale * (i * this.sums[4 * channel + part] + q * this.sums[4 * channel + 2 + part])
    );
  }

  removeDc(channel: number, dc: Dc): void {
    const { words, floats } = this.context.space;
    const at = this.tables[groupOf(channel)] / WORD_BYTES + laneOf(channel);
    for (let part = 0; part < 2; part++) {
      const bias = this.dcBias(channel, dc, part);
      if (this.unpacker.form === 'pairs') words[at + part * LANES] = Math.round(bias);
      else floats[at + part * LANES] = bias;
    }
  }

  run(
    group: number,
    table: number,
    position: number,
    stepFrames: number,
    count: number,
    target: number,
  ): void {
    const { plan, map, space, own } = this.context;
    const { unpacker, tapVectors, aheadFrames } = this;
    const { recipe, index, slips } = unpacker.routes[group];
    const step = stepFrames * unpacker.vectorsPerFrame;
    const chunk = LANES * Math.ceil(Math.min(MAX_CHUNK_POINTS, CHUNK_FRAMES / stepFrames) / LANES);
    const first = (position - this.lead + slips[0].frames + map.ringFrames) % map.ringFrames;
    const span = count * stepFrames + this.window.length;
    if (unpacker.form === 'pairs' && slips.length === 1 && first + span <= map.ringFrames) {
      const start = map.ring + first * plan.frameBytes;
      const share =
        first + aheadFrames + span < map.ringFrames && aheadFrames > 0
          ? (stepFrames * plan.frameBytes) / plan.groups
          : 0;
      const source = start + group * LANES * plan.datatype.sampleBytes;
      const ahead = share > 0 ? start + aheadFrames * plan.frameBytes + group * count * share : start;
      const stride = unpacker.framesPerStep * plan.frameBytes;
      // prettier-ignore
      return space.kernels.filterPairs(
        source, stride, recipe, index, table, tapVectors, step, target, count, chunk, own.unpacked, ahead, LANES * share,
      );
    }
    const correlate =
      unpacker.form === 'pairs' ? space.kernels.correlatePairs : space.kernels.correlateFloats;
    const stride = step * VECTOR_BYTES;
    for (let done = 0; done < count; done += chunk) {
      const points = Math.min(chunk, count - done);
      const frames = (points - 1) * stepFrames + this.window.length;
      unpacker.unpack(group, position + done * stepFrames - this.lead, frames, own.unpacked);
      correlate(
        own.unpacked,
        stride,
        table + POINT_BYTES,
        tapVectors,
        table,
        target + done * POINT_BYTES,
        points,
      );
    }
  }

  /** Stores the tap of the `index`th number in the window, which is an I (`part` 0) or a Q (1). */
  private store(channel: number, index: number, part: number, re: number, im: number): void {
    const { shorts, floats } = this.context.space;
    const first = this.tables[groupOf(channel)] / WORD_BYTES + POINT_FLOATS + laneOf(channel);
    const sum = 4 * channel + 2 * part;
    if (this.unpacker.form === 'pairs') {
      const at = 2 * (first + (index >> 1) * POINT_FLOATS) + (index & 1);
      this.sums[sum] += shorts[at] = Math.round(re);
      this.sums[sum + 1] += shorts[at + 2 * LANES] = Math.round(im);
    } else {
      this.sums[sum] += floats[first + index * POINT_FLOATS] = re;
      this.sums[sum + 1] += floats[first + index * POINT_FLOATS + LANES] = im;
    }
  }
}
