// Everything before the pipeline: the LNBs, the ROACH and the source. `run` and `record` share it.
import { setTimeout as sleep } from 'node:timers/promises';
import { openSource } from '../../capture/open.js';
import { openArray } from '../../capture/open-array.js';
import { schemeOf } from '../../capture/sources.js';
import { UsageError, type Warn } from '../../base/errors.js';
import { wordOf } from '../../devices/roach/values.js';
import type { StationContext } from '../context.js';
import { StationFeed } from './feed.js';
import { LnbSupervisor, type OpenLnbs } from './lnb-supervisor.js';
import { paced } from './paced.js';
import { type ConnectRoach, RoachSupervisor } from './roach-supervisor.js';
import type { StationSettings } from '../settings/settings.js';
import { Backoff } from '../waiting.js';

/** Time is counted in ticks, so that a stall of this process is not blamed on the stream. */
export const TICK_S = 0.1;
/** After the ROACH is stopped, packets are taken until this much quiet. */
const QUIET_S = 0.05;
/** The longest that a stop waits for that, and for the reader. */
const DRAIN_S = 2;
const POLL_S = 0.005;

/** The drivers are loaded only for a station that has their device. */
const openLnbs: OpenLnbs = async (...args) =>
  (await import('../../devices/lnb/controller.js')).openLnbs(...args);
const connectRoach: ConnectRoach = async (...args) =>
  (await import('../../devices/roach/roach.js')).Roach.connect(...args);

/** A ROACH cannot be aimed at every interface; better to say so now than at each try. */
export function checkDestination({ roach, sources }: StationSettings): void {
  const endpoint = roach && schemeOf(sources)?.endpointOf?.(sources[0]);
  if (!roach || !endpoint) return;
  const destination = { ...endpoint, port: 1 };
  for (const step of [roach.setup, roach.start, roach.stop].flatMap((steps) => steps ?? [])) {
    if ('value' in step && step.value === '$address') wordOf(step.value, destination);
  }
}

export class FrontEnd {
  readonly lnb?: LnbSupervisor;
  readonly roach?: RoachSupervisor;
  /** Times that the stream came back after a silence. */
  recoveries = 0;

  private readonly backoff: Backoff;
  private seen = { arrivals: 0, packetMs: undefined as number | undefined };
  private quietS = 0;
  /** For how long packets have been arriving with no samples to show for them. */
  private unusableS = 0;
  private restartAtS = 0;
  private restarts = 0;
  private timer?: NodeJS.Timeout;
  private stopped = false;

  private constructor(
    readonly feed: StationFeed,
    settings: StationSettings,
    private readonly context: StationContext,
  ) {
    this.backoff = new Backoff(context.timing);
    const { lnb, roach } = settings;
    if (feed.live || feed.names.includes('-')) {
      this.lnb = lnb && new LnbSupervisor(lnb, openLnbs, feed, context);
      this.roach = roach && new RoachSupervisor(roach, connectRoach, feed, context);
    } else if (lnb ?? roach) {
      context.log.write('info', 'replay', 'The source is a file, so the LNBs and the ROACH are left alone.');
    }
  }

  /** Opens the source, and touches no device. A `raw` source is for recording: its clocks are not aligned. */
  static async open(settings: StationSettings, context: StationContext, raw = false): Promise<FrontEnd> {
    if (settings.sources.length === 0) {
      throw new UsageError(
        'There is no source. Name one, such as udp://HOST:PORT, or set stream.source in a --station file.',
      );
    }
    checkDestination(settings);
    const warn: Warn = (message) => {
      if (!settings.pacedSender || !message.startsWith('The socket buffer')) context.log.warn(message);
    };
    const feed = await StationFeed.open(settings.sources, async (names) => {
      const stream = await (raw
        ? openSource(names, settings.source, warn)
        : openArray(
            names,
            { ...settings.source, reference: settings.array.reference, persistent: true },
            warn,
          ));
      return settings.realtime && !stream.live ? paced(stream) : stream;
    });
    return new FrontEnd(feed, settings, context);
  }

  /** Powers the LNBs, then starts the ROACH. One that fails is a fault, and is tried again from then on. */
  async start(): Promise<void> {
    const { feed, lnb } = this;
    const { endpoint, description } = feed;
    if (feed.scheme) {
      const fields = { what: 'stream', url: description, ...endpoint };
      this.context.log.write('info', 'listening', `Now listening for samples on ${description}`, fields);
    }
    if (lnb) await feed.holdDuring('the LNBs were powered', () => lnb.start());
    await this.roach?.start();
    if (this.feed.live && !this.stopped) this.timer = setInterval(() => this.checkStream(), TICK_S * 1000);
  }

  /** Stops the ROACH, and lets the reader take the packets that were on their way or held back. */
  async stopStream(): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    const wasStreaming = this.roach?.streaming;
    await this.roach?.stop();
    const { feed } = this;
    const deadlineMs = performance.now() + DRAIN_S * 1000;
    const draining = (): boolean => feed.beingRead && performance.now() < deadlineMs;
    for (let lastMs: number | undefined = -1; wasStreaming && lastMs !== feed.lastPacketMs && draining();) {
      lastMs = feed.lastPacketMs;
      await sleep(QUIET_S * 1000);
    }
    if (await feed.finish()) while (draining()) await sleep(POLL_S * 1000);
  }

  /** Stops the stream, releases the source, and leaves the supplies as configured. */
  async close(): Promise<void> {
    if (!this.stopped) await this.stopStream();
    await Promise.all([this.feed.close(), this.lnb?.stop()]);
  }

  /** Once a tick: raises or clears the fault of a stream that gives no samples, and has the ROACH started again. */
  private checkStream(): void {
    const { feed, roach } = this;
    const { faults, timing } = this.context;
    if (feed.arrivals !== this.seen.arrivals) {
      if (faults.has('stream')) this.recoveries++;
      faults.set('stream', undefined);
      this.seen = { arrivals: feed.arrivals, packetMs: feed.lastPacketMs };
      [this.quietS, this.unusableS, this.restartAtS, this.restarts] = [0, 0, 0, 0];
      this.backoff.reset();
      return;
    }
    // With no read waiting, the reader is behind or away, and nothing is known of the stream.
    if (!feed.waiting) return;
    this.quietS += TICK_S;
    const arriving =
      feed.lastPacketMs !== this.seen.packetMs && Date.now() - feed.lastPacketMs! < 1000 * timing.silenceS;
    this.unusableS = arriving ? this.unusableS + TICK_S : 0;
    if (this.quietS < timing.silenceS) return;

    if (arriving) {
      // The first packets after a silence wait a moment, in case earlier ones are late.
      if (this.unusableS < timing.silenceS) return;
      return faults.set('stream', {
        message: `Packets arrive on ${feed.description}, and give no samples.`,
        remedy: feed.scheme!.remedies.unusable,
      });
    }
    faults.set('stream', {
      message: `No samples are arriving from ${feed.description}.`,
      causes: ['roach', 'pipeline'],
      remedy: `${feed.scheme?.remedies.silent ?? 'Check the sender.'}${roach ? ' The station keeps restarting the ROACH.' : ''}`,
    });
    if (!roach) return;
    // A ROACH that is being started has its full time to answer from when that is done.
    if (!roach.streaming) this.restartAtS = Math.max(this.restartAtS, this.quietS + timing.silenceS);
    else if (this.quietS >= this.restartAtS) {
      roach.restart(this.restarts++ === 0 ? 'steps' : 'all');
      this.restartAtS = this.quietS + timing.silenceS + this.backoff.nextS();
    }
  }
}
