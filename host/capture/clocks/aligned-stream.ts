// Channels with separate sample clocks and starts, as one stream on the reference's clock.
//
// It covers the time that the channels share. A channel that is not aligned is silent in it, so the engine leaves
// it out. Oscillators are left as they are, for the engine's phase reference. The output depends on each channel's
// samples alone.
import { copyBytes } from '../../base/bytes.js';
import { LnbeamError, type Warn } from '../../base/errors.js';
import { clamp } from '../../dsp/statistics.js';
import { parseDatatype } from '../datatype.js';
import type { ClockStatus, PacketCounts, ReadResult, SampleStream, StreamFormat } from '../stream.js';
import { acquire } from './acquire.js';
import type { Channel } from './channel.js';
import type { AlignerContext } from './context.js';
import { EndFinder, type Ending } from './ending.js';
import type { Gap, SourceRing } from './input.js';
import { ClockMonitor } from './monitor.js';
import { planAligner } from './plan.js';
import { FILTER_REACH, Resampler, TILE_FRAMES } from './resampler.js';
import { ClockTracker } from './tracker.js';

/** A model that has moved by less than this many samples is joined smoothly, over one hop. */
const MAX_CORRECTION = 0.5;

/** A channel's lag over one hop, as a straight line. */
interface Ramp {
  channel: Channel;
  first: number;
  last: number;
}

export class AlignedStream implements SampleStream {
  readonly format: StreamFormat;
  readonly description: string;
  readonly live: boolean;
  private readonly context: AlignerContext;
  private readonly rings: SourceRing[];
  private readonly resampler: Resampler;
  private readonly monitor: ClockMonitor;
  private readonly endFinder: EndFinder;
  /** Absent at the start and after a break. */
  private tracker?: ClockTracker;
  /** Time counts frames of the output's clock. The hop in hand is from `hopStart` up to `hopEnd`. */
  private time = 0;
  private hopStart = 0;
  private hopEnd = 0;
  /** Set once an end or a break is near. */
  private ending?: Ending;
  private ramps: Ramp[] = [];
  private unread: Uint8Array = new Uint8Array(0);
  private frames = 0;
  private framesAtBreak = 0;
  private restartReason?: string;
  private closed = false;

  /** It owns `source`, and reads its parts if it has any. */
  constructor(
    private readonly source: SampleStream,
    reference: number,
    warn: Warn,
  ) {
    const { format } = source;
    const { complex } = format.datatype;
    const { space, rings, context } = planAligner(source.parts ?? [source], format, reference, warn);
    this.format = {
      ...format,
      datatype: parseDatatype(complex ? 'cf32_le' : 'rf32_le'),
      frames: undefined,
      clocks: undefined,
    };
    [this.description, this.live] = [source.description, source.live];
    [this.rings, this.context] = [rings, context];
    this.resampler = new Resampler(space, format.channels, complex);
    this.monitor = new ClockMonitor(space, context);
    this.endFinder = new EndFinder(context);
    space.open();
  }

  get clocks(): ClockStatus[] {
    return this.monitor.statuses;
  }

  get packets(): PacketCounts | undefined {
    return this.source.packets;
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    const { frameBytes } = this.resampler;
    let bytes = 0;
    if (this.restartReason !== undefined) this.unread = new Uint8Array(0);
    while (bytes + frameBytes <= into.length && !this.closed) {
      if (this.unread.length === 0) {
        // What is ready is delivered before anything is waited for.
        if (bytes > 0 && (this.time === this.hopEnd || (this.nextGap()?.start ?? Infinity) <= this.time))
          break;
        const interruption = await this.advance();
        if (interruption) return interruption;
      }
      const count = Math.min(this.unread.length, frameBytes * Math.floor((into.length - bytes) / frameBytes));
      copyBytes(this.unread.subarray(0, count), into, bytes);
      this.unread = this.unread.subarray(count);
      bytes += count;
    }
    return this.closed ? { kind: 'end' } : { kind: 'samples', frames: bytes / frameBytes };
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.source.close();
  }

  /** Throws away the samples that are held. The next read gives a break. */
  protected restart(reason: string): void {
    this.restartReason = reason;
  }

