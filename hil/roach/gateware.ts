// The stand-in's gateware: registers that gate a stream of packets. A real design has its own names.
import type { StreamDestination, RoachSettings } from '../../host/devices/roach/types.js';

export const GATEWARE_FILE = 'lnbeam_rig.bof';
/** A second design, which has the system registers and no stream. */
export const IDLE_GATEWARE_FILE = 'blink.bof';
const FPGA_CLOCK_HZ = 200e6;
/** A real core takes seconds. */
const ARP_FILL_S = 0.025;
const SYSTEM_REGISTERS = { sys_scratchpad: 4, sys_clkcounter: 4 };
const STREAM_REGISTERS = {
  dest_ip: 4,
  dest_port: 4,
  tx_reset: 4,
  tx_enable: 4,
  gbe0_linkup: 4,
  gbe0: 16384,
  gbe1: 16384,
  snapshot_bram: 65536,
};

/** The start-up sequence that this gateware needs. */
export const RIG_SEQUENCE = {
  gateware: GATEWARE_FILE,
  arpS: 2 * ARP_FILL_S,
  setup: [
    { tap: 'gbe0', ip: '127.0.0.20' },
    { expect: 'gbe0_linkup', value: 1 },
    { write: 'dest_ip', value: '$address' },
    { write: 'dest_port', value: '$port' },
  ],
  start: [{ pulse: 'tx_reset' }, { write: 'tx_enable', value: 1 }],
  stop: [{ write: 'tx_enable', value: 0 }],
} satisfies Partial<RoachSettings>;

const { arpS, ...steps } = RIG_SEQUENCE;
/** The same, as a station file's `[roach]` table holds it. */
export const RIG_TABLE = { ...steps, arp_s: arpS };

export interface Transmitter {
  /** Sends to this destination, or with none falls silent. */
  aim(destination?: StreamDestination): void;
  /** Restarts the packet counter. */
  resetCounter(): void;
}

export class Gateware {
  readonly registers: Map<string, Buffer>;
  /** The core of each running tap, by the tap's name. */
  readonly taps = new Map<string, string>();
  /** Whether the stream ever began while the ARP table still held broadcast addresses. */
  flooded = false;
  private arpFilledMs = 0;

  constructor(
    readonly file: string,
    private readonly transmitter: Transmitter,
  ) {
    const sizes = { ...SYSTEM_REGISTERS, ...(file === GATEWARE_FILE ? STREAM_REGISTERS : {}) };
    this.registers = new Map(Object.entries(sizes).map(([name, bytes]) => [name, Buffer.alloc(bytes)]));
    transmitter.resetCounter();
  }

  read(name: string, offset: number, length: number): Buffer {
    this.registers.get('sys_clkcounter')!.writeUInt32BE(((performance.now() / 1000) * FPGA_CLOCK_HZ) >>> 0);
    return this.registers.get(name)!.subarray(offset, offset + length);
  }

  write(name: string, offset: number, data: Buffer): void {
    if (name === 'gbe0_linkup') return;
    data.copy(this.registers.get(name)!, offset);
    if (name === 'tx_reset' && this.word(name) & 1) this.transmitter.resetCounter();
    this.steer();
  }

  /** Until its tap runs, a 10 GbE core has no address and sends nothing. A tap ends any other of its name or core. */
  setTap(name: string, core: string | undefined): void {
    for (const [other, held] of this.taps) if (other === name || held === core) this.taps.delete(other);
    if (core !== undefined) this.taps.set(name, core);
    if (core === 'gbe0') this.arpFilledMs = performance.now() + 1000 * ARP_FILL_S;
    this.registers.get('gbe0_linkup')!.writeUInt32BE(Number([...this.taps.values()].includes('gbe0')));
    this.steer();
  }

  private word(name: string): number {
    return this.registers.get(name)?.readUInt32BE() ?? 0;
  }

  private steer(): void {
    const address = this.registers.get('dest_ip')?.join('.') ?? '';
    const port = this.word('dest_port') & 0xffff;
    // The stand-in's network is loopback: to any other address its packets go nowhere.
    const sending =
      this.word('tx_enable') & this.word('gbe0_linkup') && address.startsWith('127.') && port > 0;
    if (sending && performance.now() < this.arpFilledMs) this.flooded = true;
    this.transmitter.aim(sending ? { address, port } : undefined);
  }
}
