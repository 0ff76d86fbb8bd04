// Packets from a file or a pipe: in a capture, or one after another with nothing between them.
import { LnbeamError, type Warn, warnOncePerTopic } from '../../../base/errors.js';
import type { ByteSource } from '../../bytes/byte-source.js';
import { ByteWindow } from './byte-window.js';
import { type FeedEvent, Packet, type PacketFeed } from '../feed.js';
import { MAX_PACKET_BYTES, type PacketLayout, packetLength } from '../layouts/layout.js';
import { ownLength } from '../layouts/run.js';
import { knowsLink, UdpDecoder } from './network.js';
import { type LinkFrame, type FrameParser, PcapngParser, PcapParser } from './pcap.js';
import type { PacketTally } from '../settings.js';

abstract class FileFeed {
  readonly name: string;
  protected readonly window: ByteWindow;

  constructor(
    source: ByteSource,
    protected readonly tally: PacketTally,
    protected readonly warn: Warn,
  ) {
    this.name = source.name;
    this.window = new ByteWindow(source);
  }

  fill(): Promise<void> {
    return this.window.refill();
  }

  close(): void {
    this.window.source.close();
  }
}

export class CaptureFeed extends FileFeed implements PacketFeed {
  readonly kind = 'capture';
  private readonly parser: FrameParser;
  private readonly decoder = new UdpDecoder();
  private readonly frame: LinkFrame = { linkType: 0, start: 0, end: 0 };
  private frames = 0;
  private readonly warnOnce = warnOncePerTopic(this.warn);

  constructor(source: ByteSource, format: 'pcap' | 'pcapng', tally: PacketTally, warn: Warn) {
    super(source, tally, warn);
    this.parser = format === 'pcap' ? new PcapParser() : new PcapngParser();
  }

  next(): FeedEvent {
    const { window, frame } = this;
    for (;;) {
      const result = this.parser.next(window, frame);
      if (result === 'more' && !window.ended) return 'wait';
      if (result !== 'frame') return this.end(result === 'damaged');
      this.frames++;
      this.tally.total++;
      const decoded = this.decoder.decode(window.bytes, frame);
      if (decoded instanceof Packet) return decoded;
      if (decoded === 'other') this.tally.other++;
      if (!knowsLink(frame.linkType)) {
        this.warnOnce(
          'link',
          `${this.name} holds frames of link type ${frame.linkType}, which cannot be read and are left out.`,
        );
      }
    }
  }

  private end(damaged: boolean): 'end' {
    const { name, frames, window } = this;
    if (damaged && frames === 0) {
      throw new LnbeamError(
        `${name} is damaged at byte ${window.position}, before its first packet. Capture it again.`,
      );
    }
    if (damaged) {
      this.warn(
        `${name} is damaged at byte ${window.position}; only the ${frames} packets before that are used.`,
      );
    } else if (window.available !== 0) {
      this.warn(`${name} is cut short (truncated) after ${frames} whole packets; the rest is left out.`);
    }
    this.tally.other += this.decoder.fragments.incomplete;
    return 'end';
  }
}

export class RunFeed extends FileFeed implements PacketFeed {
  readonly kind = 'run';
  private readonly packet = new Packet(this.window.bytes);

  constructor(
    source: ByteSource,
    private readonly layout: PacketLayout,
    tally: PacketTally,
    warn: Warn,
  ) {
    super(source, tally, warn);
    this.packet.length = packetLength(layout);
  }

  next(): FeedEvent {
    const { window, packet, tally } = this;
    packet.start = window.start;
    packet.captured = window.available;
    const own = ownLength(this.layout.protocol, packet);
    // A header that gives no length may be one that has not all been read yet. If not, the last length serves.
    const unsure =
      own === undefined && this.layout.protocol !== 'plain' && window.available < MAX_PACKET_BYTES;
    if (unsure && !window.ended) return 'wait';
    packet.length = packet.captured = own ?? packet.length;
    if (window.available >= packet.length) {
      window.start += packet.length;
      tally.total++;
      return packet;
    }
    if (!window.ended) return 'wait';
    if (window.available > 0) {
      tally.total++;
      tally.malformed++;
      this.warn(
        `${this.name} is cut short (truncated): its last packet has ${window.available} of ${packet.length} bytes, ` +
          'and is left out. If the file is whole, check --packet-bytes and --packet-header.',
      );
    }
    return 'end';
  }
}
