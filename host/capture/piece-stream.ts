// Turns a container's run of sample bytes, gaps and breaks into a stream. Samples go straight to the caller.
import type { Position } from '../array/geometry.js';
import type { Warn } from '../base/errors.js';
import { type ByteSource, FileSource } from './bytes/byte-source.js';
import type { PlaneReader } from './bytes/planes.js';
import type { FileBackedStream, FileExtent } from './bytes/extent.js';
import { unreadable } from './format.js';
import { doubtDatatype, INSPECTED_BYTES } from './inspect.js';
import {
  frameBytes,
  type Interruptions,
  noInterruptions,
  type ReadResult,
  type SampleStream,
  type StreamFormat,
} from './stream.js';
import type { Timestamp } from './timestamps.js';

export type ContainerPiece =
  /**
   * The source's next bytes are samples; `Infinity` for all the rest. With `planes`, they are that many runs of equal
   * length, each with its own part of every frame. With `atMost`, the source may end sooner.
   */
  | { kind: 'data'; bytes: number; planes?: number; atMost?: boolean }
  /** `filled` when the file held zeros for it, which have been skipped. */
  | { kind: 'gap'; frames: number; reason: string; filled?: boolean }
  | { kind: 'break'; reason: string };

export interface Container {
  description: string;
  format: StreamFormat;
  /** The time of the first frame, more exactly than the format has it. */
  start?: Timestamp;
  /** Walks the source, taking from it all but the data pieces. A file is walked twice: first only to count. */
  pieces(source: ByteSource, warn: Warn): AsyncIterable<ContainerPiece> | Iterable<ContainerPiece>;
  /** For samples that are stored narrower than their datatype: a frame's size, and how to widen them in place. */
  packed?: { frameBytes: number; widen(bytes: Uint8Array, frames: number): void };
}

export interface FileStream extends SampleStream {
  /** For messages. */
  readonly name: string;
  readonly start?: Timestamp;
  /** Another program's `spatial:element_geometry`, as written, with one point for each channel. */
  points?: Position[];
  /** `spatial:channel_index`: where its first channel belongs in the array. */
  channelIndex?: number;
}

const SILENCE = Buffer.alloc(INSPECTED_BYTES);

const storedFrameBytes = ({ packed, format }: Container): number => packed?.frameBytes ?? frameBytes(format);

const mayEndEarly = (piece: { bytes: number; atMost?: boolean }): boolean =>
  piece.atMost ?? piece.bytes === Infinity;

/** Refuses a source with no whole frame, and warns of one that is cut. */
function checkLength(name: string, dataBytes: number, size: number, cut: boolean, warn: Warn): void {
  if (dataBytes === 0 && cut)
    throw unreadable(name, 'it is cut short before its first whole sample. Fetch it again.');
  if (dataBytes === 0) throw unreadable(name, 'it is empty: it holds no samples. Check how it was recorded.');
  if (dataBytes < size) {
    throw unreadable(
      name,
      `it is too short: its ${dataBytes} bytes are less than one ${size}-byte sample of every channel. ` +
        'Check how it was recorded.',
    );
  }
  if (cut) warn(`${name} is cut short: it ends before the last of the samples that it describes.`);
  if (dataBytes % size === 0) return;
  warn(
    `${name} is cut in mid-sample: its last ${dataBytes % size} of ${size} bytes are ignored. ` +
      'If the file is whole, check the datatype and the channel count.',
  );
}

async function countPieces(
  file: FileSource,
  container: Container,
  warn: Warn,
): Promise<[number, Interruptions]> {
  const source = file.slice(0, file.remaining);
  const size = storedFrameBytes(container);
  const found = noInterruptions();
  let [dataBytes, cut] = [0, false];
  try {
    for await (const piece of container.pieces(source, warn)) {
      if (piece.kind === 'break') found.breaks++;
      else if (piece.kind === 'gap') {
        found.gaps++;
        found.gapFrames += piece.frames;
        if (piece.filled) found.filledFrames += piece.frames;
      } else {
        const count = await source.skip(piece.bytes);
        if (count === piece.bytes || (piece.planes ?? 1) === 1) dataBytes += count;
        cut = count < piece.bytes && !mayEndEarly(piece);
        if (count < piece.bytes) break;
      }
    }
  } finally {
    source.close();
  }
  checkLength(file.name, dataBytes + found.filledFrames * size, size, cut, warn);
  return [Math.floor(dataBytes / size) + found.gapFrames, found];
}

class PieceStream implements FileStream, FileBackedStream {
  readonly live = false;
  readonly name: string;
  readonly description: string;
  readonly start?: Timestamp;
  private readonly size: number;
  private readonly pieces: AsyncIterator<ContainerPiece> | Iterator<ContainerPiece>;
  /** The start of a frame that the last read could not finish. */
  private readonly carry: Buffer;
  private carried = 0;
  /** Bytes left in the current data piece. */
  private left = 0;
  private openEnded = false;
  /** Set once the container has given samples in planes, as it then always does. */
  private planes?: PlaneReader;
  private pending?: ReadResult;
  private dataBytes = 0;
  private delivered = 0;
  private inspected = false;
  private cut = false;
  private ended = false;
  private closed = false;

