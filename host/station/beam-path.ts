// Everything after the source: the pipeline, its steering, and where its beams go.
import type { Beam } from '../array/beam.js';
import type { Pipeline } from '../engine/pipeline.js';
import {
  type BeamBlock,
  type Covariance,
  MAX_BEAMS,
  type PipelineHooks,
  type ArraySettings,
} from '../engine/types.js';
import { LnbeamError, UsageError, type Warn } from '../base/errors.js';
import { Queue } from '../base/link.js';
import { BeamController } from '../targets/steering/controller.js';
import { findTargets } from '../targets/detection/find.js';
import { findOptionsOf } from '../targets/pilot.js';
import type { BeamSpec, FindOptions, Target } from '../targets/types.js';
import { formatHz } from '../base/units.js';
import { aimOf } from './status/aim.js';
import { CarrierFinder } from './carrier-finder.js';
import type { StationContext } from './context.js';
import type { StationFeed } from './source/feed.js';
import { Meters } from './status/meters.js';
import { NAME_PATTERN, NAME_RULE } from './settings/names.js';
import { CARRIER_PREFIX, type StationBlock } from './outputs/output.js';
import { Outputs } from './outputs/outputs.js';
import { PipelineSupervisor } from './pipeline-supervisor.js';
import { carrierRoom, type OutputSettings, type StationSettings } from './settings/settings.js';
import { Timeline } from './status/timeline.js';
import { SkyMonitor } from './status/sky-monitor.js';
import { sum } from '../dsp/statistics.js';
import { usesSky } from '../download/identity.js';
import type { Excerpt } from '../targets/excerpt.js';
import { measure } from '../targets/measure.js';
import { rateOf } from '../capture/stream.js';
import { checkWeights, controllerOf } from './steering.js';
import { beamStatuses } from './status/beams.js';

/** Room for beams that are added later, unless the settings say how many. */
const SPARE_BEAMS = 4;
/** Unless a stated pilot is the frequency standard, the LNBs' own error may move carriers this far between runs. */
const DRIFT_HZ = 1e6;

const findsCarriers = (output: OutputSettings): boolean => output.type === 'download' && !!output.folder;

export interface BeamPathHooks {
  onBlock?(block: StationBlock): void;
  /** An output without which the station has no purpose has gone. */
  onFatal(error: LnbeamError): void;
}

export class BeamPath {
  supervisor!: PipelineSupervisor;
  outputs!: Outputs;
  readonly meters = new Meters();
  readonly monitor: SkyMonitor;
  readonly maxBeams: number;

  private timeline!: Timeline;
  private finder!: CarrierFinder;
  /** For the users' beams and the downloads' own together. */
  private readonly room: number;
  /** A removed beam's entry stays until its last block has passed. */
  private readonly aims = new Map<string, string>();
  private readonly changes = new Queue();
  private stopped = false;
  private relockWanted = false;
  /** Lets a block that waits for the outputs go on. */
  private release?: () => void;

  private constructor(
    readonly controller: BeamController,
    private readonly feed: StationFeed,
    private readonly settings: StationSettings,
    private readonly context: StationContext,
    private readonly hooks: BeamPathHooks,
  ) {
    this.maxBeams = Math.max(
      settings.beams.length,
      settings.maxBeams ?? Math.min(MAX_BEAMS, settings.beams.length + SPARE_BEAMS),
    );
    this.room = Math.min(MAX_BEAMS, this.maxBeams + sum(settings.outputs.map(carrierRoom)));
    this.monitor = new SkyMonitor((covariance) => this.scan(covariance), context.log.warn);
    feed.onFrames = (frames) => context.taps.each((watcher) => watcher.input?.(frames));
    for (const spec of settings.beams) this.aims.set(spec.id, aimOf(spec));
  }

