// From blocks of samples to a buffer of symbols. Its timing loop needs no frames and no carrier phase, so it runs on
// through any mode. Positions count symbols from the start.
import type { Address } from '../../base/wasm/layout.js';
import { clamp } from '../../dsp/statistics.js';
import type { Acquired } from '../acquisition.js';
import { BLOCK_SAMPLES, ReceiverFrontEnd, MAX_SPAN_SYMBOLS, type Pulse } from '../front-end.js';
import { at, shiftPlanes, type Kernels, type PlacedPlanes, type ReceiverWorkspace } from '../kernels.js';
import { Notches, NOTCH_GROUP } from '../notches.js';

/** Room for the longest search for a header, and the frames that wait behind it. */
const CAPACITY_SYMBOLS = 2 ** 18;
/** The loops act on at least this many symbols at a time. */
const STEP_SYMBOLS = 1024;
/** Until a baseband header states the roll-off, the middle one costs either of the others under 0.05 dB. */
const FIRST_ROLL_OFF = 0.25;
/** A pulse that is cut to this many symbols over its roll-off leaves interference some 40 dB down. */
const PULSE_SPAN = 2.8;
/** The clock is a line fitted to this many symbols, which leaves 0.02 symbol of jitter at −2 dB and a roll-off of 0.2. */
const CLOCK_MEMORY_SYMBOLS = 2 ** 17;
/** After a break the clock's phase is fitted afresh, as if from this many symbols. */
const RESTART_SYMBOLS = 3072;
/** Once the fit is full, only one step in this many is measured, since measuring doubles the filter's work. */
const SETTLED_INTERVAL = 6;
/** The most that the clock moves in one step, in symbols. The filter keeps samples for no more. */
const MAX_CORRECTION = 0.2;

const pulseOf = (rollOff: number): Pulse => ({
  rollOff,
  spanSymbols: PULSE_SPAN / rollOff,
  maxSpanSymbols: MAX_SPAN_SYMBOLS,
});

/** A frequency error that changes evenly, in turns a symbol at position `centre`, and in turns a symbol². */
export interface FrequencyError {
  turns: number;
  drift: number;
  centre: number;
}

export class SymbolStream {
  readonly frontEnd: ReceiverFrontEnd;
  readonly symbols: PlacedPlanes;
  /** The position of the buffer's first symbol, and the position after the last one that is ready. */
  first = 0;
  end = 0;
  /** The signal's share of the power, which scales the timing error. */
  signalShare = 1;
  private readonly kernels: Kernels;
  private readonly notches: Notches;
  /** The samples half a symbol before those of this step. */
  private readonly middles: PlacedPlanes;
  private readonly sums: Float32Array;
  private filled = 0;
  private stepSymbols = 0;
  private steps = 0;
  private measuring = true;
  private drift = 0;
  private acquiredSymbols = 0;
  /** How many symbols the fits of the clock's phase and of its rate rest on. */
  private fitted = { phase: 0, rate: 0 };

  constructor(space: ReceiverWorkspace) {
    this.kernels = space.kernels;
    this.frontEnd = new ReceiverFrontEnd(space);
    this.notches = new Notches(space);
    this.symbols = space.planes(CAPACITY_SYMBOLS);
    this.middles = space.planes(STEP_SYMBOLS + 2 * BLOCK_SAMPLES);
    this.sums = space.floats(2);
  }

  start({ tuning, tones, snr, symbols }: Acquired): void {
    this.frontEnd.tune(tuning, 1, pulseOf(FIRST_ROLL_OFF));
    this.notches.start(tones, 1);
    this.first = this.end = this.filled = this.stepSymbols = this.steps = this.drift = 0;
    this.signalShare = snr / (1 + snr);
    this.measuring = true;
    this.fitted = { phase: symbols, rate: symbols };
    this.acquiredSymbols = symbols;
  }

  /** The position of the next sample to be given. */
  get now(): number {
    return this.first + this.filled + this.frontEnd.pending;
  }

  /** The addresses of the symbol at a position. */
  address(position: number): [re: Address, im: Address] {
    return [at(this.symbols.re, position - this.first), at(this.symbols.im, position - this.first)];
  }

