// Watches the start of a feed, to find the samples among its traffic and to learn their layout.
import { mode } from '../../../dsp/statistics.js';
import type { SourceSettings } from '../../stream.js';
import type { Packet } from '../feed.js';
import type { PacketTally } from '../settings.js';
import { LayoutDetector, type LayoutFit } from './detect.js';
import { findFlows, type Flow, type FlowOptions } from './flows.js';
import { suggestFlags } from './suggest.js';
import { difiContext, isVitaSignalling } from './vita49.js';

/** Packets of one port and length that settle the matter. */
const DECISIVE_PACKETS = 128;
const MIN_DECISIVE_HEAPS = 8;
/** How far one stream may run before another has shown itself. */
const MAX_HEAD_START = 2048;
const MAX_BACKLOG_BYTES = 64 * 2 ** 20;
const MAX_KINDS = 4096;
const HEAD_BYTES = 128;
const HEADS_KEPT = 16;
/** Ordinary traffic is never this long, so many such packets that do not fit are the samples, misdescribed. */
const JUMBO_BYTES = 2048;
const MAX_JUMBO_MISFITS = 4096;
const MIN_SAMPLE_PACKET_BYTES = 256;
const MIN_SAMPLE_PACKETS = 8;

/** The packets of one length for one port. */
interface PacketKind {
  port: number;
  length: number;
  count: number;
  /** The least that the capture kept of one. */
  captured: number;
  /** The two ends of the first few. */
  heads: Packet[];
  tails: Uint8Array[];
  kept: Packet[];
}

export interface FeedLayout extends LayoutFit {
  /** In the order of their channels. */
  flows: Flow[];
}

export class LayoutProbe {
  /** What the packets say of their own samples. */
  described: SourceSettings | undefined;
  /** The packets that may hold samples, in their order. */
  backlog: Packet[] = [];
  /** How many packets were not kept, for each port; signalling is under no port. */
  readonly passed = new Map<number | undefined, number>();
  private backlogBytes = 0;
  private readonly kinds = new Map<string, PacketKind>();
  readonly detector: LayoutDetector;

  constructor(private readonly options: FlowOptions & { frameBytes: number }) {
    this.detector = new LayoutDetector(options.settings, options.frameBytes);
  }

  /** Notes a packet. Returns the layout once there is enough to go on. */
  add(packet: Packet): FeedLayout | undefined {
    const wanted = this.options.settings.ports?.includes(packet.port) ?? true;
    if (this.detector.allows('vita49') && !packet.heap && isVitaSignalling(packet)) {
      if (wanted) this.described ??= difiContext(packet);
      return this.pass(undefined);
    }
    const kind = this.kindOf(packet);
    if (!wanted || !this.detector.mayFit(packet)) return this.pass(packet.port);
    const copy = packet.copy();
    kind.kept.push(copy);
    this.backlog.push(copy);
    this.backlogBytes += HEAD_BYTES + copy.length;
    const full = this.backlogBytes > MAX_BACKLOG_BYTES;
    const decisive = Math.max(
      MIN_DECISIVE_HEAPS,
      Math.ceil(DECISIVE_PACKETS / (kind.kept[0].heap?.packets ?? 1)),
    );
    if (kind.kept.length % decisive !== 0 && !full) return undefined;
    const fit = this.detector.fit(kind.kept);
    const detected = fit && this.findFlows(fit, kind, full || kind.kept.length >= MAX_HEAD_START);
    if (!fit) this.forget(full ? this.backlog : kind.kept);
    return detected;
  }

  /** The best layout from what there is so far, if any. `final` says that no more packets will come. */
  decide(final: boolean): FeedLayout | undefined {
    const kinds = [...this.kinds.values()].filter((kind) => kind.kept.length > 0);
    for (const kind of kinds.sort((a, b) => b.kept.length * b.length - a.kept.length * a.length)) {
      const fit = this.detector.fit(kind.kept);
      if (fit) return this.findFlows(fit, kind, final);
    }
    return undefined;
  }

  discard(tally: PacketTally): void {
    tally.discarded += this.backlog.splice(0).length;
    this.backlogBytes = 0;
    this.kinds.clear();
  }

