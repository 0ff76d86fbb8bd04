// The pilot's readings around one job: its complex amplitude in each channel, through a Hann window, at every knot.
import type { Context } from '../../plan/context.js';
import type { FrameRing, Hole } from '../../input/ring.js';
import {
  groupOf,
  laneIndex,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  POINT_VECTORS,
} from '../../../dsp/kernels.js';
import type { ReadingFilter } from '../../input/lane-filter.js';
import { LoadField, LoadHeader } from '../../input/load.js';
import { readingFilter } from '../../input/filters.js';
import type { Levels } from '../../input/levels.js';

/** The noise bandwidth of one reading, as a share of the reading rate. */
export const READING_BANDWIDTH = 0.75;
/** The filter follows the pilot in steps of this share of the reading rate, which cost under 0.001 dB. */
const RETUNE_SHARE = 1 / 200;

export class Readings {
  readonly filter: ReadingFilter;
  /** Readings a second. */
  readonly rateHz: number;
  /** Readings in the window: the job's knots, and a margin on each side. */
  readonly count: number;
  /** The index, since the start of the stream, of the window's first reading. */
  first = 0;
  /** The window's holes. With none, every reading exists and `map.pilot.exists` is not kept. */
  holes: Hole[] = [];
  private readonly tunedHz: (number | undefined)[];
  /** For each group, how many readings at the start of the window are up to date. */
  private readonly fresh: number[];
  private jobStart = 0;
  /** For each group, how many times its filter has been tuned. */
  private readonly tunings: number[];
  /** For each slot of a load: its job, the index of its first reading, and the tunings whose filters it holds. */
  private readonly orders: { jobStart: number; first: number; tunings: number[] }[];
  private readonly headers: LoadHeader[];

  constructor(
    private readonly context: Context,
    private readonly ring: FrameRing,
    private readonly levels: Levels,
  ) {
    const { plan, map, space } = context;
    this.headers = map.loads.map(({ header }) => new LoadHeader(space.memory.buffer, header));
    this.filter = readingFilter(context);
    this.filter.unpacker.writeRecipes();
    this.tunings = map.pilot.raw.map(() => 0);
    this.orders = map.loads.map(() => ({ jobStart: NaN, first: 0, tunings: [] }));
    this.rateHz = plan.sampleRateHz / plan.knotFrames;
    this.count = plan.knots + 2 * plan.readingMargin;
    this.tunedHz = plan.slips.map(() => undefined);
    this.fresh = map.pilot.raw.map(() => 0);
  }

  /** Asks a job's load for the readings that lie wholly in its frames, through the filters as they are now tuned. */
  order(jobStart: number): { firstFrame: number; count: number } | undefined {
    const { plan, map, space } = this.context;
    const slot = (jobStart / plan.jobFrames) % plan.loadSlots;
    const order = this.orders[slot];
    const first = Math.ceil((jobStart + plan.reachFrames - Math.min(...plan.slips)) / plan.knotFrames) + 1;
    const count = jobStart / plan.knotFrames - plan.knotMargin - plan.readingMargin + this.count - first;
    if (count <= 0 || !this.tunings.some(Boolean) || this.ring.gapAround(jobStart)) return undefined;
    this.tunings.forEach((tuning, group) => {
      if (order.tunings[group] === tuning) return;
      space.kernels.copy(map.pilot.filters[group], map.loads[slot].filters[group], this.filter.tableVectors);
      order.tunings[group] = tuning;
    });
    order.jobStart = jobStart;
    order.first = first;
    return { firstFrame: first * plan.knotFrames, count };
  }

  /** Moves the window to a later job, which starts at the given frame. */
  moveTo(jobStart: number): void {
    const { plan, map, space } = this.context;
    const step = (jobStart - this.jobStart) / plan.knotFrames;
    this.jobStart = jobStart;
    this.first = jobStart / plan.knotFrames - plan.knotMargin - plan.readingMargin;
    this.holes = this.ring.holesIn(jobStart - plan.reachFrames, jobStart + plan.jobFrames + plan.reachFrames);
    map.pilot.raw.forEach((raw, group) => {
      this.fresh[group] = Math.max(0, this.fresh[group] - step);
      if (this.fresh[group] > 0)
        space.kernels.copy(raw + step * POINT_BYTES, raw, this.fresh[group] * POINT_VECTORS);
      for (let lane = 0; lane < LANES && this.holes.length > 0; lane++)
        space.fillTone(map.pilot.exists[group], lane, this.count, 1, 0, 0);
    });
    for (let channel = 0; channel < plan.channels && this.holes.length > 0; channel++)
      this.zeroMissing(map.pilot.exists, channel);
  }

