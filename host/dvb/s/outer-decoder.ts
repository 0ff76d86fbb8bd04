// From the Viterbi decoder's bytes to transport packets: sync, deinterleaving, Reed-Solomon and descrambling.
import { copyBytes } from '../../base/bytes.js';
import type { Address } from '../../base/wasm/layout.js';
import { at, type Kernels, type ReceiverWorkspace } from '../kernels.js';
import { PACKET_BYTES, ERROR_BIT, SYNC_BYTE } from '../types.js';

const CODEWORD_BYTES = 204;
export const ROW_BITS = 8 * CODEWORD_BYTES;
/** A word is spread over this many rows. */
const ROWS = 12;
/** A search needs one more, since a word may start anywhere in the first. */
const WINDOW_BITS = (ROWS + 1) * ROW_BITS;
const HISTORY_BYTES = 16384;
/** Packets are handed on this many at a time, or at `handOn`. */
const OUTPUT_BYTES = 256 * PACKET_BYTES;
const FIELD_BYTES = 17408;
const GROUP_PACKETS = 8;
/** Wrong bits among the 96 of a word's sync bytes: to believe a new position, and to go on with the old one. */
const TOLERANCE = { find: 12, keep: 24 };
/** The patterns of two places in the group differ in 16 bits or more; a reading must keep most of that lead. */
const PLACE_MARGIN = 10;
/**
 * A splice spoils at least 11 words in a row, so after fewer failures than this no packet can have gone missing,
 * and the place in the group is known by counting.
 */
const COUNTABLE_FAILURES = 8;
/**
 * An uncorrectable word lies within 8 bytes of some other codeword 3 times in 10⁶, but within 7 only 5 times in 10¹⁰.
 * So the eighth byte is corrected only while such words are rare: after this many good ones in a row.
 */
const CLEAN_RUN = 256;
const MAX_CORRECTIONS = 8;

export class OuterDecoder {
  packets = 0;
  uncorrectable = 0;
  correctedBits = 0;
  /** Words since sync bytes were last seen, and uncorrectable words in a row. */
  rowsWithoutSync = 0;
  failures = 0;
  /** Whether a packet has been decoded since the reset. */
  proven = false;
  /** Whether the bytes may be those of a mirrored spectrum, and whether the sync bytes showed that they are. */
  maybeMirrored = false;
  mirrored = false;
  private readonly kernels: Kernels;
  private readonly at: Record<'history' | 'word' | 'field' | 'scrambler' | 'reading' | 'output', Address>;
  private readonly reading: Int32Array;
  private readonly output: Uint8Array;
  private filled = 0;
  /** Where the next word starts in `history`, and how many bits have left it. */
  private bit = 0;
  private droppedBits = 0;
  private aligned = false;
  private place = 0;
  private placeKnown = false;
  private cleanRun = CLEAN_RUN;
  private outputBytes = 0;

  constructor(
    space: ReceiverWorkspace,
    private readonly onPackets: (packets: Uint8Array) => void,
  ) {
    this.kernels = space.kernels;
    this.reading = space.integers(4);
    this.output = space.bytes(OUTPUT_BYTES);
    this.at = {
      history: space.reserve(HISTORY_BYTES),
      word: space.reserve(CODEWORD_BYTES),
      field: space.reserve(FIELD_BYTES),
      scrambler: space.reserve(GROUP_PACKETS * PACKET_BYTES),
      reading: at(this.reading),
      output: at(this.output),
    };
    this.kernels.makeField(this.at.field);
    this.kernels.makeScrambler(this.at.scrambler);
  }

  reset(): void {
    this.filled = this.bit = this.droppedBits = this.rowsWithoutSync = this.failures = 0;
    this.aligned = this.placeKnown = this.proven = this.mirrored = false;
  }

  /** Bits taken since the reset. */
  get bitsIn(): number {
    return this.droppedBits + 8 * this.filled;
  }

