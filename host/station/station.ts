// The supervisor: brings a station up, watches it, and puts it in order when it stops.
import type { PacketTally } from '../capture/packets/settings.js';
import type { PacketCounts } from '../capture/stream.js';
import type { Covariance } from '../engine/types.js';
import { LnbeamError, UsageError } from '../base/errors.js';
import type { LnbMode } from '../devices/lnb/modes.js';
import type { BeamSpec } from '../targets/types.js';
import { BeamPath } from './beam-path.js';
import { type StationContext, newContext } from './context.js';
import { FrontEnd, TICK_S } from './source/front-end.js';
import { Health, type Observations } from './status/health.js';
import type { TapListeners } from './taps.js';
import type { Endpoint } from './settings/names.js';
import type { StationBlock } from './outputs/output.js';
import type { DownloadOutputSettings, StationSettings } from './settings/settings.js';
import type { DownloadRequest, StationControl, StationEvent, StationStatus } from './types.js';
import { Condition } from './waiting.js';
import { AddedDownloads } from './added-downloads.js';
import { statusOf } from './status/snapshot.js';
import { resolveSettings } from '../engine/settings.js';

export type { StationBlock } from './outputs/output.js';

export interface StationOptions {
  /** Hears each line of the log. */
  onEvent?(event: StationEvent): void;
  /** Sees every block of every beam. It holds up the pipeline for as long as it takes. */
  onBlock?(block: StationBlock): void;
  onModeSet?: StationContext['onModeSet'];
  /** Says in the status that the hardware is emulated. */
  simulated?: boolean;
}

export class Station implements StationControl {
  /** The last status, once the station has stopped or its source has ended. Rejects when it failed for good. */
  readonly finished: Promise<StationStatus>;

  private path!: BeamPath;
  private added!: AddedDownloads;
  private readonly health: Health;
  private readonly changed = new Condition();
  private readonly startMs = performance.now();
  private begun = false;
  private stopWanted = false;
  private failure?: unknown;

  private constructor(
    private readonly settings: StationSettings,
    private readonly options: StationOptions,
    private readonly context: StationContext,
    private readonly front: FrontEnd,
  ) {
    this.health = new Health(context);
    this.finished = this.run();
    // A caller that never asks how it ended must not have its process ended for that.
    this.finished.catch(() => {});
  }

  /** Binds the source and the outputs, and touches no device. Follow it with `begin` or `stop`. */
  static async open(stated: StationSettings, options: StationOptions = {}): Promise<Station> {
    const settings = { ...stated, array: await resolveSettings(stated.array) };
    const context = { ...newContext(settings.supervisor, options.onEvent), onModeSet: options.onModeSet };
    const front = await FrontEnd.open(settings, context);
    const station = new Station(settings, options, context, front);
    try {
      const hooks = { onBlock: options.onBlock, onFatal: (error: LnbeamError) => station.fail(error) };
      station.path = await BeamPath.open(front.feed, settings, context, hooks);
      station.added = new AddedDownloads(station.path, settings, context.log, options.simulated);
    } catch (error) {
      await front.close();
      throw error;
    }
    return station;
  }

  /** Opens a station and begins. The devices come up after this resolves. */
  static async start(settings: StationSettings, options: StationOptions = {}): Promise<Station> {
    const station = await Station.open(settings, options);
    station.begin();
    return station;
  }

  /** Where samples should be sent; undefined unless the source listens. */
  get endpoint(): Endpoint | undefined {
    return this.front.feed.endpoint;
  }

  /** The status's `packets`, at less cost. */
  get packets(): PacketCounts | undefined {
    return this.front.feed.packets;
  }

  /** For lines that belong in the station's log. */
  get log(): StationContext['log'] {
    return this.context.log;
  }

  begin(): void {
    this.begun = true;
    this.changed.notify();
  }

  /** Stops the stream, closes the outputs, and leaves the supplies as configured. */
  stop(): Promise<StationStatus> {
    this.stopWanted = true;
    this.changed.notify();
    return this.finished;
  }

  /** Whether the condition came to hold, before the time was up or the station stopped. */
  async until(condition: (status: StationStatus) => boolean, timeoutS?: number): Promise<boolean> {
    let held = false;
    await this.changed.until(
      () => (held ||= condition(this.status())) || this.health.state === 'stopped',
      timeoutS,
    );
    return held;
  }

