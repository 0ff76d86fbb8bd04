// The ROACH stand-in's data port: real UDP packets of what the horns hear, paced, with faults on request.
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_MAX_GAP, type LayoutSettings } from '../../host/capture/packets/settings.js';
import { frameBytes } from '../../host/capture/stream.js';
import type { StreamDestination } from '../../host/devices/roach/types.js';
import { PacketBuilder } from '../packets/builder.js';
import { UdpSender } from '../packets/sender.js';
import type { Transmitter } from '../roach/gateware.js';
import { BLOCK_FRAMES } from '../sky/workspace.js';
import { type Horns, ModelledHorns } from './horns.js';
import type { PACKET_FAULTS } from './steps.js';

const TICK_MS = 2;
/** The most packets in flight. They fit in the smallest socket buffer that Linux gives by default. */
const WINDOW = { packets: 20, bytes: 170_000 };
/** Packets in flight for this many ticks are taken as lost, so that sending goes on when the receiver is dead. */
const PATIENCE_TICKS = 2500;

type PacketFault = (typeof PACKET_FAULTS)[number];

export interface DigitiserOptions {
  layout: LayoutSettings;
  packetsPerS: number;
  /** For each channel of the packets, the horn whose cable is plugged into it. */
  cables?: readonly number[];
  /** Takes this many packets at a time, with `everyS` of the sky's time between them. */
  snapshots?: { packets: number; everyS: number };
}

export class Digitiser implements Transmitter {
  /** Datagrams that were put on the wire. */
  sent = 0;
  /** True once a recording has been played to its end. */
  ended = false;
  /** The link is cut: samples are taken and counted, and no packet arrives. */
  cut = false;
  /** The gateware has jammed, and sends nothing until its next reset. */
  jammed = false;
  /** Takes no samples for now. */
  held = false;
  /** Sees each datagram as it is sent. */
  onPacket?: (packet: Uint8Array) => void;
  /** Rejects when the samples cannot be had. */
  readonly finished: Promise<void>;
  readonly packetFrames: number;

  private readonly builder: PacketBuilder;
  private readonly samples: Uint8Array;
  private readonly packet: Buffer;
  private readonly window: number;
  private readonly faults = new Map<number, PacketFault>();
  private destination?: StreamDestination;
  private closed = false;
  /** `taken` counts the packets sampled so far. `counter` is the value in the next packet's header. */
  private taken = 0;
  private counter = 0;
  private snapshotLeft = 0;
  private overtaken?: Buffer;
  private received?: () => number;
  /** Packets that were sent and will never be received. */
  private lost = 0;

  constructor(
    private readonly horns: Horns,
    private readonly options: DigitiserOptions,
  ) {
    const size = frameBytes(horns.format);
    this.builder = new PacketBuilder(options.layout, size);
    this.samples = new Uint8Array(this.builder.layout.sampleBytes);
    this.packet = Buffer.alloc(this.builder.length);
    this.packetFrames = this.samples.length / size;
    this.window = Math.min(WINDOW.packets, Math.ceil(WINDOW.bytes / this.packet.length));
    this.finished = this.run();
    this.finished.catch(() => {});
  }

  get streaming(): boolean {
    return this.destination !== undefined;
  }

  aim(destination?: StreamDestination): void {
    this.destination = destination;
  }

  resetCounter(): void {
    [this.counter, this.jammed, this.snapshotLeft] = [0, false, this.options.snapshots?.packets ?? Infinity];
  }

  /**
   * From now on, waits whenever the receiver falls behind, so that a busy machine slows the stream and loses none of
   * it. `received` counts the datagrams that it has taken. With none, sends regardless, as a real ROACH does.
   */
  follow(received?: () => number): void {
    this.received = received;
    this.lost = this.sent - (received?.() ?? 0);
  }

  /** Waits until the receiver has had every sample that was modelled or sent before this call. */
  async flush(): Promise<void> {
    const enough = this.taken + Math.ceil(BLOCK_FRAMES / this.packetFrames) + this.window + 1;
    for (let ticks = 0; this.sampling && this.taken < enough && ticks < PATIENCE_TICKS; ticks++)
      await sleep(TICK_MS);
  }

  /** `offsets` count packets from the next one. */
  spoil(fault: PacketFault, offsets: readonly number[]): void {
    for (const offset of offsets) this.faults.set(this.taken + offset, fault);
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.finished.catch(() => {});
  }

  private async run(): Promise<void> {
    let link: { sender: UdpSender; to: StreamDestination } | undefined;
    let [credit, lastMs, blockedTicks] = [0, performance.now(), 0];
    try {
      for (; !this.closed; await sleep(TICK_MS)) {
        const [to, nowMs] = [this.destination, performance.now()];
        credit = Math.min(this.window, credit + ((nowMs - lastMs) * this.options.packetsPerS) / 1000);
        lastMs = nowMs;
        if (!to) continue;
        if (link?.to.port !== to.port || link.to.address !== to.address) {
          await link?.sender.close();
          link = { sender: await UdpSender.open(to.port, to.address), to };
        }
        let room = this.received ? this.window - (this.sent - this.lost - this.received()) : Infinity;
        blockedTicks = room > 0 ? 0 : blockedTicks + 1;
        if (blockedTicks > PATIENCE_TICKS) this.follow(this.received);
        for (; credit >= 1 && room > 0 && this.sampling; credit--, room--) await this.next(link.sender);
      }
    } finally {
      await link?.sender.close();
    }
  }

  private get sampling(): boolean {
    return this.streaming && !this.jammed && !this.held && !this.ended && !this.closed;
  }

  private async next(sender: UdpSender): Promise<void> {
    const { horns, samples } = this;
    const { snapshots } = this.options;
    if (snapshots && this.snapshotLeft-- === 0) {
      if (horns instanceof ModelledHorns) horns.pause(snapshots.everyS);
      this.jumpCounter(Math.round((snapshots.everyS * horns.format.sampleRateHz!) / this.packetFrames));
      this.snapshotLeft = snapshots.packets - 1;
    }
    const filling = await horns.fill(samples);
    if (filling === 'end') return void (this.ended = true);
    if (filling === 'break') return this.jumpCounter(0);

    const packet = this.builder.build(this.counter++, this.cabled(samples), this.packet);
    const fault = filling === 'gap' ? 'drop' : this.faults.get(this.taken);
    this.faults.delete(this.taken++);
    const { overtaken } = this;
    this.overtaken = fault === 'swap' ? Buffer.from(packet) : undefined;
    if (fault === 'truncate') this.send(sender, packet.subarray(0, packet.length >> 1));
    else if (fault !== 'drop' && fault !== 'swap') this.send(sender, packet);
    if (fault === 'duplicate') this.send(sender, packet);
    if (overtaken) this.send(sender, overtaken);
  }

  /** Jumps far enough that the receiver takes it for a restart, and not for a gap. */
  private jumpCounter(packets: number): void {
    this.counter += Math.max(packets, 2 * DEFAULT_MAX_GAP);
  }

  private cabled(samples: Uint8Array): Uint8Array {
    const { cables } = this.options;
    if (!cables) return samples;
    const { sampleBytes } = this.horns.format.datatype;
    return samples.map((_, at) => {
      const channel = Math.floor(at / sampleBytes) % cables.length;
      return samples[at + (cables[channel] - channel) * sampleBytes];
    });
  }

  private send(sender: UdpSender, packet: Uint8Array): void {
    if (this.cut || !this.streaming) return;
    const before = sender.sent;
    sender.send(packet);
    if (sender.sent === before) return;
    this.sent++;
    this.onPacket?.(packet);
  }
}