  /** True when so many large packets have failed to fit that there is no point in going on. */
  get failed(): boolean {
    const kind = this.likeliest();
    return !!kind && kind.length >= JUMBO_BYTES && kind.count - kind.kept.length >= MAX_JUMBO_MISFITS;
  }

  /** Why packets that look like samples were not taken for them, and what to do. Undefined when none do. */
  misfit(): string | undefined {
    const { name, kind: feedKind } = this.options.feed;
    const kind = this.likeliest();
    if (!kind) return undefined;
    const { port, length, count, captured, heads, tails } = kind;
    if (feedKind === 'run') {
      return (
        `Read as packets of ${length} bytes, ${name} has no counter that counts. ` +
        'Check --packet-header and --packet-bytes; for bare samples, use --packet-header none.'
      );
    }
    const many = count >= MIN_SAMPLE_PACKETS && length >= MIN_SAMPLE_PACKET_BYTES;
    if (!many && length < JUMBO_BYTES && feedKind !== 'live') return undefined;
    const seen = `${name} has packets of ${length} bytes${feedKind === 'live' ? '' : ` for port ${port}`}`;
    if (this.options.settings.ports?.includes(port) === false) {
      return `${seen}, and no samples for port ${this.options.settings.ports.join(' or ')}. Try --port ${port}.`;
    }
    if (heads[0].heap) {
      const step = mode(heads.slice(1).map(({ heap }, n) => heap!.index - heads[n].heap!.index));
      const remedy = step > 0 ? `Try --counter-unit ${step}` : 'Check the sender';
      return `${name} has SPEAD heaps whose sample index does not count their samples. ${remedy}.`;
    }
    if (captured < length && feedKind === 'capture') {
      return `${seen}, but a snap length cut them to ${captured}. Capture them whole, as with tcpdump -s 0.`;
    }
    return `${seen}, whose size or counter does not fit the packet layout. Try ${suggestFlags(heads, tails, this.options.settings, this.options.frameBytes)}.`;
  }

  /** The kind that holds the most bytes, on a port that was asked for if any is large enough. */
  private likeliest(): PacketKind | undefined {
    const weight = ({ port, length, count }: PacketKind): number =>
      count *
      length *
      (this.options.settings.ports?.includes(port) && length >= JUMBO_BYTES ? MAX_JUMBO_MISFITS : 1);
    return [...this.kinds.values()].sort((a, b) => weight(b) - weight(a))[0];
  }

  private kindOf(packet: Packet): PacketKind {
    const { port, length, captured } = packet;
    const key = `${port} ${length}`;
    if (this.kinds.size >= MAX_KINDS && !this.kinds.has(key)) {
      for (const [name, { count, kept }] of this.kinds) {
        if (kept.length === 0 && count < DECISIVE_PACKETS) this.kinds.delete(name);
      }
    }
    const kind = this.kinds.get(key) ?? { port, length, count: 0, captured, heads: [], tails: [], kept: [] };
    this.kinds.set(key, kind);
    kind.count++;
    kind.captured = Math.min(kind.captured, captured);
    if (kind.heads.length < HEADS_KEPT) {
      kind.heads.push(packet.copy(HEAD_BYTES));
      const bytes = Math.min(length, HEAD_BYTES);
      if (captured === length) kind.tails.push(packet.view(length - bytes, bytes).slice());
    }
    return kind;
  }

  private findFlows(fit: LayoutFit, kind: PacketKind, final: boolean): FeedLayout | undefined {
    const alike = this.backlog.filter((packet) => packet.length === kind.length);
    const flows = findFlows(alike, kind.port, fit.layout.protocol === 'vita49', this.options, final);
    return flows && { ...fit, flows };
  }

  private pass(port: number | undefined): undefined {
    this.passed.set(port, (this.passed.get(port) ?? 0) + 1);
    return undefined;
  }

  private forget(packets: readonly Packet[]): void {
    const gone = new Set(packets);
    for (const packet of gone) {
      this.pass(packet.port);
      this.backlogBytes -= HEAD_BYTES + packet.length;
    }
    this.backlog = this.backlog.filter((packet) => !gone.has(packet));
    for (const kind of this.kinds.values()) kind.kept = kind.kept.filter((packet) => !gone.has(packet));
  }
}
