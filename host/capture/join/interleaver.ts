// Interleaves a block of each of several sources, in WASM.
import { copyBytes } from '../../base/bytes.js';
import { Layout } from '../../base/wasm/layout.js';
import { compileModule, instantiate } from '../../base/wasm/module.js';

/** A block and its scratch copies stay in the second-level cache. */
const BLOCK_BYTES = 1 << 17;
const ZIP_WIDTHS = [1, 2, 4, 8];

interface InterleaveKernels {
  zip(a: number, b: number, out: number, count: number, width: number): void;
  scatter(from: number, out: number, count: number, width: number, stride: number): void;
}

export class Interleaver {
  /** Where each source's block goes. */
  readonly inputs: Buffer[];
  private readonly memory: Buffer;
  private readonly kernels: InterleaveKernels;
  /** The outputs of each round of zips, which halves the number of runs and doubles their width. */
  private readonly rounds: number[][] = [];
  /** The width of each run that is left after the zips. */
  private readonly leftWidths: readonly number[];
  private readonly output: number;
  private readonly frameBytes: number;

  /** `widths` are the bytes that each source adds to a frame. */
  constructor(private readonly widths: readonly number[]) {
    this.frameBytes = widths.reduce((sum, width) => sum + width);
    const frames = Math.floor(BLOCK_BYTES / this.frameBytes);
    const layout = new Layout();
    const inputs = widths.map((width) => layout.reserve(frames * width));
    let left = widths;
    while (left.length % 2 === 0 && ZIP_WIDTHS.includes(left[0]) && new Set(left).size === 1) {
      left = left.slice(left.length / 2).map((width) => 2 * width);
      this.rounds.push(left.map((width) => layout.reserve(frames * width)));
    }
    this.leftWidths = left;
    this.output = layout.reserve(frames * this.frameBytes);
    const memory = layout.allocate();
    this.memory = Buffer.from(memory.buffer);
    this.inputs = inputs.map((address, n) => this.memory.subarray(address, address + frames * widths[n]));
    this.kernels = instantiate<InterleaveKernels>(compileModule('interleave', 'plain'), memory);
  }

  /** Writes `frames` frames to `into`, from the start of each input or else from its frame `starts[n]`. */
  run(frames: number, into: Uint8Array, starts?: readonly number[]): void {
    let runs = this.inputs.map((input, n) => input.byteOffset + (starts?.[n] ?? 0) * this.widths[n]);
    for (const [round, outputs] of this.rounds.entries()) {
      outputs.forEach((out, n) =>
        this.kernels.zip(runs[2 * n], runs[2 * n + 1], out, frames, this.widths[0] << round),
      );
      runs = outputs;
    }
    const result = runs.length === 1 ? runs[0] : this.output;
    for (let n = 0, at = result; runs.length > 1 && n < runs.length; at += this.leftWidths[n++]) {
      this.kernels.scatter(runs[n], at, frames, this.leftWidths[n], this.frameBytes);
    }
    copyBytes(this.memory.subarray(result, result + frames * this.frameBytes), into);
  }
}
