// The sky model's WASM memory and kernels.
import { Layout } from '../../host/base/wasm/layout.js';
import { compileModule, instantiate } from '../../host/base/wasm/module.js';
import type { Random } from './random.js';

/** Frames made at a time. Blocks lie on a fixed grid, so the bytes do not depend on how they are read. */
export const BLOCK_FRAMES = 4096;
/** Events take effect at multiples of this, so the length of every block is one too. */
export const EVENT_GRID_FRAMES = 16;
export const FLOAT_BYTES = 4;
/** From a block's real parts to its imaginary parts. */
export const PLANE_BYTES = BLOCK_FRAMES * FLOAT_BYTES;

/** The exports of assembly/sky. */
// prettier-ignore
interface SkyKernels {
  clear(sum: number, plane: number): void;
  gaussian(out: number, count: number, keyA: number, keyB: number): void;
  addTone(sum: number, carrier: number, plane: number, count: number, re: number, im: number): void;
  addModulated(sum: number, carrier: number, envelope: number, plane: number, count: number, re: number, im: number): void;
  oscillate(signal: number, plane: number, count: number, knots: number, step: number): void;
  shapePulses(out: number, plane: number, count: number, symbols: number, symbolPlane: number, table: number, taps: number, phaseBits: number, position: number, step: number): void;
  digitise(out: number, stride: number, count: number, signal: number, gain: number, noise: number, sigma: number, dc: number, bytes: number, flags: number): void;
}

/** A scene's WASM memory. Its parts reserve their regions, and then `open` allocates them all. */
export class SkyWorkspace {
  readonly layout = new Layout();
  private readonly noiseAt = this.reserveBlock();
  private readonly shiftedAt = this.reserveBlock();
  private readonly knotAt = this.layout.reserve(2 * FLOAT_BYTES);
  kernels!: SkyKernels;
  floats!: Float32Array;
  bytes!: Uint8Array;

  /** Room for one block of a planar complex signal. */
  reserveBlock(): number {
    return this.layout.reserve(2 * PLANE_BYTES);
  }

  open(): void {
    const memory = this.layout.allocate();
    // The plain variant gives the same bytes on every processor.
    this.kernels = instantiate<SkyKernels>(compileModule('sky', 'plain'), memory);
    this.floats = new Float32Array(memory.buffer);
    this.bytes = new Uint8Array(memory.buffer);
  }

  /** A copy of a block, shifted up in frequency. Its address is good until the next call. */
  shifted(blockAt: number, frames: number, cyclesPerFrame: number): number {
    const { kernels, shiftedAt, knotAt } = this;
    this.floats.set([0, cyclesPerFrame], knotAt / FLOAT_BYTES);
    kernels.clear(shiftedAt, PLANE_BYTES);
    kernels.addTone(shiftedAt, blockAt, PLANE_BYTES, frames, 1, 0);
    kernels.oscillate(shiftedAt, PLANE_BYTES, frames, knotAt, frames);
    return shiftedAt;
  }

  /** Draws up to two blocks of unit normal floats. Their address is good until the next draw. */
  gaussian(random: Random, count: number): number {
    this.kernels.gaussian(this.noiseAt, count, random.word(), random.word());
    return this.noiseAt;
  }
}