  /**
   * Brings some groups' `flat` readings up to date: against full scale, with the steady turn at each lane's frequency
   * taken out, from phase 0 at the job's first knot. A lane with no frequency reads zero.
   */
  flatten(groups: readonly number[], hzOf: (channel: number) => number | undefined): void {
    const { plan, map, space } = this.context;
    const { turns } = map.pilot.scratch;
    const endOf = (group: number): number => Math.min(plan.channels, (group + 1) * LANES);
    for (const group of groups) {
      for (let channel = group * LANES; channel < endOf(group); channel++) this.tune(channel, hzOf(channel));
      this.read(group);
      for (let channel = group * LANES; channel < (group + 1) * LANES; channel++) {
        const hz = channel < plan.channels ? hzOf(channel) : undefined;
        const [scale, step] = hz === undefined ? [0, 0] : [1 / this.filter.gain, hz / this.rateHz];
        space.fillTone(turns, laneOf(channel), this.count, scale, -step * plan.readingMargin, step);
      }
      space.kernels.multiplyConjugate(map.pilot.raw[group], turns, map.pilot.flat[group], this.count);
      for (let channel = group * LANES; channel < endOf(group); channel++)
        this.zeroMissing(map.pilot.flat, channel);
    }
  }

  /** Whether a channel has the window's `index`th reading. */
  exists(channel: number, index: number): boolean {
    const { map, space } = this.context;
    return (
      this.holes.length === 0 ||
      space.floats[laneIndex(map.pilot.exists, channel) + index * POINT_FLOATS] === 1
    );
  }

  /** The window's indices at which a new capture starts, and phases do not carry over. */
  breaks(): number[] {
    const { knotFrames } = this.context.plan;
    return this.holes
      .filter((hole) => hole.kind === 'break')
      .map((hole) => Math.ceil(hole.start / knotFrames) - this.first)
      .filter((index) => index > 0 && index < this.count);
  }

  private tune(channel: number, hz: number | undefined): void {
    if (hz === undefined) return;
    const error = Math.abs(hz - (this.tunedHz[channel] ?? Infinity)) / this.rateHz;
    if (error > RETUNE_SHARE) {
      this.filter.tune(channel, (this.tunedHz[channel] = hz));
      this.tunings[groupOf(channel)]++;
    }
    // The window is symmetric, so earlier readings keep their phase when the filter moves a little.
    if (error > 2 * RETUNE_SHARE) this.fresh[groupOf(channel)] = 0;
    const { map, space } = this.context;
    const [dc, at] = [this.levels.dc(channel), laneIndex(map.pilot.bias, channel)];
    space.floats[at] = this.filter.dcBias(channel, dc, 0);
    space.floats[at + LANES] = this.filter.dcBias(channel, dc, 1);
  }

  /** Takes the readings that are not up to date: from the job's load, if the filter has not been tuned since. */
  private read(group: number): void {
    const { plan, map, space } = this.context;
    const { count, first } = this;
    const [start, raw, bias] = [this.fresh[group], map.pilot.raw[group], map.pilot.bias[group]];
    const slot = (this.jobStart / plan.jobFrames) % plan.loadSlots;
    const order = this.orders[slot];
    const loaded =
      order.jobStart === this.jobStart &&
      order.tunings[group] === this.tunings[group] &&
      this.headers[slot].fields[LoadField.readings] > 0;
    const end = loaded ? Math.max(start, order.first - first) : count;
    const own = raw + start * POINT_BYTES;
    const position = this.ring.position((first + start) * plan.knotFrames);
    this.filter.run(group, map.pilot.filters[group], position, plan.knotFrames, end - start, own);
    space.kernels.addBias(own, bias, own, end - start);
    const rest = map.loads[slot].readings[group] + (first + end - order.first) * POINT_BYTES;
    if (loaded) space.kernels.addBias(rest, bias, raw + end * POINT_BYTES, count - end);
    this.fresh[group] = count;
  }

  /** Zeroes a channel's points wherever the reading's window touches a hole. */
  private zeroMissing(groups: readonly number[], channel: number): void {
    const { plan, space } = this.context;
    const lane = laneIndex(groups, channel);
    for (const hole of this.holes) {
      const start = Math.floor((hole.start - plan.slips[channel]) / plan.knotFrames) - this.first;
      const end = Math.ceil((hole.end - plan.slips[channel] - 1) / plan.knotFrames) + 1 - this.first;
      for (let index = Math.max(0, start); index < Math.min(this.count, end); index++) {
        space.floats[lane + index * POINT_FLOATS] = space.floats[lane + index * POINT_FLOATS + LANES] = 0;
      }
    }
  }
}
