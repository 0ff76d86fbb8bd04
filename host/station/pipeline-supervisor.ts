// Keeps a pipeline running on the feed, through dead workers and hangs.
import type { SampleStream } from '../capture/stream.js';
import { Pipeline } from '../engine/pipeline.js';
import type { ArraySettings, PipelineHooks, PipelineOptions } from '../engine/types.js';
import { LnbeamError } from '../base/errors.js';
import { type StationContext, sentenceOf } from './context.js';
import type { StationFeed } from './source/feed.js';
import { TICK_S } from './source/front-end.js';
import { Backoff, Condition, settlesWithin } from './waiting.js';
import type { Excerpt } from '../targets/excerpt.js';
import { previewed } from './source/preview.js';

/** How long a pipeline has to finish its last blocks. */
const FLUSH_S = 10;
/** A pipeline that has run this long did not fail for the same reason as the last one. */
const STEADY_MS = 10_000;

export interface PipelinePlan {
  array: ArraySettings;
  options(): PipelineOptions;
  /** Sees the start of the source before the pipeline does. */
  preview?(start: Excerpt): Promise<void>;
  /** Called for each pipeline, before it runs. */
  hooks(pipeline: Pipeline): PipelineHooks;
}

export class PipelineSupervisor {
  /** The one that is running, or the last that did. */
  pipeline!: Pipeline;
  recoveries = 0;
  /** The feed's `frames` when this pipeline began. */
  firstFrame = 0;

  private stream!: SampleStream;
  private delivered = false;
  private stopped = false;
  private readonly changed = new Condition();

  private constructor(
    private readonly feed: StationFeed,
    private readonly plan: PipelinePlan,
    private readonly context: StationContext,
  ) {}

  /** Rejects when the settings do not suit the stream. */
  static async open(
    feed: StationFeed,
    plan: PipelinePlan,
    context: StationContext,
  ): Promise<PipelineSupervisor> {
    const supervisor = new PipelineSupervisor(feed, plan, context);
    await supervisor.build();
    return supervisor;
  }

  /** True once this pipeline has delivered samples that came after the latest break, so its locks can be believed. */
  get current(): boolean {
    const { feed, pipeline } = this;
    const frames = this.firstFrame + pipeline.status().samples * pipeline.output.decimation;
    return this.delivered && frames > feed.freshFrom;
  }

  /** Resolves at the end of the source, or after `stop`. Rejects when starting again would not help. */
  async run(recoverable: (error: unknown) => boolean): Promise<void> {
    const { faults, timing } = this.context;
    const backoff = new Backoff(timing);
    for (let first = true; first || !this.stopped; first = false) {
      const startMs = performance.now();
      try {
        if (!first) await this.build();
        return await this.runOnce();
      } catch (error) {
        this.delivered = false;
        await this.stream.close();
        if (!recoverable(error)) throw error;
        const remedy = this.stopped ? 'Its last samples are lost.' : 'The station starts it again.';
        faults.set('pipeline', { message: sentenceOf(error), remedy });
      }
      if (performance.now() - startMs > STEADY_MS) backoff.reset();
      await this.changed.until(() => this.stopped, backoff.nextS());
    }
  }

  /** Ends the input, so that what has been read is still delivered. */
  stop(): void {
    this.stopped = true;
    void this.stream.close();
    this.changed.notify();
  }

  private async build(): Promise<void> {
    this.stream = await this.feed.lease();
    // What queued up while there was no pipeline is old, and has holes.
    if (this.pipeline) this.feed.discard('the pipeline was started again');
    this.firstFrame = this.feed.frames;
    const { array, options, preview } = this.plan;
    this.pipeline = await Pipeline.open(
      preview ? previewed(this.stream, preview) : this.stream,
      array,
      options(),
    );
    if (this.stopped) await this.stream.close();
  }

  private async runOnce(): Promise<void> {
    const { pipeline } = this;
    const { faults } = this.context;
    const hooks = this.plan.hooks(pipeline);
    let abandoned = false;
    const running = pipeline.run({
      ...hooks,
      onBlock: (block) => {
        if (abandoned) return;
        if (faults.has('pipeline')) this.recoveries++;
        faults.set('pipeline', undefined);
        this.delivered = true;
        return hooks.onBlock?.(block);
      },
    });
    if (await this.watch(running)) return void (await running);
    abandoned = true;
    const hung = new LnbeamError('The pipeline hung, and took no more samples.');
    pipeline.abort(hung);
    throw hung;
  }

  /** The watchdog. False when the pipeline hangs. */
  private async watch(running: Promise<unknown>): Promise<boolean> {
    const { feed, changed } = this;
    const { watchdogS } = this.context.timing;
    let settled = false;
    const settle = (): void => {
      settled = true;
      changed.notify();
    };
    running.then(settle, settle);
    for (let idleS = 0, arrivals = -1; !(await changed.until(() => settled || this.stopped, TICK_S));) {
      // A file's samples may wait on an output for as long as that takes.
      idleS = feed.waiting || feed.arrivals !== arrivals || !feed.live ? 0 : idleS + TICK_S;
      arrivals = feed.arrivals;
      if (idleS >= watchdogS) return false;
    }
    return settlesWithin(running, FLUSH_S);
  }
}
