// The covariance of the corrected channels, from the same spectra as the beams.
import type { ArrayModel } from '../array-model.js';
import type { Context } from '../plan/context.js';
import { corrections } from './correction.js';
import type { PhaseFrame } from '../reference/reference.js';
import type { FrameRing } from '../input/ring.js';
import type { Beamformer } from './beamformer.js';
import { binPlace, COMPLEX_BYTES, LANES, POINT_BYTES, VECTOR_BYTES, WORD_BYTES } from '../../dsp/kernels.js';
import { binHz } from '../plan/plan.js';
import type { Covariance } from '../types.js';
import { independentBins } from '../../dsp/windows.js';

/** The power gain of twice a Hann window. */
const WINDOW_POWER = 1.5;

/** Writes one cell's whole matrix, from its packed lower triangle at `sums[at]` and each channel's correction. */
function expandCell(
  sums: Float32Array,
  at: number,
  factors: Float64Array,
  cell: number,
  scale: number,
  channelGains: readonly number[],
  matrices: Float64Array,
): void {
  const channels = channelGains.length;
  for (let i = 0; i < channels; i++) {
    for (let j = 0; j <= i; j++, at += 2) {
      if (!channelGains[i] || !channelGains[j]) continue;
      const a = 2 * (cell * channels + i);
      const b = 2 * (cell * channels + j);
      const byRe = scale * (factors[a] * factors[b] + factors[a + 1] * factors[b + 1]);
      const byIm = scale * (factors[a + 1] * factors[b] - factors[a] * factors[b + 1]);
      const im = i === j ? 0 : sums[at] * byIm + sums[at + 1] * byRe;
      matrices[a * channels + 2 * j] = matrices[b * channels + 2 * i] = sums[at] * byRe - sums[at + 1] * byIm;
      matrices[b * channels + 2 * i + 1] = -im;
      matrices[a * channels + 2 * j + 1] = im;
    }
  }
}

export class CovarianceMeter {
  readonly cellHz: number;
  private readonly cells: number;
  private readonly binsPerCell: number;
  private readonly offsetsHz: Float64Array;
  private readonly frequenciesHz: Float64Array;
  /** How many independent values the bins of one cell are worth. */
  private readonly independentBins: number;
  private known?: { frame: PhaseFrame | undefined; factors: Float64Array };

  /** The plan's cells are merged until there are at most `mostCells`. */
  constructor(
    private readonly context: Context,
    private readonly array: ArrayModel,
    private readonly ring: FrameRing,
    private readonly beamformer: Beamformer,
    mostCells = context.plan.cells,
  ) {
    const { plan, map, space } = context;
    const bins = plan.cells * plan.binsPerCell;
    const binsPerCell = (this.binsPerCell = Math.max(plan.binsPerCell, Math.ceil(bins / mostCells)));
    const cells = (this.cells = Math.floor(bins / binsPerCell));
    const firstBin = -Math.floor(bins / 2);
    this.cellHz = binsPerCell * binHz(plan);
    for (let n = 0; n < bins + 2; n++) {
      space.words[map.covariance.bins / WORD_BYTES + n] =
        binPlace(firstBin - 1 + n, plan.band.fftSize) * POINT_BYTES;
    }
    this.offsetsHz = new Float64Array(cells).map(
      (_, cell) => (firstBin + cell * binsPerCell + (binsPerCell - 1) / 2) * binHz(plan),
    );
    this.frequenciesHz = this.offsetsHz.map((offsetHz) => array.frequencyHz + plan.band.centreHz + offsetHz);
    this.independentBins = independentBins(binsPerCell);
  }

  /** The job's batches that hold no hole, and in which no channel that is in the sum is `unlocked`. */
  wholeBatches(jobStart: number, unlocked: readonly { start: number; end: number }[]): number[] {
    const { batchFrames, jobFrames, band } = this.context.plan;
    const edge = (band.overlap / 2) * band.decimation + band.taps.length;
    const runs = this.ring.wholeRuns(jobStart - edge, jobStart + jobFrames + edge);
    return Array.from({ length: jobFrames / batchFrames }, (_, batch) => batch).filter((batch) => {
      const [start, end] = [
        jobStart + batch * batchFrames - edge,
        jobStart + (batch + 1) * batchFrames + edge,
      ];
      return (
        runs.some((run) => run.start <= start && run.end >= end) &&
        !unlocked.some((span) => span.start < end && span.end > start)
      );
    });
  }

  /** Measures some batches of the job in a slot, whose rotation tables are written. A channel of gain 0 reads 0. */
  measure(
    slot: number,
    batches: readonly number[],
    cancelPilot: boolean,
    frame: PhaseFrame | undefined,
    channelGains: readonly number[],
  ): Pick<Covariance, 'frequenciesHz' | 'channels' | 'matrices' | 'snapshots'> {
    const { plan, map, space, own } = this.context;
    const { channels } = plan;
    const { cells, binsPerCell } = this;
    const { bins, scratch, sums } = map.covariance;
    space.kernels.clear(
      sums,
      Math.ceil((cells * channels * (channels + 1) * COMPLEX_BYTES) / 2 / VECTOR_BYTES),
    );
    for (const batch of batches) {
      this.beamformer.analyse(slot, batch, cancelPilot);
      space.kernels.addCovariance(
        own.spectra,
        map.spectrumStride,
        channels,
        bins,
        cells,
        binsPerCell,
        scratch,
        sums,
      );
    }

    if (!this.known || this.known.frame !== frame)
      this.known = { frame, factors: corrections(this.array, plan, frame, this.offsetsHz) };
    const { factors } = this.known;
    const transforms = LANES * batches.length;
    const scale = 1 / (transforms * binsPerCell * WINDOW_POWER * plan.band.fftSize ** 2 * binHz(plan));
    const matrices = new Float64Array(2 * cells * channels ** 2);
    for (let cell = 0; cell < cells; cell++) {
      const first = sums / WORD_BYTES + cell * channels * (channels + 1);
      expandCell(space.floats, first, factors, cell, scale, channelGains, matrices);
    }
    return {
      frequenciesHz: this.frequenciesHz,
      channels,
      matrices,
      snapshots: Math.round(transforms * this.independentBins),
    };
  }
}
