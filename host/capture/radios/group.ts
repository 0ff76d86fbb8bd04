// Several radios that each send one channel, with no counter and no time stamps, as one live source.
//
// A radio that is away gives silence for as long as the others have run. So the rest go on, and it comes back
// within a few buffers of its old lag, which the aligner then finds exactly. Read as one stream, the channels are
// interleaved as they came; a recording of that holds all that the aligner would have seen.
import type { LnbeamError, Warn } from '../../base/errors.js';
import { clamp } from '../../dsp/statistics.js';
import { fillSilence } from '../datatype.js';
import { Interleaver } from '../join/interleaver.js';
import { rateOf, type ReadResult, type SampleStream, type StreamFormat } from '../stream.js';
import { ChannelQueue } from './channel-queue.js';
import { RadioReceiver, TICK_S } from './receiver.js';
import type { RadioSettings } from './settings.js';

/** A radio that has sent nothing for this long is away. At its lowest rate, rtl_tcp sends a buffer every 0.6 s. */
const AWAY = { leastS: 0.5, buffers: 2, bufferBytes: 2 ** 18 };
/** Radios that start within this time of one another are taken to start together. */
const TOGETHER_S = 0.1;
/** A queue outlasts the longest lag and the search for it. */
const QUEUE = { durationS: 4, leastBytes: 2 ** 20, mostBytes: 2 ** 28 };
/** These streams have no packets, so the counters count blocks of this size. */
const PACKET_BYTES = 8192;
/** A radio sends at most this much at a time. */
export const CHUNK_BYTES = 2 ** 18;

/** What feeds one channel. */
export interface Radio {
  /** Runs every `TICK_S`. `held` says that its queue has no room for another chunk. */
  tick(held: boolean): void;
  /** Its queue has room again. */
  resume(): void;
  close(): void;
  /** Why it has sent nothing, if waiting will not help. */
  silenceError(): LnbeamError | undefined;
}

/** One channel's queue, and how it stands against the others. */
export class RadioChannel {
  radio!: Radio;
  /** Set when it will never send again. */
  ended = false;
  /** True before its first samples, and from a lost connection until the next one's first samples. */
  disconnected = true;
  /** Frames of silence that it has been given since its last samples. */
  silentFrames = 0;
  quietS = 0;
  /** When its last samples came, and how many frames each channel had received by then. */
  heardAtMs = performance.now();
  framesWhenHeard: number[] = [];
  frames = 0;

  constructor(readonly queue: ChannelQueue) {}

  get held(): boolean {
    return this.queue.roomBytes < 2 * CHUNK_BYTES;
  }
}

export class RadioGroup extends RadioReceiver {
  readonly parts: SampleStream[];
  readonly rateHz: number;
  private readonly channels: RadioChannel[];
  private readonly awayS: number;
  private interleaver?: Interleaver;
  /** Set when every radio was away at once, so that the time that passed is unknown. */
  private allAway = false;
  private readonly bytes = { received: 0, lost: 0, overflow: 0, discarded: 0 };

  constructor(
    names: readonly string[],
    readonly format: StreamFormat,
    readonly description: string,
    settings: RadioSettings,
    warn: Warn,
    openRadio: (group: RadioGroup, channel: RadioChannel, index: number) => Radio,
  ) {
    super(names, settings, warn);
    this.rateHz = rateOf(format);
    const bytesPerS = this.rateHz * format.datatype.sampleBytes;
    const wanted =
      settings.queueBytes === undefined ? QUEUE.durationS * bytesPerS : settings.queueBytes / names.length;
    const capacity = Math.ceil(clamp(wanted, QUEUE.leastBytes, QUEUE.mostBytes));
    this.awayS = Math.max(AWAY.leastS, (AWAY.buffers * AWAY.bufferBytes) / bytesPerS);
    this.channels = names.map(() => new RadioChannel(new ChannelQueue(format.datatype, capacity)));
    this.parts = this.channels.map((channel) => ({
      format: { ...format, channels: 1 },
      description,
      live: true,
      read: async (into) => (await this.next(() => this.take(channel, into))) ?? { kind: 'end' },
      close: () => this.close(),
    }));
    this.channels.forEach((channel, index) => (channel.radio = openRadio(this, channel, index)));
  }

  /** Takes a radio's next bytes, which must fit in its queue. */
  receive(channel: RadioChannel, bytes: Uint8Array): void {
    const { channels } = this;
    if (this.allAway || this.lastPacketMs === undefined) this.startAfresh();
    const back = channel.disconnected
      ? channel.frames > 0 || performance.now() - channel.heardAtMs > 1000 * TOGETHER_S
      : channel.silentFrames > 0;
    if (back) this.fillIn(channel);
    if (channel.disconnected && channel.frames > 0) this.packets.restarts++;
    channel.queue.push(bytes);
    channel.frames += bytes.length / this.format.datatype.sampleBytes;
    Object.assign(channel, { disconnected: false, silentFrames: 0, quietS: 0, heardAtMs: performance.now() });
    channels.forEach(({ frames }, index) => (channel.framesWhenHeard[index] = frames));
    this.count('received', bytes.length);
    this.heard();
  }

