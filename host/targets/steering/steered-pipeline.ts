// The pipeline that the library exports. Beside beams with weights of their own, it takes beams that follow or adapt.
import type { Beam } from '../../array/beam.js';
import { UsageError } from '../../base/errors.js';
import type { SampleStream } from '../../capture/stream.js';
import { Pipeline } from '../../engine/pipeline.js';
import type { ArraySettings, PipelineOptions, PipelineStatus, RunOptions } from '../../engine/types.js';
import type { BeamSpec, BeamStatus, ControllerOptions } from '../types.js';
import { BeamController, type Steerable, timeOptionsOf } from './controller.js';
import { resolveSettings } from '../../engine/settings.js';

export interface SteeredPipelineOptions
  extends Omit<PipelineOptions, 'beams'>, Pick<ControllerOptions, 'site' | 'pointing' | 'startTimeMs'> {
  /** May be empty, when only covariances or the status are wanted. Blocks hold the beams in this order. */
  beams: readonly (Beam | BeamSpec)[];
}

const hasWeights = (beam: Beam | BeamSpec): beam is Beam => 'weights' in beam;

export class SteeredPipeline extends Pipeline {
  private controller!: BeamController;
  /** Every beam by its id, in the order of the output. */
  private all = new Map<string, Beam>();

  static override async open(
    stream: SampleStream,
    settings: ArraySettings,
    options: SteeredPipelineOptions,
  ): Promise<SteeredPipeline> {
    const { site, pointing, startTimeMs, warn } = options;
    const specs = options.beams.filter((beam) => !hasWeights(beam));
    const array = specs.length > 0 ? await resolveSettings(settings) : settings;
    const controller = await BeamController.create(specs, {
      ...timeOptionsOf(stream, startTimeMs),
      site,
      pointing,
      array,
      warn,
    });
    const beams = options.beams.map((beam) =>
      hasWeights(beam) ? beam : controller.beams[specs.indexOf(beam)],
    );
    const pipeline = (await super.open(stream, array, { ...options, beams })) as SteeredPipeline;
    pipeline.controller = controller;
    pipeline.all = new Map(beams.map((beam) => [beam.id, beam]));
    controller.attach(pipeline.steerable());
    return pipeline;
  }

  override run(options: RunOptions = {}): Promise<PipelineStatus> {
    return super.run(this.controller.attach(this.steerable(), options));
  }

  /** Replaces every beam, those that follow or adapt included. */
  override setBeams(beams: readonly Beam[]): void {
    this.form(beams);
    this.controller.forget();
  }

  /** Adds a beam, or changes the one with the same id. If it rejects, nothing has changed. */
  async setBeam(beam: Beam | BeamSpec): Promise<void> {
    if (!hasWeights(beam)) return this.controller.set(beam);
    this.form([...new Map(this.all).set(beam.id, beam).values()]);
    this.controller.forget(beam.id);
  }

  removeBeam(id: string): void {
    if (!this.all.has(id)) throw new UsageError(`There is no beam "${id}".`);
    this.form([...this.all.values()].filter((beam) => beam.id !== id));
    this.controller.forget(id);
  }

  /** Where each beam that was given as a `BeamSpec` points now. */
  beamStatus(): BeamStatus[] {
    return this.controller.status();
  }

  private form(beams: readonly Beam[]): void {
    super.setBeams(beams);
    this.all = new Map(beams.map((beam) => [beam.id, beam]));
  }

  /** What the controller sees: its own beams take the places of those with their ids. */
  private steerable(): Steerable {
    const { output, positionsM } = this;
    const setBeams = (steered: readonly Beam[]): void =>
      this.form([...steered.reduce((all, beam) => all.set(beam.id, beam), new Map(this.all)).values()]);
    return { output, positionsM, setBeams, status: () => this.status() };
  }
}
