// Takes stretches of samples from a running station's beams, for the rig's instruments.
import type { StationBlock } from '../../host/station/station.js';
import type { Signal } from '../measure/index.js';

/** The same samples of every beam, by id. */
export type Stretch = Map<string, Signal>;

class Recording {
  count = 0;
  private readonly beams = new Map<string, Signal & { samples: Float32Array }>();

  constructor(readonly capacity: number) {}

  get full(): boolean {
    return this.count === this.capacity;
  }

  /** `from` and `to` count from the block's start. */
  add({ beams, format }: StationBlock, from: number, to: number): void {
    const count = Math.min(to - from, this.capacity - this.count);
    for (const { id, samples } of count > 0 ? beams : []) {
      if (!this.beams.has(id) && this.count === 0)
        this.beams.set(id, { ...format, samples: new Float32Array(2 * this.capacity) });
      this.beams.get(id)?.samples.set(samples.subarray(2 * from, 2 * (from + count)), 2 * this.count);
    }
    this.count += count;
  }

  /** The first `count` samples of each beam. */
  stretch(count = this.count): Stretch {
    return new Map(
      [...this.beams].map(([id, signal]) => [
        id,
        { ...signal, samples: signal.samples.subarray(0, 2 * count) },
      ]),
    );
  }
}

interface Request {
  /** The index before which samples are stale. */
  notBefore: number;
  samples: number;
  /** When set, this many whole runs from one break to the next are gathered. */
  snapshots?: number;
  recording?: Recording;
  stretches: Stretch[];
}

export class Probe {
  /** The index that follows the last block. */
  end = 0;
  breaks = 0;
  /** Times that a block did not start where the last one ended. */
  skips = 0;
  /** The first samples of the run; and those since the latest break. Both include gaps. */
  private readonly first: Recording;
  private latest: Recording;
  private request?: Request;

  constructor(keep: { fromStart: number; fromBreak: number }) {
    [this.first, this.latest] = [new Recording(keep.fromStart), new Recording(keep.fromBreak)];
  }

  readonly take = (block: StationBlock): void => {
    const { sampleStart, sampleCount, annotations } = block;
    if (sampleStart !== this.end) this.skips++;
    this.end = sampleStart + sampleCount;
    this.first.add(block, 0, sampleCount);
    const breaks = annotations
      .filter(({ label }) => label === 'break')
      .map((note) => note.sampleStart - sampleStart);
    [0, ...breaks].forEach((from, index) => {
      if (index > 0) this.noteBreak(sampleStart + from);
      const to = breaks[index] ?? sampleCount;
      this.latest.add(block, from, to);
      if (this.request?.snapshots) this.request.recording?.add(block, from, to);
    });
    if (this.request && !this.request.snapshots) this.addClean(this.request, block);
  };

  fromStart(): Stretch {
    return this.first.stretch();
  }

  /** The first `samples` since the latest break; undefined until they have come. */
  fromBreak(samples: number): Stretch | undefined {
    return this.latest.count < samples ? undefined : this.latest.stretch(samples);
  }

  /** Starts to gather the next samples that have no gap or break, or the next snapshots. Returns them once it has. */
  gather(notBefore: number, samples: number, snapshots?: number): () => Stretch[] | undefined {
    const request: Request = (this.request = { notBefore, samples, snapshots, stretches: [] });
    return () => (request.stretches.length === (snapshots ?? 1) ? request.stretches : undefined);
  }

  private noteBreak(index: number): void {
    const { request } = this;
    this.breaks++;
    this.latest = new Recording(this.latest.capacity);
    if (!request?.snapshots || index < request.notBefore) return;
    if (request.recording?.count) request.stretches.push(request.recording.stretch());
    request.recording = new Recording(request.samples);
    if (request.stretches.length === request.snapshots) this.request = undefined;
  }

  private addClean(request: Request, block: StationBlock): void {
    if (
      block.sampleStart < request.notBefore ||
      block.annotations.some(({ label }) => label !== 'unlocked')
    ) {
      return void (request.recording = undefined);
    }
    (request.recording ??= new Recording(request.samples)).add(block, 0, block.sampleCount);
    if (!request.recording.full) return;
    request.stretches.push(request.recording.stretch());
    this.request = undefined;
  }
}
