// Assembles SPEAD packets into heaps, and gives the samples of each heap as if they were one packet.
// Heaps leave in the order in which they began. One that lacks a packet waits, and then leaves with a hole in it.
import { type Warn, type WarnOnce, warnOncePerTopic } from '../../../base/errors.js';
import { type FeedEvent, type Hole, Packet, type PacketFeed } from '../feed.js';
import type { PacketTally } from '../settings.js';
import { type HeapSamples, OpenHeap } from './open-heap.js';
import { SPEAD_ID, SpeadHeader } from './spead.js';

export const MAX_HEAP_BYTES = 2 ** 24;
const MAX_OPEN = { bytes: 2 ** 26, heaps: 4096 };
/** However small the reorder window, the packets of a few streams may lie between those of one heap. */
const MIN_WAIT_PACKETS = 16;
/** Heaps that are remembered, to tell a late or repeated packet from the start of a new heap. */
const REMEMBERED_HEAPS = 256;
/** A smaller item is taken for a sensor's reading, and not for samples that lack their index. */
const MIN_SAMPLE_ITEM_BYTES = 256;

/** What one sender's earlier heaps tell of its next. */
class HeapSender {
  /** For recent heaps, whether each was whole. */
  readonly closed = new Map<number, boolean>();
  previous?: HeapSamples & { id: number; length: number };
  /** The least step of the heap counter from one heap of samples to the next, and the step of the index with it. */
  private step?: { id: number; index: number };

  constructor(
    readonly port: number,
    readonly address: number,
  ) {}

  remember({ id, length }: OpenHeap, { index, start, end }: HeapSamples): void {
    const { previous, step } = this;
    if (previous && id > previous.id && id - previous.id <= (step?.id ?? Infinity))
      this.step = { id: id - previous.id, index: index - previous.index };
    this.previous = { id, length, index, start, end };
  }

  /** A heap that lost the packet with its pointers is laid out as the one before, if it is plainly the next. */
  predict({ id, length }: OpenHeap): HeapSamples | undefined {
    const { previous, step } = this;
    if (!previous || !step || id !== previous.id + step.id || length !== previous.length) return undefined;
    return { ...previous, index: previous.index + step.index };
  }
}

interface WaitingHeap {
  heap: OpenHeap;
  sender: HeapSender;
  /** The count of arrivals when its latest packet came. */
  lastArrival: number;
}

export interface HeapOptions {
  /** Packets that may arrive while a heap waits for one of its own. */
  window: number;
  /** One sample of every channel of one stream. */
  frameBytes: number;
  tally: PacketTally;
  warn: Warn;
}

export class HeapAssembler {
  private readonly header = new SpeadHeader();
  private readonly open: WaitingHeap[] = [];
  private readonly senders = new Map<string, HeapSender>();
  private latest?: HeapSender;
  private readonly spare: Buffer[] = [];
  private readonly output = new Packet(Buffer.alloc(0));
  private openBytes = 0;
  private arrivals = 0;
  /** The pause or the end, which follows all the open heaps. */
  private after?: 'silence' | 'end';
  private readonly warnOnce: WarnOnce;

  constructor(
    private readonly feed: PacketFeed,
    private readonly options: HeapOptions,
  ) {
    this.warnOnce = warnOncePerTopic(options.warn);
  }

  /** As the feed's `next`. Packets that are not sound SPEAD pass through as they are. */
  next(): FeedEvent {
    for (;;) {
      if (this.open.length > 0 && this.mustClose(this.open[0])) {
        const packet = this.close(this.open.shift()!);
        if (packet) return packet;
        continue;
      }
      const { after } = this;
      this.after = undefined;
      if (after) return after;
      const event = this.feed.next();
      if (event === 'silence' || event === 'end') this.after = event;
      else if (event === 'wait' || !this.isSound(event)) return event;
      else if (this.open.length === 0 && this.isPlainHeap()) return this.inPlace(event);
      else this.add(event);
    }
  }

  discard(): void {
    for (const { heap } of this.open.splice(0)) this.options.tally.discarded += heap.packets;
    this.openBytes = 0;
  }

  private isSound(packet: Packet): boolean {
    const { header } = this;
    if (!header.read(packet) || header.bytes + header.payloadBytes > packet.captured) return false;
    const end = header.heapOffset + header.payloadBytes;
    if (Math.max(end, header.heapBytes || 0) <= MAX_HEAP_BYTES) return !(end > header.heapBytes);
    if (this.arrivals === 0)
      this.warnOnce(
        'limit',
        `${this.feed.name} has a SPEAD heap that is over the limit of ${MAX_HEAP_BYTES} bytes. Send smaller heaps.`,
      );
    return false;
  }

  /** True when the latest packet is a whole heap of samples alone, as most gateware sends. */
  private isPlainHeap(): boolean {
    const { heapBytes, payloadBytes, sampleIndex, addressed } = this.header;
    if (payloadBytes !== heapBytes || payloadBytes === 0 || Number.isNaN(sampleIndex)) return false;
    return (
      addressed.length === 0 ||
      (addressed.length === 1 && addressed[0].id > SPEAD_ID.lastReserved && addressed[0].address === 0)
    );
  }

