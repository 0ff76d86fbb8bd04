// The band filter and the pilot's window for 8-bit samples: the tables for assembly/beam/fold.ts.
import type { Address } from '../../base/wasm/layout.js';
import {
  groupOf,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  VECTOR_BYTES,
  WORD_BYTES,
} from '../../dsp/kernels.js';
import type { Context } from '../plan/context.js';
import { type ChannelFilter, type Dc, LARGEST_TAP, type ReadingFilter } from './lane-filter.js';
import { framesPerQuad, quadNumber, Quads } from './quads.js';
import { sum } from '../../dsp/statistics.js';

const FULL_SCALE = 128;
/** Sums fit 32 bits, with any DC offset, while the window adds up to no more than this. */
const TAP_BUDGET = 2 ** 22;

/** A window that is even or odd about its centre, and where its taps go in a table, in points. */
interface FoldedWindow {
  /** The first half. */
  taps: readonly number[];
  odd: boolean;
  biasPoint: number;
  tapPoint(vector: number): number;
}

/** A window's output for a channel that holds a steady 1: [re, im] for I, then for Q. */
type DcResponse = [number, number, number, number];

/** Writes a lane's taps, tuned to `stepRad` a frame about the window's centre, and the bias that makes silence 0. */
function writeWindow(
  { plan, space }: Context,
  table: Address,
  lane: number,
  { taps, odd, biasPoint, tapPoint }: FoldedWindow,
  stepRad: number,
): DcResponse {
  const sense = plan.inverted ? -1 : 1;
  const first = table / WORD_BYTES + lane;
  const vectors = (2 * taps.length) / framesPerQuad(plan.datatype);
  const response: DcResponse = [0, 0, 0, 0];
  const bias = [0, 0];
  for (let n = 0; n < 2 * vectors; n++) {
    const { frame, part, negated } = quadNumber(plan.datatype, n >> 1, n & 1);
    const rad = stepRad * (taps.length - 0.5 - frame);
    const re = taps[frame] * Math.cos(rad);
    const im = taps[frame] * Math.sin(rad);
    for (let output = 0; output < 2; output++) {
      const tap = Math.round(part === 0 ? (output ? im : re) : sense * (output ? re : -im));
      const stored = negated ? -tap : tap;
      space.shorts[2 * (first + tapPoint(n >> 1) * POINT_FLOATS + output * LANES) + (n & 1)] = stored;
      // Silence unpacks as 128, or as 127 where it is negated. Of a Q and its mirror image, just one is negated.
      const summed = (output === 1) === odd;
      bias[output] -= summed ? stored * (2 * FULL_SCALE - part) : tap * part;
      if (summed === (part === 0)) response[2 * part + output] += 2 * tap;
    }
  }
  for (let output = 0; output < 2; output++)
    space.words[first + biasPoint * POINT_FLOATS + output * LANES] = bias[output];
  return response;
}

const biasFor = (response: DcResponse | undefined, { i, q }: Dc, part: number): number =>
  response ? -FULL_SCALE * (i * response[part] + q * response[2 + part]) : 0;

const gainOf = ({ plan }: Context, total: number): number =>
  (total * FULL_SCALE) / (plan.datatype.complex ? 1 : Math.SQRT2);

/** A decimating filter, whose step is a whole number of quads. */
export class FoldedFilter implements ChannelFilter {
  readonly unpacker: Quads;
  readonly gain: number;
  readonly tableVectors: number;
  /** Its phase is that of the window's centre, which lies between two frames. */
  readonly phaseLagFrames = 0.5;
  private readonly window: FoldedWindow;
  private readonly quads: number;
  private readonly tuned: { response: DcResponse; bias: number[] }[] = [];

  /** `taps` are symmetric, and even in number. */
  constructor(
    private readonly context: Context,
    taps: readonly number[],
    private readonly tables: readonly Address[],
  ) {
    this.unpacker = new Quads(context);
    this.quads = Math.ceil(taps.length / this.unpacker.framesPerQuad);
    const total = sum(taps);
    const scale = Math.min(LARGEST_TAP / Math.max(...taps), TAP_BUDGET / total);
    const padding = (this.quads * this.unpacker.framesPerQuad - taps.length) / 2;
    this.window = {
      taps: Array.from({ length: padding + taps.length / 2 }, (_, n) => scale * (taps[n - padding] ?? 0)),
      odd: false,
      biasPoint: 0,
      tapPoint: (vector) => 1 + vector,
    };
    this.gain = gainOf(context, scale * total);
    this.tableVectors = 2 * (1 + this.quads);
  }