  /** Takes one frame's bytes. Words that reach past `endBit`, where the input ended, are left. */
  push(bytes: Address, count: number, endBit: number): void {
    const { kernels } = this;
    const { history } = this.at;
    if (this.filled + count > HISTORY_BYTES) {
      const used = this.bit >> 3;
      kernels.move(history + used, history, this.filled - used);
      this.filled -= used;
      this.bit -= 8 * used;
      this.droppedBits += 8 * used;
    }
    kernels.move(bytes, history + this.filled, count);
    if (this.mirrored) kernels.mirror(history + this.filled, count, this.bitsIn / 8);
    this.filled += count;
    const lastStart = Math.min(8 * this.filled - WINDOW_BITS, endBit - this.droppedBits - ROWS * ROW_BITS);
    for (; this.bit <= lastStart; this.bit += ROW_BITS) this.row();
  }

  /** Hands on the packets that have been decoded. */
  handOn(): void {
    if (this.outputBytes === 0) return;
    const packets = new Uint8Array(this.outputBytes);
    copyBytes(this.output.subarray(0, packets.length), packets);
    this.outputBytes = 0;
    this.onPackets(packets);
  }

  private row(): void {
    const synced = this.synchronise();
    this.rowsWithoutSync = synced ? 0 : this.rowsWithoutSync + 1;
    if (!this.aligned) return;
    const { kernels, output, outputBytes } = this;
    const { history, word, field, scrambler, output: outputAt } = this.at;
    const { 1: place, 2: margin, 3: polarity } = this.reading;
    this.place = (this.place + 1) % GROUP_PACKETS;
    if (this.failures >= COUNTABLE_FAILURES) this.placeKnown = false;
    if (synced && !this.placeKnown && margin >= PLACE_MARGIN) [this.place, this.placeKnown] = [place, true];

    kernels.deinterleave(history, this.bit, polarity, word);
    const limit = this.cleanRun >= CLEAN_RUN ? MAX_CORRECTIONS : MAX_CORRECTIONS - 1;
    const corrected = synced ? kernels.correct(word, limit, field) : -1;
    kernels.descramble(word, this.place, scrambler, outputAt + outputBytes);
    // Silence decodes to zeros, which are a codeword: only the sync byte shows that they are no packet.
    const contradicted = margin >= PLACE_MARGIN && place !== this.place;
    if (corrected >= 0 && this.placeKnown && !contradicted && output[outputBytes] === SYNC_BYTE) {
      this.correctedBits += corrected;
      this.failures = 0;
      this.cleanRun++;
      this.proven = true;
    } else {
      this.failures++;
      // The first words may have begun before the signal did; they are not the link's errors.
      if (!this.proven && this.failures <= ROWS) return;
      output[outputBytes] = SYNC_BYTE;
      output[outputBytes + 1] |= ERROR_BIT;
      this.cleanRun = 0;
      this.uncorrectable++;
    }
    this.packets++;
    this.outputBytes += PACKET_BYTES;
    if (this.outputBytes === OUTPUT_BYTES) this.handOn();
  }

  /** Reads the sync bytes of the next word, moving to them if they are elsewhere. False if there are none. */
  private synchronise(): boolean {
    const { kernels, bit } = this;
    const { history, reading } = this.at;
    kernels.readSync(history, bit, reading);
    if (this.aligned && this.reading[0] <= TOLERANCE.keep) return true;
    let found = kernels.findSync(history, bit, ROW_BITS, TOLERANCE.find, reading);
    if (found < 0 && this.maybeMirrored && !this.proven) {
      this.changeSense();
      found = kernels.findSync(history, bit, ROW_BITS, TOLERANCE.find, reading);
      if (found < 0) this.changeSense();
    }
    if (found < 0) {
      kernels.readSync(history, bit, reading);
      return false;
    }
    this.bit = found;
    this.aligned = true;
    this.placeKnown = false;
    return true;
  }

  private changeSense(): void {
    this.kernels.mirror(this.at.history, this.filled, this.droppedBits / 8);
    this.mirrored = !this.mirrored;
  }
}
