// Where the loop gets its readings. Each job's load takes them ahead, on any thread. Those that it could not take, or
// took with tables that have since changed, are taken here, to the same bits.
import type { Address } from '../../../base/wasm/layout.js';
import { notANumber } from '../../input/levels.js';
import { LoadField, LoadHeader } from '../../input/load.js';
import type { ReadingOrder } from '../reference.js';
import { BlockReader, type BlockWatcher } from './blocks.js';
import type { SkyContext } from './context.js';
import { readingBytes } from './memory.js';
import { BlockTables } from './tables.js';

/** What a load was asked for: `count` readings, `stride` knots apart from the knot `first`. */
interface Order {
  jobStart: number;
  edition: number;
  first: number;
  stride: number;
  count: number;
  address: Address;
}

export class SkyReadings {
  readonly tables: BlockTables;
  private readonly reader: BlockReader;
  private readonly orders: (Order | undefined)[];
  private readonly headers: LoadHeader[];
  /** The load of the job that is being followed. */
  private load: Order | undefined;

  constructor(private readonly inputs: SkyContext) {
    this.reader = new BlockReader(inputs.context, inputs.kernels);
    this.tables = new BlockTables(inputs, this.reader.filter);
    const { map, space } = inputs.context;
    this.headers = map.loads.map(({ header }) => new LoadHeader(space.memory.buffer, header));
    this.orders = map.loads.map(() => undefined);
  }

  /** Frames that a reading spans on each side of its knot. */
  get reachFrames(): number {
    return this.inputs.sky.reachFrames + this.inputs.context.plan.knotFrames / 2;
  }

  /** The readings before the knot `end` that lie wholly in the frames of a job's load. Other loads may not be done. */
  order(jobStart: number, end: number, stride: number): ReadingOrder | undefined {
    const { context, ring, map } = this.inputs;
    const { knotFrames, reachFrames, slips } = context.plan;
    const slot = this.slotOf(jobStart);
    const firstFrame = jobStart + reachFrames - Math.min(...slips) + this.reachFrames;
    const first = stride * Math.ceil(firstFrame / knotFrames / stride);
    const count = Math.ceil((end - first) / stride);
    if (count <= 0 || ring.gapAround(jobStart)) return undefined;
    const { edition } = this.tables;
    if (this.orders[slot]?.edition !== edition) this.tables.copyTo(map.loads[slot].tables);
    this.orders[slot] = { jobStart, edition, first, stride, count, address: map.loads[slot].readings };
    return { firstFrame: first * knotFrames, stepFrames: stride * knotFrames, count };
  }

  /** Call it before a job is followed. Its load must be done. */
  moveTo(jobStart: number): void {
    const slot = this.slotOf(jobStart);
    const order = this.orders[slot];
    const taken = order?.jobStart === jobStart && this.headers[slot].fields[LoadField.readings] > 0;
    this.load = taken ? order : undefined;
  }

  /** The reading at a knot, and how many lie one after another from it. */
  from(knot: number): { address: Address; count: number } {
    const { load } = this;
    const index = load?.edition === this.tables.edition ? (knot - load.first) / load.stride : -1;
    if (!load || index < 0 || index >= load.count) return { address: this.take(knot), count: 1 };
    return {
      address: load.address + index * readingBytes(this.inputs.context.plan.groups),
      count: load.count - index,
    };
  }

  /** Takes one reading now. It is valid until the next. */
  take(knot: number, watcher?: BlockWatcher): Address {
    const { context, ring, map } = this.inputs;
    this.reader.take(map.tables, ring.position(knot * context.plan.knotFrames), map.reading, watcher);
    const { badChannel } = this.reader.filter.unpacker;
    if (badChannel !== undefined) throw notANumber(badChannel);
    return map.reading;
  }

  private slotOf(jobStart: number): number {
    const { jobFrames, loadSlots } = this.inputs.context.plan;
    return (jobStart / jobFrames) % loadSlots;
  }
}