  constructor(
    private readonly source: ByteSource,
    private readonly container: Container,
    private readonly warn: Warn,
    readonly format: StreamFormat,
    readonly interruptions?: Interruptions,
  ) {
    this.name = source.name;
    this.description = container.description;
    this.start = container.start;
    this.size = storedFrameBytes(container);
    this.carry = Buffer.alloc(this.size);
    const pieces = container.pieces(source, (message) => interruptions || this.closed || warn(message));
    this.pieces = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    const room = Math.floor(into.length / frameBytes(this.format)) * this.size;
    if (room === 0) throw new RangeError('The buffer has no room for a frame.');
    const filled = await this.fill(into, room);
    if (this.closed) return { kind: 'end' };
    const frames = Math.floor(filled / this.size);
    this.carried = filled - frames * this.size;
    if (this.carried > 0) this.carry.set(into.subarray(frames * this.size, filled));
    if (frames === 0) return this.nextEvent();
    this.container.packed?.widen(into, frames);
    this.delivered += frames;
    if (!this.inspected) this.inspect(into.subarray(0, frames * frameBytes(this.format)));
    return { kind: 'samples', frames };
  }

  takeExtent(most: number): FileExtent | undefined {
    const { source, size } = this;
    const plain =
      !this.container.packed && !this.planes && this.inspected && this.carried === 0 && !this.pending;
    if (!plain || !(source instanceof FileSource)) return undefined;
    const frames = Math.min(most, Math.floor(Math.min(this.left, source.remaining) / size));
    const extent = frames > 0 ? source.takeExtent(frames, size) : undefined;
    if (!extent) return undefined;
    this.dataBytes += frames * size;
    this.left -= frames * size;
    this.delivered += frames;
    return extent;
  }

  /** Reads until the room is full or an event comes; from a pipe, only until there is a frame to deliver. */
  private async fill(into: Uint8Array, room: number): Promise<number> {
    const enough = this.source.remaining === undefined ? this.size : room;
    let filled = this.carry.copy(into, 0, 0, this.carried);
    while (filled < enough && !this.pending && !this.ended && !this.closed) {
      if (this.left > 0) {
        const count = await (this.planes ?? this.source).read(
          into.subarray(filled, Math.min(room, filled + this.left)),
        );
        filled += count;
        this.dataBytes += count;
        this.left -= count;
        this.ended = count === 0;
        this.cut = this.ended && !this.openEnded;
        continue;
      }
      const next = await this.pieces.next();
      if (next.done) this.ended = true;
      else if (next.value.kind === 'data') await this.begin(next.value);
      else if (next.value.kind === 'break') this.pending = next.value;
      else {
        const { frames, reason, filled: stored } = next.value;
        if (stored) this.dataBytes += frames * this.size;
        this.pending = { kind: 'gap', frames, reason };
      }
    }
    return filled;
  }

  private async begin(piece: Extract<ContainerPiece, { kind: 'data' }>): Promise<void> {
    const { bytes, planes = 1 } = piece;
    [this.left, this.openEnded] = [bytes, mayEndEarly(piece)];
    if (planes === 1) return;
    this.planes ??= new (await import('./bytes/planes.js')).PlaneReader(
      this.source,
      planes,
      this.size / planes,
    );
    await this.planes.begin(bytes);
  }

  async skip(frames: number): Promise<number> {
    const present = Math.min(this.left, this.source.remaining ?? 0);
    const count = this.carried > 0 ? 0 : Math.min(frames, Math.floor(present / this.size));
    const bytes = await (this.planes ?? this.source).skip(count * this.size);
    this.left -= bytes;
    this.dataBytes += bytes;
    this.delivered += count;
    return count;
  }

  private nextEvent(): ReadResult {
    const event = this.pending;
    this.pending = undefined;
    if (event?.kind === 'gap') this.delivered += event.frames;
    if (event) return event;
    this.closed = true;
    if (!this.interruptions) checkLength(this.name, this.dataBytes, this.size, this.cut, this.warn);
    else if (this.delivered < this.format.frames!)
      this.warn(`${this.name} was cut short while it was being read.`);
    return { kind: 'end' };
  }

  private inspect(samples: Uint8Array): void {
    // Many recordings start with zeros, which say nothing of their type.
    let at = 0;
    while (at + INSPECTED_BYTES <= samples.length && SILENCE.compare(samples, at, at + INSPECTED_BYTES) === 0)
      at += INSPECTED_BYTES;
    if (samples.length - at < INSPECTED_BYTES) return;
    this.inspected = true;
    const doubt = doubtDatatype(samples.subarray(at), this.format.datatype);
    if (doubt)
      this.warn(`${this.name} may not be ${this.format.datatype.name}: ${doubt}. Check the datatype.`);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.source.close();
  }
}

/** The stream owns the source from here on. The length and the interruptions of a file are known at once. */
export async function openContainer(
  source: ByteSource,
  container: Container,
  warn: Warn,
): Promise<FileStream> {
  if (!(source instanceof FileSource)) return new PieceStream(source, container, warn, container.format);
  const [frames, interruptions] = await countPieces(source, container, warn);
  return new PieceStream(source, container, warn, { ...container.format, frames }, interruptions);
}
