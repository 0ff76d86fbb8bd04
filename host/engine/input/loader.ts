// The first stage of a job, on any thread: its frames from the file into the ring, and the phase reference's readings of them.
import { readSync } from 'node:fs';
import { LANES, POINT_BYTES } from '../../dsp/kernels.js';
import type { Context } from '../plan/context.js';
import { BlockReader } from '../reference/sky/blocks.js';
import { readingFilter } from './filters.js';
import type { ReadingFilter } from './lane-filter.js';
import { ExtentField, LoadField, LoadHeader } from './load.js';

/** Frames are read in pieces of this size, which stay in the second-level cache for every group's readings. */
const PIECE_BYTES = 2 ** 17;

export class Loader {
  readonly headers: LoadHeader[];
  private filter: ReadingFilter | undefined;
  private skyReader: BlockReader | undefined;

  constructor(private readonly context: Context) {
    this.headers = context.map.loads.map((load) => new LoadHeader(context.space.memory.buffer, load.header));
  }

  load(slot: number): void {
    const startMs = performance.now();
    const { frameBytes, knotFrames, slips, sky } = this.context.plan;
    const { fields, extents, busyMs } = this.headers[slot];
    const pieceFrames = Math.ceil(PIECE_BYTES / frameBytes);
    const stepFrames = fields[LoadField.readingStepFrames];
    const lastReach = knotFrames + (sky?.reachFrames ?? 0) + Math.max(...slips);
    let taken = 0;
    for (let n = 0; n < fields[LoadField.extents]; n++) {
      const extent = extents[n];
      for (let done = 0; done < extent[ExtentField.frames]; done += pieceFrames) {
        const frames = Math.min(pieceFrames, extent[ExtentField.frames] - done);
        if (!this.readFile(extent, done, frames)) fields[LoadField.failed] = 1;
        const ahead = extent[ExtentField.fromFirstReading] + done + frames - lastReach;
        taken = this.takeReadings(slot, taken, Math.floor(ahead / stepFrames) + 1);
      }
    }
    const pieceReadings = LANES * Math.ceil(pieceFrames / knotFrames / LANES);
    while (taken < fields[LoadField.readings]) taken = this.takeReadings(slot, taken, taken + pieceReadings);
    // The calling thread then takes the readings itself, and reports the sample.
    if ((this.skyReader?.filter ?? this.filter)?.unpacker.badChannel !== undefined)
      fields[LoadField.readings] = 0;
    busyMs[0] = performance.now() - startMs;
  }

  /** Returns false unless all the frames were read. */
  private readFile(extent: Float64Array, first: number, frames: number): boolean {
    const { plan, map, space } = this.context;
    const target = map.ring + (extent[ExtentField.position] + first) * plan.frameBytes;
    const offset = extent[ExtentField.offset] + first * plan.frameBytes;
    const bytes = frames * plan.frameBytes;
    try {
      for (let done = 0, count; done < bytes; done += count) {
        count = readSync(
          extent[ExtentField.descriptor],
          space.bytes,
          target + done,
          bytes - done,
          offset + done,
        );
        if (count === 0) return false;
      }
      return true;
    } catch {
      return false;
    }
  }

  /** Takes the readings from `start` up to `end`, as far as they were asked for. Returns where it stopped. */
  private takeReadings(slot: number, start: number, end: number): number {
    const { plan, map } = this.context;
    const { fields } = this.headers[slot];
    const count = Math.min(end, fields[LoadField.readings]) - start;
    if (count <= 0) return start;
    const stepFrames = fields[LoadField.readingStepFrames];
    const position = fields[LoadField.firstReadingPosition] + start * stepFrames;
    if (plan.sky) {
      (this.skyReader ??= new BlockReader(this.context)).takeForLoad(
        slot,
        start,
        count,
        position,
        stepFrames,
      );
      return start + count;
    }
    const { filters, readings } = map.loads[slot];
    this.filter ??= readingFilter(this.context);
    for (let group = 0; group < plan.groups; group++)
      this.filter.run(
        group,
        filters[group],
        position,
        plan.knotFrames,
        count,
        readings[group] + start * POINT_BYTES,
        true,
      );
    return start + count;
  }
}
