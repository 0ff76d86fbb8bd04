// One target of `download`: its decoder, its files and its result.
import { join } from 'node:path';
import type { Direction } from '../array/geometry.js';
import { refuseOverwrite } from '../capture/overwrite.js';
import type { DecoderThread } from '../dvb/decoder-thread.js';
import { hasDecoded } from '../dvb/types.js';
import type { Annotation, OutputFormat } from '../engine/types.js';
import type { Target } from '../targets/types.js';
import { BeamFile } from './beam-file.js';
import { CarrierDecoder } from './decoder.js';
import { FileSink, streamPath } from './sinks.js';
import type { DownloadedTarget, DownloadOptions } from './types.js';
import { nameOf, verdictOn } from './verdict.js';
import type { RosterEntry } from './roster.js';

/** A carrier that a later scan finds this much stronger was on for only part of the first. */
const FULLER_DB = 1;

/**
 * What it takes for a carrier to be listed. `sure`: nothing. `doubtful`: not to repeat another's packets.
 * `unconfirmed`: that, and to decode or be seen by the next scan. `trial`: that, and to decode. `blind`: the scan saw
 * nothing, so the receiver must find a carrier in the whole band.
 */
export type Standing = 'sure' | 'doubtful' | 'unconfirmed' | 'trial' | 'blind';

export interface CarrierCandidate {
  target: Target;
  standing: Standing;
}

export interface ReceptionPlan {
  /** What its beam should give it, over noise and the other carriers; 0 when that cannot be told. */
  sinr: number;
  format: OutputFormat;
  live: boolean;
  thread: DecoderThread | undefined;
  /** When its beam begins: from the source's first sample, and since 1970 if that is known. */
  startS: number;
  startTimeMs: number | undefined;
  /** How much of the beam may wait in memory. */
  heldBytes: number;
}

export class Reception implements CarrierCandidate, RosterEntry {
  target: Target;
  standing: Standing;
  /** Its place among the result's targets. Until it has one, it writes nothing. */
  index?: number;
  dropped = false;
  direction?: Direction;
  readonly decoder: CarrierDecoder;
  private path?: string;
  private beam?: BeamFile;
  private failure?: Error;
  /** The longest run of samples with no gap or break, and where the present run began. */
  private readonly wholeRun = { longest: 0, start: 0 };
  private samples = 0;

  constructor(
    { target, standing }: CarrierCandidate,
    private readonly plan: ReceptionPlan,
    private readonly options: DownloadOptions,
  ) {
    [this.target, this.standing] = [target, standing];
    const { format, live, thread, startTimeMs, heldBytes } = plan;
    const { out, force = false, saveBeams, symbolRate, codeRate, goldCode, warn, onPackets } = options;
    const { frequencyHz, bandwidthHz } =
      standing === 'blind' ? { bandwidthHz: undefined, ...options } : target;
    this.decoder = new CarrierDecoder({
      format,
      hints: { frequencyHz, bandwidthHz, symbolRate, codeRate, goldCode },
      live,
      thread,
      held: true,
      openSink: (stream) =>
        this.path ? new FileSink(streamPath(this.path, stream), force ? 'replace' : 'new') : undefined,
      onPackets: (packets, streamId) => onPackets?.(packets, this.index!, streamId),
      onError: (error) => (this.failure = error),
      warn,
    });
    if (out === undefined || saveBeams === 'none') return;
    this.beam = new BeamFile(
      { sampleRateHz: format.sampleRateHz, frequencyHz: format.frequencyHz, startTimeMs },
      { force, description: `A beam on the ${nameOf(target)}`, extra: { target, band: format.band } },
      saveBeams === 'all' ? 0 : heldBytes,
    );
  }

  get isBlind(): boolean {
    return this.standing === 'blind';
  }

  get hasDecoded(): boolean {
    return hasDecoded(this.decoder.status());
  }

