// Reads a tone's phase and level in each half of a packet, in every channel.
import { LANES, POINT_BYTES, POINT_FLOATS, WORD_BYTES } from '../../../dsp/kernels.js';
import { Layout } from '../../../base/wasm/layout.js';
import { compileModule, instantiate } from '../../../base/wasm/module.js';
import { frameBytes, type StreamFormat } from '../../stream.js';
import { kindOf, RECIPE_BYTES, writeRecipe } from '../../recipe.js';

interface PacketKernels {
  correlateHalves(
    source: number,
    stride: number,
    recipe: number,
    taps: number,
    frames: number,
    sums: number,
    kind: number,
  ): void;
}

/** One channel in one packet. Each phase is the tone's in the middle of that half, whatever the tuning. */
export class HalfPhases {
  earlyRad = NaN;
  lateRad = NaN;
  earlyLevel = NaN;
  lateLevel = NaN;
}

export class PilotMeter {
  /** Room for the packets to be measured, in the kernels' memory. */
  readonly buffer: Buffer;
  readonly halfFrames: number;
  private readonly numbersPerSample: number;
  private readonly recipe: number;
  private readonly taps: number;
  private readonly sums: number;
  private readonly kernels: PacketKernels;
  private readonly floats: Float32Array;

  constructor(
    private readonly format: StreamFormat,
    packetFrames: number,
    bufferBytes: number,
  ) {
    const layout = new Layout();
    const packets = layout.reserve(bufferBytes);
    this.halfFrames = Math.floor(packetFrames / 2);
    this.numbersPerSample = format.datatype.complex ? 2 : 1;
    const groups = Math.ceil((format.channels * this.numbersPerSample) / LANES);
    this.recipe = layout.reserve(RECIPE_BYTES);
    this.taps = layout.reserve(groups * this.halfFrames * POINT_BYTES);
    this.sums = layout.reserve(2 * POINT_BYTES);
    const memory = layout.allocate();
    this.buffer = Buffer.from(memory.buffer, packets, bufferBytes);
    this.kernels = instantiate<PacketKernels>(compileModule('packets'), memory);
    this.floats = new Float32Array(memory.buffer);
    writeRecipe(new Uint8Array(memory.buffer, this.recipe, RECIPE_BYTES), format.datatype);
  }

  /** A parabolic window keeps other signals out, and costs 0.8 dB. */
  tune(channel: number, radPerFrame: number): void {
    const { floats, halfFrames, numbersPerSample } = this;
    const number = channel * numbersPerSample;
    let at =
      this.taps / WORD_BYTES + Math.floor(number / LANES) * halfFrames * POINT_FLOATS + (number % LANES);
    for (let frame = 0; frame < halfFrames; frame++, at += POINT_FLOATS) {
      const fromMiddle = frame - (halfFrames - 1) / 2;
      const weight = 1 - ((2 * fromMiddle) / halfFrames) ** 2;
      // The I and Q of a complex channel have the same taps.
      floats[at] = floats[at + numbersPerSample - 1] = weight * Math.cos(radPerFrame * fromMiddle);
      floats[at + LANES] = floats[at + LANES + numbersPerSample - 1] =
        -weight * Math.sin(radPerFrame * fromMiddle);
    }
  }

  /** Measures the packet that starts `offset` bytes into `buffer`. */
  read(offset: number, readings: readonly HalfPhases[]): void {
    const { format, halfFrames, numbersPerSample, sums } = this;
    for (let channel = 0; channel < format.channels; channel++) {
      const number = channel * numbersPerSample;
      if (number % LANES === 0) {
        const source = this.buffer.byteOffset + offset + number * format.datatype.componentBytes;
        const taps = this.taps + (number / LANES) * halfFrames * POINT_BYTES;
        const kind = kindOf(format.datatype);
        this.kernels.correlateHalves(source, frameBytes(format), this.recipe, taps, halfFrames, sums, kind);
      }
      const at = sums / WORD_BYTES + (number % LANES);
      const earlyRe = this.re(at);
      const earlyIm = this.im(at);
      const lateRe = this.re(at + POINT_FLOATS);
      const lateIm = this.im(at + POINT_FLOATS);
      const reading = readings[channel];
      reading.earlyRad = Math.atan2(earlyIm, earlyRe);
      reading.lateRad = Math.atan2(lateIm, lateRe);
      reading.earlyLevel = Math.sqrt(earlyRe * earlyRe + earlyIm * earlyIm);
      reading.lateLevel = Math.sqrt(lateRe * lateRe + lateIm * lateIm);
    }
  }

  /** A complex channel's sum is that of I, plus i times that of Q. */
  private re(at: number): number {
    return this.floats[at] - (this.numbersPerSample === 2 ? this.floats[at + LANES + 1] : 0);
  }

  private im(at: number): number {
    return this.floats[at + LANES] + (this.numbersPerSample === 2 ? this.floats[at + 1] : 0);
  }
}
