import type { ByteSource } from '../../bytes/byte-source.js';

/** Small enough to stay in the processor's cache, and past the longest frame that capture tools write. */
export const WINDOW_BYTES = 512 * 1024;

/** A sliding view of a source, so that parsers can work synchronously and in constant memory. */
export class ByteWindow {
  readonly bytes = Buffer.allocUnsafeSlow(WINDOW_BYTES);
  /** The next unread byte. A parser may move it past `end`, to pass over bytes that it has no use for. */
  start = 0;
  end = 0;
  ended = false;
  /** Where `bytes` begins in the source. */
  private origin = 0;

  constructor(readonly source: ByteSource) {}

  get available(): number {
    return this.end - this.start;
  }

  /** Where `start` is in the source. */
  get position(): number {
    return this.origin + this.start;
  }

  /** Brings in more bytes, or sets `ended`. */
  async refill(): Promise<void> {
    const { available } = this;
    if (available < 0 && (await this.source.skip(-available)) < -available) {
      this.ended = true;
      return;
    }
    if (available > 0) this.bytes.copyWithin(0, this.start, this.end);
    this.origin += this.start;
    this.start = 0;
    this.end = Math.max(0, available);
    const count = await this.source.read(this.bytes.subarray(this.end));
    this.end += count;
    this.ended = count === 0;
  }
}
