// The host's view of assembly/beam, where each kernel is described. Addresses and strides are in bytes.
import type { Address } from '../base/wasm/layout.js';
import { compileModule, instantiate } from '../base/wasm/module.js';

export const LANES = 4;
export const WORD_BYTES = 4;
export const COMPLEX_BYTES = 8;
export const VECTOR_BYTES = 16;
/** Four complex numbers: a vector of real parts, then a vector of imaginary parts. */
export const POINT_BYTES = 32;
export const POINT_FLOATS = 8;
export const POINT_VECTORS = 2;
/** A twiddle table takes this many bytes for each point of its transform. */
export const TWIDDLE_BYTES_PER_POINT = 6;

type Unpack = (source: Address, stride: number, recipe: Address, target: Address, count: number) => void;
type Correlate = (
  source: Address,
  stride: number,
  taps: Address,
  tapCount: number,
  bias: Address,
  target: Address,
  count: number,
) => void;
type ApplyPhasor = (
  points: Address,
  count: number,
  first: number,
  knots: Address,
  turns: Address,
  span: number,
) => void;
type Transform = (data: Address, size: number, twiddles: Address) => void;

export interface Kernels {
  unpackPairs: Unpack;
  unpackDistantPairs: Unpack;
  unpackDensePairs: Unpack;
  unpackFloats(
    source: Address,
    stride: number,
    recipe: Address,
    target: Address,
    count: number,
    kind: number,
    secondHalf: number,
  ): number;
  mergeLanes(source: Address, target: Address, count: number, lanes: number): void;
  correlatePairs: Correlate;
  correlateFloats: Correlate;
  filterPairs(
    source: Address,
    stride: number,
    recipe: Address,
    route: number,
    table: Address,
    tapCount: number,
    step: number,
    target: Address,
    count: number,
    chunk: number,
    scratch: Address,
    ahead: Address,
    aheadStride: number,
  ): void;
  gatherQuads(
    source: Address,
    frameBytes: number,
    complex: boolean,
    lanes: number,
    target: Address,
    count: number,
  ): void;
  gatherFourQuads(
    source: Address,
    frameBytes: number,
    complex: boolean,
    target: Address,
    targetStride: number,
    count: number,
  ): void;
  filterFolded(
    source: Address,
    recipe: Address,
    table: Address,
    quads: number,
    step: number,
    target: Address,
    count: number,
    scratch: Address,
    ahead: Address,
  ): void;
  readFolded(
    source: Address,
    recipe: Address,
    table: Address,
    quads: number,
    target: Address,
    count: number,
  ): void;
  rotate: ApplyPhasor;
  addTone: ApplyPhasor;
  fillTurns(
    target: Address,
    lane: number,
    count: number,
    startRe: number,
    startIm: number,
    stepRe: number,
    stepIm: number,
  ): void;
  fillLane(source: Address, target: Address, lane: number, count: number): void;
  multiplyConjugate(a: Address, b: Address, target: Address, count: number): void;
  fillTwiddles(table: Address, size: number, stepRe: number, stepIm: number): void;
  fft: Transform;
  inverseFft: Transform;
  splitBlocks(baseband: Address, hop: number, size: number, target: Address, channelStride: number): void;
  joinBlocks(points: Address, hop: number, target: Address): number;
  crossFade(from: Address, target: Address, count: number): void;
  sumEnergy(samples: Address, count: number): number;
  combine(
    spectra: Address,
    stride: number,
    bins: Address,
    count: number,
    weights: Address,
    beam: Address,
  ): void;
  analyseBlocks(
    baseband: Address,
    hop: number,
    size: number,
    lanes: number,
    spectra: Address,
    stride: number,
    twiddles: Address,
  ): void;
  synthesiseBlocks(
    spectra: Address,
    stride: number,
    channels: number,
    bins: Address,
    count: number,
    weights: Address,
    weightStride: number,
    emptyBins: Address,
    beam: Address,
    size: number,
    twiddles: Address,
    hop: number,
    target: Address,
  ): number;
  addCovariance(
    spectra: Address,
    stride: number,
    channels: number,
    bins: Address,
    cells: number,
    binsPerCell: number,
    scratch: Address,
    sums: Address,
  ): void;
  measureLevels(frames: Address, count: number, complex: boolean, clipLevel: number, totals: Address): void;
  applyWindow(
    frames: Address,
    count: number,
    complex: boolean,
    dc: Address,
    window: Address,
    target: Address,
  ): void;
  addPower(points: Address, count: number, sums: Address): void;
  orderPower(
    sums: Address,
    size: number,
    lane: number,
    mirrored: boolean,
    scale: number,
    target: Address,
  ): void;
  fillHann(target: Address, size: number, peak: number, stepRe: number, stepIm: number): void;
  limitedCross(points: Address, count: number, anchor: Address, softness: Address, target: Address): void;
  smooth(source: Address, count: number, width: number, scratch: Address, target: Address): void;
  findPhasors(
    readings: Address,
    smoothed: Address,
    exists: Address,
    shares: Address,
    count: number,
    floor: Address,
    phasors: Address,
    totals: Address,
  ): void;
  halve(source: Address, target: Address, count: number): void;
  measureWander(
    readings: Address,
    count: number,
    floor: Address,
    anchor: Address,
    anchorFloor: number,
    anchorLane: number,
    totals: Address,
  ): void;
  quantise(source: Address, count: number, scale: number, target: Address): number;
  addBias(source: Address, bias: Address, target: Address, count: number): void;
  copy(source: Address, target: Address, vectors: number): void;
  clear(target: Address, vectors: number): void;
}

