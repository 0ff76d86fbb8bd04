// Turns what beams are asked to do into weights, and keeps them right while the pipeline runs.
import { apertureM, type Direction, distanceM, type Position, unitVector } from '../../array/geometry.js';
import {
  type Covariance,
  MAX_BEAMS,
  type OutputFormat,
  type PipelineStatus,
  type RunOptions,
} from '../../engine/types.js';
import type { Beam, WeightContext } from '../../array/beam.js';
import { UsageError } from '../../base/errors.js';
import { SPEED_OF_LIGHT_M_PER_S } from '../../base/units.js';
import { fixedBeam, usableSteering } from './fixed-beam.js';
import { type DirectionSource, directionSourceOf } from './direction-source.js';
import type * as Sampling from './covariance-sampler.js';
import { pilotOf } from '../pilot.js';
import type { BeamSpec, BeamStatus, ControllerOptions } from '../types.js';
import type { SampleStream } from '../../capture/stream.js';

/** What the controller uses of a pipeline. */
export interface Steerable {
  readonly output: OutputFormat;
  readonly positionsM: readonly Position[];
  setBeams(beams: readonly Beam[]): void;
  status(): PipelineStatus;
}

interface Entry {
  spec: BeamSpec;
  source: DirectionSource;
  /** Where `beam` points, which trails the source by less than a step. */
  direction: Direction;
  beam: Beam;
}

/** A beam is steered again when its target has moved this share of a beamwidth, which costs 0.0004 dB. */
const STEP_BEAMWIDTHS = 0.005;
/** Seconds of input between looks at an orbit. */
const ORBIT_INTERVAL_S = 0.005;

const needsCovariance = ({ adaptive, follow }: BeamSpec): boolean =>
  Boolean(adaptive) || follow?.kind === 'target';

/** How to tell when a stream's samples were taken. A live source that does not say is timed by this machine's clock. */
export const timeOptionsOf = (
  { live, format }: SampleStream,
  startTimeMs = format.startTimeMs,
): ControllerOptions => (live && startTimeMs === undefined ? { clock: Date.now } : { startTimeMs });

export class BeamController {
  private entries: Entry[] = [];
  private pipeline?: Steerable;
  private sampling?: typeof Sampling;
  private sampler?: Sampling.CovarianceSampler;
  private model: Sampling.InterferenceModel | null = null;
  private timeS = 0;
  private nextOrbitS = 0;

  private constructor(private readonly options: ControllerOptions) {}

  static async create(specs: readonly BeamSpec[], options: ControllerOptions = {}): Promise<BeamController> {
    const controller = new BeamController(options);
    for (const spec of specs) {
      if (controller.find(spec.id)) throw new UsageError(`Two beams are called "${spec.id}"; rename one.`);
      await controller.set(spec);
    }
    return controller;
  }

  /** The beams as they are now, to open a pipeline with. */
  get beams(): Beam[] {
    return this.entries.map(({ beam }) => beam);
  }

  get specs(): BeamSpec[] {
    return this.entries.map(({ spec }) => spec);
  }

  status(): BeamStatus[] {
    return this.entries.map(({ spec, direction, source }) => ({
      id: spec.id,
      direction,
      state: source.state,
    }));
  }

  /** A beam's weights at one sky frequency, as [re, im] for each channel; null if unknown or not attached. */
  weights(id: string, frequencyHz: number): number[] | null {
    const entry = this.find(id);
    return entry && this.pipeline ? [...entry.beam.weights(contextOf(this.pipeline, frequencyHz))] : null;
  }

  /** Adds a beam, or retunes the one with the same id. If it throws, nothing has changed. */
  async set(spec: BeamSpec): Promise<void> {
    const source = await directionSourceOf(spec, this.options);
    if (needsCovariance(spec)) this.sampling ??= await import('./covariance-sampler.js');
    source.advance?.(this.timeS);
    const entry = this.aimed(spec, source);
    if (this.pipeline) entry.beam.weights(contextOf(this.pipeline, this.pipeline.output.frequencyHz));
    const old = this.find(spec.id);
    if (!old && this.entries.length >= MAX_BEAMS) {
      throw new UsageError(`There can be at most ${MAX_BEAMS} beams; leave some out.`);
    }
    this.commit(
      old ? this.entries.map((other) => (other === old ? entry : other)) : [...this.entries, entry],
    );
    this.sampler?.sampleNow();
  }

