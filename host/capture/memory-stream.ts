import { copyBytes } from '../base/bytes.js';
import {
  frameBytes,
  type Interruption,
  type ReadResult,
  type SampleStream,
  type StreamFormat,
} from './stream.js';

/** A run of whole frames, or a gap or break between runs. */
export type MemoryPiece = Uint8Array | Interruption;

/** A stream over samples that are already in memory, or that an iterator makes as they are needed. */
export function memoryStream(format: StreamFormat, pieces: Uint8Array | Iterable<MemoryPiece>): SampleStream {
  const size = frameBytes(format);
  const whole = pieces instanceof Uint8Array;
  const iterator = (whole ? [pieces] : pieces)[Symbol.iterator]();
  let rest: Uint8Array = new Uint8Array(0);
  let closed = false;
  return {
    format: whole ? { ...format, frames: Math.floor(pieces.length / size) } : format,
    description: 'samples in memory',
    live: false,
    async read(into: Uint8Array): Promise<ReadResult> {
      if (closed) return { kind: 'end' };
      while (rest.length < size) {
        const next = iterator.next();
        if (next.done) return { kind: 'end' };
        if (!(next.value instanceof Uint8Array)) return next.value;
        rest = next.value;
      }
      const frames = Math.floor(Math.min(rest.length, into.length) / size);
      copyBytes(rest.subarray(0, frames * size), into);
      rest = rest.subarray(frames * size);
      return { kind: 'samples', frames };
    },
    async close(): Promise<void> {
      closed = true;
    },
  };
}