  /** A radio's connection is lost, or its pipe is closed. With `ended`, that is for good. */
  disconnect(channel: RadioChannel, ended = false): void {
    channel.queue.trim();
    Object.assign(channel, { disconnected: true, ended });
    if (this.channels.every((each) => each.ended)) void this.finish();
    this.allAway ||=
      this.lastPacketMs !== undefined && this.channels.every((each) => each.disconnected && each.frames > 0);
  }

  /** The reader is too slow. All channels lose the same stretch, so that their lags stay short. */
  overflow(): void {
    this.warn(
      'The samples are not being read fast enough, so some seconds of them were dropped. Use fewer beams or a lower --rate.',
    );
    this.clear('overflow', 'the queue overflowed');
  }

  discard(reason: string): void {
    this.clear('discarded', reason);
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    if (this.channels.length === 1) return this.parts[0].read(into);
    return (await this.next(() => this.interleave(into))) ?? { kind: 'end' };
  }

  protected tick(): void {
    const away = (channel: RadioChannel): boolean => channel.quietS > this.awayS;
    for (const channel of this.channels) {
      channel.quietS = channel.held ? 0 : channel.quietS + TICK_S;
      if (channel.held) this.heard();
      if (away(channel) && !channel.ended) this.fillIn(channel);
      channel.radio.tick(channel.held);
    }
    this.allAway ||= this.lastPacketMs !== undefined && this.channels.every(away);
  }

  protected release(): void {
    for (const { radio } of this.channels) radio.close();
  }

  protected silenceError(): LnbeamError | undefined {
    return this.channels[0].radio.silenceError();
  }

  private startAfresh(): void {
    const frames = this.channels.map((channel) => channel.frames);
    for (const channel of this.channels) {
      if (this.allAway) channel.queue.pushBreak('every radio was silent for a time');
      Object.assign(channel, {
        silentFrames: 0,
        quietS: 0,
        heardAtMs: performance.now(),
        framesWhenHeard: [...frames],
      });
    }
    this.allAway = false;
  }

  /** Gives a channel silence for what the others have received without it, but for no more than the time that passed. */
  private fillIn(channel: RadioChannel): void {
    const missed = Math.max(
      0,
      ...channel.framesWhenHeard.map((then, index) => this.channels[index].frames - then),
    );
    const passed = (this.rateHz * (performance.now() - channel.heardAtMs)) / 1000;
    const frames = Math.floor(Math.min(missed, passed)) - channel.silentFrames;
    if (frames <= 0) return;
    channel.queue.pushSilence(frames);
    channel.silentFrames += frames;
    if (channel.frames > 0) this.count('lost', frames * this.format.datatype.sampleBytes);
  }

  private clear(counter: 'overflow' | 'discarded', reason: string): void {
    for (const { queue, radio } of this.channels) {
      const bytes = queue.clear();
      this.count('received', -bytes);
      this.count(counter, bytes);
      if (counter === 'overflow') this.count('lost', bytes);
      queue.pushBreak(reason);
      radio.resume();
    }
  }

  private count(counter: keyof RadioGroup['bytes'], bytes: number): void {
    const { packets } = this;
    packets[counter] = Math.ceil((this.bytes[counter] += bytes) / PACKET_BYTES);
    packets.total = packets.received + packets.overflow + packets.discarded + packets.malformed;
  }

  private take(channel: RadioChannel, into: Uint8Array): ReadResult | undefined {
    const wasHeld = channel.held;
    const result = channel.queue.take(into);
    if (wasHeld && !channel.held) channel.radio.resume();
    return result ?? (channel.ended ? { kind: 'end' } : undefined);
  }

  /** A channel that has come to its end, or to a break, is silent until all have. */
  private interleave(into: Uint8Array): ReadResult | undefined {
    const { channels, format } = this;
    const { sampleBytes } = format.datatype;
    const nexts = channels.map(({ queue, ended }) => queue.next || (ended || this.finished ? 'end' : 0));
    const counts = nexts.filter((next) => typeof next === 'number');
    if (counts.includes(0)) return undefined;
    if (counts.length === 0) return channels.map(({ queue }) => queue.take(into)).find(Boolean);

    const interleaver = (this.interleaver ??= new Interleaver(channels.map(() => sampleBytes)));
    const frames = Math.min(
      ...counts,
      interleaver.inputs[0].length / sampleBytes,
      Math.floor(into.length / (sampleBytes * channels.length)),
    );
    channels.forEach((channel, index) => {
      const block = interleaver.inputs[index].subarray(0, frames * sampleBytes);
      if (typeof nexts[index] === 'number') this.take(channel, block);
      else fillSilence(block, format.datatype);
    });
    interleaver.run(frames, into);
    return { kind: 'samples', frames };
  }
}
