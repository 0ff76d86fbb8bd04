// One beam through a decoder, to a file or a player.
import { dirname, parse } from 'node:path';
import { UsageError } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import { selectCarriers } from '../../download/select.js';
import {
  FileSink,
  GENERIC_EXTENSION,
  type PacketSink,
  type StreamKey,
  streamPath,
  UdpSink,
} from '../../download/sinks.js';
import { diagnose } from '../../dvb/diagnosis.js';
import type { OutputFormat } from '../../engine/types.js';
import type { CarrierScan } from '../carrier-finder.js';
import type { StationContext } from '../context.js';
import { formatEndpoint } from '../settings/names.js';
import type { DownloadOutputSettings } from '../settings/settings.js';
import type { Trouble } from '../status/faults.js';
import type { DownloadStatus, StationBeamStatus } from '../types.js';
import { settlesWithin } from '../waiting.js';
import {
  CARRIER_PREFIX,
  CLOSE_GRACE_S,
  type Output,
  type OutputSource,
  type StationBlock,
} from './output.js';
import { rotates, type SampleClock, StreamArchive } from './stream-archive.js';
import { SupervisedDecoder } from './supervised-decoder.js';

const REMEDIES = {
  'no-carrier': 'Check where the beam points, the LNB mode and the frequency.',
  'too-weak': 'Point the beam better, or null what interferes.',
  'not-dvbs': "Give a DVB-S2 carrier's gold_code, or send the beam to another decoder through a tcp output.",
};

export function checkCarrier({ name, frequencyHz }: DownloadOutputSettings, { band }: OutputFormat): void {
  if (frequencyHz === undefined || (frequencyHz >= band.lowHz && frequencyHz <= band.highHz)) return;
  throw new UsageError(
    `The output ${name} asks for ${formatHz(frequencyHz)}, outside the band, ${formatHz(band.lowHz)} to ` +
      `${formatHz(band.highHz)}. Change its frequency, or array.band.`,
  );
}

export class DownloadOutput implements Output {
  readonly name: string;
  readonly beam: string;
  private readonly decoder: SupervisedDecoder;
  private readonly clock: SampleClock = { timeS: 0 };
  private readonly archive?: StreamArchive;
  /** For the carrier's transport stream. A player gets only the first of several. */
  private readonly sink: PacketSink;

  private constructor(
    private readonly settings: DownloadOutputSettings,
    private readonly source: OutputSource,
    context: StationContext,
  ) {
    [this.name, this.beam] = [settings.name, settings.beam!];
    const { file, udp, frequencyHz, symbolRate, codeRate, goldCode, queueBytes } = settings;
    if (file && rotates(settings)) {
      const own = parse(file);
      const isOwn = (name: string, extension: string): boolean =>
        name === own.name && [own.ext, GENERIC_EXTENSION].includes(extension);
      this.archive = new StreamArchive(dirname(file), isOwn, settings, this.clock, context.log);
    }
    this.sink = udp ? new UdpSink(`udp://${formatEndpoint(udp)}`, udp) : this.fileSink(file!);
    const hints = { frequencyHz, symbolRate, codeRate, goldCode };
    const options = { ...source, hints, queueBytes, openSink: (stream: StreamKey) => this.openSink(stream) };
    this.decoder = new SupervisedDecoder(this.name, this.beam, options, this.clock, context);
  }

  static async open(
    settings: DownloadOutputSettings,
    source: OutputSource,
    context: StationContext,
  ): Promise<DownloadOutput> {
    checkCarrier(settings, source.format);
    const output = new DownloadOutput(settings, source, context);
    try {
      if (output.sink instanceof FileSink) await output.sink.open();
    } catch (error) {
      await output.close(false);
      throw error;
    }
    return output;
  }

  get decoders(): SupervisedDecoder[] {
    return [this.decoder];
  }

  get trouble(): Trouble | undefined {
    return this.decoder.trouble;
  }

  get signalTrouble(): Trouble | undefined {
    const status = this.decoder.core.status();
    const { state } = status;
    if (state === 'locked' || state === 'searching') return undefined;
    const holds = state === 'no-carrier' ? 'no carrier' : `a carrier that ${diagnose(state, status)}`;
    return { message: `Beam ${this.beam} holds ${holds}.`, remedy: REMEDIES[state] };
  }

  get losses(): number {
    return this.decoder.losses;
  }

  /** An adaptive beam nulls across the whole band. Its carrier gets a beam of its own, which decodes more. */
  onScan({ targets, aperture, beams }: CarrierScan, userBeams: readonly StationBeamStatus[]): void {
    const { spec, direction, state } = userBeams.find(({ id }) => id === this.beam)!;
    const lockedHz = this.decoder.locked ? this.decoder.core.place?.frequencyHz : undefined;
    const followedHz = spec.follow?.kind === 'target' ? spec.follow.frequencyHz : undefined;
    const filter = {
      directions: [direction],
      frequencyHz: this.settings.frequencyHz ?? lockedHz ?? followedHz,
    };
    const isAimed = state !== 'searching' || spec.direction !== undefined || lockedHz !== undefined;
    const [carrier] = spec.adaptive && isAimed ? selectCarriers(targets, aperture, filter) : [];
    beams.follow(CARRIER_PREFIX + this.name, carrier);
  }

  offer({ beams, carrierBeams = [], sampleStart, timeMs }: StationBlock): void {
    Object.assign(this.clock, { timeS: sampleStart / this.source.format.sampleRateHz, timeMs });
    const beam =
      carrierBeams.find(({ id }) => id === CARRIER_PREFIX + this.name) ??
      beams.find(({ id }) => id === this.beam);
    if (beam) this.decoder.push(beam.samples);
  }

  ready(): Promise<void> {
    return this.decoder.core.ready();
  }

  status(): DownloadStatus {
    return {
      ...this.decoder.status(this.sink.destination),
      output: this.name,
      diskBytes: this.archive?.diskBytes,
    };
  }

  async close(patient: boolean): Promise<void> {
    await this.decoder.close(patient);
    if (!this.isSinkTaken) await settlesWithin(this.sink.close(), CLOSE_GRACE_S);
  }

  private get isSinkTaken(): boolean {
    return this.decoder.core.streams.some(({ sink }) => sink === this.sink);
  }

  private openSink(stream: StreamKey): PacketSink | undefined {
    const { file } = this.settings;
    if (!file) return stream.generic || this.isSinkTaken ? undefined : this.sink;
    const path = streamPath(file, stream);
    return path === file ? this.sink : this.fileSink(path);
  }

  private fileSink(path: string): PacketSink {
    return this.archive?.sink(path) ?? new FileSink(path, 'append');
  }
}