  tune(channel: number, hz: number): void {
    const { context, tables, window } = this;
    const stepRad = (2 * Math.PI * hz) / context.plan.sampleRateHz;
    const response = writeWindow(context, tables[groupOf(channel)], laneOf(channel), window, stepRad);
    const bias = [0, 1].map((part) => context.space.words[this.biasIndex(channel, part)]);
    this.tuned[channel] = { response, bias };
  }

  removeDc(channel: number, dc: Dc): void {
    const { response, bias } = this.tuned[channel];
    for (let part = 0; part < 2; part++)
      this.context.space.words[this.biasIndex(channel, part)] =
        bias[part] + Math.round(biasFor(response, dc, part));
  }

  run(
    group: number,
    table: Address,
    position: number,
    stepFrames: number,
    count: number,
    target: Address,
    inTurn = false,
  ): void {
    const { plan, map, space, own } = this.context;
    const { unpacker, quads } = this;
    const step = stepFrames / unpacker.framesPerQuad;
    const source = unpacker.at(group, position - this.window.taps.length, (count - 1) * step + quads, inTurn);
    // Each group prefetches its share of the next batch.
    const share = count * step * VECTOR_BYTES;
    const next = (position + plan.batchFrames) * plan.frameBytes + group * share;
    const ahead = next + share <= map.ringFrames * plan.frameBytes ? map.ring + next : source;
    space.kernels.filterFolded(
      source,
      map.quadRecipe,
      table,
      quads,
      step,
      target,
      count,
      own.unpacked,
      ahead,
    );
  }

  private biasIndex(channel: number, part: number): number {
    return this.tables[groupOf(channel)] / WORD_BYTES + part * LANES + laneOf(channel);
  }
}

/** The pilot's Hann window over two knots: in each knot, a flat window plus or minus a sine. */
export class FoldedHann implements ReadingFilter {
  readonly unpacker: Quads;
  readonly gain: number;
  readonly tableVectors: number;
  private readonly windows: FoldedWindow[];
  private readonly responses: DcResponse[] = [];

  constructor(
    private readonly context: Context,
    private readonly tables: readonly Address[],
  ) {
    const { knotFrames } = context.plan;
    this.unpacker = new Quads(context);
    const quads = knotFrames / this.unpacker.framesPerQuad;
    const scale = Math.min(LARGEST_TAP, TAP_BUDGET / knotFrames);
    const sine = (frame: number): number => -Math.cos((Math.PI * (frame + 0.5)) / knotFrames);
    this.windows = [0, 1].map((odd) => ({
      taps: Array.from({ length: knotFrames / 2 }, (_, frame) => scale * (odd ? sine(frame) : 1)),
      odd: odd === 1,
      biasPoint: 2 + odd,
      tapPoint: (vector) => 4 + 2 * vector + odd,
    }));
    this.gain = gainOf(context, 2 * scale * knotFrames);
    this.tableVectors = 2 * (4 + 2 * quads);
  }

  tune(channel: number, hz: number): void {
    const { plan, space } = this.context;
    const [table, lane] = [this.tables[groupOf(channel)], laneOf(channel)];
    const stepRad = (2 * Math.PI * hz) / plan.sampleRateHz;
    const [even, odd] = this.windows.map((window) => writeWindow(this.context, table, lane, window, stepRad));
    const response: DcResponse = (this.responses[channel] = [0, 0, 0, 0]);
    // Each half is turned from its own centre to the frame that the reading stands for.
    [1, -1].forEach((sign, half) => {
      const rad = (stepRad * (sign * plan.knotFrames + 1)) / 2;
      const at = table / WORD_BYTES + half * POINT_FLOATS + lane;
      const byRe = (space.floats[at] = Math.cos(rad));
      const byIm = (space.floats[at + LANES] = Math.sin(rad));
      for (const n of [0, 2]) {
        const [re, im] = [even[n] + sign * odd[n], even[n + 1] + sign * odd[n + 1]];
        response[n] += re * byRe - im * byIm;
        response[n + 1] += re * byIm + im * byRe;
      }
    });
  }

  dcBias(channel: number, dc: Dc, part: number): number {
    return biasFor(this.responses[channel], dc, part);
  }

  /** `stepFrames` is one knot. */
  run(
    group: number,
    table: Address,
    position: number,
    stepFrames: number,
    count: number,
    target: Address,
    inTurn = false,
  ): void {
    const { map, space } = this.context;
    const { unpacker } = this;
    const quads = stepFrames / unpacker.framesPerQuad;
    const most = Math.floor(unpacker.capacity / quads) - 1;
    for (let done = 0; done < count; done += most) {
      const points = Math.min(most, count - done);
      const first = position + (done - 1) * stepFrames;
      const source = unpacker.at(group, first, (points + 1) * quads, inTurn && count <= most);
      space.kernels.readFolded(source, map.quadRecipe, table, quads, target + done * POINT_BYTES, points);
    }
  }
}