  static async open(
    feed: StationFeed,
    settings: StationSettings,
    context: StationContext,
    hooks: BeamPathHooks,
  ): Promise<BeamPath> {
    const { threads } = settings;
    // Where only decoders take beams, the pilot is nothing but interference.
    const array = {
      ...(settings.beams.length === 0 && settings.outputs.some(carrierRoom) && { removePilot: true }),
      ...settings.array,
    };
    // With the supplies off, the lost lock that the pipeline would warn of is no news.
    const warn: Warn = (...warning) => void (context.faults.has('supplies') || context.log.warn(...warning));
    const [arriving, { startTimeMs }] = [feed.scheme !== undefined, feed.format];
    const controller = await controllerOf(settings, arriving ? { clock: Date.now } : { startTimeMs }, warn);
    const path = new BeamPath(controller, feed, settings, context, hooks);
    path.supervisor = await PipelineSupervisor.open(
      feed,
      {
        array,
        options: () => ({ beams: controller.beams, maxBeams: path.room, threads, patient: feed.live, warn }),
        preview:
          !feed.live && settings.outputs.some(findsCarriers)
            ? (start) => path.preview(start, array)
            : undefined,
        hooks: (pipeline) => path.attach(pipeline),
      },
      context,
    );
    checkWeights(controller, path.pipeline);
    const { output: format, positionsM } = path.pipeline;
    path.finder = new CarrierFinder(positionsM, {
      live: feed.live,
      matching: { mayTurn: usesSky(array), driftHz: typeof array.pilot === 'number' ? 0 : DRIFT_HZ },
      findOptions: () => path.findOptions(),
      onScan: (scan) => path.outputs.onScan(scan, beamStatuses(path)),
    });
    path.timeline = new Timeline(format, { channels: feed.format.channels, arriving, startTimeMs });
    path.outputs = await Outputs.open(settings.outputs, { format, live: feed.live }, context, hooks.onFatal);
    const { sampleRateHz, frequencyHz } = format;
    const message = `Beams have ${sampleRateHz} samples a second, centred on ${formatHz(frequencyHz, 6)}.`;
    context.log.write('info', 'format', message, { sampleRateHz, frequencyHz });
    return path;
  }

  get pipeline(): Pipeline {
    return this.supervisor.pipeline;
  }

  addOutput(settings: OutputSettings): Promise<void> {
    return this.change(async () => {
      await this.outputs.add(settings);
      this.finder.rescan();
    });
  }

  removeOutput(name: string): Promise<void> {
    return this.change(async () => {
      this.finder.beams.follow(CARRIER_PREFIX + name, undefined);
      await this.outputs.remove(name);
    });
  }

  setBeam(spec: BeamSpec): Promise<void> {
    return this.change(async () => {
      const { id } = spec;
      if (typeof id !== 'string' || !NAME_PATTERN.test(id))
        throw new UsageError(`A beam's id must be ${NAME_RULE}.`);
      if (!this.has(id) && this.controller.specs.length >= this.maxBeams) {
        throw new LnbeamError(
          `There is room for only ${this.maxBeams} beams. Remove one, or raise array.max_beams.`,
        );
      }
      await this.controller.set(spec);
      this.aims.set(id, aimOf(spec));
      // A download of this beam leaves its carrier, and chooses again.
      for (const name of this.downloadsOf(id)) this.finder.beams.follow(CARRIER_PREFIX + name, undefined);
      this.finder.rescan();
      this.applyBeams();
      this.context.log.write('info', 'beam', `Beam ${id} is ${aimOf(spec)}.`, { id });
    });
  }

  removeBeam(id: string): Promise<void> {
    return this.change(async () => {
      if (!this.has(id)) throw new UsageError(`There is no beam "${id}".`);
      const user = this.outputs.settings.find((output) => 'beam' in output && output.beam === id)?.name;
      if (user)
        throw new LnbeamError(`Cannot remove beam ${id}: the output ${user} sends it. Steer it instead.`);
      this.controller.remove(id);
      this.context.log.write('info', 'beam', `Beam ${id} is removed.`, { id });
    });
  }

  /** Seeks the pilot afresh in the first block that is wholly after the coming break: it may be another tone. */
  relock(): void {
    this.relockWanted = true;
  }

  stop(): void {
    this.stopped = true;
    this.release?.();
    this.supervisor.stop();
  }

