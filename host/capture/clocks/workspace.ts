// The aligner's WASM memory, its kernels, and the spectra of short blocks that its parts all use.
import { Layout } from '../../base/wasm/layout.js';
import { compileModule, instantiate } from '../../base/wasm/module.js';
import { binPlace, POINT_BYTES, LANES, TWIDDLE_BYTES_PER_POINT, WORD_BYTES } from '../../dsp/kernels.js';
import { hann } from '../../dsp/windows.js';

/** The exports of assembly/clocks, which says what each argument holds. */
// prettier-ignore
interface ClockKernels {
  fillTwiddles(table: number, size: number, stepRe: number, stepIm: number): void;
  fft(points: number, size: number, twiddles: number): void;
  inverseFft(points: number, size: number, twiddles: number): void;
  unpack(source: number, stride: number, target: number, plane: number, count: number, bytes: number, flags: number): void;
  fillZeros(target: number, plane: number, count: number): void;
  loadBlocks(source: number, plane: number, blockStride: number, window: number, turnRe: number, turnIm: number, points: number, size: number): void;
  addPowers(points: number, size: number, powers: number): void;
  scaleBins(points: number, size: number, gains: number): void;
  overlapAdd(points: number, size: number, target: number, plane: number, blockStride: number): void;
  crossBands(a: number, b: number, bins: number, counts: number, bands: number, sums: number): void;
  correlateBands(sums: number, bands: number, turns: number, turnRe: number, turnIm: number, result: number): void;
  delayProducts(source: number, plane: number, points: number, count: number): void;
  multiplyConjugates(points: number, others: number, count: number): void;
  sumLanePowers(points: number, count: number, powers: number): number;
  narrow(signal: number, plane: number, count: number): number;
  resample(source: number, plane: number, table: number, offset: number, drift: number, gain: number, target: number, stride: number, count: number, complex: boolean): void;
}

/** Complex floats: the real parts from the address `at`, and the imaginary parts `plane` bytes further on. */
export interface Planar {
  at: number;
  plane: number;
}

/** The same signal, from `samples` further on. */
export const advanced = ({ at, plane }: Planar, samples: number): Planar => ({
  at: at + samples * WORD_BYTES,
  plane,
});

/** Parts reserve their regions when they are constructed, and `open` then allocates them all. */
export class ClockWorkspace {
  readonly layout = new Layout();
  kernels!: ClockKernels;
  bytes!: Uint8Array;
  floats!: Float32Array;
  words!: Uint32Array;
  /** Where the transform of a block leaves each bin. Bins count up from the most negative frequency. */
  readonly binPlaces: number[];
  /** Room for one transform of four blocks. */
  readonly pointsAt: number;
  readonly twiddlesAt: number;
  private readonly windowAt: number;
  private readonly powersAt: number;
  private readonly fills: (() => void)[] = [];

  /** `blockFrames` is the length of the short transforms, a power of two. */
  constructor(readonly blockFrames: number) {
    this.binPlaces = Array.from({ length: blockFrames }, (_, bin) =>
      binPlace(bin - blockFrames / 2, blockFrames),
    );
    this.pointsAt = this.layout.reserve(blockFrames * POINT_BYTES);
    this.powersAt = this.layout.reserve(blockFrames * WORD_BYTES);
    this.twiddlesAt = this.reserveTwiddles(blockFrames);
    this.windowAt = this.reserveTable(Float32Array, blockFrames, (n) => hann(n, blockFrames));
  }

  reservePlanar(samples: number): Planar {
    const plane = samples * WORD_BYTES;
    return { at: this.layout.reserve(2 * plane), plane };
  }

  /** Numbers that are worked out when the memory is opened. */
  reserveTable(
    Numbers: Float32ArrayConstructor | Int16ArrayConstructor,
    count: number,
    valueAt: (index: number) => number,
  ): number {
    const at = this.layout.reserve(count * Numbers.BYTES_PER_ELEMENT);
    this.fills.push(() => {
      const table = new Numbers(this.bytes.buffer as ArrayBuffer, at, count);
      for (let n = 0; n < count; n++) table[n] = valueAt(n);
    });
    return at;
  }

  reserveTwiddles(size: number): number {
    const at = this.layout.reserve(size * TWIDDLE_BYTES_PER_POINT);
    const stepRad = (-2 * Math.PI) / size;
    this.fills.push(() => this.kernels.fillTwiddles(at, size, Math.cos(stepRad), Math.sin(stepRad)));
    return at;
  }

  open(): void {
    const memory = this.layout.allocate();
    this.kernels = instantiate<ClockKernels>(compileModule('clocks'), memory);
    this.bytes = new Uint8Array(memory.buffer);
    this.floats = new Float32Array(memory.buffer);
    this.words = new Uint32Array(memory.buffer);
    for (const fill of this.fills) fill();
  }

  /** Transforms four Hann-windowed blocks that start `strideFrames` apart, shifted down by `cyclesPerSample`. */
  transformBlocks(signal: Planar, strideFrames: number, cyclesPerSample: number, pointsAt: number): void {
    const { kernels, blockFrames, windowAt } = this;
    const turnRad = -2 * Math.PI * cyclesPerSample;
    const stride = strideFrames * WORD_BYTES;
    kernels.loadBlocks(
      signal.at,
      signal.plane,
      stride,
      windowAt,
      Math.cos(turnRad),
      Math.sin(turnRad),
      pointsAt,
      blockFrames,
    );
    kernels.fft(pointsAt, blockFrames, this.twiddlesAt);
  }

  /** The mean power in each bin, over the half-overlapping blocks that fit in `frames`. */
  powerSpectrum(signal: Planar, frames: number, cyclesPerSample = 0): Float64Array {
    const { kernels, blockFrames, pointsAt, powersAt } = this;
    const hop = blockFrames / 2;
    let blocks = 0;
    kernels.fillZeros(powersAt, 0, blockFrames);
    for (; (blocks + LANES + 1) * hop <= frames; blocks += LANES) {
      this.transformBlocks(advanced(signal, blocks * hop), hop, cyclesPerSample, pointsAt);
      kernels.addPowers(pointsAt, blockFrames, powersAt);
    }
    const powers = new Float64Array(blockFrames);
    for (let bin = 0; bin < blockFrames; bin++)
      powers[bin] = this.floats[powersAt / WORD_BYTES + this.binPlaces[bin]] / blocks;
    return powers;
  }
}
