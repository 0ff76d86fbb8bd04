// The DVB-S receiver (EN 300 421): demodulator, Viterbi decoder and Reed-Solomon decoder.
import type { Address } from '../../base/wasm/layout.js';
import type { Acquired } from '../acquisition.js';
import { ReceiverFrontEnd } from '../front-end.js';
import type { ReceiverWorkspace } from '../kernels.js';
import type { Receiver } from '../receiver.js';
import { CODE_RATES, type CarrierFigures, type ReceiverOptions, type ReceiverState } from '../types.js';
import { Demodulator, FRAME_SYMBOLS } from './demodulator.js';
import { DEPTH_BITS, InnerDecoder } from './inner-decoder.js';
import { OuterDecoder, ROW_BITS } from './outer-decoder.js';
import { AMBIGUOUS_RATE, REQUIRED_ES_N0_DB } from './puncturing.js';

/**
 * When to give a carrier up. Sync bytes are missing for 12 rows after any slip, so that limit is well above 12. The
 * symbol clock stays within a tenth of a symbol through this many silent frames.
 */
const LOSS_LIMITS = { framesWithoutCode: 12, rowsWithoutSync: 30, silentFrames: 32, failures: 512 };
/** With this many uncorrectable packets in a row, well over the 11 of a slip, a carrier in sync is too weak. */
const WEAK_FAILURES = 32;

export class DvbsReceiver implements Receiver {
  private readonly frontEnd: ReceiverFrontEnd;
  private readonly demodulator: Demodulator;
  private readonly inner: InnerDecoder;
  private readonly outer: OuterDecoder;
  private framesWithoutCode = 0;
  private silentFrames = 0;
  private endSymbol = Infinity;

  constructor(
    space: ReceiverWorkspace,
    private readonly options: ReceiverOptions,
  ) {
    const hintedRate = CODE_RATES.find((rate) => rate === options.hints?.codeRate);
    this.frontEnd = new ReceiverFrontEnd(space);
    this.demodulator = new Demodulator(space, this.frontEnd, (silent) => this.decodeFrame(silent));
    this.inner = new InnerDecoder(space, this.demodulator.soft, hintedRate);
    this.outer = new OuterDecoder(space, (packets) => options.onPackets(packets, null));
  }

  get proven(): boolean {
    return this.outer.proven;
  }

  get decoded(): boolean {
    return this.outer.proven;
  }

  get lost(): boolean {
    return (
      this.framesWithoutCode >= LOSS_LIMITS.framesWithoutCode ||
      this.outer.rowsWithoutSync >= LOSS_LIMITS.rowsWithoutSync ||
      this.outer.failures >= LOSS_LIMITS.failures ||
      this.silentFrames >= LOSS_LIMITS.silentFrames
    );
  }

  get state(): ReceiverState | undefined {
    const { proven, failures, rowsWithoutSync } = this.outer;
    if (!proven) return this.inner.hypothesis && failures > 0 ? 'too-weak' : undefined;
    return failures < WEAK_FAILURES ? 'locked' : rowsWithoutSync === 0 ? 'too-weak' : 'searching';
  }

  start({ tuning, tones }: Acquired): void {
    this.demodulator.start(tuning, tones);
    this.inner.reset();
    this.outer.reset();
    this.framesWithoutCode = this.silentFrames = 0;
    this.endSymbol = Infinity;
  }

  run(block: Address): void {
    this.demodulator.run(block);
  }

  finish(silence: Address, padding: number): void {
    const { demodulator } = this;
    this.endSymbol = demodulator.symbolsIn - padding / this.frontEnd.samplesPerOutput;
    // One frame more pushes the last bits through the Viterbi decoder and the search for sync.
    while (demodulator.symbolsOut < this.endSymbol + FRAME_SYMBOLS) demodulator.run(silence);
  }

  handOn(): void {
    this.outer.handOn();
  }

  figures(): Partial<CarrierFigures> {
    const { merDb } = this.demodulator;
    const code = this.inner.hypothesis;
    return {
      merDb,
      ...this.frontEnd.figures(this.options.sampleRateHz),
      ...(code && {
        standard: 'DVB-S',
        modulation: 'QPSK',
        codeRate: code.codeRate,
        inverted: code.inverted || this.outer.mirrored,
        marginDb: merDb === null ? null : merDb - REQUIRED_ES_N0_DB[code.codeRate],
      }),
    };
  }

  counts(): ReturnType<Receiver['counts']> {
    const { packets, uncorrectable, correctedBits } = this.outer;
    const { bits, errors } = this.inner.channel;
    const decoded = packets - uncorrectable;
    return {
      packets,
      uncorrectable,
      berBeforeViterbi: decoded > 0 && bits > 0 ? errors / bits : null,
      berAfterViterbi: decoded > 0 ? correctedBits / (decoded * ROW_BITS) : null,
    };
  }

  constellation(): number[] {
    return this.demodulator.constellation.pairs;
  }

  private decodeFrame(silent: boolean): void {
    const { inner, outer } = this;
    const count = inner.decode(silent);
    this.silentFrames = silent ? this.silentFrames + 1 : 0;
    if (count === 0) {
      if (!silent) this.framesWithoutCode++;
      return;
    }
    this.options.onDecodedBytes?.(inner.bytes.subarray(0, count));
    const frameStart = this.demodulator.symbolsOut - FRAME_SYMBOLS;
    const bitsLeft = ((this.endSymbol - frameStart) * 8 * count) / FRAME_SYMBOLS;
    outer.maybeMirrored = inner.hypothesis!.codeRate === AMBIGUOUS_RATE;
    outer.push(inner.bytesAt, count, outer.bitsIn + DEPTH_BITS + bitsLeft);
    // The clocks run on through a gap, so the carrier gets its full time to show its sync again afterwards.
    if (silent) outer.rowsWithoutSync = Math.min(outer.rowsWithoutSync, 1);
  }
}
