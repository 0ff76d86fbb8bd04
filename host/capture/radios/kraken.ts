// The client of a KrakenSDR's IQ server. It asks for one frame at a time, and keeps only the aligned data frames.
import { copyBytes } from '../../base/bytes.js';
import { LnbeamError, type Warn } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import { sum } from '../../dsp/statistics.js';
import { type Endpoint, parseServerAddress } from '../address.js';
import { FrameSequence, HEADER_BYTES, type HeimdallHeader, parseHeader } from '../formats/heimdall-frame.js';
import { Interleaver } from '../join/interleaver.js';
import { DEFAULT_QUEUE_BYTES } from '../shed.js';
import type { Interruption, LiveStream, ReadResult, StreamFormat } from '../stream.js';
import { tuneKraken } from './kraken-control.js';
import { RadioReceiver, TICK_S } from './receiver.js';
import { type Conversation, Redialler } from './redialler.js';
import { KRAKEN_PORT, krakenFormat, type RadioSettings, tunerHzOf } from './settings.js';

const REQUESTS = { first: 'streaming', next: 'IQDownload' };
const MAX_QUEUED_ITEMS = 4096;
/** A frame of 2²⁰ samples takes 0.4 s at the full rate, and several seconds when the firmware decimates. */
const SILENCE_S = 20;
/** A station waits this long for a frame to say what the stream holds, and then goes by its settings. */
const FORMAT_WAIT_S = 2;
/** The time between two tries at tuning, and before a user is told that the firmware is still calibrating. */
const RETUNE_S = 10;

interface QueuedFrame {
  kind: 'frame';
  payload: Buffer;
  samples: number;
  /** Samples of each channel that have been read. */
  used: number;
}

class KrakenReceiver extends RadioReceiver implements Conversation {
  readonly description = 'KrakenSDR stream';
  format: StreamFormat;
  private readonly endpoint: Endpoint;
  private readonly link: Redialler;
  private readonly stopTuning = new AbortController();
  /** What is being received: a header, or the payload of `header`. A payload that is of no use is not stored. */
  private readonly headerBytes = Buffer.alloc(HEADER_BYTES);
  private header?: HeimdallHeader;
  private payload?: Buffer;
  private filled = 0;
  private spare?: Buffer;
  private queue: (QueuedFrame | Interruption)[] = [];
  private sequence?: FrameSequence;
  private interleaver?: Interleaver;
  private mustAsk = false;
  private gainIsSet = false;
  private ageS = 0;
  private nextTuningS = 0;
  /** Whether `format` may no longer change. */
  private settled = false;

  constructor(names: readonly string[], format: StreamFormat, settings: RadioSettings, warn: Warn) {
    super(names, settings, warn);
    this.format = format;
    this.endpoint = parseServerAddress(names[0], KRAKEN_PORT);
    this.link = new Redialler(this.endpoint, SILENCE_S, settings, this);
  }

  /** Waits for the first usable frame, which gives the format. */
  async settle(): Promise<void> {
    const impatient = (): boolean => this.settings.persistent === true && this.ageS > FORMAT_WAIT_S;
    if (!(await this.next(() => this.settled || impatient() || undefined)))
      throw new LnbeamError(
        `${this.names[0]} sent no aligned data frame. Wait until the KrakenSDR has calibrated itself.`,
      );
    this.settled = true;
  }

  connected(): void {
    this.header = undefined;
    this.filled = this.nextTuningS = 0;
    this.mustAsk = this.gainIsSet = false;
    this.link.send(REQUESTS.first);
  }

  received(bytes: Buffer): void {
    this.heard();
    try {
      for (let at = 0; at < bytes.length;) {
        const wanted = this.header ? this.header.payloadBytes : HEADER_BYTES;
        const count = Math.min(bytes.length - at, wanted - this.filled);
        (this.header ? this.payload : this.headerBytes)?.set(bytes.subarray(at, at + count), this.filled);
        [at, this.filled] = [at + count, this.filled + count];
        if (this.filled < wanted) return;
        this.filled = 0;
        if (!this.header) this.begin(parseHeader(this.headerBytes, this.names[0]));
        else this.complete(this.header);
      }
    } catch (error) {
      if (!(error instanceof LnbeamError)) throw error;
      this.link.hangUp('its frames could not be used');
      this.refuse(error);
    }
  }

  dropped(): void {
    this.mustAsk = false;
    if (!this.sequence) return;
    this.sequence = undefined;
    this.packets.restarts++;
    this.queue.push({ kind: 'break', reason: 'the connection to the KrakenSDR was lost' });
  }

  async read(into: Uint8Array): Promise<ReadResult> {
    const item = await this.next(() => this.queue[0]);
    if (!item) return { kind: 'end' };
    const result = item.kind === 'frame' ? this.interleave(item, into) : item;
    if (this.queue[0] === item && (item.kind !== 'frame' || item.used === item.samples)) {
      this.queue.shift();
      if (item.kind === 'frame') this.spare = item.payload;
      this.askIfRoom();
    }
    return result;
  }

  discard(reason: string): void {
    const frames = this.queue.filter((item) => item.kind === 'frame').length;
    this.packets.received -= frames;
    this.packets.discarded += frames;
    // The frame that is on its way is as stale as the rest.
    [this.queue, this.payload] = [[{ kind: 'break', reason }], undefined];
    this.askIfRoom();
  }

