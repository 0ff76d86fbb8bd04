// The stand-ins, wired together: the emulated Arduino powers the horns, and the ROACH stand-in digitises them.
import { DEFAULT_SAMPLE_BYTES } from '../../host/capture/packets/layouts/layout.js';
import type { PacketTally } from '../../host/capture/packets/settings.js';
import { type PacketCounts, type StreamFormat, frameBytes } from '../../host/capture/stream.js';
import type { LnbMode } from '../../host/devices/lnb/modes.js';
import { LOOPBACK } from '../../host/station/settings/names.js';
import type { StationSettings } from '../../host/station/settings/settings.js';
import { EmulatedBoard } from '../board/board.js';
import type { Wiring } from '../board/supplies.js';
import type { RadioKind } from '../radios/radio-bank.js';
import { RIG_SEQUENCE } from '../roach/gateware.js';
import type { Dialect } from '../roach/requests.js';
import { RoachServer } from '../roach/server.js';
import { Digitiser, type DigitiserOptions } from './digitiser.js';
import type { Horns, ModelledHorns } from './horns.js';
import { BenchRadios } from './radios.js';

/** A fiftieth of the thesis's rate, which leaves a small machine time to model the sky as well. */
export const DEFAULT_PACKETS_PER_S = 2000;
const QUEUE_BYTES = 16e6;
/** The stand-in answers at once unless it is switched off, so a short timeout is enough. */
const ROACH_TIMEOUT_S = 3;

export interface BenchOptions extends Partial<Omit<DigitiserOptions, 'layout'>> {
  /** When absent, the real ROACH that the settings name is used. */
  horns?: Horns;
  /** Use the real Arduino that the settings name. */
  realArduino?: boolean;
  /** The supplies as they are soldered; by default as the settings say. */
  supplies?: Wiring['supplies'];
  dialect?: Dialect;
  /** Radios digitise the horns, in place of the ROACH. */
  radios?: RadioKind;
}

/** The most whole frames that fit the usual packet. */
export const packetBytesFor = (format: StreamFormat): number =>
  DEFAULT_SAMPLE_BYTES - (DEFAULT_SAMPLE_BYTES % frameBytes(format));

export class Bench {
  board?: EmulatedBoard;
  roach?: RoachServer;
  digitiser?: Digitiser;
  radios?: BenchRadios;
  /** When each supply last came on, by `performance.now`. */
  readonly poweredMs: number[] = [];
  private modes: readonly LnbMode[] = [];

  private constructor(
    /** The station's settings, with the stand-ins in place of its hardware. */
    public settings: StationSettings,
    readonly horns: Horns | undefined,
  ) {}

  /** Takes over `options.horns`, and closes them with itself. */
  static async open(settings: StationSettings, options: BenchOptions): Promise<Bench> {
    const bench = new Bench(settings, options.horns);
    try {
      if (settings.lnb) bench.setModes(settings.lnb.supplies.map(() => 'off'));
      if (!options.realArduino) await bench.addBoard(options);
      await (options.radios ? bench.addRadios(options.radios) : bench.addRoach(options));
    } catch (error) {
      await bench.close();
      throw error;
    }
    return bench;
  }

  /** Tells the horns what their supplies are doing. The emulated board does this itself. */
  setModes(modes: readonly LnbMode[]): void {
    modes.forEach((mode, channel) => {
      if (mode !== 'off' && this.modes[channel] === 'off') this.poweredMs[channel] = performance.now();
    });
    this.modes = modes;
    this.horns?.setModes(modes);
  }

  /** Paces the stream to a receiver: see `Digitiser.follow`. */
  follow(receiver: { readonly packets: PacketCounts | undefined }): void {
    this.digitiser?.follow(() => (receiver.packets as PacketTally).total);
  }

  async close(): Promise<void> {
    await Promise.all([
      this.digitiser?.close(),
      this.roach?.close(),
      this.radios?.close(),
      this.board?.close(),
    ]);
    await this.horns?.close();
  }

  private async addBoard({ supplies }: BenchOptions): Promise<void> {
    const { lnb } = this.settings;
    if (!lnb) return;
    const wiring = { ...lnb, supplies: supplies ?? lnb.supplies };
    this.board = await EmulatedBoard.start(wiring, { onModes: (modes) => this.setModes(modes) });
    this.settings = { ...this.settings, lnb: { ...lnb, port: this.board.path, baudRate: undefined } };
  }

  private async addRadios(kind: RadioKind): Promise<void> {
    const { bank, lnbOscillatorHz } = (this.radios = await BenchRadios.start(
      kind,
      this.horns as ModelledHorns,
    ));
    this.settings = {
      ...this.settings,
      sources: bank.names,
      source: { lnbOscillatorHz, ...this.settings.source },
    };
  }

  private async addRoach(options: BenchOptions): Promise<void> {
    const { horns, dialect = 'roach1', packetsPerS = DEFAULT_PACKETS_PER_S } = options;
    if (!horns) return;
    const { datatype, channels, sampleRateHz, frequencyHz } = horns.format;
    const source = {
      packetHeader: 'u64be',
      packetBytes: packetBytesFor(horns.format),
      queueBytes: QUEUE_BYTES,
      datatype: datatype.name,
      channels,
      sampleRateHz,
      frequencyHz,
      ...this.settings.source,
      // The stand-in sends all the channels as one stream.
      ports: undefined,
      streams: undefined,
      streamIds: undefined,
    };
    this.digitiser = new Digitiser(horns, { ...options, packetsPerS, layout: source });
    this.roach = await RoachServer.start(dialect, this.digitiser);
    const roach = { ...RIG_SEQUENCE, host: LOOPBACK, port: this.roach.port, timeoutS: ROACH_TIMEOUT_S };
    this.settings = { ...this.settings, sources: [`udp://${LOOPBACK}:0`], source, roach, pacedSender: true };
  }
}