/** A memory, with the kernels bound to it and a view of each type. */
export class Workspace {
  readonly kernels: Kernels;
  readonly bytes: Uint8Array;
  readonly shorts: Int16Array;
  readonly words: Int32Array;
  readonly floats: Float32Array;

  constructor(
    readonly memory: WebAssembly.Memory,
    readonly module: WebAssembly.Module = compileModule('beam'),
  ) {
    this.kernels = instantiate<Kernels>(module, memory);
    this.bytes = new Uint8Array(memory.buffer);
    this.shorts = new Int16Array(memory.buffer);
    this.words = new Int32Array(memory.buffer);
    this.floats = new Float32Array(memory.buffer);
  }

  /** Writes amplitude × exp(2πi·(startCycles + n × stepCycles)) into one lane of `count` points. */
  fillTone(
    target: Address,
    lane: number,
    count: number,
    amplitude: number,
    startCycles: number,
    stepCycles: number,
  ): void {
    const start = 2 * Math.PI * (startCycles % 1);
    const step = 2 * Math.PI * (stepCycles % 1);
    this.kernels.fillTurns(
      target,
      lane,
      count,
      amplitude * Math.cos(start),
      amplitude * Math.sin(start),
      Math.cos(step),
      Math.sin(step),
    );
  }

  fillTwiddles(table: Address, size: number): void {
    this.kernels.fillTwiddles(table, size, Math.cos((2 * Math.PI) / size), -Math.sin((2 * Math.PI) / size));
  }
}

export const groupOf = (channel: number): number => Math.floor(channel / LANES);
export const laneOf = (channel: number): number => channel % LANES;

/** The index, in `Workspace.floats`, of a channel's first real part, given each group's points. */
export const laneIndex = (groups: readonly Address[], channel: number): number =>
  groups[groupOf(channel)] / WORD_BYTES + laneOf(channel);

/** Where the forward FFT leaves a bin, which may be negative. */
export function binPlace(bin: number, size: number): number {
  let place = 0;
  for (let bit = 1; bit < size; bit <<= 1) place = (place << 1) | (bin & bit ? 1 : 0);
  return place;
}
