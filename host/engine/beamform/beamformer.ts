// The hot path, on any thread: a job's frames to its beams.
import type { Context } from '../plan/context.js';
import { Field, JobHeader } from './job.js';
import { COMPLEX_BYTES, LANES, POINT_BYTES, VECTOR_BYTES, POINT_VECTORS } from '../../dsp/kernels.js';
import { bandFilter } from '../input/filters.js';
import type { ChannelFilter } from '../input/lane-filter.js';

export class Beamformer {
  readonly headers: JobHeader[];
  readonly filter: ChannelFilter;

  constructor(private readonly context: Context) {
    const { map, space } = context;
    this.headers = map.slots.map((slot) => new JobHeader(space.memory.buffer, slot.header));
    this.filter = bandFilter(context);
  }

  form(slot: number): void {
    const startMs = performance.now();
    const { plan, map, space, own } = this.context;
    const { fields, weights, oldWeights, energies, busyMs } = this.headers[slot];
    const batchSamples = plan.batchFrames / plan.decimation;
    const beams = fields[Field.beams];
    energies.fill(0, 0, beams);
    for (let batch = 0; batch < fields[Field.batches] && beams > 0; batch++) {
      if (!fields[Field.silent]) this.analyse(slot, batch, fields[Field.removePilot] === 1);
      for (let beam = 0; beam < beams; beam++) {
        const target = map.slots[slot].beams[beam] + batch * batchSamples * COMPLEX_BYTES;
        if (fields[Field.silent]) {
          space.kernels.clear(target, (batchSamples * COMPLEX_BYTES) / VECTOR_BYTES);
        } else if (batch === 0 && oldWeights[beam]) {
          this.synthesise(oldWeights[beam], own.fading);
          this.synthesise(weights[beam], target);
          space.kernels.crossFade(own.fading, target, batchSamples);
          energies[beam] += space.kernels.sumEnergy(target, batchSamples);
        } else {
          energies[beam] += this.synthesise(weights[beam], target);
        }
      }
    }
    fields[Field.badChannel] = (this.filter.unpacker.badChannel ?? -1) + 1;
    busyMs[0] = performance.now() - startMs;
  }

  /** Leaves the spectra of one batch, for every channel, in this thread's memory. */
  analyse(slot: number, batch: number, removePilot: boolean): void {
    const { plan, map, space, own } = this.context;
    const { fftSize, overlap } = plan.band;
    const first = batch * LANES * plan.hop - overlap / 2;
    const count = LANES * plan.hop + overlap;
    const stride = map.spectrumStride;
    for (let group = 0; group < plan.groups; group++) {
      this.selectBand(slot, group, first, count, removePilot);
      this.silenceGaps(this.headers[slot], first, count);
      const spectra = own.spectra + group * LANES * stride;
      const lanes = Math.min(LANES, plan.channels - group * LANES);
      space.kernels.analyseBlocks(own.baseband, plan.hop, fftSize, lanes, spectra, stride, map.twiddles);
    }
  }

  /** Filters, decimates and rotates `count` baseband samples, from the job's `first`. */
  private selectBand(slot: number, group: number, first: number, count: number, removePilot: boolean): void {
    const { plan, map, space, own } = this.context;
    const { decimation } = plan.band;
    const { filters, knots, turns, pilotKnots, pilotTurns } = map.slots[slot];
    const position = this.headers[slot].fields[Field.position];
    const span = plan.knotFrames / decimation;
    const fromKnot = first + plan.knotMargin * span;
    const { baseband } = own;
    this.filter.run(group, filters[group], position + first * decimation, decimation, count, baseband, true);
    space.kernels.rotate(baseband, count, fromKnot, knots[group], turns[group], span);
    if (removePilot) space.kernels.addTone(baseband, count, fromKnot, pilotKnots[group], pilotTurns, span);
  }

  /** Lost frames are silent already, but what cancels the pilot and DC must stop there too. */
  private silenceGaps({ fields, gaps }: JobHeader, first: number, count: number): void {
    const { space, own } = this.context;
    for (let gap = 0; gap < fields[Field.gaps]; gap++) {
      const start = Math.max(0, gaps[2 * gap] - first);
      const end = Math.min(count, gaps[2 * gap + 1] - first);
      if (start < end) space.kernels.clear(own.baseband + start * POINT_BYTES, (end - start) * POINT_VECTORS);
    }
  }

  /** Weighs and sums the spectra, and writes the batch's time samples. Returns their energy. */
  private synthesise(weights: number, target: number): number {
    const { plan, map, space, own } = this.context;
    const { fftSize, outputSize } = plan.band;
    // prettier-ignore
    return space.kernels.synthesiseBlocks(
      own.spectra, map.spectrumStride, plan.channels, map.bins, 2 * plan.lastBin + 1, weights, map.weightStride,
      map.emptyBins, own.beam, outputSize, map.outputTwiddles, (plan.hop * outputSize) / fftSize, target,
    );
  }
}
