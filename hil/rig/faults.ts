// Does to the stand-ins and the station what a scenario's faults ask for.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { UsageError } from '../../host/base/errors.js';
import { parseEndpoint } from '../../host/station/settings/names.js';
import type { Station } from '../../host/station/station.js';
import type { EmulatedBoard } from '../board/board.js';
import type { Lnbh25Model } from '../board/lnbh25.js';
import type { Bench } from './bench.js';
import { type FaultName, type FaultStep, isIn, KILLS, PACKET_FAULTS, RADIO_FAULTS } from './steps.js';
import type { Threads } from './threads.js';

export class FaultInjector {
  private client?: Socket;

  constructor(
    private readonly bench: Bench,
    private readonly station: Station,
    private readonly threads: Threads,
  ) {}

  async cause({ fault, channel = 0, packets = [], samples }: FaultStep): Promise<void> {
    const { digitiser } = this.bench;
    if (isIn(PACKET_FAULTS, fault)) return digitiser!.spoil(fault, packets);
    if (isIn(KILLS, fault)) return this.threads.kill(fault);
    switch (fault) {
      case 'reset-arduino':
        return this.board(fault).reset();
      case 'hang-arduino':
        return this.board(fault).hang();
      case 'brown-out':
        return this.chip(fault, channel).brownOut();
      case 'jam-stream':
        return void (digitiser!.jammed = true);
      default:
        return this.set(fault, channel, true, samples);
    }
  }

  /** Begins or mends a fault that lasts. */
  async set(fault: FaultName, channel: number, present: boolean, samples?: number): Promise<void> {
    const { digitiser, roach, radios } = this.bench;
    if (isIn(RADIO_FAULTS, fault)) return radios!.set(fault, channel, present, samples);
    if (fault === 'unplug-arduino') await (present ? this.board(fault).unplug() : this.board(fault).plug());
    if (fault === 'power-off-roach') roach![present ? 'powerOff' : 'powerOn']();
    if (fault === 'cut-link') digitiser!.cut = present;
    if (fault === 'short') this.board(fault, channel).supplies.short(channel, present);
    if (fault === 'overheat') this.chip(fault, channel).overheated = present;
    if (fault !== 'stalled-client') return;
    this.close();
    if (present) await this.stall();
  }

  close(): void {
    this.client?.destroy();
  }

  private board(fault: FaultName, channel = 0): EmulatedBoard {
    const { board } = this.bench;
    if (!board) throw new UsageError(`${fault} needs the emulated Arduino, and this scenario has none.`);
    if (channel >= board.supplies.chips.length)
      throw new UsageError(`${fault} names channel ${channel}, which does not exist.`);
    return board;
  }

  private chip(fault: FaultName, channel: number): Lnbh25Model {
    const chip = this.board(fault, channel).supplies.chips[channel];
    if (!chip) throw new UsageError(`${fault} needs an LNBH25, and channel ${channel} has plain pins.`);
    return chip;
  }

  /** Connects to the station's TCP output, and reads nothing. */
  private async stall(): Promise<void> {
    const output = this.station.status().outputs.find(({ type }) => type === 'tcp');
    if (!output) throw new UsageError('stalled-client needs a tcp output.');
    const { address, port } = parseEndpoint(output.destination, 'The output');
    this.client = connect(port, address)
      .pause()
      .on('error', () => {});
    await once(this.client, 'connect');
  }
}
