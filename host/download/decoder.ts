// One carrier, from its beam to its sinks. The command and the station both decode through this.
import type { Warn } from '../base/errors.js';
import type { DecoderThread } from '../dvb/decoder-thread.js';
import { type Service, ServiceTable } from '../dvb/services/table.js';
import { type DecoderStatus, ThreadedDecoder } from '../dvb/threaded-decoder.js';
import { type CarrierHints, PACKET_BYTES } from '../dvb/types.js';
import type { OutputFormat } from '../engine/types.js';
import { PacketQueue, type PacketSink, type StreamKey } from './sinks.js';
import { RecentPackets } from './recent-packets.js';

/** About a second of the fastest carrier. */
const QUEUE_BYTES = 8 * 2 ** 20;
/** Two receivers on one carrier agree on its symbol rate and centre within these shares of the rate. */
const SAME_CARRIER = { symbolRate: 1e-3, frequency: 0.02 };
/** The counts that carry on when a thread is replaced. */
const TOTALS = [
  'packets',
  'uncorrectable',
  'frames',
  'frameErrors',
  'hurriedFrames',
  'droppedSamples',
] as const;

/** `streamId` is null unless the carrier has several streams. */
export type CarrierService = Service & { streamId: number | null };

export interface CarrierDecoderOptions {
  format: OutputFormat;
  /** `frequencyHz` is on the sky. */
  hints: Omit<CarrierHints, 'offsetHz' | 'passband'> & { frequencyHz?: number };
  /** A live source cannot wait for `ready`, so what the decoder or a sink has no room for is dropped. */
  live: boolean;
  /** A thread to share with other decoders. One that is shared cannot be restarted. */
  thread?: DecoderThread;
  /** Keep what is decoded in memory until `release`, for a carrier that may turn out to be another's double. */
  held?: boolean;
  /** Called for each stream when its first data comes. A stream with no sink is only counted. */
  openSink(stream: StreamKey): PacketSink | undefined;
  /** How far each sink may fall behind. */
  queueBytes?: number;
  onPackets?(packets: Uint8Array, streamId: number | null): void;
  /** Hears that the decoder's thread has failed. Nothing more is decoded until `restart`. */
  onError(error: Error): void;
  warn?: Warn;
}

export class CarrierDecoder {
  private thread: ThreadedDecoder;
  private readonly queues = new Map<string, PacketQueue | undefined>();
  private readonly recent = new RecentPackets();
  private readonly tables = new Map<number | null, ServiceTable>();
  private held?: [StreamKey, Uint8Array][];
  /** What threads that have since died had counted. */
  private earlier?: DecoderStatus;

  constructor(private readonly options: CarrierDecoderOptions) {
    this.held = options.held ? [] : undefined;
    this.thread = this.startThread();
  }

  /** One for each stream that has a sink, in the order in which they came. */
  get streams(): PacketQueue[] {
    return [...this.queues.values()].filter((queue) => queue !== undefined);
  }

  get services(): CarrierService[] {
    return [...this.tables].flatMap(([streamId, table]) =>
      table.list().map((service) => ({ ...service, streamId })),
    );
  }

  /** Why a sink's latest write failed. */
  get sinkFailure(): Error | undefined {
    return this.streams.find(({ failure }) => failure)?.failure;
  }

  get droppedPackets(): number {
    return Math.ceil(this.streams.reduce((sum, { droppedBytes }) => sum + droppedBytes, 0) / PACKET_BYTES);
  }

  /** Takes the next re, im pairs of the beam. Never waits. */
  push(samples: Float32Array): void {
    this.thread.push(samples);
  }

  /** Resolves when the decoder and the sinks have room for another block. */
  async ready(): Promise<void> {
    await this.thread.ready();
    const { queueBytes = QUEUE_BYTES } = this.options;
    for (const queue of this.streams) if (queue.queuedBytes > queueBytes / 2) await queue.drained;
  }

  /** Resolves when all that was pushed has reached the receiver. */
  caughtUp(): Promise<void> {
    return this.thread.caughtUp();
  }

  /** The carrier's centre on the sky and its symbol rate, once the receiver has measured them. */
  get place(): { frequencyHz: number; bandwidthHz: number } | undefined {
    const { offsetHz, symbolRate } = this.thread.status();
    if (offsetHz === null || symbolRate === null) return undefined;
    return { frequencyHz: this.options.format.frequencyHz + offsetHz, bandwidthHz: symbolRate };
  }

  /** Whether another gives the same packets from the same frequency and symbol rate. */
  repeats(other: CarrierDecoder): boolean {
    const [a, b] = [this.place, other.place];
    return (
      !!a &&
      !!b &&
      Math.abs(a.bandwidthHz - b.bandwidthHz) < SAME_CARRIER.symbolRate * a.bandwidthHz &&
      Math.abs(a.frequencyHz - b.frequencyHz) < SAME_CARRIER.frequency * a.bandwidthHz &&
      (this.recent.areIn(other.recent) || other.recent.areIn(this.recent))
    );
  }

  /** Passes on what was held, and holds no more. */
  release(): void {
    const held = this.held ?? [];
    this.held = undefined;
    for (const [stream, data] of held) this.deliver(stream, data);
  }

  status(): DecoderStatus {
    const status = { ...this.thread.status() };
    for (const key of TOTALS) status[key] += this.earlier?.[key] ?? 0;
    return status;
  }

  /** Replaces a thread that has failed. The sinks and the counts carry on. */
  restart(): void {
    this.earlier = this.status();
    this.thread.close().catch(() => {});
    this.thread = this.startThread();
  }

  /** Decodes what is queued, and ends the thread. Its failure goes to `onError`. */
  async finish(): Promise<void> {
    await this.thread.close().catch(() => {});
  }

  /** Resolves when the sinks have taken all that was decoded. */
  async drain(): Promise<void> {
    for (const queue of this.streams) await queue.drained;
  }

  /** Closes the sinks, after `finish`. What they have not taken is dropped. */
  async closeSinks(): Promise<void> {
    await Promise.all(this.streams.map((queue) => queue.close()));
  }

  private startThread(): ThreadedDecoder {
    const { format, live, thread, onError, warn } = this.options;
    const { frequencyHz, ...hints } = this.options.hints;
    return new ThreadedDecoder({
      sampleRateHz: format.sampleRateHz,
      hints: {
        ...hints,
        offsetHz: frequencyHz === undefined ? undefined : frequencyHz - format.frequencyHz,
        passband: { widthHz: format.band.highHz - format.band.lowHz, edgeHz: format.resolutionHz },
      },
      live,
      thread,
      onPackets: (packets, id) => this.take({ id, generic: false }, packets),
      onGenericFrames: (frames, id) => this.take({ id, generic: true }, frames),
      onError,
      warn,
    });
  }

  private take(stream: StreamKey, data: Uint8Array): void {
    this.recent.add(data);
    if (this.held) this.held.push([stream, data]);
    else this.deliver(stream, data);
  }

  private deliver(stream: StreamKey, data: Uint8Array): void {
    const { live, openSink, onPackets, queueBytes = QUEUE_BYTES } = this.options;
    const key = `${stream.id} ${stream.generic}`;
    if (!this.queues.has(key)) {
      const sink = openSink(stream);
      this.queues.set(key, sink && new PacketQueue(sink, live ? queueBytes : Infinity));
    }
    this.queues.get(key)?.add(data);
    if (stream.generic) return;
    if (!this.tables.has(stream.id)) this.tables.set(stream.id, new ServiceTable());
    this.tables.get(stream.id)!.push(data);
    onPackets?.(data, stream.id);
  }
}
