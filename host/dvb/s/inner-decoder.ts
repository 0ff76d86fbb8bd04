// From frames of soft bits to bytes. It finds the code rate, puncturing phase and orientation by decoding a frame
// under each: only the right one finds a path that agrees with nearly all the soft bits. A frame with no errors at
// all, as from about 12 dB up, needs no Viterbi decoder.
import type { Address } from '../../base/wasm/layout.js';
import { CARRIED_BYTES, FRAME_SYMBOLS } from './demodulator.js';
import { at, type Kernels, type ReceiverWorkspace } from '../kernels.js';
import { HYPOTHESES, type Hypothesis } from './puncturing.js';
import { CODE_RATES, type CodeRate } from '../types.js';
import { VECTOR_BYTES } from '../../dsp/kernels.js';

/** Bits by which the output lags. Paths at rate 7/8 take well over 100 bits to merge. */
export const DEPTH_BITS = 192;
const MAX_FRAME_BITS = (FRAME_SYMBOLS * 7) / 4;
const MAX_FRAME_BYTES = MAX_FRAME_BITS / 8;
const STATES = 64;
const DECISION_BYTES = STATES / 8;
const DEPTH_PAIR_BYTES = 2 * DEPTH_BITS;
const DEPTH_DECISION_BYTES = DEPTH_BITS * DECISION_BYTES;
const WORST_COST = 0xff;
const COST_TABLE_BYTES = 4096;
/** A hypothesis is accepted when its path costs at most this share of a wrong one's. Wrong ones cost about alike. */
const MAX_COST_SHARE = 0.7;
/** The cost of a frame is followed over about this many. */
const USUAL_FRAMES = 8;
/** Bytes of each frame that are coded again to count the channel's errors. */
const CHECKED_BYTES = 96;

interface Ranking {
  best: Hypothesis;
  cost: number;
  /** What a wrong hypothesis costs. */
  wrongCost: number;
}

export class InnerDecoder {
  hypothesis: Hypothesis | undefined;
  /** Channel bits checked against the decoded ones, and those found wrong. */
  readonly channel = { bits: 0, errors: 0 };
  /** The bytes of the latest frame. */
  readonly bytes: Uint8Array;
  private readonly kernels: Kernels;
  private readonly pattern: Uint8Array;
  /** Both start with the last `DEPTH_BITS` of the frame before. */
  private readonly pairs: Uint8Array;
  private readonly decisions: Uint8Array;
  private readonly paths: Uint8Array;
  private readonly trialPaths: Uint8Array;
  private readonly counts: Int32Array;
  private readonly at: Record<
    'soft' | 'costs' | 'pattern' | 'pairs' | 'paths' | 'savedPaths' | 'decisions' | 'bytes' | 'counts',
    Address
  >;
  /** The hypothesis that `pattern` holds. */
  private loaded: Hypothesis | undefined;
  private lastByte = 0;
  /** Whether the last frame was clean, and so left the paths and the decisions behind. */
  private wasClean = false;
  private usualCost = 0;
  private wrongCost = 0;

  constructor(
    space: ReceiverWorkspace,
    soft: Uint8Array,
    private readonly hintedRate: CodeRate | undefined,
  ) {
    this.kernels = space.kernels;
    this.pattern = space.bytes(2 * VECTOR_BYTES);
    this.pairs = space.bytes(DEPTH_PAIR_BYTES + 2 * MAX_FRAME_BITS);
    this.paths = space.bytes(STATES);
    this.trialPaths = space.bytes(STATES);
    this.decisions = space.bytes(DEPTH_DECISION_BYTES + MAX_FRAME_BITS * DECISION_BYTES);
    this.bytes = space.bytes(MAX_FRAME_BYTES + DEPTH_BITS / 8);
    this.counts = space.integers(2);
    this.at = {
      soft: at(soft, CARRIED_BYTES),
      costs: space.reserve(COST_TABLE_BYTES),
      pattern: at(this.pattern),
      pairs: at(this.pairs),
      paths: at(this.paths),
      savedPaths: space.reserve(STATES),
      decisions: at(this.decisions),
      bytes: at(this.bytes),
      counts: at(this.counts),
    };
    this.kernels.makeCosts(this.at.costs);
  }

  get bytesAt(): Address {
    return this.at.bytes;
  }

  reset(): void {
    this.hypothesis = undefined;
    this.wasClean = false;
    for (const array of [this.paths, this.pairs, this.decisions]) array.fill(0);
  }

