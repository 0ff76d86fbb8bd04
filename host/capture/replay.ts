// Holds the start of a stream in memory, since a wideband calibration reads it several times.
import { memoryStream, type MemoryPiece } from './memory-stream.js';
import { frameBytes, type SampleStream } from './stream.js';

const PIECE_BYTES = 2 ** 22;

export interface Replay {
  /** Gaps included. */
  frames: number;
  pieces: readonly MemoryPiece[];
  /** A stream of what is held, less its first `skipFrames` if it starts with that many samples. */
  open(skipFrames?: number): SampleStream;
}

export async function holdStream(stream: SampleStream, maxFrames: number): Promise<Replay> {
  const size = frameBytes(stream.format);
  const pieces: MemoryPiece[] = [];
  let frames = 0;
  let room = new Uint8Array(0);
  while (frames < maxFrames) {
    if (room.length === 0) room = new Uint8Array(Math.ceil(PIECE_BYTES / size) * size);
    const result = await stream.read(room.subarray(0, (maxFrames - frames) * size));
    if (result.kind === 'end') break;
    if (result.kind === 'samples') {
      pieces.push(room.subarray(0, result.frames * size));
      room = room.subarray(result.frames * size);
    } else {
      pieces.push(result);
    }
    if (result.kind !== 'break') frames = Math.min(maxFrames, frames + result.frames);
  }

  function* from(skipBytes: number): Generator<MemoryPiece> {
    for (const piece of pieces) {
      yield piece instanceof Uint8Array ? piece.subarray(skipBytes) : piece;
      skipBytes = piece instanceof Uint8Array ? Math.max(0, skipBytes - piece.length) : 0;
    }
  }
  return {
    frames,
    pieces,
    open: (skipFrames = 0) => ({
      ...memoryStream({ ...stream.format, frames }, from(skipFrames * size)),
      clocks: stream.clocks,
    }),
  };
}