  status(): StationStatus {
    const { settings, context, front, path, added, flowing, stopWanted: isEnding } = this;
    const [{ state }, { simulated = false }] = [this.health, this.options];
    const uptimeS = (performance.now() - this.startMs) / 1000;
    return statusOf(
      { settings, context, front, path, added },
      { state, uptimeS, simulated, flowing, isEnding },
    );
  }

  watchCovariance(listener: (covariance: Covariance) => void): () => void {
    return this.path.monitor.watch(listener);
  }

  watchData(listeners: Partial<TapListeners>): () => void {
    return this.context.taps.watch(listeners);
  }

  weights(id: string, frequencyHz: number): number[] | null {
    return this.path.controller.weights(id, frequencyHz);
  }

  setBeam(spec: BeamSpec): Promise<void> {
    return this.path.setBeam(spec);
  }

  removeBeam(id: string): Promise<void> {
    return this.path.removeBeam(id);
  }

  addDownload(request: DownloadRequest): Promise<string> {
    return this.added.add(request);
  }

  removeDownload(name: string): Promise<void> {
    return this.added.remove(name);
  }

  get addedDownloads(): readonly DownloadOutputSettings[] {
    return this.added.outputs;
  }

  async setLnbMode(mode: LnbMode): Promise<void> {
    const { lnb } = this.front;
    if (!lnb)
      throw new LnbeamError(
        'This station does not control its LNBs. That needs an [lnb] table and a live source.',
      );
    const before = lnb.mode;
    const setting = lnb.setMode(mode);
    if (lnb.mode !== before) this.path.relock();
    this.review();
    await setting.finally(() => this.review());
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    void this.stop();
  }

  private async run(): Promise<StationStatus> {
    const { front, health, changed } = this;
    await changed.until(() => this.begun || this.stopWanted);
    const { path } = this;
    let running = Promise.resolve();
    let ticker: NodeJS.Timeout | undefined;
    if (!this.stopWanted) {
      health.enter('starting', true);
      const starting = front.start();
      running = path.supervisor
        .run((error) => this.recoverable(error))
        .then(
          () => void this.stop(),
          (error) => this.fail(error),
        );
      void starting.then(() => this.stopWanted || health.enter('waiting'));
      ticker = setInterval(() => this.tick(), TICK_S * 1000);
      await changed.until(() => this.stopWanted);
      health.enter('stopping');
    }
    await front.stopStream();
    path.stop();
    await running;
    // The outputs of a file that has come to its end are owed every sample, unless someone will not wait.
    await Promise.all([
      front.close(),
      path.outputs.close(!front.feed.live && front.feed.ended && !this.failure),
    ]);
    clearInterval(ticker);
    path.meters.read(front.feed, () => path.pipeline.status(), true);
    path.outputs.review(true);
    if (this.begun) health.enter('stopped');
    else health.state = 'stopped';
    this.context.log.flush(true);
    changed.notify();
    if (this.failure) throw this.failure;
    return this.status();
  }

  /** Reading a file again would only repeat its samples, and an idle timeout asks for an end. */
  private recoverable(error: unknown): boolean {
    const { feed } = this.front;
    if (!feed.broken) return feed.live && !(error instanceof UsageError && feed.frames === 0);
    return feed.scheme !== undefined && (feed.frames > 0 || this.settings.source.idleTimeoutS === undefined);
  }

  private tick(): void {
    const { path, front } = this;
    path.meters.read(front.feed, () => path.pipeline.status());
    if (this.watching) this.health.review(this.observations());
    path.outputs.review(this.health.isLocked);
    this.review();
    this.context.log.flush();
    this.changed.notify();
  }

  /** Brings the state up to date between ticks. */
  private review(): void {
    if (this.watching) this.health.enter(this.health.stateOf(this.observations()));
  }

  private get watching(): boolean {
    return this.health.state !== 'starting' && !this.stopWanted;
  }

  private get flowing(): boolean {
    const { feed } = this.front;
    const { faults } = this.context;
    return feed.frames > 0 && !feed.held && !faults.has('stream') && !faults.has('pipeline');
  }

  private observations(): Observations {
    const { flowing, path } = this;
    const { gapFrames, packets } = this.front.feed;
    const { shedFrames, threads, ...status } = path.pipeline.status();
    const channels = path.supervisor.current ? status.channels : undefined;
    if (!flowing || !channels) path.monitor.forget();
    const overflow = (packets as PacketTally | undefined)?.overflow ?? 0;
    return {
      flowing,
      channels,
      gapFrames,
      overflow,
      shedFrames,
      shedFraction: path.meters.shedFraction,
      threads,
    };
  }
}
