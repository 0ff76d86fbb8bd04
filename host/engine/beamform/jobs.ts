// The main thread's work on each job, in the order of the samples: preparing it, and finishing its output.
import type { PhaseReference, ReferenceInputs } from '../reference/reference.js';
import { isShed } from '../../capture/shed.js';
import { annotate } from '../annotations.js';
import type { ArrayModel } from '../array-model.js';
import { ChannelStates, type Unlocked } from '../channel-states.js';
import type { Context } from '../plan/context.js';
import { CoherenceWatch } from '../coherence/watch.js';
import { CovarianceMeter } from './covariance.js';
import type { FrameRing, Hole } from '../input/ring.js';
import { Beamformer } from './beamformer.js';
import { Field, MAX_JOB_GAPS, type JobHeader } from './job.js';
import { COMPLEX_BYTES, WORD_BYTES } from '../../dsp/kernels.js';
import { notANumber } from '../input/levels.js';
import { Oscillators } from '../reference/oscillators.js';
import { Rotation } from './rotation.js';
import type { Annotation, BeamBlock, PipelineHooks } from '../types.js';
import type { Beam } from '../../array/beam.js';
import { Weights } from './weights.js';

/** What is kept of a job while it is being formed. */
interface JobRecord {
  start: number;
  end: number;
  beamIds: string[];
  annotations: Annotation[];
}

export class Jobs {
  readonly beamformer: Beamformer;
  readonly oscillators: Oscillators;
  readonly states: ChannelStates;
  readonly weights: Weights;
  readonly coherence: CoherenceWatch;
  /** Frames that have been prepared. */
  frames = 0;
  busyMs = 0;
  private readonly rotation: Rotation;
  private meter: CovarianceMeter | undefined;
  /** For each slot, how many of its beams hold only zeros. */
  private readonly zeroBeams: number[] = [];
  private readonly records: JobRecord[] = [];
  private readonly context: Context;
  private readonly array: ArrayModel;
  private readonly ring: FrameRing;

  constructor(
    inputs: ReferenceInputs,
    private readonly reference: PhaseReference,
    public beams: readonly Beam[],
  ) {
    const { context, array, ring, levels, warn } = inputs;
    [this.context, this.array, this.ring] = [context, array, ring];
    this.beamformer = new Beamformer(context);
    this.beamformer.filter.unpacker.writeRecipes();
    this.oscillators = new Oscillators(inputs, reference);
    this.states = new ChannelStates(context.plan, reference.follows, warn);
    this.coherence = new CoherenceWatch(inputs, reference, this.beamformer);
    this.weights = new Weights(context, array);
    // On one clock there is no rotation to move a DC offset into the band, and 0 Hz may hold a signal.
    this.rotation = new Rotation(
      context,
      this.beamformer.filter,
      array.firstIndex,
      reference.follows && levels,
    );
  }

  /** Fills in a job's slot. Its load must be done. */
  prepare(job: number, hooks: PipelineHooks): void {
    const startMs = performance.now();
    const { ring } = this;
    const { plan } = this.context;
    const slot = job % plan.slots;
    const header = this.beamformer.headers[slot];
    const start = job * plan.jobFrames;
    const end = Math.min(start + plan.jobFrames, ring.frames);
    ring.forgetBefore(start - plan.reachFrames);
    const holes = ring.holesIn(start - plan.reachFrames, end + plan.reachFrames);
    header.fields[Field.done] = 0;
    header.fields[Field.position] = ring.position(start);
    header.fields[Field.batches] = Math.ceil((end - start) / plan.batchFrames);
    header.fields[Field.silent] = 1;

    hooks.beforeBlock?.(start / plan.sampleRateHz, (end - start) / plan.sampleRateHz);
    const gap = ring.gapAround(start);
    if (gap)
      this.states.passGap(
        start,
        end,
        start - gap.start,
        isShed(gap.reason),
        hooks.onStateChange?.bind(hooks),
      );
    const unlocked = gap ? [] : this.track(job, end, holes, hooks);
    // Blocks that are zeros from this slot's last job need not be cleared again.
    const zeroBeams = header.fields[Field.silent] ? this.beams.length : 0;
    if (zeroBeams > 0 && zeroBeams <= this.zeroBeams[slot]) header.fields[Field.batches] = 0;
    this.zeroBeams[slot] = zeroBeams;
    this.weights.assign(job, header, this.beams, this.reference.frame, this.oscillators.channelGains);
    this.records[slot] = {
      start,
      end,
      beamIds: this.beams.map((beam) => beam.id),
      annotations: annotate(plan, start, end, holes, unlocked),
    };
    this.frames = end;
    this.busyMs += performance.now() - startMs;
  }

  isFormed(job: number): boolean {
    return Atomics.load(this.beamformer.headers[job % this.context.plan.slots].fields, Field.done) === 1;
  }