  /** Decodes the frame in `soft` into `bytes`, and returns how many they are: none until the code is known. */
  decode(silent: boolean): number {
    if (!this.hypothesis && !silent) this.search();
    if (!this.hypothesis) return 0;
    const { kernels, counts, channel } = this;
    const { pairs, bytes, counts: countsAt } = this.at;
    const bits = this.depuncture(this.hypothesis);
    if (!silent && kernels.decodeClean(pairs, (DEPTH_BITS + bits) / 8, this.lastByte, bytes)) {
      this.wasClean = true;
      this.usualCost -= this.usualCost / USUAL_FRAMES;
    } else {
      this.runViterbi(this.hypothesis, bits, silent);
    }
    if (!silent) {
      kernels.channelErrors(bytes + DEPTH_BITS / 8, CHECKED_BYTES, pairs + DEPTH_PAIR_BYTES, countsAt);
      channel.errors += counts[0];
      channel.bits += counts[1];
    }
    kernels.move(pairs + 2 * bits, pairs, DEPTH_PAIR_BYTES);
    this.lastByte = this.bytes[bits / 8 - 1];
    return bits / 8;
  }

  private search(): void {
    if (this.hintedRate) this.adopt(this.rank(HYPOTHESES[this.hintedRate]));
    if (this.hypothesis) return;
    const rankings = CODE_RATES.map((rate) => this.rank(HYPOTHESES[rate]));
    const share = ({ cost, wrongCost }: Ranking): number => (cost + 1) / (wrongCost + 1);
    this.adopt(rankings.reduce((a, b) => (share(b) < share(a) ? b : a)));
  }

  private runViterbi({ codeRate, inverted }: Hypothesis, bits: number, silent: boolean): void {
    const { kernels } = this;
    const { costs, pairs, paths, savedPaths, decisions, bytes } = this.at;
    if (this.wasClean) {
      // The encoder's state is the last six bits that were put out.
      this.paths.fill(WORST_COST)[this.lastByte % STATES] = 0;
      kernels.extendPaths(pairs, DEPTH_BITS, costs, paths, decisions);
      this.wasClean = false;
    }
    kernels.move(paths, savedPaths, STATES);
    const cost = this.extend(bits, paths);
    if (!silent && cost > (2 * this.usualCost + this.wrongCost) / 3) {
      // The carrier may have slipped a quarter turn, or the clock a symbol.
      this.adopt(this.rank(HYPOTHESES[codeRate].filter((other) => other.inverted === inverted)));
      kernels.move(savedPaths, paths, STATES);
      this.extend(this.depuncture(this.hypothesis!), paths);
    } else if (!silent) {
      this.usualCost += (cost - this.usualCost) / USUAL_FRAMES;
    }
    kernels.traceBack(decisions, bits, DEPTH_BITS, bytes);
    kernels.move(decisions + bits * DECISION_BYTES, decisions, DEPTH_DECISION_BYTES);
  }

  /** Writes the frame's pairs, and returns how many. */
  private depuncture(hypothesis: Hypothesis): number {
    const { inStep, outStep, lagSymbols, bitsPerSymbol } = hypothesis;
    const { soft, pattern, pairs } = this.at;
    const bits = Math.round(FRAME_SYMBOLS * bitsPerSymbol);
    if (this.loaded !== hypothesis) this.pattern.set((this.loaded = hypothesis).pattern);
    this.kernels.depuncture(
      soft - 2 * lagSymbols,
      pattern,
      inStep,
      outStep,
      2 * bits,
      pairs + DEPTH_PAIR_BYTES,
    );
    return bits;
  }

  /** Advances `paths` over the frame's pairs, and returns what that cost. */
  private extend(bits: number, paths: Address): number {
    const { costs, pairs, decisions } = this.at;
    return this.kernels.extendPaths(
      pairs + DEPTH_PAIR_BYTES,
      bits,
      costs,
      paths,
      decisions + DEPTH_DECISION_BYTES,
    );
  }

  private rank(hypotheses: readonly Hypothesis[]): Ranking {
    const trials = hypotheses
      .map((best) => ({ best, cost: this.extend(this.depuncture(best), at(this.trialPaths.fill(0))) }))
      .sort((a, b) => a.cost - b.cost);
    return { ...trials[0], wrongCost: trials[trials.length >> 1].cost };
  }

  private adopt({ best, cost, wrongCost }: Ranking): void {
    if (cost >= MAX_COST_SHARE * wrongCost) return;
    this.hypothesis = best;
    this.usualCost = cost;
    this.wrongCost = wrongCost;
  }
}
