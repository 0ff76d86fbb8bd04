// From blocks of samples to frames of soft bits: carrier phase, and the loops that keep frequency and timing.
import type { Address } from '../../base/wasm/layout.js';
import { Constellation } from '../constellation.js';
import { BLOCK_SAMPLES, type ReceiverFrontEnd, type Tuning } from '../front-end.js';
import {
  at,
  FLOAT_BYTES,
  shiftPlanes,
  type Kernels,
  type PlacedPlanes,
  type ReceiverWorkspace,
} from '../kernels.js';
import { merDb } from './mer.js';
import { Notches } from '../notches.js';
import { clamp } from '../../dsp/statistics.js';

/** A whole number of periods of every puncturing pattern, which decodes to whole bytes at every rate. */
export const FRAME_SYMBOLS = 2304;
/** Soft bytes of the last frame that stay before each new one, since a puncturing period may straddle them. */
export const CARRIED_BYTES = 16;

const GROUP_SYMBOLS = 16;
const FRAME_GROUPS = FRAME_SYMBOLS / GROUP_SYMBOLS;
/** The phase smoother sees this far past a frame: twice its longest time constant. */
const AHEAD_GROUPS = 54;
const WINDOW_SYMBOLS = FRAME_SYMBOLS + AHEAD_GROUPS * GROUP_SYMBOLS;
const TRACKER_STATE_BYTES = 64;
const TRACKER_SCRATCH_BYTES = 32;
/** A group's sum of fourth powers. */
const POWER_BYTES = 2 * FLOAT_BYTES;
/** The mean soft magnitude: 31 then clips only sure bits, and a step is far finer than the noise. */
const SOFT_MAGNITUDE = 14;
/** The Mueller and Müller error for each symbol of lateness, at a roll-off of 0.35. */
const TIMING_SLOPE = -1.78;
const MAX_LATENESS = 0.5;
/** Shares of a frame's error that each loop removes. They act some two frames late, which limits them. */
const GAIN = { timing: 0.2, symbolRate: 0.008, frequency: 0.15 };
/** The MER forgets over about a million symbols. */
const MER_MEMORY = 1 - FRAME_SYMBOLS / 1e6;
/** The constellation is taken from one frame in so many, which is still more often than a page can draw it. */
const CONSTELLATION_FRAMES = 8;

/** A frame's soft bits are in `Demodulator.soft`. A silent one lies mostly in a gap. */
export type FrameHandler = (silent: boolean) => void;

export class Demodulator {
  /** I, Q, I, Q…, after the carried bytes. */
  readonly soft: Uint8Array;
  readonly constellation = new Constellation();
  private readonly kernels: Kernels;
  private readonly notches: Notches;
  private readonly symbols: PlacedPlanes;
  private readonly tracker: Uint8Array;
  private readonly sums: Float32Array;
  private readonly at: Record<'soft' | 'powers' | 'tracker' | 'scratch' | 'phases' | 'sums', Address>;
  private filled = 0;
  private frames = 0;
  private quality = { frames: 0, magnitude: 0 };

  constructor(
    space: ReceiverWorkspace,
    private readonly frontEnd: ReceiverFrontEnd,
    private readonly onFrame: FrameHandler,
  ) {
    this.kernels = space.kernels;
    this.notches = new Notches(space);
    this.soft = space.bytes(CARRIED_BYTES + 2 * FRAME_SYMBOLS);
    this.symbols = space.planes(WINDOW_SYMBOLS + 2 * BLOCK_SAMPLES);
    this.tracker = space.bytes(TRACKER_STATE_BYTES);
    this.sums = space.floats(4);
    this.at = {
      soft: at(this.soft),
      powers: space.reserve((FRAME_GROUPS + AHEAD_GROUPS) * POWER_BYTES),
      tracker: at(this.tracker),
      scratch: space.reserve(FRAME_GROUPS * TRACKER_SCRATCH_BYTES),
      phases: space.reserve(FRAME_GROUPS * FLOAT_BYTES),
      sums: at(this.sums),
    };
  }

  start(tuning: Tuning, tones: readonly number[]): void {
    this.frontEnd.tune(tuning, 1);
    this.notches.start(tones, 1);
    this.tracker.fill(0);
    this.soft.fill(0);
    this.filled = this.frames = 0;
    this.constellation.reset();
    this.quality = { frames: 0, magnitude: 0 };
  }

