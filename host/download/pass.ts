// One pipeline of a download, with a beam and a decoder for each of the carriers that one scan added. Carriers that
// come on later get a pass of their own, so those that are running are never disturbed.
import { availableParallelism } from 'node:os';
import type { Warn } from '../base/errors.js';
import { type SampleStream, rateOf } from '../capture/stream.js';
import { COMPLEX_BYTES } from '../dsp/kernels.js';
import { Pipeline } from '../engine/pipeline.js';
import type { BeamBlock, PipelineHooks, PipelineStatus } from '../engine/types.js';
import { pilotOf } from '../targets/pilot.js';
import type { Scanned } from '../targets/scan.js';
import type { Target } from '../targets/types.js';
import { CarrierBeams, PAUSE_S } from './carrier-beams.js';
import { Baseline, withoutPilot } from './change.js';
import { threadsForCarriers } from './decoder-threads.js';
import { cheapestBandOf, wholeBandOf } from './pass-band.js';
import { type CarrierCandidate, Reception } from './reception.js';
import type { Receptions } from './receptions.js';
import { usesSky } from './identity.js';
import { sourcesOf } from '../targets/detection/find.js';
import { formatFrom, type HeldStretch, type StretchReader } from './stretches.js';
import type { DownloadOptions } from './types.js';
import { isDoubtful } from './verdict.js';
import { sharesFrequency } from './select.js';
import { FedStream, type Piece } from './pieces.js';

/** For all the beams that wait to hear whether they will be saved. */
const HELD_BYTES = 2 ** 27;
/** A trial ends after this many symbols past its scan: a dozen of the longest DVB-S2 frames. Or after so long, if sooner. */
const TRIAL = { symbols: 400_000, seconds: 2 };
/** The pause between measurements is at most this share of a stretch, so that each stretch has one. */
const PAUSE_SHARE = 0.9;

export interface PassPlan {
  source: SampleStream;
  reader: StretchReader;
  roster: Receptions;
  scanned: Scanned;
  candidates: readonly CarrierCandidate[];
  /** What the source has already given, from where the pass starts. */
  backlog: HeldStretch;
  options: DownloadOptions;
  /** Hears the pipeline's warnings. */
  warn: Warn | undefined;
}

export class Pass {
  readonly receptions: Reception[] = [];
  private sawChange = false;
  /** Input frames that it has been fed. */
  private fedFrames = 0;
  private running!: Promise<PipelineStatus>;
  private failure?: unknown;
  private baseline?: Baseline;
  private reviewSamples = 0;
  private nextReview = 0;

  private constructor(
    private readonly plan: PassPlan,
    private readonly input: FedStream,
    private readonly beams: CarrierBeams,
    private readonly pipeline: Pipeline,
  ) {}

  /** Starts the pipeline and the decoders. Feed it the backlog next. */
  static async open(plan: PassPlan): Promise<Pass> {
    const { source, reader, scanned, candidates, backlog, options, warn } = plan;
    const { channel, threads } = options;
    const targets = candidates.map(({ target }) => target);
    const settings = { ...scanned.settings, removePilot: true };
    // Beams that are asked for are saved with their skirts.
    if (candidates[0].standing !== 'blind')
      settings.band =
        options.saveBeams === 'all'
          ? wholeBandOf(targets, scanned)
          : await cheapestBandOf(targets, scanned, source.format);
    const pauseS = Math.min(PAUSE_S, (PAUSE_SHARE * reader.stretchFrames) / rateOf(source.format));
    const beams = new CarrierBeams(scanned.positionsM, { channel, pauseS });
    beams.sources = sourcesOf(scanned.result);
    targets.forEach((target, n) => beams.follow(`${n}`, target));
    // The scan has heard the whole backlog, with any neighbour that comes on in it.
    beams.adapt(scanned.covariance!, backlog.frames / rateOf(source.format));
    const input = new FedStream(source, formatFrom(source, backlog.start, reader.end));
    const pipeline = await Pipeline.open(input.stream, settings, {
      beams: beams.beams,
      threads,
      patient: true,
      warn,
    });
    const pass = new Pass(plan, input, beams, pipeline);
    pass.start();
    return pass;
  }

  /** True when none of its carriers is left. */
  get isIdle(): boolean {
    return this.receptions.every(({ dropped }) => dropped);
  }

  /** Resolves when the pipeline has taken them. Rejects if it has failed. */
  async feed(pieces: readonly Piece[], frames: number): Promise<void> {
    this.fedFrames += frames;
    await this.input.feed(pieces);
    if (this.failure) throw this.failure;
  }

  /** Whether a source has come or gone in its band since the last call. */
  takeChange(): boolean {
    const { sawChange } = this;
    this.sawChange = false;
    return sawChange;
  }

  /** Says that a source comes or goes before the source's frame `end`, so that the nulls follow it at once. */
  expectChange(end: number): void {
    this.beams.remeasure((end - this.plan.backlog.start) / rateOf(this.plan.source.format));
  }

