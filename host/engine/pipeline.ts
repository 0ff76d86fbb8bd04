// The one pipeline that files, live packets and the rig all feed. Blocks come out in order, and depend on the samples
// alone: never on chunk sizes, threads or timing.
import { availableParallelism } from 'node:os';
import type { Position } from '../array/geometry.js';
import type { SampleStream } from '../capture/stream.js';
import { UsageError } from '../base/errors.js';
import { checkOptions } from '../base/settings/table.js';
import { PIPELINE_SETTINGS } from './options.js';
import { modelArray, type ArrayModel } from './array-model.js';
import type { Context } from './plan/context.js';
import { FrameRing } from './input/ring.js';
import { Jobs } from './beamform/jobs.js';
import { Workspace } from '../dsp/kernels.js';
import { planMemory, touchBuffers } from './plan/memory-map.js';
import { noSignal } from './no-signal.js';
import { planPipeline } from './plan/plan.js';
import { Loads } from './input/loads.js';
import { overloadAdvice } from './overload.js';
import { Levels } from './input/levels.js';
import { chooseReference } from './reference/choose.js';
import type { MakeReference, PhaseReference } from './reference/reference.js';
import { Scheduler } from './scheduler.js';
import {
  MAX_BEAMS,
  type ArraySettings,
  type BeamBlock,
  type OutputFormat,
  type PipelineOptions,
  type PipelineStatus,
  type RunOptions,
} from './types.js';
import type { Beam } from '../array/beam.js';
import { blocksOf } from './blocks.js';
import { checkBeams } from './beamform/weights.js';
import { startWorkers } from './beamform/workers.js';
import { calibrationOf } from './settings.js';

/** Beyond this many threads, the one that follows the phase reference cannot keep the rest busy. */
const DEFAULT_MOST_THREADS = 8;
/** A source with less work than this, in frames times channels and beams, is done before a worker could start. */
const LEAST_WORK_FOR_WORKERS = 2 ** 25;
/** A recording in which nothing has locked after this many frames is given up. */
const LOCK_PATIENCE_FRAMES = 2 ** 27;

/** How many threads form the beams, the calling one included. `work` is in frames times channels and beams. */
export const threadsFor = (work: number, asked: number | undefined): number =>
  asked ?? (work >= LEAST_WORK_FOR_WORKERS ? Math.min(DEFAULT_MOST_THREADS, availableParallelism()) : 1);

export class Pipeline {
  readonly output: OutputFormat;
  readonly positionsM: readonly Position[];
  /** The channel that the others are measured against. */
  readonly reference: number;
  private readonly context: Context;
  private readonly ring: FrameRing;
  private readonly levels: Levels;
  private readonly phaseReference: PhaseReference;
  private readonly loads: Loads;
  private readonly jobs: Jobs;
  private readonly scheduler: Scheduler;
  private started = false;
  private stopped = false;

  /** Checks the settings and plans all memory. It reads no samples, and the caller closes the stream. */
  static async open(
    stream: SampleStream,
    settings: ArraySettings,
    options: PipelineOptions,
  ): Promise<Pipeline> {
    const { warn = (): void => {} } = options;
    const array = modelArray(stream.format, settings, await calibrationOf(settings), warn);
    if (!array.pilot && !array.sky && !array.calibration && array.channels > 1) {
      warn(
        'With no pilot and no calibration, the channels are taken to be in phase as they come. ' +
          'Unless they are, angles and gains are wrong: give --calibration.',
      );
    }
    return new this(stream, array, options);
  }

  /** @internal */
  constructor(
    private readonly stream: SampleStream,
    private readonly array: ArrayModel,
    private readonly options: PipelineOptions,
    makeReference: MakeReference = chooseReference,
  ) {
    const { beams, maxBeams = beams.length, maxFrames = Infinity, warn = (): void => {} } = options;

    checkOptions(PIPELINE_SETTINGS, options);
    checkBeams(beams, Math.min(maxBeams, MAX_BEAMS));
    const work = Math.min(maxFrames, stream.format.frames ?? Infinity) * (array.channels + maxBeams);
    const plan = planPipeline(array, maxBeams, maxBeams > 0 ? threadsFor(work, options.threads) : 1);
    const { map, memory } = planMemory(plan);
    this.context = { plan, map, space: new Workspace(memory), own: map.threads[0] };
    this.ring = new FrameRing(this.context, stream, Math.floor(maxFrames));
    this.levels = new Levels(this.context, this.ring, warn);
    const inputs = { context: this.context, array, ring: this.ring, levels: this.levels, warn };
    this.phaseReference = makeReference(inputs);
    this.jobs = new Jobs(inputs, this.phaseReference, [...beams]);
    this.loads = new Loads(this.context, this.ring, this.phaseReference);
    this.scheduler = new Scheduler(this.context, this.ring, this.loads, this.jobs);

    const { widthHz, edgeHz, centreHz } = plan.band;
    const frequencyHz = array.frequencyHz + centreHz;
    this.positionsM = array.positionsM;
    this.reference = array.reference;
    this.output = {
      sampleRateHz: plan.sampleRateHz / plan.decimation,
      frequencyHz,
      band: { lowHz: frequencyHz - widthHz / 2, highHz: frequencyHz + widthHz / 2 },
      resolutionHz: edgeHz,
      decimation: plan.decimation,
    };
  }

