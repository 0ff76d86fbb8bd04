// Takes tones out of the matched filter's output. A pilot can be stronger than the carrier that it lies on.
import { at, type Kernels, type Planes, type ReceiverWorkspace } from './kernels.js';

export const MAX_TONES = 4;
/** Outputs are cleaned this many at a time. */
export const NOTCH_GROUP = 16;
const STATE_BYTES = 192;
/** A notch forgets over this many symbols, and so takes with it a part of the carrier some 29 dB down. */
const MEMORY_SYMBOLS = 512;
/** The share of a notch's frequency error that is removed after each run. */
const FREQUENCY_GAIN = 0.25;

export class Notches {
  private readonly kernels: Kernels;
  private readonly states: Uint8Array[];
  private turnsPerSymbol: number[] = [];
  private outputsPerSymbol = 1;

  constructor(space: ReceiverWorkspace) {
    this.kernels = space.kernels;
    this.states = Array.from({ length: MAX_TONES }, () => space.bytes(STATE_BYTES));
  }

  /** `tones` are in turns a symbol, from the carrier's centre. */
  start(tones: readonly number[], outputsPerSymbol: number): void {
    this.turnsPerSymbol = [...tones];
    this.outputsPerSymbol = outputsPerSymbol;
    for (const state of this.states) state.fill(0);
  }

  /** Follows the carrier's centre, which has moved up by this many turns a symbol. */
  recentre(turns: number): void {
    for (let tone = 0; tone < this.turnsPerSymbol.length; tone++) this.turnsPerSymbol[tone] -= turns;
  }

  /** Cleans the outputs from `start` up to `end`, in whole groups. */
  run(outputs: Planes, start: number, end: number): void {
    const { turnsPerSymbol, outputsPerSymbol } = this;
    if (turnsPerSymbol.length === 0) return;
    const groups = Math.floor((end - start) / NOTCH_GROUP);
    const share = NOTCH_GROUP / (MEMORY_SYMBOLS * outputsPerSymbol);
    for (let tone = 0; tone < turnsPerSymbol.length; tone++) {
      const [re, im, step] = [
        at(outputs.re, start),
        at(outputs.im, start),
        turnsPerSymbol[tone] / outputsPerSymbol,
      ];
      const error = this.kernels.cancelTone(re, im, groups, step, share, at(this.states[tone]));
      turnsPerSymbol[tone] += FREQUENCY_GAIN * error * outputsPerSymbol;
    }
  }
}