  /** Makes the next tile, or returns what comes in its place. */
  private async advance(): Promise<ReadResult | undefined> {
    while (this.time === this.hopEnd || this.restartReason !== undefined) {
      if (this.restartReason !== undefined) {
        this.ending = { time: this.time, stop: { kind: 'break', reason: this.restartReason } };
        for (const ring of this.rings) ring.stop ??= this.ending.stop;
        [this.hopEnd, this.restartReason] = [this.time, undefined];
      }
      const stop = this.ending && this.ending.time <= this.time ? this.ending.stop : undefined;
      if (this.closed) return { kind: 'end' };
      if (stop?.kind === 'end') return this.end();
      if (stop) await this.resume();
      if (stop && this.frames > this.framesAtBreak) {
        this.framesAtBreak = this.frames;
        return stop;
      }
      await this.startHop();
    }
    const gap = this.nextGap();
    const lost = gap && gap.start <= this.time;
    const end = lost ? gap.end : Math.min(this.time + TILE_FRAMES, gap?.start ?? Infinity);
    const frames = Math.min(end, this.hopEnd) - this.time;
    if (!lost) this.resample(frames);
    this.time += frames;
    this.frames += frames;
    return lost ? { kind: 'gap', frames, reason: gap.reason } : undefined;
  }

  private resample(frames: number): void {
    const { resampler, time, context } = this;
    if (this.ramps.length < context.channels.length) resampler.clear(frames);
    for (const { channel, first, last } of this.ramps) {
      const rate = (last - first) / context.hopFrames;
      resampler.add(
        channel.index,
        channel.input,
        time,
        first + rate * (time - this.hopStart),
        1 + rate,
        frames,
      );
    }
    this.unread = resampler.tile(frames);
  }

  private async startHop(): Promise<void> {
    const { channels, hopFrames, sampleRateHz } = this.context;
    if (!this.tracker) {
      const { anchor, time } = await acquire(this.context);
      const noneAligned =
        channels.every(({ link }) => !link) && this.rings.every(({ stop }) => stop?.kind === 'end');
      if (noneAligned) this.end();
      [this.tracker, this.time, this.ramps] = [new ClockTracker(this.context, anchor), time, []];
    }
    const { time } = this;
    // A hop is checked by the samples after it, so the last two before an ending go by the models alone.
    this.ending ??= await this.endFinder.before(time + 2 * hopFrames + FILTER_REACH);
    if (!this.ending) await this.tracker.step(time);
    this.ramps = channels
      .filter(({ state }) => state !== 'searching')
      .map((channel) => {
        const [first, last] = [time, time + hopFrames].map((at) => channel.model.lagAt(at));
        const before = this.ramps.find((ramp) => ramp.channel === channel)?.last ?? first;
        return { channel, first: Math.abs(before - first) < MAX_CORRECTION ? before : first, last };
      });
    // A channel that has just been found may lie further on than it was read.
    for (const channel of channels)
      await channel.input.ring.fill(channel.frameAt(time + hopFrames) + FILTER_REACH);
    [this.hopStart, this.hopEnd] = [time, clamp(this.ending?.time ?? Infinity, time, time + hopFrames)];
    if (this.hopEnd > time) this.monitor.update(this.tracker.anchor, time, this.frames / sampleRateHz);
  }

  /** The next stretch that every channel in the sum has lost. */
  private nextGap(): Gap | undefined {
    const shared = { start: -Infinity, end: Infinity, reason: '' };
    for (const { channel, first } of this.ramps) {
      const lag = Math.round(first);
      const gap = channel.input.ring.gaps.find(({ end }) => end - lag > this.time);
      if (!gap) return undefined;
      Object.assign(shared, {
        start: Math.max(shared.start, gap.start - lag),
        end: Math.min(shared.end, gap.end - lag),
        reason: gap.reason,
      });
    }
    return shared.start < shared.end ? shared : undefined;
  }

  /** After a break the search starts afresh. Sources that break together may do so up to the longest lag apart. */
  private async resume(): Promise<void> {
    const { channels, maxLagFrames, sampleRateHz } = this.context;
    for (const channel of channels) await channel.input.ring.fill(channel.frameAt(this.time + maxLagFrames));
    const broken = this.rings.filter(({ stop }) => stop?.kind === 'break');
    for (const ring of broken) ring.resume();
    for (const channel of channels) {
      const { ring } = channel.input;
      channel.restart(sampleRateHz, broken.includes(ring) ? ring.origin : channel.frameAt(this.time));
    }
    this.monitor.forgetLags();
    this.tracker = this.ending = undefined;
  }

  private end(): ReadResult {
    const { maxLagFrames, sampleRateHz } = this.context;
    if (this.monitor.found || this.closed || this.rings.every(({ end }) => end === 0)) return { kind: 'end' };
    throw new LnbeamError(
      `The channels' clocks cannot be aligned: no two of them share a wideband signal, at starts up to ` +
        `${(maxLagFrames / sampleRateHz).toPrecision(2)} s apart. A tone is not enough; a satellite's carrier is. ` +
        'Check that all are tuned alike and that --rate is right. Channels on one clock take --clocks shared.',
    );
  }
}