  /** Takes a scan that ends at the source's frame `end`. A new neighbour that is still ahead is nulled in advance. */
  takeScan({ result, covariance, settings }: Scanned, end: number): void {
    const { beams } = this;
    const [before, frames] = [beams.sources, end - this.plan.backlog.start];
    beams.sources = sourcesOf(result);
    const neighbours = (sources: readonly Target[], target: Target): number =>
      sources.filter((other) => sharesFrequency(other, target)).length;
    const hasNew = this.receptions.some(
      ({ target }) => neighbours(beams.sources, target) > neighbours(before, target),
    );
    if (hasNew && frames > this.fedFrames && !usesSky(settings)) {
      beams.adapt(covariance!, frames / rateOf(this.plan.source.format));
      this.update();
    }
  }

  /** Gives the pipeline the beams that are still wanted. */
  update(): void {
    this.receptions.forEach((reception, n) => {
      if (reception.dropped) return this.beams.follow(`${n}`, undefined);
      this.beams.update(`${n}`, reception.target);
      reception.direction = this.beams.directionOf(`${n}`);
    });
    this.pipeline.setBeams(this.beams.beams);
  }

  /** Decodes what it has been fed, and judges the carriers that are still not listed. */
  async finish(): Promise<PipelineStatus> {
    this.input.end();
    const status = await this.running;
    await Promise.all(this.receptions.map(({ decoder }) => decoder.finish()));
    await this.plan.roster.review(this.receptions, () => true);
    return status;
  }

  /** Ends the pipeline, after `finish` or in its place. */
  async close(): Promise<void> {
    this.input.end();
    await this.running.catch(() => {});
  }

  private start(): void {
    const { source, reader, roster, scanned, candidates, backlog, options } = this.plan;
    const { pipeline, input } = this;
    const heldBytes = HELD_BYTES / candidates.length;
    const [format, startS] = [pipeline.output, backlog.start / rateOf(source.format)];
    const { startTimeMs } = input.stream.format;
    this.nextReview = this.reviewSamples = Math.min(
      reader.stretchFrames / format.decimation,
      heldBytes / COMPLEX_BYTES,
    );
    // Behind a live source, a decoder that fell behind would take the others on its thread with it.
    const symbolRates = source.live ? [] : candidates.map(({ target }) => target.bandwidthHz);
    const threads = threadsForCarriers(symbolRates, source.format, availableParallelism());
    candidates.forEach((candidate, n) => {
      const isClear = candidate.standing !== 'blind' && !isDoubtful(candidate.target, scanned.result);
      const sinr = isClear ? this.beams.sinr(`${n}`) : 0;
      const reception = new Reception(
        candidate,
        { sinr, format, live: source.live, thread: threads.at(n), startS, startTimeMs, heldBytes },
        options,
      );
      this.receptions.push(reception);
      roster.add(reception);
    });
    this.running = pipeline.run({ ...this.steeringHooks(), onBlock: (block) => this.deliver(block) });
    void this.running.catch((error: unknown) => (this.failure = error)).finally(() => input.end());
  }

  private steeringHooks(): PipelineHooks {
    const { scanned, options } = this.plan;
    if (options.channel !== undefined || scanned.positionsM.length < 2) return {};
    const pilot = pilotOf(scanned.status, scanned.settings);
    return this.beams.hooks({
      pilot: () => pilot,
      onChange: () => this.pipeline.setBeams(this.beams.beams),
      onMeasured: (_, cells) => {
        const now = withoutPilot(cells, pilot);
        if (this.baseline && !this.baseline.differsFrom(now)) return;
        this.sawChange ||= this.baseline !== undefined;
        this.baseline = new Baseline(now);
      },
    });
  }

  private async deliver({ beams, annotations, sampleStart, sampleCount }: BeamBlock): Promise<void> {
    const { source, roster, backlog } = this.plan;
    const { decimation, sampleRateHz } = this.pipeline.output;
    const fed = beams
      .map(({ id, samples }) => ({ reception: this.receptions[Number(id)], samples }))
      .filter(({ reception }) => !reception.dropped);
    for (const { reception, samples } of fed) reception.push(samples, annotations);
    const end = sampleStart + sampleCount;
    const pastScanS = (end - backlog.frames / decimation) / sampleRateHz;
    // A live source cannot wait, so there a decoder that is behind drops what it cannot take.
    if (!source.live || pastScanS <= 0)
      await Promise.all(fed.map(({ reception }) => reception.decoder.ready()));
    if (end < this.nextReview) return;
    this.nextReview += this.reviewSamples;
    await roster.review(
      this.receptions,
      ({ standing, target }) =>
        standing !== 'blind' && pastScanS > Math.min(TRIAL.seconds, TRIAL.symbols / target.bandwidthHz),
    );
  }
}
