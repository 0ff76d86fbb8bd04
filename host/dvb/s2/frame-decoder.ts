// From one DVB-S2 frame's data symbols to its baseband frame: demapping, LDPC, BCH and descrambling.
import { BchDecoder } from './bch.js';
import { Demapper, SOFT_STEPS } from './demapper.js';
import { cached, FecMemory } from './fec-kernels.js';
import { GROUP_BITS } from './ldpc-codes.js';
import { GROUP_VECTORS, makeSchedule, type Schedule } from './ldpc-schedule.js';
import { NORMAL_FRAME_BITS, type Mode } from './modcods.js';
import { VECTOR_BYTES } from '../../dsp/kernels.js';

/** The standard's thresholds are for 50 iterations. */
export const MAX_ITERATIONS = 50;
/** Rate 3/5 has the most circulants, parity included. */
const MAX_CIRCULANTS = 792;
const GROUP_BYTES = GROUP_VECTORS * VECTOR_BYTES;
// The next four were chosen by frame error rates, measured within 0.1 dB of the thresholds.
/** Under a quarter of a belief's range. Larger messages saturate the beliefs, and smaller ones slow the low rates. */
const MESSAGE_LIMIT = 28;
/** Rounding the check's corrections up a little allows for the inputs beyond its weakest three. */
const CORRECTION_BIAS = 0.25;
/** With so few checks unsatisfied, the errors left are often in the parity alone, and BCH is asked. */
const NEARLY_DECODED = 30;
/** A frame is given up unless its unsatisfied checks keep falling to this share within so many iterations. */
const PROGRESS = { share: 0.95, iterations: 8 };

const ZEROS = new Uint8Array(4096);

export interface DecodedFrame {
  /** The baseband frame, or null if it could not be decoded. The next call overwrites it. */
  frame: Uint8Array | null;
  iterations: number;
  /** How many of the mode's `bchBits` arrived wrong; 0 if the frame failed. */
  channelErrors: number;
}

/** Keeps nothing from one frame to the next, but the tables of the modes that it has met. */
export class FrameDecoder {
  private readonly memory = new FecMemory();
  private readonly demapper = new Demapper(this.memory);
  private readonly bch = new BchDecoder(this.memory);
  private readonly beliefs = this.memory.take((NORMAL_FRAME_BITS / GROUP_BITS) * GROUP_BYTES).byteOffset;
  private readonly messages = this.memory.take(MAX_CIRCULANTS * GROUP_BYTES);
  private readonly corrections = this.memory.take(VECTOR_BYTES);
  private readonly word = this.memory.take(NORMAL_FRAME_BITS / 8);
  private readonly scrambler = this.memory.take(NORMAL_FRAME_BITS / 8);
  private readonly scheduleOf = cached(
    (mode: Mode) => mode.ldpcBits + mode.bchBits,
    (mode) => makeSchedule(mode, this.beliefs, this.memory),
  );

  constructor() {
    this.memory.kernels.makeScrambler(this.scrambler.byteOffset, this.scrambler.length);
    for (let x = 0; x < VECTOR_BYTES; x++) {
      this.corrections[x] = Math.round(CORRECTION_BIAS + SOFT_STEPS * Math.log1p(Math.exp(-x / SOFT_STEPS)));
    }
  }

  /** `re` and `im` start with the mode's data symbols, in phase and descrambled, with the signal at unit power. */
  decode(mode: Mode, re: Float32Array, im: Float32Array, maxIterations = MAX_ITERATIONS): DecodedFrame {
    const { kernels } = this.memory;
    const [schedule, soft, word] = [
      this.scheduleOf(mode),
      this.demapper.soft.byteOffset,
      this.word.byteOffset,
    ];
    this.demapper.demap(mode, re, im);
    kernels.arrange(soft, schedule.groups, schedule.layers, schedule.rotations, this.beliefs);
    // Filling from an array is a memcpy. Filling shared memory with a number goes byte by byte.
    this.messages.fill(ZEROS, 0, schedule.messageBytes);
    const { decoded, iterations } = this.iterate(mode, schedule, maxIterations);
    const frame = this.word.subarray(0, mode.basebandBits / 8);
    // Silence decodes to zeros, which are a codeword. No scrambled frame is all zeros.
    if (!decoded || frame.every((byte) => byte === 0)) return { frame: null, iterations, channelErrors: 0 };
    const channelErrors = kernels.countChannelErrors(soft, word, mode.bchBits / 8);
    kernels.descramble(word, frame.length, this.scrambler.byteOffset);
    return { frame, iterations, channelErrors };
  }

  /** Iterates until `word` holds a BCH codeword, or there is no more hope or time. */
  private iterate(
    mode: Mode,
    schedule: Schedule,
    maxIterations: number,
  ): { decoded: boolean; iterations: number } {
    const { kernels } = this.memory;
    const { edges, layers, groups, rotations } = schedule;
    const [messages, corrections] = [this.messages.byteOffset, this.corrections.byteOffset];
    let [fewest, bestIteration, wasNear] = [Infinity, 0, false];
    for (let iterations = 1; ; iterations++) {
      const unsatisfied = kernels.iterate(edges, layers, messages, corrections, MESSAGE_LIMIT);
      if (unsatisfied < PROGRESS.share * fewest) [fewest, bestIteration] = [unsatisfied, iterations];
      const last = iterations >= maxIterations || iterations - bestIteration >= PROGRESS.iterations;
      const near = kernels.countUnsatisfied(edges, layers, NEARLY_DECODED) <= NEARLY_DECODED;
      if (near || last) {
        kernels.decide(this.beliefs, groups, rotations, this.word.byteOffset);
        // Correcting costs more than an iteration, so it waits until iterating has stopped helping.
        const stuck = last || (wasNear && bestIteration < iterations);
        const decoded = stuck ? this.bch.correct(mode, this.word) : this.bch.check(mode, this.word);
        if (decoded || last) return { decoded, iterations };
      }
      wasNear = near;
    }
  }
}
