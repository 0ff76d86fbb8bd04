// The first search: where each channel starts, and so where the time that they all share begins.
import type { Channel } from './channel.js';
import { type AlignerContext, NEGLIGIBLE_FRAMES } from './context.js';
import { CLEARLY_BETTER, type FoundClock } from './finder.js';
import type { PassbandRule } from './passband.js';

/** The search starts with lags this short, which cover what USB and network buffers add, and widens by this factor. */
const FIRST_RANGE = 2 ** 17;
const GROWTH = 4;
/** Up to this range a search is cheap, so every partner and passband is tried. */
const CHEAP_RANGE = 2 ** 19;
/** While no two channels agree, a round is given up after this many channels. */
const MAX_FAILED_CHANNELS = 3;

/**
 * A radio's first samples may be from before it was tuned, and nothing marks where that ends. So up to this much of
 * the start is left out if the channels do not agree in it.
 */
const MAX_SETTLING_S = 0.5;

export interface ClockAcquisition {
  anchor: Channel;
  /** The first time at which the anchor and every channel that was found have samples. */
  time: number;
}

/** Reads on until every channel has started, or the longest lag has passed. Gives each one's first frame. */
async function firstFrames({
  channels,
  hopFrames,
  maxLagFrames,
}: AlignerContext): Promise<Map<Channel, number>> {
  const firsts = new Map<Channel, number>();
  for (let time = 0, deadline = Infinity; time < deadline; time += hopFrames) {
    let waiting = false;
    for (const channel of channels) {
      const { input } = channel;
      const [from, to] = [channel.frameAt(time), channel.frameAt(time + hopFrames)];
      await input.ring.fill(to);
      const first = firsts.get(channel) ?? input.startOfSignal(from, Math.min(to, input.ring.end));
      if (first !== undefined) firsts.set(channel, first);
      else waiting ||= input.ring.end >= to;
    }
    if (!waiting) break;
    if (firsts.size > 0) deadline = Math.min(deadline, time + maxLagFrames);
  }
  return firsts;
}

class FirstSearch {
  anchor: Channel;
  /** In the order of finding, so each one's partner comes before it. */
  readonly found = new Map<Channel, FoundClock>();
  private rule?: PassbandRule;

  constructor(
    private readonly context: AlignerContext,
    private readonly started: Channel[],
  ) {
    this.anchor = started.includes(context.reference) ? context.reference : (started[0] ?? context.reference);
  }

  /** Channels that are not found, or whose signal repeats, so that a better lag may lie further out. */
  get open(): Channel[] {
    return this.started.filter(
      (channel) => channel !== this.anchor && (this.found.get(channel)?.doubtful || !this.found.has(channel)),
    );
  }

  async round(time: number, range: number): Promise<void> {
    for (const [n, channel] of this.open.entries()) {
      if (this.found.size === 0 && n >= MAX_FAILED_CHANNELS) return;
      if (channel === this.anchor) continue;
      for (const partner of this.partnersOf(channel, range))
        if (await this.try(channel, partner, time, range)) break;
    }
  }

  /** The anchor, and then one other: the anchor may be dead, or two satellites may cancel in this pair. */
  private partnersOf(channel: Channel, range: number): Channel[] {
    const { anchor, found, started } = this;
    if (found.has(channel) || (found.size > 0 && range > CHEAP_RANGE)) return [anchor];
    const others =
      found.size > 0
        ? [...found.keys()].filter((other) => !found.get(other)!.doubtful)
        : started.filter((other) => other !== anchor && other.index < channel.index);
    return [anchor, ...others.slice(-1)];
  }

  private async try(channel: Channel, partner: Channel, time: number, range: number): Promise<boolean> {
    const { finder } = this.context;
    const rules =
      this.rule && range > CHEAP_RANGE ? [this.rule] : await finder.rulesFor([channel, partner], time);
    for (const rule of rules) {
      const match = await finder.find(channel, partner, time, range, rule);
      if (!match) continue;
      if (this.found.size === 0) this.anchor = partner;
      const earlier = this.found.get(channel);
      const best = !earlier || !match.doubtful || match.fit > CLEARLY_BETTER * earlier.fit ? match : earlier;
      this.found.set(channel, best);
      if (!best.doubtful) channel.model = best.model;
      this.rule = rule;
      return true;
    }
    return false;
  }
}

/** Finds what channels it can, and leaves their models and links ready for the start of the shared time. */
export async function acquire(context: AlignerContext): Promise<ClockAcquisition> {
  const { channels, follower, hopFrames, maxLagFrames, sampleRateHz, warn } = context;
  const firsts = await firstFrames(context);
  const search = new FirstSearch(
    context,
    channels.filter((channel) => firsts.has(channel)),
  );
  const lastStart = Math.max(0, ...[...firsts].map(([channel, frame]) => channel.timeOf(frame)));
  for (
    let wanted = FIRST_RANGE, range = 0;
    range < maxLagFrames && search.open.length > 0;
    wanted *= GROWTH
  ) {
    const pastAllSamples = channels.every(
      (each) => each.input.ring.stop && each.frameAt(lastStart + range) >= each.input.ring.end,
    );
    if (pastAllSamples && range > 0) break;
    range = Math.min(wanted, maxLagFrames);
    await search.round(lastStart + range, range);
  }

  const { anchor } = search;
  const tracks = [...search.found.values()];
  for (const { channel, model, link } of tracks) Object.assign(channel, { model, link, state: 'aligned' });
  const tie = tracks.find(({ tieSamples }) => tieSamples)?.tieSamples;
  if (tie) {
    warn(
      `The common signal repeats after ${(Math.abs(tie) / sampleRateHz).toPrecision(3)} s, so several lags ` +
        'fit equally well. The shortest were taken.',
    );
  }
  anchor.state = 'aligned';
  const sharedStart = (): number =>
    Math.max(
      ...[anchor, ...search.found.keys()].map((each) =>
        each.timeOf(Math.max(firsts.get(each) ?? 0, each.input.ring.start)),
      ),
    );
  await follower.walk(tracks, sharedStart() + 1, hopFrames);
  const anchorStart = anchor.timeOf(Math.max(firsts.get(anchor) ?? 0, anchor.input.ring.start));
  const time = sharedStart() - anchorStart < NEGLIGIBLE_FRAMES ? anchorStart : sharedStart();
  const agreedFrom = Math.round(Math.max(...tracks.map(({ model }) => model.time))) - hopFrames;
  const settling = agreedFrom > time && agreedFrom - time < MAX_SETTLING_S * sampleRateHz;
  return { anchor, time: settling ? agreedFrom + hopFrames : time };
}
