// A queue of datagrams in shared memory, from the receiving thread to the reading one.
//
// Packets lie in slots, and a ring of entries says which slot comes next. The writer reuses the slot that was freed
// last. So while the reader keeps up, a few slots do all the work and stay in the processor's cache (which makes a
// read three times cheaper), and the rest wait for a hold-up.
import { CACHE_LINE_BYTES } from '../../../base/wasm/layout.js';
import { RESUME_SHARE } from '../../shed.js';
import { Packet } from '../feed.js';

const PAGE_BYTES = 4096;
/** 32-bit words that both threads use; the two that move with every packet have cache lines of their own. */
const WORD = { head: 0, tail: 16, signal: 32, ended: 33, count: 48 };
/** Doubles that only the writer changes. */
const FIGURE = { overflow: 0, lastPacketMs: 1, count: 8 };
const ENTRY = { slot: 0, length: 1, port: 2, sender: 3, skipped: 4, fields: 5 };
/** In place of a slot: the stream paused here. */
const SILENCE = -1;
/** Shedding frees at most this many slots, which keeps the gap within the reach of a packet counter. */
const MOST_FREED_SLOTS = 8192;

export interface RingMemory {
  control: SharedArrayBuffer;
  data: SharedArrayBuffer;
  slots: number;
  slotBytes: number;
}

/** A power of two, with room for a pause after every packet. */
const entryCount = (slots: number): number => 2 ** Math.ceil(Math.log2(2 * slots + 2));