  private has(id: string): boolean {
    return this.controller.specs.some((spec) => spec.id === id);
  }

  private downloadsOf(beam: string): string[] {
    return this.outputs.settings.flatMap((one) =>
      one.type === 'download' && one.beam === beam ? one.name : [],
    );
  }

  private get needsCarriers(): boolean {
    if (this.outputs.settings.some(findsCarriers)) return true;
    return this.controller.specs.some(({ id, adaptive }) => adaptive && this.downloadsOf(id).length > 0);
  }

  /** The pipeline forms the users' beams, and those that downloads have of their own. */
  private applyBeams(userBeams: readonly Beam[] = this.controller.beams): void {
    // A download of a user's beam can fall back on that, so its own is the first to be left out.
    const isSpare = ({ id }: Beam): number => Number(this.outputs.has(id.slice(CARRIER_PREFIX.length)));
    const own = this.finder.beams.beams.sort((a, b) => isSpare(a) - isSpare(b));
    this.pipeline.setBeams([...userBeams, ...own].slice(0, this.room));
  }

  private change(work: () => Promise<void>): Promise<void> {
    return this.changes.run(() =>
      this.stopped ? Promise.reject(new LnbeamError('The station has stopped.')) : work(),
    );
  }

  private async preview(start: Excerpt, array: ArraySettings): Promise<void> {
    // The pipeline meets the same faults in these samples, and reports them.
    const { covariance, status } = (await measure(start, array).catch(() => undefined)) ?? {};
    if (!covariance || !status) return;
    const { format } = this.feed;
    this.finder.preview(covariance, findOptionsOf(format, status, array), start.frames / rateOf(format));
    this.applyBeams();
  }

  private attach(pipeline: Pipeline): PipelineHooks {
    this.timeline.restart();
    const { sampleRateHz, decimation } = pipeline.output;
    const [watched, carriers] = [this.monitor.hooks, this.finder.hooks(() => this.applyBeams())];
    const steerable = {
      output: pipeline.output,
      positionsM: pipeline.positionsM,
      status: () => pipeline.status(),
      setBeams: (beams: readonly Beam[]) => this.applyBeams(beams),
    };
    return this.controller.attach(steerable, {
      onStateChange: carriers.onStateChange,
      covarianceShare: (timeS, durationS) =>
        Math.max(
          watched.covarianceShare(),
          this.needsCarriers ? carriers.covarianceShare!(timeS, durationS) : 0,
        ),
      onCovariance: (covariance) => {
        watched.onCovariance(covariance);
        if (this.needsCarriers) carriers.onCovariance!(covariance);
      },
      beforeBlock: (timeS) => {
        if (!this.relockWanted) return;
        if (this.supervisor.firstFrame + timeS * sampleRateHz * decimation < this.feed.freshFrom) return;
        this.relockWanted = false;
        pipeline.relock();
      },
      onBlock: (block) => this.take(block),
    });
  }

  private take(raw: BeamBlock): void | Promise<void> {
    this.meters.add(raw);
    this.context.taps.each((watcher) => watcher.beams?.(raw));
    const block = this.timeline.place(raw, (id) => this.aims.get(id) ?? '');
    if (this.aims.size > 2 * this.maxBeams) {
      for (const id of this.aims.keys())
        if (!this.has(id) && !raw.beams.some((beam) => beam.id === id)) this.aims.delete(id);
    }
    const deliver = (): void => {
      this.outputs.offer(block);
      this.hooks.onBlock?.(block);
    };
    if (this.feed.live || this.stopped) return deliver();
    return new Promise<unknown>((resolve) => {
      this.release = () => resolve(undefined);
      void this.outputs.ready(block).then(resolve);
    }).then(deliver);
  }

  private findOptions(): FindOptions {
    return findOptionsOf(this.feed.format, this.pipeline.status(), this.settings.array);
  }

  private scan(covariance: Covariance): Target[] {
    // Channels that are not locked give directions that mean nothing.
    return this.supervisor.current
      ? findTargets(covariance, this.pipeline.positionsM, this.findOptions())
      : [];
  }
}
