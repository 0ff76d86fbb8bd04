// Reads samples that are stored one channel after another, and gives them interleaved.
import { unreadable } from '../format.js';
import { Interleaver } from '../join/interleaver.js';
import { type ByteSource, FileSource, readFully } from './byte-source.js';

/** From a pipe, all the channels of a block are held at once. Heimdall's usual frame takes 40 MiB. */
export const MAX_HELD_BYTES = 2 ** 28;

export class PlaneReader {
  private readonly interleaver: Interleaver;
  private held = Buffer.alloc(0);
  private planeBytes = 0;
  /** How much of each plane has been read. */
  private doneBytes = 0;

  /** `width` is the bytes that each plane adds to a frame. */
  constructor(
    private readonly source: ByteSource,
    private readonly planes: number,
    private readonly width: number,
  ) {
    this.interleaver = new Interleaver(Array<number>(planes).fill(width));
  }

  /** Starts on a block of `bytes` bytes. One that is cut short gives nothing, since its last channel is missing. */
  async begin(bytes: number): Promise<void> {
    const { source } = this;
    if (source.remaining === undefined && bytes > MAX_HELD_BYTES) {
      throw unreadable(
        source.name,
        'its channels lie one after another, and are too long to hold from a pipe. Save it to a file first.',
      );
    }
    if (source.remaining === undefined && this.held.length < bytes) this.held = Buffer.allocUnsafeSlow(bytes);
    const present = source.remaining ?? (await readFully(source, this.held.subarray(0, bytes)));
    this.planeBytes = present < bytes ? 0 : bytes / this.planes;
    this.doneBytes = 0;
  }

  /** Reads whole frames, and returns their bytes: 0 once the block is used up. */
  async read(into: Uint8Array): Promise<number> {
    const { source, interleaver, planeBytes, doneBytes, width } = this;
    const { inputs } = interleaver;
    const bytes = Math.min(planeBytes - doneBytes, inputs[0].length, into.length / inputs.length);
    for (const [plane, input] of inputs.entries()) {
      const at = plane * planeBytes + doneBytes;
      if (!(source instanceof FileSource)) this.held.copy(input, 0, at, at + bytes);
      else if (source.readAt(input.subarray(0, bytes), at) < bytes) return 0;
    }
    if (bytes > 0) interleaver.run(bytes / width, into);
    return this.skip(bytes * inputs.length);
  }

  /** Passes over whole frames of the block. */
  async skip(bytes: number): Promise<number> {
    const { planes } = this;
    this.doneBytes += bytes / planes;
    const finished = bytes > 0 && this.doneBytes === this.planeBytes;
    if (finished && this.source instanceof FileSource) await this.source.skip(planes * this.planeBytes);
    return bytes;
  }
}