  /** Symbols handed on in frames since the start. */
  get symbolsOut(): number {
    return this.frames * FRAME_SYMBOLS;
  }

  /** Symbols that lie within the samples given since the start. */
  get symbolsIn(): number {
    return this.symbolsOut + this.filled + this.frontEnd.pending;
  }

  get merDb(): number | null {
    const { frames, magnitude } = this.quality;
    return frames > 0 ? merDb(magnitude / frames, 1) : null;
  }

  /** Takes the block of samples at this address. */
  run(block: number): void {
    this.filled += this.frontEnd.run(block, this.symbols, this.filled);
    while (this.filled >= WINDOW_SYMBOLS) this.frame();
  }

  private frame(): void {
    const { kernels, sums } = this;
    const { reAt: re, imAt: im } = this.symbols;
    const { soft, powers, tracker, scratch, phases, sums: sumsAt } = this.at;
    // The last frame has cleaned and summed the groups that it looked ahead to.
    const seen = this.frames > 0 ? AHEAD_GROUPS : 0;
    const seenBytes = seen * GROUP_SYMBOLS * FLOAT_BYTES;
    this.notches.run(this.symbols, seen * GROUP_SYMBOLS, WINDOW_SYMBOLS);
    kernels.sumFourthPowers(
      re + seenBytes,
      im + seenBytes,
      FRAME_GROUPS + AHEAD_GROUPS - seen,
      powers + seen * POWER_BYTES,
    );
    const turns = kernels.trackPhase(powers, FRAME_GROUPS, AHEAD_GROUPS, tracker, scratch, phases);
    kernels.move(powers + FRAME_GROUPS * POWER_BYTES, powers, AHEAD_GROUPS * POWER_BYTES);
    kernels.derotate(re, im, FRAME_GROUPS, phases);
    // The timing error looks one symbol on, and the symbol after the frame has not been turned yet.
    const measured = FRAME_SYMBOLS - 4;
    sums[0] = sums[1] = sums[2] = sums[3] = 0;
    kernels.measure(re, measured, sumsAt);
    kernels.measure(im, measured, sumsAt);
    // Taken by index, since V8 makes an iterator to destructure a typed array.
    const { 0: magnitude, 1: energy, 2: live, 3: timing } = sums;
    const usable = magnitude > 0 && energy > 0 && energy < Infinity;
    const silent = !usable || live < measured;

    kernels.move(soft + 2 * FRAME_SYMBOLS, soft, CARRIED_BYTES);
    kernels.soften(
      re,
      im,
      FRAME_SYMBOLS,
      usable ? (SOFT_MAGNITUDE * live) / magnitude : 0,
      soft + CARRIED_BYTES,
    );
    // Through a gap the loops coast. The first frame has no earlier phase to give a frequency.
    if (!silent) this.steer(timing / (TIMING_SLOPE * magnitude), this.frames > 0 ? turns : 0);
    if (usable && live > 0.99 * 2 * measured) this.assess(magnitude / live, energy / live);

    shiftPlanes(this.kernels, this.symbols, FRAME_SYMBOLS, this.filled);
    this.filled -= FRAME_SYMBOLS;
    this.frames++;
    this.onFrame(silent);
  }

  private steer(lateSymbols: number, turns: number): void {
    const { frontEnd } = this;
    const late = clamp(lateSymbols, -MAX_LATENESS, MAX_LATENESS);
    frontEnd.advanceClock(GAIN.timing * late, (GAIN.symbolRate * late) / FRAME_SYMBOLS);
    const turnsPerSymbol = (GAIN.frequency * turns) / FRAME_SYMBOLS;
    frontEnd.turnsPerSample += turnsPerSymbol / frontEnd.samplesPerOutput;
    this.notches.recentre(turnsPerSymbol);
  }

  private assess(meanMagnitude: number, meanSquare: number): void {
    const { quality, symbols } = this;
    // Each frame is scaled by its own power, so that a slow fade does not count as error.
    quality.magnitude = MER_MEMORY * quality.magnitude + meanMagnitude / Math.sqrt(meanSquare);
    const isFirst = quality.frames === 0;
    quality.frames = MER_MEMORY * quality.frames + 1;
    if (isFirst || this.frames % CONSTELLATION_FRAMES === 0)
      this.constellation.take(symbols.re, symbols.im, Math.SQRT1_2 / meanMagnitude);
  }
}
