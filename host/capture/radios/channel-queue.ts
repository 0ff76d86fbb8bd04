// One live channel's samples that have not been read yet, with the silences and breaks among them.
import { copyBytes } from '../../base/bytes.js';
import { type Datatype, fillSilence } from '../datatype.js';
import type { ReadResult } from '../stream.js';

/** `at` counts the bytes that were pushed before it. */
type Mark = { at: number } & ({ silentFrames: number } | { breakReason: string });

export class ChannelQueue {
  private readonly ring: Buffer;
  private marks: Mark[] = [];
  /** Bytes so far. They restart from 0 whenever the queue empties, so a reader that keeps up touches little memory. */
  private pushed = 0;
  private taken = 0;

  constructor(
    private readonly datatype: Datatype,
    capacityBytes: number,
  ) {
    this.ring = Buffer.allocUnsafeSlow(capacityBytes);
  }

  get roomBytes(): number {
    return this.ring.length - (this.pushed - this.taken);
  }

  /** What `take` would give next: this many frames, a break, or with 0 nothing yet. */
  get next(): number | 'break' {
    const [mark] = this.marks;
    if (mark?.at === this.taken) return 'silentFrames' in mark ? mark.silentFrames : 'break';
    return Math.floor(((mark?.at ?? this.pushed) - this.taken) / this.datatype.sampleBytes);
  }

  /** The bytes must fit. They may end inside a sample. */
  push(bytes: Uint8Array): void {
    const place = this.pushed % this.ring.length;
    const first = Math.min(bytes.length, this.ring.length - place);
    this.ring.set(bytes.subarray(0, first), place);
    this.ring.set(bytes.subarray(first), 0);
    this.pushed += bytes.length;
  }

  /** Forgets half a sample, whose rest will never come. */
  trim(): void {
    this.pushed = this.wholeEnd;
  }

  pushSilence(frames: number): void {
    const last = this.marks.at(-1);
    if (last?.at === this.wholeEnd && 'silentFrames' in last) last.silentFrames += frames;
    else this.marks.push({ at: this.wholeEnd, silentFrames: frames });
  }

  pushBreak(breakReason: string): void {
    this.marks.push({ at: this.wholeEnd, breakReason });
  }

  /** Throws away every whole sample, and returns their bytes. */
  clear(): number {
    const bytes = this.wholeEnd - this.taken;
    [this.taken, this.marks] = [this.wholeEnd, []];
    return bytes;
  }

  take(into: Uint8Array): ReadResult | undefined {
    const { next, ring, datatype } = this;
    const [mark] = this.marks;
    if (next === 0) return undefined;
    if (next === 'break')
      return { kind: 'break', reason: (this.marks.shift() as { breakReason: string }).breakReason };
    const frames = Math.min(next, Math.floor(into.length / datatype.sampleBytes));
    const bytes = frames * datatype.sampleBytes;
    if (mark?.at === this.taken && 'silentFrames' in mark) {
      fillSilence(into.subarray(0, bytes), datatype);
      mark.silentFrames -= frames;
      if (mark.silentFrames === 0) this.marks.shift();
    } else {
      const place = this.taken % ring.length;
      const first = Math.min(bytes, ring.length - place);
      copyBytes(ring.subarray(place, place + first), into);
      copyBytes(ring.subarray(0, bytes - first), into, first);
      this.taken += bytes;
    }
    if (this.taken === this.pushed && this.marks.length === 0) this.taken = this.pushed = 0;
    return { kind: 'samples', frames };
  }

  private get wholeEnd(): number {
    return this.pushed - (this.pushed % this.datatype.sampleBytes);
  }
}