  protected tick(): void {
    this.ageS += TICK_S;
    if (this.mustAsk) this.heard();
    else this.link.tick();
    if (!this.settled && this.lastPacketMs !== undefined && this.ageS > RETUNE_S)
      this.warn(`${this.names[0]} has sent no aligned data frame yet. It may still be calibrating itself.`);
  }

  protected release(): void {
    this.link.close();
    this.stopTuning.abort();
  }

  protected silenceError(): LnbeamError {
    return new LnbeamError(
      `Cannot read ${this.names[0]}: ${this.link.cause}. Check that Heimdall is running with out_data_iface_type = eth, and has no other client.`,
    );
  }

  private begin(header: HeimdallHeader): void {
    const { payloadBytes } = header;
    header.usable &&= this.isTuned(header);
    if (header.usable) this.checkFormat(header);
    this.header = header;
    this.payload = !header.usable
      ? undefined
      : this.spare?.length === payloadBytes
        ? this.spare
        : Buffer.allocUnsafeSlow(payloadBytes);
    if (header.usable) this.spare = undefined;
    if (payloadBytes === 0) this.complete(header);
  }

  /** Counts frames: `lost` never came, and `other` held no aligned data. */
  private complete(header: HeimdallHeader): void {
    const { packets, payload } = this;
    if (header.usable)
      this.sequence ??= new FrameSequence(header, this.names[0], (message) => this.warn(message));
    const missedBefore = this.sequence?.missedFrames ?? 0;
    this.queue.push(...(this.sequence?.place(header) ?? []));
    if (payload) this.queue.push({ kind: 'frame', payload, samples: header.samples, used: 0 });
    packets.lost += (this.sequence?.missedFrames ?? 0) - missedBefore;
    packets[payload ? 'received' : header.usable ? 'discarded' : 'other']++;
    packets.total++;
    [this.header, this.payload, this.mustAsk] = [undefined, undefined, true];
    this.link.succeed();
    this.askIfRoom();
  }

  /** The default queue holds three of the usual frames. While it is full none is asked for, and the firmware drops them. */
  private askIfRoom(): void {
    const bytes = sum(this.queue.map((item) => (item.kind === 'frame' ? item.payload.length : 0)));
    if (
      !this.mustAsk ||
      bytes >= (this.settings.queueBytes ?? DEFAULT_QUEUE_BYTES) ||
      this.queue.length >= MAX_QUEUED_ITEMS
    )
      return;
    this.mustAsk = false;
    this.link.send(REQUESTS.next);
  }

  /** Whether a frame is at the frequency that was asked for. If it is not, or the gain is still to be set, tunes. */
  private isTuned({ frequencyHz, channels }: HeimdallHeader): boolean {
    const { tunerGainDb: gainDb } = this.settings;
    const tunerHz = tunerHzOf(this.settings) ?? frequencyHz;
    const tuned = frequencyHz === tunerHz;
    if ((tuned && (gainDb === undefined || this.gainIsSet)) || this.ageS < this.nextTuningS) return tuned;
    this.nextTuningS = Infinity;
    void tuneKraken(
      this.endpoint,
      { channels, gainDb, tunerHz: tuned ? undefined : tunerHz },
      this.stopTuning.signal,
    )
      .then(() => (this.gainIsSet = true))
      .catch((error: LnbeamError) => this.finished || this.refuse(error))
      .finally(() => (this.nextTuningS = this.ageS + RETUNE_S));
    return tuned;
  }

  private checkFormat({ channels, sampleRateHz, frequencyHz }: HeimdallHeader): void {
    const { format, settings, settled } = this;
    const wanted = settled ? format : settings;
    if (
      channels !== (wanted.channels ?? channels) ||
      sampleRateHz !== (wanted.sampleRateHz ?? sampleRateHz)
    ) {
      throw new LnbeamError(
        `${this.names[0]} sends ${channels} channels at ${formatHz(sampleRateHz, 6)}, which is not what was expected. ` +
          'Both are set in its daq_chain_config.ini; give the same with --channels and --rate.',
      );
    }
    if (!settled)
      this.format = { ...format, channels, sampleRateHz, frequencyHz: settings.frequencyHz ?? frequencyHz };
    this.settled = true;
  }

  private interleave(frame: QueuedFrame, into: Uint8Array): ReadResult {
    const { channels, datatype } = this.format;
    const size = datatype.sampleBytes;
    const interleaver = (this.interleaver ??= new Interleaver(Array<number>(channels).fill(size)));
    const frames = Math.min(
      frame.samples - frame.used,
      interleaver.inputs[0].length / size,
      Math.floor(into.length / (size * channels)),
    );
    interleaver.inputs.forEach((input, channel) => {
      const start = (channel * frame.samples + frame.used) * size;
      copyBytes(frame.payload.subarray(start, start + frames * size), input);
    });
    interleaver.run(frames, into);
    frame.used += frames;
    return { kind: 'samples', frames };
  }
}

/** It resolves once a frame has said what the stream holds. */
export async function openKraken(
  names: readonly string[],
  settings: RadioSettings,
  warn: Warn,
): Promise<LiveStream> {
  // With no frequency of its own, even a station has to hear the radio before it can start.
  const own = { ...settings, persistent: settings.persistent && settings.frequencyHz !== undefined };
  const receiver = new KrakenReceiver(names, krakenFormat(names, settings), own, warn);
  settings.onListening?.(`Now listening to ${names[0]}`);
  await receiver.settle();
  own.persistent = settings.persistent;
  return receiver;
}