  /** Such a heap needs no copy, which halves its cost. */
  private inPlace(packet: Packet): Packet {
    const { output, header } = this;
    output.bytes = packet.bytes;
    output.start = packet.start + header.bytes;
    output.length = output.captured = header.payloadBytes;
    output.port = packet.port;
    output.sender = packet.sender;
    output.heap = {
      index: header.sampleIndex,
      packets: 1,
      packetBytes: header.payloadBytes,
      holes: undefined,
    };
    return output;
  }

  private mustClose({ heap, lastArrival }: WaitingHeap): boolean {
    const waited = this.arrivals - lastArrival > Math.max(MIN_WAIT_PACKETS, this.options.window);
    const crowded = this.openBytes > MAX_OPEN.bytes || this.open.length > MAX_OPEN.heaps;
    return heap.isWhole || waited || crowded || this.after !== undefined;
  }

  private senderOf({ port, sender: address }: Packet): HeapSender {
    if (this.latest?.port === port && this.latest.address === address) return this.latest;
    if (this.senders.size > MAX_OPEN.heaps) this.senders.clear();
    const key = `${port} ${address}`;
    if (!this.senders.has(key)) this.senders.set(key, new HeapSender(port, address));
    return (this.latest = this.senders.get(key)!);
  }

  private add(packet: Packet): void {
    const { header, open } = this;
    const { tally } = this.options;
    const sender = this.senderOf(packet);
    // A repeat of a whole heap opens another, for the reorderer to judge.
    let waiting = open.findLast(
      (one) => one.heap.id === header.heap && one.sender === sender && !one.heap.isWhole,
    );
    if (!waiting) {
      waiting = {
        heap: new OpenHeap(header.heap, this.spare.pop() ?? Buffer.alloc(0)),
        sender,
        lastArrival: 0,
      };
      open.push(waiting);
      this.openBytes += waiting.heap.payload.length;
    }
    waiting.lastArrival = ++this.arrivals;
    const { heap } = waiting;
    if (heap.contradicts(header)) return void tally.malformed++;
    const overtaken = heap.packets > 0 && waiting !== open.at(-1) && open.at(-1)!.sender === sender;
    const late = header.payloadBytes > 0 && (overtaken || header.heapOffset < heap.receivedEnd);
    const bytesBefore = heap.payload.length;
    if (!heap.add(header, packet)) return void tally.duplicate++;
    this.openBytes += heap.payload.length - bytesBefore;
    if (late) tally.reordered++;
  }

  /** The heap's samples, which stay valid until the next call of `next`. Undefined when it has none to give. */
  private close({ heap, sender }: WaitingHeap): Packet | undefined {
    const { packets, payload, packetBytes } = heap;
    const { tally, frameBytes } = this.options;
    this.openBytes -= payload.length;
    if (this.spare.length < MIN_WAIT_PACKETS) this.spare.push(payload);
    if (Number.isNaN(heap.length)) heap.length = heap.receivedEnd;
    const [whole, wasWhole] = [heap.isWhole, sender.closed.get(heap.id)];
    if (!whole && wasWhole !== undefined) return void (tally[wasWhole ? 'duplicate' : 'late'] += packets);
    sender.closed.set(heap.id, whole);
    if (sender.closed.size > REMEMBERED_HEAPS) sender.closed.delete(sender.closed.keys().next().value!);
    const samples = this.samplesOf(heap) ?? (whole ? undefined : sender.predict(heap));
    if (!samples) return void (tally[whole ? 'other' : 'discarded'] += packets);
    sender.remember(heap, samples);
    const { start, end, index } = samples;
    return Object.assign(this.output, {
      bytes: payload,
      start,
      length: end - start,
      captured: end - start,
      port: sender.port,
      sender: sender.address,
      heap: { index, packets, packetBytes, holes: whole ? undefined : heap.holesIn(samples, frameBytes) },
    });
  }

  private samplesOf(heap: OpenHeap): HeapSamples | undefined {
    const samples = heap.findSamples();
    const bytes = samples.end - samples.start;
    if (samples.lacksIndex && bytes >= MIN_SAMPLE_ITEM_BYTES && !this.latest?.previous)
      this.warnOnce(
        'index',
        `${this.feed.name} has SPEAD heaps with no sample index, which are left out. Send the index as item 0x1600.`,
      );
    return bytes > 0 && !Number.isNaN(samples.index) ? samples : undefined;
  }
}

/** A short heap, such as the last of a file, made up to the usual length with a hole. */
export function padHeap(packet: Packet, length: number, frameBytes: number): Packet {
  const longer = packet.copy();
  const hole: Hole = [Math.floor(packet.length / frameBytes), length / frameBytes];
  return Object.assign(longer, {
    bytes: Buffer.concat([longer.bytes], length),
    length,
    captured: length,
    heap: { ...packet.heap!, holes: [...(packet.heap!.holes ?? []), hole] },
  });
}
