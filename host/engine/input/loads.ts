// The calling thread's side of each load: asking for it, and taking its result.
import { LnbeamError } from '../../base/errors.js';
import type { Context } from '../plan/context.js';
import type { PhaseReference } from '../reference/reference.js';
import { ExtentField, LoadField } from './load.js';
import { Loader } from './loader.js';
import type { FrameRing, PlacedExtent } from './ring.js';

export class Loads {
  readonly loader: Loader;
  busyMs = 0;
  private readonly extents: PlacedExtent[][];

  constructor(
    private readonly context: Context,
    private readonly ring: FrameRing,
    private readonly reference: PhaseReference,
  ) {
    this.loader = new Loader(context);
    this.extents = this.loader.headers.map(() => []);
  }

  /** Fills in the slot of a job's load. The ring must reach past the job. */
  order(job: number): void {
    const { loadSlots, jobFrames } = this.context.plan;
    const slot = job % loadSlots;
    const { fields, extents } = this.loader.headers[slot];
    const readings = this.reference.orderReadings?.(job * jobFrames);
    this.extents[slot] = this.ring.takeExtents();
    fields[LoadField.done] = 0;
    fields[LoadField.readings] = readings?.count ?? 0;
    fields[LoadField.firstReadingPosition] = this.ring.position(readings?.firstFrame ?? 0);
    fields[LoadField.readingStepFrames] = readings?.stepFrames ?? this.context.plan.knotFrames;
    fields[LoadField.extents] = this.extents[slot].length;
    this.extents[slot].forEach(({ extent, start }, n) => {
      extents[n][ExtentField.descriptor] = extent.descriptor;
      extents[n][ExtentField.offset] = extent.offset;
      extents[n][ExtentField.frames] = extent.frames;
      extents[n][ExtentField.position] = this.ring.position(start);
      extents[n][ExtentField.fromFirstReading] = start - (readings?.firstFrame ?? 0);
    });
  }

  isDone(job: number): boolean {
    return Atomics.load(this.loader.headers[job % this.context.plan.loadSlots].fields, LoadField.done) === 1;
  }

  /** Call it once a job's load is done. */
  finish(job: number): void {
    const slot = job % this.context.plan.loadSlots;
    const { fields, busyMs } = this.loader.headers[slot];
    this.busyMs += busyMs[0];
    for (const { extent } of this.extents[slot].splice(0)) extent.release();
    if (fields[LoadField.failed])
      throw new LnbeamError(
        'The source file was cut short, or failed, while it was being read. Check it and its disk.',
      );
  }

  /** Lets go of the files, once no thread can be reading them. */
  release(): void {
    for (const { extent } of [...this.extents.flatMap((own) => own.splice(0)), ...this.ring.takeExtents()])
      extent.release();
  }
}
