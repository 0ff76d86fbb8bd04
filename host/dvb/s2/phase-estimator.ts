// From one frame of the stream to its data symbols: descrambled, at unit power, and with the carrier's phase removed.
// The phase is estimated over the whole frame at once, from the headers at both ends, the pilots and the data.
import type { Address } from '../../base/wasm/layout.js';
import { plus } from '../../dsp/complex.js';
import { at, type Kernels, type Planes, type ReceiverWorkspace } from '../kernels.js';
import { HEADER_SYMBOLS, MAX_FRAME_SYMBOLS } from './frame-format.js';
import type { Frame } from './framer.js';
import { harmonicOf, type Harmonic } from './harmonic.js';
import type { Header, HeaderDetector } from './header-detector.js';
import type { SymbolLevelMeter } from './level-meter.js';
import { MODES } from './modcods.js';
import type { SymbolStream } from './symbol-stream.js';

export const BLOCK_SYMBOLS = 36;
/** Every 41st block of a frame with pilots holds them. */
const PILOT_PERIOD_BLOCKS = 41;
/** A header at each end counts as a block. */
const MAX_BLOCKS = Math.ceil(MAX_FRAME_SYMBOLS / BLOCK_SYMBOLS) + 2;
const MAX_STATES = 128;
/** The order of a block whose symbols are known. */
const KNOWN = 1;
const INNER_POINTS = 4;

export class PhaseEstimator {
  /** After `correct`, the frame's data symbols. */
  readonly data: Planes;
  /** Each block's sum and order, as assembly/dvb/s2/blocks.ts describes them. */
  readonly sums: Planes;
  readonly orders: Float32Array;
  blocks = 0;
  harmonic!: Harmonic;
  private readonly kernels: Kernels;
  private readonly inner: Planes;
  private hasInnerRing = false;
  private readonly quarters: Uint8Array;
  private readonly weights: Uint8Array;
  private readonly phases: Float32Array;
  private readonly trellis: Float32Array;
  private readonly scratch: Float32Array;
  private sequenceCode: number | undefined;

  constructor(
    space: ReceiverWorkspace,
    private readonly stream: SymbolStream,
    private readonly detector: HeaderDetector,
    private readonly levels: SymbolLevelMeter,
  ) {
    this.kernels = space.kernels;
    this.data = space.planes(MAX_BLOCKS * BLOCK_SYMBOLS);
    this.sums = space.planes(MAX_BLOCKS);
    this.inner = space.planes(MAX_BLOCKS);
    this.orders = space.floats(MAX_BLOCKS);
    this.quarters = space.bytes(MAX_FRAME_SYMBOLS);
    this.weights = space.bytes(16);
    this.phases = space.floats(MAX_BLOCKS);
    this.trellis = space.floats((MAX_BLOCKS + 6) * MAX_STATES);
    this.scratch = space.floats(2 * MAX_BLOCKS + 8);
  }

  /** Descrambles a frame, and sums its blocks. */
  load(frame: Frame, goldCode: number): void {
    const { kernels, data, quarters } = this;
    if (goldCode !== this.sequenceCode) kernels.makeGoldSequence(goldCode, quarters.length, at(quarters));
    this.sequenceCode = goldCode;
    const { position, sense } = frame.header;
    const symbols = frame.symbols - HEADER_SYMBOLS;
    const body = Math.ceil(symbols / BLOCK_SYMBOLS);
    const gain = this.levels.gain(frame);
    const [re, im] = [at(data.re), at(data.im)];
    kernels.unscramble(
      ...this.stream.address(position + HEADER_SYMBOLS),
      symbols,
      gain,
      sense,
      at(quarters),
      re,
      im,
    );
    for (const plane of [data.re, data.im]) plane.fill(0, symbols, body * BLOCK_SYMBOLS);

    // A dummy frame's scrambled symbols are QPSK.
    const mode = frame.mode ?? MODES[0];
    this.blocks = body + 2;
    this.harmonic = harmonicOf(mode, this.levels.snr);
    this.orders.fill(this.harmonic.order, 0, this.blocks);
    this.sumData(this.harmonic, this.sums);
    this.hasInnerRing = mode.modulation.endsWith('APSK');
    if (this.hasInnerRing) this.sumData(harmonicOf(mode, this.levels.snr, INNER_POINTS), this.inner);
    this.sumHeader(0, frame.header, gain);
    this.sumHeader(body + 1, frame.next, gain);
    for (let block = PILOT_PERIOD_BLOCKS; frame.pilots && block < body; block += PILOT_PERIOD_BLOCKS)
      this.sumPilots(block);
  }

  /** How well a walk of this variance a symbol explains the loaded frame. Only differences mean anything. */
  logLikelihood(walkRad2: number): number {
    return this.kernels.forwardPhases(...this.evidence, BLOCK_SYMBOLS * walkRad2, at(this.trellis));
  }

  /** Leaves the loaded frame's data in `data`. Returns how fast its phase turned, in turns a symbol. */
  correct(walkRad2: number): number {
    const { kernels, data, sums, orders, blocks, evidence, phases } = this;
    const information = BLOCK_SYMBOLS * this.harmonic.information;
    const [blockWalk, scratch] = [BLOCK_SYMBOLS * walkRad2, at(this.scratch)];
    this.logLikelihood(walkRad2);
    kernels.backwardPhases(...evidence, blockWalk, at(this.trellis), scratch, at(phases));
    kernels.smoothPhases(
      at(sums.re),
      at(sums.im),
      at(orders),
      blocks,
      information,
      blockWalk,
      scratch,
      at(phases),
    );
    kernels.gatherData(at(data.re), at(data.im), blocks - 2, at(orders, 1), at(phases, 1), scratch);
    return (phases[blocks - 1] - phases[0]) / ((blocks - 2) * BLOCK_SYMBOLS + HEADER_SYMBOLS);
  }

  private get evidence(): [Address, Address, Address, Address, Address, number, number] {
    const { sums, inner, orders, blocks, harmonic } = this;
    const [innerRe, innerIm] = this.hasInnerRing ? [at(inner.re), at(inner.im)] : [0, 0];
    return [at(sums.re), at(sums.im), innerRe, innerIm, at(orders), blocks, harmonic.order];
  }

  private sumData({ order, weights, amplitudeStep, scale }: Harmonic, { re, im }: Planes): void {
    const { kernels, data, blocks } = this;
    this.weights.set(weights);
    kernels.sumHarmonics(
      at(data.re),
      at(data.im),
      blocks - 2,
      order,
      at(this.weights),
      amplitudeStep,
      scale,
      at(re, 1),
      at(im, 1),
    );
  }

  private sumHeader(block: number, header: Header | undefined, gain: number): void {
    const { re, im } = header ? plus(...this.detector.correlate(header).halves) : { re: 0, im: 0 };
    this.setKnown(block, gain * re, gain * im);
  }

  /** Every pilot is (1 + i)/√2. */
  private sumPilots(block: number): void {
    const { re, im } = this.data;
    let [x, y] = [0, 0];
    for (let n = (block - 1) * BLOCK_SYMBOLS; n < block * BLOCK_SYMBOLS; n++) {
      x += re[n];
      y += im[n];
    }
    this.setKnown(block, Math.SQRT1_2 * (x + y), Math.SQRT1_2 * (y - x));
  }

  private setKnown(block: number, re: number, im: number): void {
    this.sums.re[block] = 2 * this.levels.snr * re;
    this.sums.im[block] = 2 * this.levels.snr * im;
    this.inner.re[block] = this.inner.im[block] = 0;
    this.orders[block] = KNOWN;
  }
}