/** Slots are longer than `packetBytes`, so that a read which fills one shows a packet that was too long. */
export function allocateRing(queueBytes: number, packetBytes: number): RingMemory {
  const slotBytes = Math.ceil((packetBytes + 1) / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
  const slots = Math.max(2, Math.floor(queueBytes / (slotBytes + 4 * 8 * ENTRY.fields)));
  const controlBytes = 4 * WORD.count + 8 * (FIGURE.count + entryCount(slots) * ENTRY.fields);
  // The last slot takes packets for which there is no room.
  const data = new SharedArrayBuffer((slots + 1) * slotBytes);
  return { control: new SharedArrayBuffer(controlBytes), data, slots, slotBytes };
}

class PacketRing {
  readonly data: Buffer;
  readonly slotBytes: number;
  protected readonly words: Int32Array;
  protected readonly figures: Float64Array;
  protected readonly entries: Float64Array;
  private readonly mask: number;

  constructor({ control, data, slots, slotBytes }: RingMemory) {
    this.data = Buffer.from(data);
    this.slotBytes = slotBytes;
    this.words = new Int32Array(control, 0, WORD.count);
    this.figures = new Float64Array(control, this.words.byteLength, FIGURE.count);
    this.entries = new Float64Array(control, this.words.byteLength + this.figures.byteLength);
    this.mask = entryCount(slots) - 1;
  }

  /** Wakes the reader. */
  signal(): void {
    Atomics.add(this.words, WORD.signal, 1);
    Atomics.notify(this.words, WORD.signal);
  }

  protected entryAt(index: number): number {
    return (index & this.mask) * ENTRY.fields;
  }
}

export class RingWriter extends PacketRing {
  private readonly free: Int32Array;
  private freeCount: number;
  private readonly spareSlot: number;
  private head = 0;
  private reclaimed = 0;
  private slot = 0;
  private paused = true;
  private readonly resumeSlots: number;
  private readonly skipped: number[] = [];

  constructor(memory: RingMemory) {
    super(memory);
    this.spareSlot = this.freeCount = memory.slots;
    this.free = Int32Array.from({ length: memory.slots }, (_, i) => memory.slots - 1 - i);
    this.resumeSlots = Math.min(MOST_FREED_SLOTS, Math.ceil((1 - RESUME_SHARE) * memory.slots));
  }

  /**
   * Makes the system back the first `bytes` of slots with memory. A first touch can cost more than a packet's whole
   * time on the wire, and it would come just when the reader has fallen behind.
   */
  prepare(bytes: number): void {
    this.entries.fill(0);
    const end = Math.min(bytes, this.data.length);
    for (let at = 0; at < end; at += PAGE_BYTES) this.data[at] = 0;
  }

  /** Whether the place that `reserve` last gave is only for throwing a packet away. */
  get shedding(): boolean {
    return this.slot === this.spareSlot;
  }

  /** Where in `data` to put the next packet. */
  reserve(): number {
    for (const tail = Atomics.load(this.words, WORD.tail); this.reclaimed !== tail;) {
      const slot = this.entries[this.entryAt(this.reclaimed) + ENTRY.slot];
      if (slot !== SILENCE) this.free[this.freeCount++] = slot;
      this.reclaimed = (this.reclaimed + 1) | 0;
    }
    this.slot =
      this.freeCount >= (this.shedding ? this.resumeSlots : 1)
        ? this.free[this.freeCount - 1]
        : this.spareSlot;
    return this.slot * this.slotBytes;
  }

  /** Queues the packet that was put where `reserve` said, or counts it as overflow. */
  commit(length: number, port: number, sender: number): void {
    const skipped = this.skipped[port] ?? 0;
    if (this.shedding) {
      this.skipped[port] = skipped + 1;
      this.figures[FIGURE.overflow]++;
      return;
    }
    const at = this.entryAt(this.head);
    this.entries[at + ENTRY.length] = length;
    this.entries[at + ENTRY.port] = port;
    this.entries[at + ENTRY.sender] = sender;
    this.entries[at + ENTRY.skipped] = skipped;
    this.skipped[port] = 0;
    this.freeCount--;
    this.publish(this.slot);
  }

  /** Tells the reader that packets have just arrived. */
  announce(): void {
    this.figures[FIGURE.lastPacketMs] = Date.now();
    this.signal();
  }

  pause(): void {
    if (this.paused) return;
    this.publish(SILENCE);
    this.signal();
  }

  end(): void {
    Atomics.store(this.words, WORD.ended, 1);
    this.signal();
  }

  private publish(slot: number): void {
    this.paused = slot === SILENCE;
    this.entries[this.entryAt(this.head) + ENTRY.slot] = slot;
    this.head = (this.head + 1) | 0;
    Atomics.store(this.words, WORD.head, this.head);
  }
}

/** Remembers the view of each slot's samples, so that reading allocates nothing. */
class SlotPacket extends Packet {
  slot = 0;
  private readonly views: (Uint8Array | undefined)[];

  constructor(bytes: Buffer, slots: number) {
    super(bytes);
    this.views = new Array<Uint8Array | undefined>(slots).fill(undefined);
  }

  override view(offset: number, length: number): Uint8Array {
    const known = this.views[this.slot];
    if (known?.length === length && known.byteOffset === this.start + offset) return known;
    return (this.views[this.slot] = super.view(offset, length));
  }
}

/** `Atomics.waitAsync` is in every supported Node, but not in the ES2023 types. */
const { waitAsync } = Atomics as unknown as {
  waitAsync(words: Int32Array, index: number, value: number): { value: Promise<string> | string };
};

export class RingReader extends PacketRing {
  private readonly packet: SlotPacket;
  private tail = 0;
  private seenSignal = 0;

  constructor(memory: RingMemory) {
    super(memory);
    this.packet = new SlotPacket(this.data, memory.slots);
  }

  get overflow(): number {
    return this.figures[FIGURE.overflow];
  }

  get lastPacketMs(): number | undefined {
    return this.figures[FIGURE.lastPacketMs] || undefined;
  }

  /** The next event. The packet before it goes back to the writer. */
  next(): Packet | 'wait' | 'silence' | 'end' {
    const { words, entries, packet } = this;
    Atomics.store(words, WORD.tail, this.tail);
    // These are read before the head, so that nothing published in between can be missed.
    this.seenSignal = Atomics.load(words, WORD.signal);
    const ended = Atomics.load(words, WORD.ended);
    if (this.tail === Atomics.load(words, WORD.head)) return ended ? 'end' : 'wait';
    const at = this.entryAt(this.tail);
    this.tail = (this.tail + 1) | 0;
    if (entries[at + ENTRY.slot] === SILENCE) return 'silence';
    packet.slot = entries[at + ENTRY.slot] | 0;
    packet.start = packet.slot * this.slotBytes;
    packet.length = entries[at + ENTRY.length] | 0;
    packet.captured = Math.min(packet.length, this.slotBytes - 1);
    packet.port = entries[at + ENTRY.port] | 0;
    packet.sender = entries[at + ENTRY.sender];
    packet.skipped = entries[at + ENTRY.skipped];
    return packet;
  }

  /** Resolves once there has been a signal since the last `next`. */
  async wait(): Promise<void> {
    await waitAsync(this.words, WORD.signal, this.seenSignal).value;
  }
}