  /** Takes a block of samples, and says whether more symbols are ready. */
  run(block: Address): boolean {
    const { frontEnd, symbols } = this;
    const middles = this.measuring ? { planes: this.middles, start: this.stepSymbols } : undefined;
    const count = frontEnd.run(block, symbols, this.filled, middles);
    this.filled += count;
    this.stepSymbols += count;
    if (this.drift !== 0) this.moveCentre(this.drift * count);
    if (this.stepSymbols < STEP_SYMBOLS) return false;

    if (this.measuring) this.steerClock();
    this.measuring = this.fitted.phase < CLOCK_MEMORY_SYMBOLS || ++this.steps % SETTLED_INTERVAL === 0;
    this.stepSymbols = 0;
    const ready = this.end - this.first;
    const fresh = this.filled - ready - ((this.filled - ready) % NOTCH_GROUP);
    this.notches.run(symbols, ready, ready + fresh);
    this.end += fresh;
    return true;
  }

  /** Removes a frequency error from the samples to come, and from every symbol in the buffer. */
  retune({ turns, drift, centre }: FrequencyError): void {
    // The mixer's phase is continuous, so the buffer is turned about the present.
    const { now, first, symbols } = this;
    const [turnsNow, turnsFirst] = [now, first].map((position) => turns + drift * (position - centre));
    const phaseTurns = ((turnsNow + turnsFirst) / 2) * (now - first);
    this.kernels.chirp(at(symbols.re), at(symbols.im), this.filled, phaseTurns, -turnsFirst, -drift);
    this.moveCentre(turnsNow);
    this.drift += drift;
  }

  setRollOff(rollOff: number): void {
    this.frontEnd.setPulse(pulseOf(rollOff));
  }

  /** Lets the timing loop move fast again, as samples may have gone missing. */
  restartClock(): void {
    this.fitted.phase = Math.min(this.fitted.phase, RESTART_SYMBOLS);
  }

  /** Forgets the symbols before a position. */
  release(position: number): void {
    const count = Math.min(position, this.end) - this.first;
    if (count <= 0) return;
    shiftPlanes(this.kernels, this.symbols, count, this.filled);
    this.first += count;
    this.filled -= count;
  }

  private moveCentre(turnsPerSymbol: number): void {
    this.frontEnd.turnsPerSample += turnsPerSymbol / this.frontEnd.samplesPerOutput;
    this.notches.recentre(turnsPerSymbol);
  }

  /** An alpha-beta filter whose gains are those of a least-squares line. It goes on from acquisition's fit. */
  private steerClock(): void {
    const { symbols, middles, sums, fitted, stepSymbols, frontEnd } = this;
    const start = this.filled - stepSymbols;
    const [re, im] = [at(symbols.re, start), at(symbols.im, start)];
    this.kernels.timingError(re, im, at(middles.re, 1), at(middles.im, 1), (stepSymbols - 1) & ~3, at(sums));
    // Gardner's error has a slope of π × roll-off for each symbol of lateness. Under −5 dB nothing decodes.
    const slope = Math.PI * frontEnd.rollOff * Math.max(this.signalShare, 0.25);
    const late = -sums[0] / (slope * sums[1]);
    if (!Number.isFinite(late)) return;
    const span = stepSymbols * (fitted.phase < CLOCK_MEMORY_SYMBOLS ? 1 : SETTLED_INTERVAL);
    if (this.end >= this.acquiredSymbols || fitted.phase < fitted.rate) {
      fitted.phase = Math.min(CLOCK_MEMORY_SYMBOLS, fitted.phase + span);
      fitted.rate = Math.min(CLOCK_MEMORY_SYMBOLS, fitted.rate + span);
    }
    const correction = clamp((4 * span * late) / fitted.phase, -MAX_CORRECTION, MAX_CORRECTION);
    // While the phase is fitted afresh, its errors say little about the rate.
    frontEnd.advanceClock(correction, (6 * span * clamp(late, -1, 1) * fitted.phase) / fitted.rate ** 3);
  }
}