  /** Runs to the end of the stream, or to `stop`. A pipeline runs once. */
  async run(options: RunOptions = {}): Promise<PipelineStatus> {
    if (this.started) throw new UsageError('A pipeline runs only once. Open another.');
    const { signal } = options;
    signal?.throwIfAborted();
    this.started = true;
    const abort = (): void => this.abort(signal!.reason);
    signal?.addEventListener('abort', abort);
    const workers = startWorkers(this.context, (error) => this.scheduler.fail(error, true));
    try {
      // Live samples cannot wait for a thread to start or a page to be mapped, so that is done first.
      if (this.stream.live) {
        touchBuffers(this.context, this.jobs.beams.length);
        await workers.ready;
      }
      const patient = this.stream.live || this.options.patient;
      await this.scheduler.run(options, () => {
        if (!patient && this.jobs.frames > LOCK_PATIENCE_FRAMES) this.checkSignal();
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      await workers.end();
      this.loads.release();
    }
    if (this.ring.shedFrames > 0) {
      const { message, remedy } = overloadAdvice(
        this.ring.shedFrames / this.ring.frames,
        this.context.plan.threads,
      );
      this.options.warn?.(`${message} ${remedy}`);
    }
    if (this.scheduler.failure) throw this.scheduler.failure.error;
    if (!this.stopped && !this.options.patient) this.checkSignal();
    return this.status();
  }

  /** Runs as `run` does, and yields each block. Its arrays are valid until the next is asked for. */
  blocks(options: RunOptions = {}): AsyncGenerator<BeamBlock, void> {
    return blocksOf(this, options);
  }

  [Symbol.asyncIterator](): AsyncGenerator<BeamBlock, void> {
    return this.blocks();
  }

  /** Takes effect in the next block to be prepared. A beam whose id stays fades from its old weights to the new. */
  setBeams(beams: readonly Beam[]): void {
    checkBeams(beams, this.context.plan.maxBeams);
    this.jobs.beams = [...beams];
  }

  /** Forgets the phase reference and seeks it as at the start, for when the receivers have been switched. */
  relock(): void {
    this.phaseReference.forget();
    this.jobs.coherence.forget();
  }

  /** Ends the run once what has been read is delivered. */
  stop(): void {
    this.stopped = true;
    this.ring.end();
    this.scheduler.wake();
  }

  /** Ends the run at once, which then fails with `reason`. Nothing more is delivered, and no worker is waited for. */
  abort(reason: unknown): void {
    this.scheduler.fail(reason, true);
  }

  /** Settings that give another pass over the same source, in any part of the band, this one's angles and frequencies. */
  repeatSettings(): ArraySettings {
    return this.phaseReference.repeatSettings();
  }

  status(): PipelineStatus {
    const { ring, jobs } = this;
    return {
      frames: ring.frames,
      gapFrames: ring.gapFrames,
      shedFrames: ring.shedFrames,
      samples: this.scheduler.samples,
      channels: jobs.states.states.map((state, channel) => ({
        state,
        ...jobs.oscillators.status(channel),
        ...jobs.coherence.status(channel),
        ...this.stream.clocks?.[channel],
        inSumFraction: jobs.frames > 0 ? 1 - jobs.states.outFrames[channel] / jobs.frames : 0,
      })),
      ...this.phaseReference.status(),
      busyS: (jobs.busyMs + this.loads.busyMs) / 1000,
      threads: this.context.plan.threads,
      ...(this.stream.packets && { packets: { ...this.stream.packets } }),
    };
  }

  private checkSignal(): void {
    const { array, levels, phaseReference, ring } = this;
    const error = noSignal(array, levels, phaseReference, ring.frames - ring.gapFrames);
    if (error) throw error;
  }
}