  remove(id: string): void {
    if (!this.find(id)) {
      const ids = this.specs.map((spec) => spec.id).join(', ');
      throw new UsageError(`There is no beam "${id}"; ${ids ? `the beams are ${ids}` : 'there are none'}.`);
    }
    this.commit(this.entries.filter(({ spec }) => spec.id !== id));
  }

  /** Stops steering one beam, or all of them, and leaves the pipeline as it is. */
  forget(id?: string): void {
    this.entries = this.entries.filter(({ spec }) => id !== undefined && spec.id !== id);
  }

  /**
   * Takes charge of a pipeline that was opened with `beams`, in place of any earlier one. Run the pipeline with
   * the hooks that this returns: they call `hooks` too.
   */
  attach(pipeline: Steerable, hooks: RunOptions = {}): RunOptions {
    this.pipeline = pipeline;
    this.sampler = undefined;
    this.timeS = this.nextOrbitS = 0;
    let callerWants = false;
    return {
      ...hooks,
      beforeBlock: (timeS, durationS) => {
        this.advance(timeS + durationS / 2);
        hooks.beforeBlock?.(timeS, durationS);
      },
      covarianceShare: (timeS, durationS) => {
        const share = hooks.covarianceShare?.(timeS, durationS) ?? 0;
        callerWants = share > 0;
        if (!this.sampling || !this.entries.some(({ spec }) => needsCovariance(spec))) {
          this.model = null;
          return share;
        }
        this.sampler ??= new this.sampling.CovarianceSampler(pipeline.positionsM);
        return this.sampler.wants(timeS) ? 1 : share;
      },
      onCovariance: (covariance) => {
        this.observe(pipeline, covariance);
        if (callerWants) hooks.onCovariance?.(covariance);
      },
    };
  }

  private find(id: string): Entry | undefined {
    return this.entries.find(({ spec }) => spec.id === id);
  }

  private commit(entries: Entry[]): void {
    this.pipeline?.setBeams(entries.map(({ beam }) => beam));
    this.entries = entries;
  }

  private aimed(spec: BeamSpec, source: DirectionSource): Entry {
    const { direction } = source;
    const steering = { ...direction, nulls: spec.nulls, taper: spec.taper };
    let beam = fixedBeam(spec.id, steering, this.options.warn);
    if (spec.adaptive && this.model && this.pipeline) {
      const context = contextOf(this.pipeline, this.pipeline.output.frequencyHz);
      beam = this.sampling!.adaptedBeam(beam, usableSteering(spec.id, steering, context), this.model);
    }
    return { spec, source, direction, beam };
  }

  private advance(timeS: number): void {
    this.timeS = timeS;
    if (timeS < this.nextOrbitS || !this.entries.some(({ source }) => source.advance)) return;
    this.nextOrbitS = timeS + ORBIT_INTERVAL_S;
    for (const { source } of this.entries) source.advance?.(timeS);
    this.steer(false);
  }

  private observe(pipeline: Steerable, covariance: Covariance): void {
    const cells = this.entries.some(({ spec }) => needsCovariance(spec)) && this.sampler?.observe(covariance);
    if (!cells) return;
    const pilot = pilotOf(pipeline.status(), this.options.array);
    for (const { source } of this.entries) source.observe?.(cells, covariance.timeS, pilot);
    const adapts = this.entries.some(({ spec }) => spec.adaptive);
    this.model = adapts ? this.sampling!.modelInterference(cells, pipeline.output.resolutionHz) : null;
    this.steer(true);
  }

  /** Makes new weights for the beams whose targets have moved, and after a new model for those that adapt. */
  private steer(isModelNew: boolean): void {
    const { output, positionsM } = this.pipeline!;
    const beamwidth = SPEED_OF_LIGHT_M_PER_S / output.frequencyHz / apertureM(positionsM);
    const entries = this.entries.map((entry) => {
      const moved = distanceM(unitVector(entry.direction), unitVector(entry.source.direction));
      const isStale = moved > STEP_BEAMWIDTHS * beamwidth || (isModelNew && entry.spec.adaptive);
      return isStale ? this.aimed(entry.spec, entry.source) : entry;
    });
    if (entries.some((entry, n) => entry !== this.entries[n])) this.commit(entries);
  }
}

function contextOf(pipeline: Steerable, frequencyHz: number): WeightContext {
  const { positionsM } = pipeline;
  const { channels } = pipeline.status();
  const channelGains = positionsM.map((_, n) => (channels[n]?.state === 'lost' ? 0 : 1));
  return { frequenciesHz: Float64Array.of(frequencyHz), positionsM, channelGains };
}
