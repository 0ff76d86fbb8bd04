// A scene's horns behind stand-in radios: an rtl_tcp server for each, or one KrakenSDR for all.
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../host/base/errors.js';
import { type Endpoint, formatEndpoint } from '../../host/capture/address.js';
import { frameBytes, type StreamFormat } from '../../host/capture/stream.js';
import type { Scene } from '../sky/scene.js';
import type { Sink } from '../sky/sinks.js';
import { HeimdallServer } from './heimdall-server.js';
import { RtlTcpServer } from './rtl-tcp-server.js';

export const RADIO_KINDS = ['rtl_tcp', 'kraken'] as const;
export type RadioKind = (typeof RADIO_KINDS)[number];

const DATATYPES = { rtl_tcp: 'cu8', kraken: 'cf32_le' };
/** Frames sent at a time. The real servers send more, which only makes them later. */
export const RADIO_FRAMES = 2 ** 15;
/** When the machine cannot keep up, the sky slows down. It catches up by no more than this. */
const MAX_BEHIND_MS = 50;

/** Where a scene's radios must be tuned: to its horns' tuner, if an LNB is in front, and else to the sky. */
export const sceneTunerHz = ({ horns, frequencyHz }: Scene): number => horns[0].clock?.tunerHz ?? frequencyHz;

export interface RadioOptions {
  kind: RadioKind;
  /** The first server's. Each further rtl_tcp server has the next port, or with port 0 any port. */
  endpoint: Endpoint;
  /** The frequency to which the radios must be tuned to hear the scene. */
  tunerHz: number;
}

export class RadioBank implements Sink {
  readonly dongles: RtlTcpServer[] = [];
  readonly kraken?: HeimdallServer;
  private readonly pending: Buffer;
  private pendingBytes = 0;
  private dueMs = 0;

  private constructor(
    private readonly format: StreamFormat,
    private readonly options: RadioOptions,
  ) {
    const { kind, endpoint, tunerHz } = options;
    const { channels, datatype } = format;
    if (datatype.name !== DATATYPES[kind])
      throw new UsageError(
        `A scene for ${kind}:// must have datatype = "${DATATYPES[kind]}", not "${datatype.name}".`,
      );
    const tuning = { frequencyHz: Math.round(tunerHz), rateHz: format.sampleRateHz! };
    this.pending = Buffer.alloc(RADIO_FRAMES * frameBytes(format));
    if (kind === 'kraken')
      this.kraken = new HeimdallServer({ ...endpoint }, { ...tuning, channels, frameSamples: RADIO_FRAMES });
    else
      for (let n = 0; n < channels; n++)
        this.dongles.push(
          new RtlTcpServer({ ...endpoint, port: endpoint.port && endpoint.port + n }, tuning),
        );
  }

  static async start(format: StreamFormat, options: RadioOptions): Promise<RadioBank> {
    const bank = new RadioBank(format, options);
    try {
      await bank.kraken?.start();
      for (const { listener } of bank.dongles) await listener.start();
    } catch (error) {
      await bank.close();
      throw error;
    }
    return bank;
  }

  /** What a client gives as its sources. */
  get names(): string[] {
    const listeners = this.kraken ? [this.kraken.data] : this.dongles.map(({ listener }) => listener);
    return listeners.map(({ endpoint }) => `${this.options.kind}://${formatEndpoint(endpoint)}`);
  }

  /** Whether every radio has a client. */
  get connected(): boolean {
    return this.kraken
      ? this.kraken.data.client !== undefined
      : this.dongles.every(({ listener }) => listener.client);
  }

  /** Takes interleaved frames, and sends each piece when its time has come. */
  async write(frames: Uint8Array): Promise<void> {
    const { pending } = this;
    for (let at = 0; at < frames.length;) {
      const count = Math.min(frames.length - at, pending.length - this.pendingBytes);
      pending.set(frames.subarray(at, (at += count)), this.pendingBytes);
      this.pendingBytes += count;
      if (this.pendingBytes < pending.length) return;
      this.pendingBytes = 0;
      const pieceMs = (1000 * RADIO_FRAMES) / this.format.sampleRateHz!;
      this.dueMs = Math.max(this.dueMs, performance.now() - MAX_BEHIND_MS) + pieceMs;
      await sleep(Math.max(1, this.dueMs - performance.now()));
      this.send();
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.kraken?.kill(true), ...this.dongles.map(({ listener }) => listener.stop(true))]);
  }

  private send(): void {
    const { channels } = this.format;
    const Samples = this.kraken ? Float64Array : Uint16Array;
    const frames = new Samples(
      this.pending.buffer as ArrayBuffer,
      this.pending.byteOffset,
      RADIO_FRAMES * channels,
    );
    const planes = new Samples(frames.length);
    for (let channel = 0; channel < channels; channel++) {
      for (let n = 0; n < RADIO_FRAMES; n++)
        planes[channel * RADIO_FRAMES + n] = frames[n * channels + channel];
    }
    const bytes = Buffer.from(planes.buffer);
    const each = bytes.length / channels;
    this.kraken?.send(bytes);
    this.dongles.forEach((dongle, n) => dongle.send(bytes.subarray(n * each, (n + 1) * each)));
  }
}
