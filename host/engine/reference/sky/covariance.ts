// The covariance of the channels in each bin of the sky's blocks, from which a model is learnt.
import {
  groupOf,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  WORD_BYTES,
  POINT_VECTORS,
} from '../../../dsp/kernels.js';
import type { SkyContext } from './context.js';
import type { BinCovariance } from './model.js';
import { INDEPENDENT_SHARE } from './plan.js';
import type { BlockTables } from './tables.js';

export class BlockCovariance {
  private blocks = 0;

  constructor(
    private readonly inputs: SkyContext,
    private readonly tables: BlockTables,
  ) {}

  clear(): void {
    const { context, sky, map } = this.inputs;
    const points = sky.offsetsHz.length * context.plan.channels * context.plan.groups;
    context.space.kernels.clear(map.covariance, points * POINT_VECTORS);
    this.blocks = 0;
  }

  /** Adds the block that was last read. */
  add(): void {
    const { context, sky, map, kernels } = this.inputs;
    const stride = sky.blockSize * POINT_BYTES;
    kernels.addOuterProducts(
      context.own.sky!.spectra,
      stride,
      context.plan.channels,
      map.allBins,
      sky.offsetsHz.length,
      map.covariance,
    );
    this.blocks++;
  }

  /** What has been added since it was cleared, between the given channels alone, with all of their delays undone. */
  measured(channels: readonly number[]): BinCovariance {
    const { context, sky, map } = this.inputs;
    const { channels: size, groups } = context.plan;
    const { floats } = context.space;
    const indexOf = (bin: number, i: number, j: number): number =>
      map.covariance / WORD_BYTES + ((bin * size + j) * groups + groupOf(i)) * POINT_FLOATS + laneOf(i);
    const powers = sky.offsetsHz.map((_, bin) =>
      new Float64Array(size).map((_, i) => floats[indexOf(bin, i, i)] / this.blocks),
    );
    const members = channels.filter((i) => powers.every((power) => power[i] > 0));
    const [re, im] = [new Float64Array(size), new Float64Array(size)];
    const coherences = powers.map((power, bin) => {
      const matrix = new Float64Array(2 * size * size);
      for (const i of members) {
        const scale = 1 / Math.sqrt(power[i] * this.blocks);
        re[i] = scale * Math.cos(this.tables.residualRad(i, bin));
        im[i] = -scale * Math.sin(this.tables.residualRad(i, bin));
        matrix[2 * i * (size + 1)] = 1;
        const first = indexOf(bin, i, 0);
        for (let n = 0; members[n] < i; n++) {
          const j = members[n];
          const at = first + j * groups * POINT_FLOATS;
          const byRe = re[i] * re[j] + im[i] * im[j];
          const byIm = im[i] * re[j] - re[i] * im[j];
          const below = 2 * (i * size + j);
          const above = 2 * (j * size + i);
          matrix[above] = matrix[below] = floats[at] * byRe - floats[at + LANES] * byIm;
          matrix[above + 1] = -(matrix[below + 1] = floats[at] * byIm + floats[at + LANES] * byRe);
        }
      }
      return matrix;
    });
    return { members, coherences, powers, snapshots: INDEPENDENT_SHARE * this.blocks };
  }
}
