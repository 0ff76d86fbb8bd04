// The recent past of each source, kept as raw samples in a ring, and each channel's view of it.
import { WORD_BYTES } from '../../dsp/kernels.js';
import { fillSilence } from '../datatype.js';
import { frameBytes, type SampleStream } from '../stream.js';
import { advanced, type Planar, type ClockWorkspace } from './workspace.js';

/** The flags of the `unpack` kernel. */
const KIND_FLAGS = { signed: 0, float: 1, unsigned: 2 };
const BIG_ENDIAN_FLAG = 4;
const COMPLEX_FLAG = 8;
/** A receiver's noise never gives this many zeros in a row, so they mean that it was absent. */
const SILENCE_FRAMES = 64;

/** Frames from `start` up to `end` that the source lost. */
export interface Gap {
  start: number;
  end: number;
  reason: string;
}

/** Frames are indexed from the source's first. What is out of reach reads as silence. */
export class SourceRing {
  /** Frames read so far, gaps included. */
  end = 0;
  /** The first frame after the latest break. */
  origin = 0;
  /** Set when reading has come to a break or to the source's end. Nothing is read past it until `resume`. */
  stop?: { kind: 'end' } | { kind: 'break'; reason: string };
  gaps: Gap[] = [];
  readonly channels: InputChannel[];
  private readonly at: number;
  private readonly frameBytes: number;

  constructor(
    private readonly space: ClockWorkspace,
    readonly source: SampleStream,
    private readonly capacity: number,
  ) {
    this.frameBytes = frameBytes(source.format);
    this.at = space.layout.reserve(capacity * this.frameBytes);
    const scratch = space.reservePlanar(SILENCE_FRAMES);
    this.channels = Array.from(
      { length: source.format.channels },
      (_, n) => new InputChannel(space, this, n, scratch),
    );
  }

  /** The oldest frame that can be read. */
  get start(): number {
    return Math.max(this.origin, this.end - this.capacity);
  }

  /** Reads up to `frame` and never past it, so that what is known does not depend on how samples arrive. */
  async fill(frame: number): Promise<void> {
    while (this.end < frame && !this.stop) {
      const place = this.end % this.capacity;
      const from = this.at + place * this.frameBytes;
      const lost = (this.gaps.at(-1)?.end ?? 0) - this.end;
      const frames = Math.min(frame - this.end, this.capacity - place, lost > 0 ? lost : Infinity);
      const room = this.space.bytes.subarray(from, from + frames * this.frameBytes);
      if (lost > 0) {
        fillSilence(room, this.source.format.datatype);
        this.end += frames;
        continue;
      }
      const result = await this.source.read(room);
      if (result.kind === 'samples') this.end += result.frames;
      else if (result.kind === 'gap') this.addGap(result.frames, result.reason);
      else this.stop = result;
    }
  }

  /** Goes on after a break. */
  resume(): void {
    this.origin = this.end;
    this.stop = undefined;
  }

  /** Writes `frames` of one channel as floats, from the frame `first`. */
  unpack(channel: number, first: number, frames: number, target: Planar): void {
    const { kernels } = this.space;
    const { kind, bigEndian, complex, componentBytes, sampleBytes } = this.source.format.datatype;
    const flags = KIND_FLAGS[kind] | (bigEndian ? BIG_ENDIAN_FLAG : 0) | (complex ? COMPLEX_FLAG : 0);
    const [from, to] = [Math.max(first, this.start), Math.min(first + frames, this.end)];
    if (to - from < frames) kernels.fillZeros(target.at, target.plane, frames);
    for (let frame = from; frame < to;) {
      const place = frame % this.capacity;
      const count = Math.min(to - frame, this.capacity - place);
      const source = this.at + place * this.frameBytes + channel * sampleBytes;
      const { at, plane } = advanced(target, frame - first);
      kernels.unpack(source, this.frameBytes, at, plane, count, componentBytes, flags);
      frame += count;
    }
  }

  private addGap(frames: number, reason: string): void {
    this.gaps = this.gaps.filter((gap) => gap.end > this.start);
    const last = this.gaps.at(-1);
    if (last?.end === this.end) last.end += frames;
    else this.gaps.push({ start: this.end, end: this.end + frames, reason });
  }
}

export class InputChannel {
  constructor(
    private readonly space: ClockWorkspace,
    readonly ring: SourceRing,
    private readonly indexInSource: number,
    private readonly scratch: Planar,
  ) {}

  unpack(first: number, frames: number, target: Planar): void {
    this.ring.unpack(this.indexInSource, first, frames, target);
  }

  /** Whether the frames just before `frame` are all zero. */
  isSilentBefore(frame: number): boolean {
    const first = this.scratch.at / WORD_BYTES;
    this.unpack(frame - SILENCE_FRAMES, SILENCE_FRAMES, this.scratch);
    for (let n = 0; n < 2 * SILENCE_FRAMES; n++) if (this.space.floats[first + n] !== 0) return false;
    return true;
  }

  /** The frame after the last one that is not zero. */
  endOfSignal(): number {
    const { floats } = this.space;
    const re = this.scratch.at / WORD_BYTES;
    let end = this.ring.end;
    while (end > this.ring.start && this.isSilentBefore(end)) end -= SILENCE_FRAMES;
    if (end === this.ring.end) return end;
    for (
      let n = SILENCE_FRAMES - 1;
      n > 0 && floats[re + n] === 0 && floats[re + SILENCE_FRAMES + n] === 0;
      n--
    )
      end--;
    return end;
  }

  /** Where the channel's samples begin, between `from` and `to`. Undefined if it is silent throughout. */
  startOfSignal(from: number, to: number): number | undefined {
    for (let frame = from; frame < to; frame += SILENCE_FRAMES) {
      if (!this.isSilentBefore(frame + SILENCE_FRAMES))
        return frame === this.ring.origin ? frame : frame + SILENCE_FRAMES;
    }
    return undefined;
  }
}
