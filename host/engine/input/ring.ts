// The ring buffer of input frames. It is filled from a stream, with silence for what is missing, and lists those holes.
import { fillSilence } from '../../capture/datatype.js';
import { isFileBacked, type FileExtent } from '../../capture/bytes/extent.js';
import { isShed } from '../../capture/shed.js';
import { MAX_EXTENTS } from './load.js';
import type { SampleStream } from '../../capture/stream.js';
import type { Context } from '../plan/context.js';
import { MIRROR_FRAMES } from '../plan/memory-map.js';

/** Frames from `start` up to `end` that hold no samples. A break has no length. */
export interface Hole {
  kind: 'gap' | 'break' | 'outside';
  start: number;
  end: number;
  reason: string;
}

/** A stretch of a file that belongs in the ring from frame `start`, and that a load has yet to read. */
export interface PlacedExtent {
  extent: FileExtent;
  start: number;
}

export class FrameRing {
  /** Frames so far, gaps included. */
  frames = 0;
  gapFrames = 0;
  /** The part of `gapFrames` that a live source dropped because it was not read in time. */
  shedFrames = 0;
  ended = false;
  /** Frames in the ring, with the silence that follows the end. */
  private filled: number;
  private holes: Hole[] = [{ kind: 'outside', start: -Infinity, end: 0, reason: '' }];
  private extents: PlacedExtent[] = [];
  /** The frame from which the ring has been given nothing but silence. */
  private silentFrom: number;
  /** True while a read of the stream is waiting. */
  private filling = false;
  private gap = { frames: 0, reason: '' };

  constructor(
    private readonly context: Context,
    readonly stream: SampleStream,
    private readonly maxFrames: number,
  ) {
    this.filled = -context.plan.reachFrames;
    this.silentFrom = this.filled;
    this.silence(0);
  }

  /** Where a frame is in the ring. */
  position(frame: number): number {
    const { ringFrames } = this.context.map;
    return (frame + ringFrames) % ringFrames;
  }

  /** Whether all frames before `frame` are in the ring, or in its extents. The caller must have finished with those it replaces. */
  reaches(frame: number): boolean {
    const limit = Math.min(frame, this.maxFrames);
    while (!this.ended && !this.filling && this.gap.frames === 0 && this.filled < limit)
      if (!this.placeExtent(limit)) break;
    if (this.ended) this.silence(frame);
    return this.filled >= frame;
  }

  /** Reads up to `frame` and never past it, so that what is known at each job depends on the samples alone. */
  async fill(frame: number): Promise<void> {
    const limit = Math.min(frame, this.maxFrames);
    while (!this.ended && this.filled < limit) {
      if (this.gap.frames > 0) {
        this.takeGap(Math.min(this.gap.frames, limit - this.filled));
        continue;
      }
      if (this.placeExtent(limit)) continue;
      this.filling = true;
      const result = await this.stream.read(this.room(this.readLimit(limit)));
      this.filling = false;
      if (this.ended) return;
      if (result.kind === 'samples') this.frames = this.silentFrom = this.advance(result.frames);
      else if (result.kind === 'gap') this.gap = { frames: result.frames, reason: result.reason };
      else if (result.kind === 'break')
        this.holes.push({ kind: 'break', start: this.frames, end: this.frames, reason: result.reason });
      else this.end();
    }
    if (this.frames >= this.maxFrames) this.end();
  }

  /** The extents since the last call. Their frames are not in the ring until a load has read them. */
  takeExtents(): PlacedExtent[] {
    return this.extents.splice(0);
  }

  /** The gap that holds a whole job and all that it reaches, if there is one. */
  gapAround(jobStart: number): Hole | undefined {
    const { jobFrames, reachFrames } = this.context.plan;
    return this.holes.find(
      ({ kind, start, end }) =>
        kind === 'gap' && start <= jobStart - reachFrames && end >= jobStart + jobFrames + reachFrames,
    );
  }

  end(): void {
    if (!this.ended) this.holes.push({ kind: 'outside', start: this.frames, end: Infinity, reason: '' });
    this.ended = true;
  }

  /** The holes that touch the frames from `start` up to `end`, in order. */
  holesIn(start: number, end: number): Hole[] {
    return this.holes.filter((hole) => hole.start < end && (hole.end > start || hole.start === start));
  }

  /** The stretches from `start` up to `end` in which every channel, slipped as it is, has samples. */
  wholeRuns(start: number, end: number): { start: number; end: number }[] {
    const { slips } = this.context.plan;
    const [early, late] = [Math.min(...slips), Math.max(...slips)];
    const runs = [];
    for (const hole of this.holesIn(start + early, end + late)) {
      if (hole.start - late > start) runs.push({ start, end: hole.start - late });
      start = Math.max(start, hole.end - early);
    }
    return start < end ? [...runs, { start, end }] : runs;
  }

  forgetBefore(frame: number): void {
    if (this.holes[0]?.end < frame) this.holes = this.holes.filter((hole) => hole.end >= frame);
  }

  /** Leaves the next frames for a load to read, if the stream allows. The mirrored frames are always read here. */
  private placeExtent(limit: number): boolean {
    const { stream, filled } = this;
    const position = this.position(filled);
    if (!isFileBacked(stream) || position < MIRROR_FRAMES || this.extents.length === MAX_EXTENTS)
      return false;
    const extent = stream.takeExtent(Math.min(limit - filled, this.context.map.ringFrames - position));
    if (!extent) return false;
    this.extents.push({ extent, start: filled });
    this.frames = this.silentFrom = this.filled += extent.frames;
    return true;
  }

  /** After the first job, a file is read here only as far as the mirrored frames. */
  private readLimit(limit: number): number {
    const left = MIRROR_FRAMES - this.position(this.filled);
    return left > 0 && this.filled > 0 && isFileBacked(this.stream)
      ? Math.min(limit, this.filled + left)
      : limit;
  }

  private takeGap(frames: number): void {
    const last = this.holes.at(-1);
    if (last?.kind === 'gap' && last.end === this.frames) last.end += frames;
    else
      this.holes.push({
        kind: 'gap',
        start: this.frames,
        end: this.frames + frames,
        reason: this.gap.reason,
      });
    this.gap.frames -= frames;
    this.gapFrames += frames;
    if (this.stream.live && isShed(this.gap.reason)) this.shedFrames += frames;
    this.frames += frames;
    this.silence(this.frames);
  }

  private silence(frame: number): void {
    const { datatype, frameBytes } = this.context.plan;
    while (this.filled < frame) {
      if (this.filled - this.silentFrom >= this.context.map.ringFrames) return void (this.filled = frame);
      const room = this.room(frame);
      fillSilence(room, datatype);
      this.advance(room.length / frameBytes);
    }
  }

  /** The ring from the next frame to `frame`, or to the ring's end. */
  private room(frame: number): Uint8Array {
    const { plan, map, space } = this.context;
    const start = this.position(this.filled);
    const end = Math.min(map.ringFrames, start + frame - this.filled);
    return space.bytes.subarray(map.ring + start * plan.frameBytes, map.ring + end * plan.frameBytes);
  }

  private advance(frames: number): number {
    const { plan, map, space } = this.context;
    if (this.position(this.filled) < MIRROR_FRAMES) {
      space.bytes.copyWithin(
        map.ring + map.ringFrames * plan.frameBytes,
        map.ring,
        map.ring + MIRROR_FRAMES * plan.frameBytes,
      );
    }
    return (this.filled += frames);
  }
}
