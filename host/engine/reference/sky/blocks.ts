// Takes readings of the sky, on any thread. Short blocks of every channel become spectra, with the oscillators'
// frequencies and most of the cables taken out, and those become the links between the channels.
//
// A link is a pair's cross-spectrum summed over the band with the model's weights. It holds the difference of their
// phases whatever that is, so it can be taken before the loop gets there.
import type { Address } from '../../../base/wasm/layout.js';
import { POINT_BYTES, VECTOR_BYTES, WORD_BYTES } from '../../../dsp/kernels.js';
import { LaneFilter } from '../../input/lane-filter.js';
import { fastestForm, Unpacker } from '../../input/unpacker.js';
import type { Context } from '../../plan/context.js';
import { bindPhasing, type PhasingKernels } from './kernels.js';
import { readingBytes, Setting, type TableMap } from './memory.js';

/** For measuring the covariance, which needs each block turned back by the phases. */
export interface BlockWatcher {
  /** Each channel's phase in the middle of the reading. */
  cycles: ArrayLike<number>;
  /** Called while each block's spectra are in the thread's scratch. */
  onBlock(): void;
}

export class BlockReader {
  readonly filter: LaneFilter;

  constructor(
    private readonly context: Context,
    private readonly kernels: PhasingKernels = bindPhasing(context.space.memory),
  ) {
    const { plan, map } = context;
    const unpacker = new Unpacker(context, fastestForm(plan.datatype, plan.sky!.decimation));
    this.filter = new LaneFilter(context, unpacker, plan.sky!.taps, map.sky!.tables.filters);
  }

  /** Takes `count` readings of a load, from its `first`, which is centred on a ring position. */
  takeForLoad(slot: number, first: number, count: number, position: number, stepFrames: number): void {
    const { tables, readings } = this.context.map.sky!.loads[slot];
    const bytes = readingBytes(this.context.plan.groups);
    for (let n = 0; n < count; n++)
      this.take(tables, position + n * stepFrames, readings + (first + n) * bytes);
  }

  /** Writes the reading around a ring position to `target`. It has one block, or as many as there are hops in a knot. */
  take(tables: TableMap, position: number, target: Address, watcher?: BlockWatcher): void {
    const { plan, space, own } = this.context;
    const { words, floats } = space;
    const hopFrames = words[tables.settings / WORD_BYTES + Setting.hopFrames];
    const blocks = Math.max(1, plan.knotFrames / hopFrames);
    space.kernels.clear(target, readingBytes(plan.groups) / VECTOR_BYTES);
    for (let halfHops = 1 - blocks; halfHops < blocks; halfHops += 2) {
      for (let i = 0; i < plan.channels; i++)
        floats[own.sky!.cycles / WORD_BYTES + i] =
          halfHops * floats[tables.halfHopCycles / WORD_BYTES + i] + (watcher ? watcher.cycles[i] : 0);
      this.addBlock(tables, position + (halfHops * hopFrames) / 2, target);
      watcher?.onBlock();
    }
  }

  private addBlock(tables: TableMap, position: number, reading: Address): void {
    const { context, kernels } = this;
    const { plan, map, space } = context;
    const { blockSize, decimation } = plan.sky!;
    const { cycles, baseband, spectra, equalised } = context.own.sky!;
    const { words } = space;
    const settings = tables.settings / WORD_BYTES;
    const stride = blockSize * POINT_BYTES;
    const first = position + (words[settings + Setting.firstLag] - blockSize / 2) * decimation;
    const start = (first + map.ringFrames) % map.ringFrames;
    const count = blockSize + words[settings + Setting.lagSpread];
    const bins = words[settings + Setting.bins];
    for (let group = 0; group < plan.groups; group++) {
      const spectrum = spectra + group * stride;
      const vector = group * VECTOR_BYTES;
      this.filter.run(group, tables.filters[group], start, decimation, count, baseband);
      kernels.cutBlock(
        baseband,
        tables.lags + vector,
        tables.turns[group],
        cycles + vector,
        spectrum,
        blockSize,
      );
      space.kernels.fft(spectrum, blockSize, map.sky!.twiddles);
      kernels.equaliseBins(
        spectrum,
        tables.bins,
        bins,
        tables.factors[group],
        equalised + group * stride,
        reading + vector,
      );
    }
    kernels.addLinks(
      equalised,
      stride,
      plan.groups,
      tables.widths,
      words[settings + Setting.stretches],
      tables.weights,
      reading + plan.groups * VECTOR_BYTES,
    );
  }
}
