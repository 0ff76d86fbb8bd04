// One carrier's decoder in a station: it is started again when its thread dies, and it reports itself.
import { CarrierDecoder, type CarrierDecoderOptions } from '../../download/decoder.js';
import { sentenceOf, type StationContext } from '../context.js';
import { BitRateMeter } from '../status/bit-rate.js';
import type { Trouble } from '../status/faults.js';
import type { DownloadStatus } from '../types.js';
import { Backoff, settlesWithin } from '../waiting.js';
import { CLOSE_GRACE_S, NOT_RECEIVING } from './output.js';
import type { SampleClock } from './stream-archive.js';

/** A decoder that was behind is reported for this long. */
const HURRIED_MS = 5000;

export class SupervisedDecoder {
  readonly core: CarrierDecoder;
  /** Another download that gives the same packets. */
  duplicateOf: string | null = null;
  /** Set from the death of the thread until another has come to a verdict. */
  private death?: Trouble;
  /** Set while there is no thread. */
  private restart?: NodeJS.Timeout;
  private closed = false;
  /** Samples that came while there was no thread. */
  private missedSamples = 0;
  private hurried = { frames: 0, atMs: -Infinity };
  private readonly backoff: Backoff;
  private readonly bitRate = new BitRateMeter();

  constructor(
    public name: string,
    readonly beam: string,
    options: Omit<CarrierDecoderOptions, 'onPackets' | 'onError'>,
    clock: SampleClock,
    { timing, taps }: StationContext,
  ) {
    this.backoff = new Backoff(timing);
    this.core = new CarrierDecoder({
      ...options,
      onPackets: (packets, streamId) => {
        this.backoff.reset();
        this.bitRate.add(packets.length, clock.timeS);
        taps.each((watcher) => watcher.packets?.(this.name, packets, streamId));
      },
      onError: (error) => this.restartLater(error),
    });
  }

  get locked(): boolean {
    return !this.restart && this.core.status().state === 'locked';
  }

  /** What is wrong with its thread or its sinks. */
  get trouble(): Trouble | undefined {
    const { state, hurriedFrames } = this.core.status();
    if (hurriedFrames > this.hurried.frames)
      this.hurried = { frames: hurriedFrames, atMs: performance.now() };
    if (!this.restart && state !== 'searching') this.death = undefined;
    if (this.death) return this.death;
    const { sinkFailure } = this.core;
    if (sinkFailure)
      return { message: sentenceOf(sinkFailure), remedy: 'The download goes on when that is put right.' };
    if (performance.now() - this.hurried.atMs >= HURRIED_MS) return undefined;
    return {
      message: `The decoder of ${this.name} is behind, so it allows frames fewer iterations, and weak ones may fail.`,
      remedy: 'Give it a core of its own, or decode fewer carriers.',
    };
  }

  /** Grows when it loses samples or packets. */
  get losses(): number {
    return this.core.status().droppedSamples + this.missedSamples + this.core.droppedPackets;
  }

  push(samples: Float32Array): void {
    if (this.restart) this.missedSamples += samples.length / 2;
    else this.core.push(samples);
  }

  status(destination: string): DownloadStatus {
    const { name, beam, core, locked, duplicateOf } = this;
    const now = core.status();
    const { standard, modulation, symbolRate, codeRate, merDb, marginDb, constellation } = now;
    const { frames, frameErrors, iterations, streams, packets, uncorrectable } = now;
    const heard = this.closed || (!this.restart && now.state !== 'searching' && now.state !== 'no-carrier');
    return {
      name,
      beam,
      destination,
      locked,
      duplicateOf,
      frequencyHz: core.place?.frequencyHz ?? null,
      standard,
      modulation,
      symbolRate,
      codeRate,
      merDb,
      marginDb,
      bitsPerS: locked ? this.bitRate.bitsPerS : null,
      frames,
      frameErrors,
      iterations,
      streams,
      services: core.services,
      packets,
      uncorrectable,
      droppedSamples: now.droppedSamples + this.missedSamples,
      droppedPackets: core.droppedPackets,
      constellation,
      ...(!heard && NOT_RECEIVING),
    };
  }

  /** Decodes what is queued, and ends the thread. */
  async finish(): Promise<void> {
    this.closed = true;
    clearTimeout(this.restart);
    await this.core.finish();
  }

  /** Delivers what is queued, within `CLOSE_GRACE_S` unless `patient`. */
  async close(patient: boolean): Promise<void> {
    await this.finish();
    await (patient ? this.core.drain() : settlesWithin(this.core.drain(), CLOSE_GRACE_S));
    await settlesWithin(this.core.closeSinks(), CLOSE_GRACE_S);
  }

  private restartLater(error: Error): void {
    this.death = { message: sentenceOf(error), remedy: 'The station starts it again.' };
    if (this.closed) return;
    this.restart = setTimeout(() => {
      this.restart = undefined;
      this.core.restart();
    }, 1000 * this.backoff.nextS());
  }
}
