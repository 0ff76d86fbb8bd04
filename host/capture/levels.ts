// The level of each channel over a whole source.
import { powerToDb } from '../base/units.js';
import { clipLevelOf } from './datatype.js';
import { valuesOf } from './inspect.js';
import { frameBytes, type StreamFormat } from './stream.js';

export interface ChannelLevel {
  /** Mean power of a sample, where 0 dB is full scale in one component; null for silence. */
  powerDbfs: number | null;
  /** The share of numbers at either end of an integer's range. */
  clipped: number;
  /** The share that are NaN or infinite. */
  invalid: number;
}

export class LevelMeter {
  /** Frames that were measured. */
  frames = 0;
  /** Frames that they stand for. */
  private weight = 0;
  private readonly sums: { power: number; clipped: number; invalid: number }[];

  constructor(private readonly format: StreamFormat) {
    this.sums = Array.from({ length: format.channels }, () => ({ power: 0, clipped: 0, invalid: 0 }));
  }

  /** Adds whole frames, each of which stands for `weight` frames of the source. */
  add(samples: Uint8Array, weight: number): void {
    const { datatype, channels } = this.format;
    const components = datatype.complex ? 2 : 1;
    const top = clipLevelOf(datatype);
    const values = valuesOf(samples, datatype);
    const stride = channels * components;
    for (let first = 0; first < stride; first++) {
      let [power, clipped, invalid] = [0, 0, 0];
      for (let at = first; at < values.length; at += stride) {
        const size = Math.abs(values[at]);
        if (size < Infinity) power += size * size;
        else invalid++;
        if (size >= top && size < Infinity) clipped++;
      }
      const sum = this.sums[Math.floor(first / components)];
      sum.power += weight * power;
      sum.clipped += (weight * clipped) / components;
      sum.invalid += (weight * invalid) / components;
    }
    const frames = samples.length / frameBytes(this.format);
    this.frames += frames;
    this.weight += weight * frames;
  }

  get levels(): ChannelLevel[] {
    const { weight } = this;
    return (weight > 0 ? this.sums : []).map(({ power, clipped, invalid }) => ({
      powerDbfs: power > 0 ? powerToDb(power / (weight - invalid)) : null,
      clipped: clipped / weight,
      invalid: invalid / weight,
    }));
  }
}
