// Takes packets from one feed, checks each against the layout, and hands it to the reorderer of its stream.
import { LnbeamError, UsageError, type Warn, type WarnOnce, warnOncePerTopic } from '../../base/errors.js';
import type { SourceSettings } from '../stream.js';
import { Packet, type PacketFeed } from './feed.js';
import { type Count, NUMBERING } from './layouts/counter.js';
import { readPacketCount } from './layouts/detect.js';
import { type Flow, flowOf, type FlowOptions } from './layouts/flows.js';
import { HeapAssembler, padHeap } from './layouts/heaps.js';
import { packetLength } from './layouts/layout.js';
import { type FeedLayout, LayoutProbe } from './layouts/probe.js';
import { VitaClock } from './layouts/vita-clock.js';
import { isVitaSignalling, streamIdOf, vitaHeaderBytes } from './layouts/vita49.js';
import { Reorderer } from './reorder.js';
import { DEFAULT_MAX_GAP, DEFAULT_WINDOW, type PacketSettings, type PacketTally } from './settings.js';

/** Packets between checks of whether the probe has failed. */
const REVIEW_INTERVAL = 256;

export interface IntakeOptions extends Pick<FlowOptions, 'streams' | 'channels'> {
  settings: PacketSettings & SourceSettings;
  /** What the feeds of one source have in common. */
  shared: { clock?: VitaClock };
  /** One sample of every channel of one stream. */
  frameBytes: number;
  /** True when this feed's packets will wait for those of other streams. */
  joined: boolean;
  tally: PacketTally;
  warn: Warn;
}

export class Intake {
  readonly probe: LayoutProbe;
  detected: FeedLayout | undefined;
  /** One for each stream, once the layout is known. */
  reorderers: Reorderer[] = [];
  ended = false;
  /** What the probe kept, newest first, and the pause or end that followed it. */
  private replay: (Packet | 'silence' | 'end')[] = [];
  /** Set until the packets are known not to be SPEAD. */
  private heaps?: HeapAssembler;
  /** The packets that each stream has had, which stands in for a counter where there is none. */
  private numbers: number[] = [];
  private readonly count: Count = { high: 0, low: 0 };
  private probed = 0;
  private readonly warnOnce: WarnOnce;
  /** The latest sender, and the one before it. */
  private senders = [0, 0];

  constructor(
    readonly feed: PacketFeed,
    private readonly options: IntakeOptions,
  ) {
    this.warnOnce = warnOncePerTopic(options.warn);
    this.probe = new LayoutProbe({ ...options, feed });
    const window = options.settings.reorderWindow ?? DEFAULT_WINDOW;
    if (this.probe.detector.allows('spead')) this.heaps = new HeapAssembler(feed, { ...options, window });
  }

  /** Handles one event. False when the feed must be filled first. */
  step(): boolean {
    const event = this.replay.pop() ?? (this.heaps ?? this.feed).next();
    if (event === 'wait') return false;
    if (!this.detected) this.observe(event);
    else if (event instanceof Packet) this.route(event, this.detected);
    else if (event === 'silence') for (const reorderer of this.reorderers) reorderer.flush();
    else {
      for (const reorderer of this.reorderers) reorderer.finish();
      this.ended = true;
    }
    return true;
  }

  /** Drops every packet that is here, and starts the streams afresh. */
  discard(): void {
    const { tally } = this.options;
    this.heaps?.discard();
    this.options.shared.clock?.reset();
    if (!this.detected) return this.probe.discard(tally);
    tally.discarded += this.reorderers.reduce((sum, { waiting }) => sum + waiting, 0);
    tally.discarded += this.replay.filter((event) => event instanceof Packet).length;
    this.replay = this.replay.filter((event) => event === 'end');
    this.startReorderers(this.detected, undefined);
  }

  private observe(event: Packet | 'silence' | 'end'): void {
    const { probe, feed } = this;
    const isPacket = event instanceof Packet;
    const detected = isPacket ? probe.add(event) : probe.decide(event === 'end');
    if (detected) return this.adopt(detected, isPacket ? [] : [event]);
    if (isPacket && ++this.probed % REVIEW_INTERVAL !== 0) return;
    const live = feed.kind === 'live';
    const over = event === 'end' || (!live && probe.failed);
    const misfit = (over || live) && probe.misfit();
    if (misfit && over) throw new LnbeamError(misfit);
    if (misfit && probe.backlog.length === 0) this.warnOnce('misfit', misfit);
    if (!over) return;
    this.options.tally.other += probe.backlog.length;
    for (const count of probe.passed.values()) this.options.tally.other += count;
    this.ended = true;
  }

