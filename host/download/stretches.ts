// Reads a source a stretch at a time, and keeps the last two, so that a carrier that is found late can still be
// decoded from its start.
import { type FileBackedStream, isFileBacked } from '../capture/bytes/extent.js';
import {
  frameBytes,
  type ReadResult,
  type SampleStream,
  type StreamFormat,
  rateOf,
} from '../capture/stream.js';
import { END, type Piece, SharedExtent, viewOf } from './pieces.js';

/** Samples are held in buffers of this size. A file needs only one, since the rest of it is left where it is. */
const BUFFER_BYTES = 2 ** 20;

export interface HeldStretch {
  /** The frames of the source that came before it. */
  start: number;
  /** Gaps included. */
  frames: number;
  /** Valid until the stretch after the next is read. */
  pieces: Piece[];
}

export const joined = (first: HeldStretch | undefined, second: HeldStretch): HeldStretch =>
  first
    ? {
        start: first.start,
        frames: first.frames + second.frames,
        pieces: [...first.pieces, ...second.pieces],
      }
    : second;

/** The format of what is left of a stream from frame `start` up to frame `end`. */
export function formatFrom(stream: SampleStream, start: number, end: number): StreamFormat {
  const { frames = Infinity, firstIndex = 0, startTimeMs } = stream.format;
  return {
    ...stream.format,
    frames: Math.min(frames, end) < Infinity ? Math.min(frames, end) - start : undefined,
    firstIndex: firstIndex + start,
    startTimeMs: startTimeMs && startTimeMs + (1000 * start) / rateOf(stream.format),
  };
}

/** The stream, up to an abort. A read that is waiting then ends too. */
export function untilAborted(stream: SampleStream, signal = new AbortController().signal): FileBackedStream {
  const read = (into: Uint8Array): Promise<ReadResult> =>
    new Promise((resolve, reject) => {
      const end = (): void => resolve(END);
      if (signal.aborted) return end();
      signal.addEventListener('abort', end);
      stream
        .read(into)
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', end));
    });
  const takeExtent: FileBackedStream['takeExtent'] = (frames) =>
    isFileBacked(stream) && !signal.aborted ? stream.takeExtent(frames) : undefined;
  return viewOf(stream, { format: stream.format, read, takeExtent });
}

function release(stretch: HeldStretch | undefined): void {
  for (const piece of stretch?.pieces ?? []) if (piece instanceof SharedExtent) piece.release();
}

export class StretchReader {
  /** The latest stretch, and the one before it. */
  current?: HeldStretch;
  previous?: HeldStretch;
  gapFrames = 0;
  ended = false;
  /** Why the source ended, if it failed. What it gave until then is still good. */
  failure?: unknown;
  /** The buffers of the current stretch and of the previous one, and those to be used again. */
  private used: [Buffer[], Buffer[]] = [[], []];
  private readonly free: Buffer[] = [];
  /** The part of a gap that belongs to later stretches. */
  private gap?: Extract<ReadResult, { kind: 'gap' }>;

  /** Reads from frame `position`, where the stream stands, up to frame `end`. */
  constructor(
    private readonly stream: FileBackedStream,
    readonly stretchFrames: number,
    public position: number,
    readonly end: number,
  ) {}

  /** Reads the next stretch, which at the end may be short or empty. `onPiece` gets each piece as it comes. */
  async next(onPiece?: (piece: Piece, frames: number) => Promise<unknown>): Promise<HeldStretch> {
    const size = frameBytes(this.stream.format);
    const end = Math.min(this.end, this.position + this.stretchFrames);
    const stretch: HeldStretch = { start: this.position, frames: 0, pieces: [] };
    const buffers: Buffer[] = [];
    this.free.push(...this.used[1]);
    this.used = [buffers, this.used[0]];
    let room: Buffer = Buffer.alloc(0);
    while (this.position < end && !this.ended) {
      const extent = this.gap || onPiece ? undefined : this.stream.takeExtent(end - this.position);
      if (extent) {
        this.position += extent.frames;
        stretch.pieces.push(new SharedExtent(extent, size));
        continue;
      }
      if (room.length === 0)
        buffers.push(
          (room = this.free.pop() ?? Buffer.allocUnsafeSlow(Math.ceil(BUFFER_BYTES / size) * size)),
        );
      const result = await this.read(room.subarray(0, (end - this.position) * size), end - this.position);
      if (result.kind === 'end') break;
      const piece = result.kind === 'samples' ? room.subarray(0, result.frames * size) : result;
      if (result.kind === 'samples') room = room.subarray(result.frames * size);
      if (result.kind === 'gap') this.gapFrames += result.frames;
      if (result.kind !== 'break') this.position += result.frames;
      const last = stretch.pieces.at(-1);
      if (last instanceof Uint8Array && piece instanceof Uint8Array && last.buffer === piece.buffer)
        stretch.pieces.splice(
          -1,
          1,
          new Uint8Array(last.buffer, last.byteOffset, last.length + piece.length),
        );
      else stretch.pieces.push(piece);
      await onPiece?.(piece, result.kind === 'break' ? 0 : result.frames);
    }
    stretch.frames = this.position - stretch.start;
    this.ended =
      this.position < end || this.position >= Math.min(this.end, this.stream.format.frames ?? Infinity);
    if (stretch.frames === 0) return stretch;
    release(this.previous);
    [this.previous, this.current] = [this.current, stretch];
    return stretch;
  }

  /** Lets go of the source's files. */
  close(): void {
    [this.previous, this.current].forEach(release);
  }

  private async read(into: Uint8Array, mostFrames: number): Promise<ReadResult> {
    const fail = (error: unknown): ReadResult => {
      this.failure = error;
      return END;
    };
    const result = this.gap ?? (await this.stream.read(into).catch(fail));
    if (result.kind !== 'gap') return result;
    const frames = Math.min(result.frames, mostFrames);
    this.gap = frames < result.frames ? { ...result, frames: result.frames - frames } : undefined;
    return { ...result, frames };
  }
}