  /** The output of a formed job, with lost input as exact zeros. */
  finish(job: number): BeamBlock {
    const { plan, map, space } = this.context;
    const slot = job % plan.slots;
    const { fields, energies, busyMs } = this.beamformer.headers[slot];
    const { start, end, beamIds, annotations } = this.records[slot];
    if (fields[Field.badChannel]) throw notANumber(fields[Field.badChannel] - 1);
    this.weights.release(job);
    this.busyMs += busyMs[0];
    const sampleStart = start / plan.decimation;
    const sampleCount = Math.ceil((end - start) / plan.decimation);
    const gaps = annotations.filter((annotation) => annotation.label === 'gap');
    const beams = beamIds.map((id, beam) => {
      const address = map.slots[slot].beams[beam];
      const samples = space.floats.subarray(
        address / WORD_BYTES,
        (address + sampleCount * COMPLEX_BYTES) / WORD_BYTES,
      );
      if (fields[Field.silent]) return { id, samples, energy: 0 };
      for (const gap of gaps) {
        const first = address + (gap.sampleStart - sampleStart) * COMPLEX_BYTES;
        // A Buffer is filled by memset, and a shared Float32Array one number at a time.
        Buffer.from(space.memory.buffer, first, gap.sampleCount * COMPLEX_BYTES).fill(0);
      }
      const whole = gaps.length === 0 && end - start === plan.jobFrames;
      return { id, samples, energy: whole ? energies[beam] : space.kernels.sumEnergy(address, sampleCount) };
    });
    return { sampleStart, sampleCount, beams, annotations };
  }

  /**
   * Follows the phase reference through a job, writes its rotation, and measures it. Returns where channels are out, and
   * adds to `holes` the breaks that the reference found.
   */
  private track(job: number, end: number, holes: Hole[], hooks: PipelineHooks): Unlocked[] {
    const { oscillators, coherence } = this;
    const { plan, map } = this.context;
    const { sampleRateHz, band } = plan;
    const [start, slot] = [job * plan.jobFrames, job % plan.slots];
    const header = this.beamformer.headers[slot];
    const track = oscillators.follow(start, coherence.leftOut);
    for (const frame of track.breaks ?? [])
      holes.push({ kind: 'break', start: frame, end: frame, reason: 'all phases jumped: samples were lost' });
    const unlocked = this.states.update(track, start, end, oscillators, hooks.onStateChange?.bind(hooks));
    const { rotationGains } = oscillators;
    if (!rotationGains.some(Boolean) || holes.some((hole) => hole.start <= start && hole.end >= end))
      return unlocked;

    const share = hooks.covarianceShare?.(start / sampleRateHz, (end - start) / sampleRateHz) ?? 0;
    const watched = coherence.batchesDue(start) > 0;
    const pilotPasses =
      track.hasTone && Math.abs(track.standardHz - band.centreHz) < band.widthHz / 2 + band.edgeHz;
    const cancelled = pilotPasses && (this.array.removePilot || share > 0 || watched);
    this.rotation.write(map.slots[slot], start, track, rotationGains, cancelled);
    header.fields[Field.silent] = 0;
    header.fields[Field.removePilot] = Number(pilotPasses && this.array.removePilot);
    this.writeGaps(header, start, holes);
    if (watched) coherence.measure(job, track, rotationGains, unlocked, pilotPasses);
    if (share > 0) this.measureCovariance(job, share, unlocked, pilotPasses, hooks);
    return unlocked;
  }

  /** A slipped channel has samples where the others have none, so then no gap is cleared for all. */
  private writeGaps({ fields, gaps }: JobHeader, start: number, holes: readonly Hole[]): void {
    const { slips, band, reachFrames, jobFrames } = this.context.plan;
    const cleared = slips.some(Boolean)
      ? []
      : holes.filter((hole) => hole.kind !== 'break').slice(0, MAX_JOB_GAPS);
    fields[Field.gaps] = cleared.length;
    cleared.forEach((hole, n) => {
      gaps[2 * n] = Math.ceil(Math.max(hole.start - start, -reachFrames) / band.decimation);
      gaps[2 * n + 1] = Math.ceil(Math.min(hole.end - start, jobFrames + reachFrames) / band.decimation);
    });
  }

  private measureCovariance(
    job: number,
    share: number,
    unlocked: readonly Unlocked[],
    cancelPilot: boolean,
    hooks: PipelineHooks,
  ): void {
    const { plan } = this.context;
    const { channelGains } = this.oscillators;
    const start = job * plan.jobFrames;
    this.meter ??= new CovarianceMeter(this.context, this.array, this.ring, this.beamformer);
    const batches = this.meter
      .wholeBatches(
        start,
        unlocked.filter((span) => channelGains[span.channel] > 0),
      )
      .slice(0, Math.ceil((share * plan.jobFrames) / plan.batchFrames));
    if (batches.length === 0) return;
    const measured = this.meter.measure(
      job % plan.slots,
      batches,
      cancelPilot,
      this.reference.frame,
      channelGains,
    );
    const { badChannel } = this.beamformer.filter.unpacker;
    if (badChannel !== undefined) throw notANumber(badChannel);
    hooks.onCovariance?.({ ...measured, channelGains, timeS: start / plan.sampleRateHz });
  }
}