  private adopt(detected: FeedLayout, after: ('silence' | 'end')[]): void {
    const { settings, shared, tally, warn } = this.options;
    const { layout, flags, flows } = detected;
    if (layout.protocol === 'vita49') {
      // A live source's format is fixed before its first packet, and the thesis's is never right for these.
      if (this.feed.kind === 'live' && !settings.packetHeader && !(settings.datatype && settings.channels))
        throw new UsageError(
          `${this.feed.name} has VITA 49 (DIFI) packets. Pass ${flags[0]} and --datatype.`,
        );
      const alike = this.probe.backlog.filter(({ length }) => length === packetLength(layout));
      shared.clock ??= new VitaClock(alike, settings.sampleRateHz ?? this.probe.described?.sampleRateHz);
    }
    if (layout.protocol !== 'spead') this.heaps = undefined;
    this.detected = detected;
    this.replay = [...this.probe.backlog.splice(0), ...after].reverse();
    for (const [port, count] of this.probe.passed) {
      tally[flows.some((flow) => flow.port === port) ? 'malformed' : 'other'] += count;
    }
    if (flags.length > 0) {
      const what =
        layout.protocol === 'spead'
          ? `${layout.sampleBytes}-byte heaps`
          : `${packetLength(layout)}-byte packets`;
      warn(`The ${what} of ${this.feed.name} were recognised, and are read as ${flags.join(' ')}.`);
    }
    this.startReorderers(detected, layout.counter?.first);
  }

  private startReorderers({ flows, counting, heapPackets = 1 }: FeedLayout, first: number | undefined): void {
    const { settings, joined, tally } = this.options;
    const window = counting ? Math.ceil((settings.reorderWindow ?? DEFAULT_WINDOW) / heapPackets) : 0;
    const maxGap = Math.floor((settings.maxGapPackets ?? DEFAULT_MAX_GAP) / heapPackets);
    const copyAll = joined || flows.length > 1;
    const options = { ...(counting ?? NUMBERING), window, maxGap, first, copyAll, heapPackets };
    this.reorderers = flows.map(() => new Reorderer(options, tally));
    this.numbers = flows.map(() => 0);
  }

  private route(packet: Packet, { layout, flows, counting }: FeedLayout): void {
    const { count, options } = this;
    const vita = layout.protocol === 'vita49';
    if (packet.heap && packet.length < layout.sampleBytes)
      packet = padHeap(packet, layout.sampleBytes, options.frameBytes);
    const flow = flowOf(packet, flows);
    const sized = packet.length === packetLength(layout);
    if (flow < 0 || (vita && isVitaSignalling(packet))) {
      options.tally.other += packet.heap?.packets ?? 1;
      if (flow < 0 && sized) this.noteOtherFlow(packet, flows);
      return;
    }
    this.numbers[flow] += packet.skipped + Number(sized);
    const whole = sized && packet.captured === packet.length;
    const framed = vita
      ? vitaHeaderBytes(packet) === layout.headerBytes
      : layout.protocol === 'plain' || packet.heap;
    if (!whole || !framed) {
      options.tally.malformed += packet.heap?.packets ?? 1;
      return;
    }
    if (!counting) count.low = this.numbers[flow];
    else if (vita) count.low = options.shared.clock!.numberOf(packet, flows[flow]);
    else readPacketCount(layout, packet, count);
    if (packet.sender !== this.senders[0] && flows.length === 1) this.noteSender(packet.sender);
    this.reorderers[flow].push(count, packet.view(layout.headerBytes, layout.sampleBytes), packet.heap);
  }

  private noteOtherFlow(packet: Packet, flows: Flow[]): void {
    const [{ port }, used] = [packet, flows[0].port];
    const { ports, streamIds } = this.options.settings;
    if (flows.some((flow) => flow.port === port && flow.streamId !== undefined)) {
      if (streamIds) return;
      const ids = flows.map(({ streamId }) => streamId).join();
      return this.warnOnce(
        'flow',
        `${this.feed.name} also has the stream ID ${streamIdOf(packet)}; only ${ids} is read. Choose with --stream-id, ` +
          'and give the channels of all the streams with --channels.',
      );
    }
    if (ports || port === used) return;
    this.warnOnce(
      'flow',
      `${this.feed.name} has packets of the same size for ports ${used} and ${port}; only ${used} is read. ` +
        `Choose with --port, or give --port ${Math.min(used, port)},${Math.max(used, port)} if they share the channels.`,
    );
  }

  /** A new sender means a restart. The return of an earlier one means that two are sending. */
  private noteSender(sender: number): void {
    if (sender === this.senders[1]) {
      this.warnOnce(
        'senders',
        `${this.feed.name} has two senders on one port, read as one stream. If they share the channels, add --streams 2.`,
      );
    }
    this.senders[1] = this.senders[0];
    this.senders[0] = sender;
  }
}