  /** Takes the figures of a later scan, if that saw more of the carrier. `keepsAngle` if its angles are its own. */
  confirm(target: Target, keepsAngle: boolean): void {
    if (this.isBlind) return;
    const { angleDeg, elevationDeg, aliases, powerDb } = this.target;
    if (this.index === undefined || target.powerDb > powerDb + FULLER_DB)
      this.target = { ...target, ...(keepsAngle && { angleDeg, elevationDeg, aliases }) };
    if (this.standing === 'unconfirmed') this.standing = 'doubtful';
  }

  /** Names its files, and starts to write them. Throws if they exist and may not be replaced. */
  list(index: number): void {
    const { out, force = false } = this.options;
    if (out !== undefined) {
      const stem = join(out, `target-${index}`);
      refuseOverwrite(`${stem}.mpegts`, force);
      this.beam?.name(stem);
      this.path = `${stem}.mpegts`;
    }
    this.index = index;
    this.decoder.release();
  }

  /** Frees the memory that its beam takes while it is not listed. */
  forgetBeam(): void {
    this.beam?.forget();
  }

  /** Throws if the decoder has failed, or a file cannot be written. */
  push(samples: Float32Array, annotations: readonly Annotation[]): void {
    this.decoder.push(samples);
    this.check();
    this.beam?.write(samples, annotations);
    const { wholeRun } = this;
    for (const hole of annotations.filter(({ label }) => label === 'gap' || label === 'break')) {
      wholeRun.longest = Math.max(wholeRun.longest, hole.sampleStart - wholeRun.start);
      wholeRun.start = hole.sampleStart + hole.sampleCount;
    }
    this.samples += samples.length / 2;
    wholeRun.longest = Math.max(wholeRun.longest, this.samples - wholeRun.start);
  }

  /** Closes the files of a listed target, and says what became of it. */
  async result(): Promise<DownloadedTarget> {
    const { target, decoder } = this;
    const { sinr, format, startS } = this.plan;
    await this.closeDecoder();
    this.check();
    const status = decoder.status();
    // eslint-disable-next-line @typescript-eslint/no-unused-vars -- these three are left out of the result
    const { offsetHz, constellation, droppedStretches, ...figures } = status;
    const state = verdictOn(status, target, sinr, this.wholeRun.longest / format.sampleRateHz);
    const files = decoder.streams.map(({ sink }) => sink.destination);
    const isSure = state === 'decoded' || this.isBlind;
    // A lone horn's scan may have had no floor to measure against, and the MER is never above the SNR.
    const snrDb = Math.max(target.snrDb, status.merDb ?? -Infinity);
    return {
      ...target,
      ...(isSure && decoder.place),
      ...(isSure && target.angleDeg === null && { snrDb, beamSnrDb: snrDb }),
      ...figures,
      ...(!hasDecoded(status) &&
        status.packets === 0 &&
        status.frames === 0 && { codeRate: null, inverted: null }),
      state,
      startS,
      streams: status.streams.map((stream) => {
        const path =
          this.path && streamPath(this.path, { id: stream.id, generic: stream.kind === 'generic' });
        return { ...stream, file: files.find((file) => file === path) ?? null };
      }),
      services: decoder.services,
      file: files[0] ?? null,
      beamFile: this.beam?.keep() ?? null,
    };
  }

  /** Ends the thread and closes the files, after `result` or in its place. What was written is kept. */
  async close(): Promise<void> {
    await this.closeDecoder();
    this.beam?.abandon();
  }

  /** Throws any failure, and stops saving the beam once packets come. */
  check(): void {
    const failure = this.failure ?? this.decoder.sinkFailure;
    if (failure) throw failure;
    if (!this.beam || this.options.saveBeams === 'all' || !this.hasDecoded) return;
    this.beam.discard();
    this.beam = undefined;
  }

  private async closeDecoder(): Promise<void> {
    await this.decoder.finish();
    await this.decoder.drain();
    await this.decoder.closeSinks();
  }
}
