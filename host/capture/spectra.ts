// The power spectrum of each channel, straight from raw frames. It needs no phase reference.
import { copyBytes } from '../base/bytes.js';
import { Layout } from '../base/wasm/layout.js';
import { groupOf, laneOf, LANES, POINT_BYTES, Workspace } from '../dsp/kernels.js';
import { Periodogram, reservePeriodogram } from '../dsp/periodogram.js';
import { kindOf, RECIPE_BYTES, writeRecipe } from './recipe.js';
import { frameBytes, type StreamFormat } from './stream.js';

/** The recipe puts every integer at the top of a 32-bit lane. */
const INTEGER_FULL_SCALE = 2 ** 31;

export class InputSpectra {
  private readonly space: Workspace;
  private readonly at: Record<'raw' | 'recipe' | 'frames' | 'zero', number>;
  /** One for each four channels. */
  private readonly periodograms: Periodogram[];

  /** `size`, the frames in one transform, is a power of two. */
  constructor(
    private readonly format: StreamFormat,
    readonly size: number,
  ) {
    const layout = new Layout();
    this.at = {
      raw: layout.reserve(size * frameBytes(format)),
      recipe: layout.reserve(RECIPE_BYTES),
      frames: layout.reserve(size * POINT_BYTES),
      zero: layout.reserve(POINT_BYTES),
    };
    const groups = Array.from({ length: Math.ceil(format.channels / LANES) }, () =>
      reservePeriodogram(layout, size),
    );
    this.space = new Workspace(layout.allocate());
    const fullScale = format.datatype.kind === 'float' ? 1 : INTEGER_FULL_SCALE;
    this.periodograms = groups.map((memory) => new Periodogram(this.space, memory, size, { fullScale }));
    writeRecipe(this.space.bytes.subarray(this.at.recipe, this.at.recipe + RECIPE_BYTES), format.datatype);
  }

  /**
   * Each channel's mean power in each bin, from minus half the rate upward, where a complex tone at full scale
   * reads 1. There must be at least one segment, and each holds `size` frames.
   */
  measure(segments: readonly Uint8Array[]): Float32Array[] {
    const { at, size, space, periodograms } = this;
    const { channels, datatype } = this.format;
    const stride = frameBytes(this.format);
    const secondHalf = datatype.complex ? 2 * datatype.sampleBytes : 0;
    for (const periodogram of periodograms) periodogram.reset();
    for (const segment of segments) {
      copyBytes(segment, space.bytes, at.raw);
      periodograms.forEach((periodogram, group) => {
        const source = at.raw + group * LANES * datatype.sampleBytes;
        space.kernels.unpackFloats(source, stride, at.recipe, at.frames, size, kindOf(datatype), secondHalf);
        periodogram.add(at.frames, datatype.complex, at.zero);
      });
    }
    return Array.from({ length: channels }, (_, n) => periodograms[groupOf(n)].spectrum(laneOf(n)));
  }
}
