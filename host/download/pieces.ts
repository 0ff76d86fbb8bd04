// Parts of a source that can be read more than once: samples in memory, stretches of a file, gaps and breaks.
import { readSync } from 'node:fs';
import { copyBytes } from '../base/bytes.js';
import { LnbeamError } from '../base/errors.js';
import type { FileBackedStream, FileExtent } from '../capture/bytes/extent.js';
import type { MemoryPiece } from '../capture/memory-stream.js';
import { frameBytes, type ReadResult, type SampleStream, type StreamFormat } from '../capture/stream.js';

export const END: ReadResult = { kind: 'end' };

/** Frames that stay in their file, so that each reader takes them straight from there. */
export class SharedExtent {
  private users = 1;

  constructor(
    private readonly extent: FileExtent,
    private readonly frameBytes: number,
  ) {}

  get length(): number {
    return this.extent.frames * this.frameBytes;
  }

  /** Fills `into` with the bytes from `start` on. */
  readInto(into: Uint8Array, start: number): Uint8Array {
    const { descriptor, offset } = this.extent;
    for (let done = 0, count; done < into.length; done += count) {
      count = readSync(descriptor, into, done, into.length - done, offset + start + done);
      if (count === 0)
        throw new LnbeamError(
          'The source file was cut short while it was being read. Check it and its disk.',
        );
    }
    return into;
  }

  /** So many frames from the byte `start` on, for another thread to read. */
  lend(start: number, frames: number): FileExtent {
    const { descriptor, offset } = this.extent;
    this.users++;
    return { descriptor, offset: offset + start, frames, release: () => this.release() };
  }

  release(): void {
    if (--this.users === 0) this.extent.release();
  }
}

export type Piece = MemoryPiece | SharedExtent;

/** A stream that is described as `source` is. Closing it leaves the source open. */
export function viewOf(
  source: SampleStream,
  own: Pick<FileBackedStream, 'format' | 'read' | 'takeExtent'>,
): FileBackedStream {
  return {
    ...own,
    description: source.description,
    live: source.live,
    get packets() {
      return source.packets;
    },
    get clocks() {
      return source.clocks;
    },
    close: async () => {},
  };
}

/** A stream that gives its reader the pieces that it is fed. */
export class FedStream {
  readonly stream: FileBackedStream;
  private readonly frameBytes: number;
  private readonly pieces: Piece[] = [];
  /** The bytes of the first piece that have been taken. */
  private taken = 0;
  private ended = false;
  private onFed?: () => void;
  private onEmpty?: () => void;

  constructor(source: SampleStream, format: StreamFormat) {
    this.frameBytes = frameBytes(format);
    this.stream = viewOf(source, {
      format,
      read: (into) => this.read(into),
      takeExtent: (frames) => this.takeExtent(frames),
    });
  }

  /** Resolves when the reader has taken them all and asks for more, or at `end`. */
  feed(pieces: readonly Piece[]): Promise<void> {
    if (this.ended) return Promise.resolve();
    for (const piece of pieces) this.pieces.push(piece);
    return new Promise((resolve) => {
      this.onEmpty = resolve;
      this.onFed?.();
    });
  }

  /** The reader gets what it has been fed, and then the end. */
  end(): void {
    this.ended = true;
    this.onFed?.();
    this.onEmpty?.();
  }

  private async read(into: Uint8Array): Promise<ReadResult> {
    while (this.pieces.length === 0) {
      if (this.ended) return END;
      await new Promise<void>((resolve) => {
        this.onFed = resolve;
        this.onEmpty?.();
      });
    }
    const [piece] = this.pieces;
    if ('kind' in piece) return this.pieces.shift() as ReadResult;
    const { start, frames } = this.take(piece.length, Math.floor(into.length / this.frameBytes));
    const room = into.subarray(0, frames * this.frameBytes);
    if (piece instanceof SharedExtent) piece.readInto(room, start);
    else copyBytes(piece.subarray(start, start + room.length), room);
    return { kind: 'samples', frames };
  }

  private takeExtent(mostFrames: number): FileExtent | undefined {
    const [piece] = this.pieces;
    if (!(piece instanceof SharedExtent)) return undefined;
    const { start, frames } = this.take(piece.length, mostFrames);
    return piece.lend(start, frames);
  }

  /** Moves on through the first piece, which has `length` bytes. */
  private take(length: number, mostFrames: number): { start: number; frames: number } {
    const start = this.taken;
    const frames = Math.min(mostFrames, (length - start) / this.frameBytes);
    this.taken = (start + frames * this.frameBytes) % length;
    if (this.taken === 0) this.pieces.shift();
    return { start, frames };
  }
}

/** Pieces as a recording, with no copy made. */
export function recordingOf(
  source: SampleStream,
  format: StreamFormat,
  pieces: readonly Piece[],
): SampleStream {
  const input = new FedStream(source, format);
  void input.feed(pieces);
  input.end();
  return { ...input.stream, live: false, packets: undefined };
}
