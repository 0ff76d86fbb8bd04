// Finds a channel's lag and frequency against a partner, with no more than a rough idea of the lag.
import type { Channel } from './channel.js';
import { ClockModel } from './clock-model.js';
import { type Follower, MIN_BLOCKS, type ClockTrack } from './follower.js';
import type { InputChannel } from './input.js';
import { type LagSearch, SEGMENT_FRAMES, type LagStretch } from './lag-search.js';
import { PASSBAND_RULES, type PassbandRule } from './passband.js';

/** A segment, and the frames after it that its filter reaches. */
const REACH_FRAMES = SEGMENT_FRAMES + 2048;
/** Matches weaker than this share of the strongest are not tried, nor more than this many. */
const MIN_SHARE_OF_STRONGEST = 0.4;
const MAX_MATCHES = 6;
/** Both directions of a search can find the same lag, to within this many samples. */
const SAME_LAG = 32;
/**
 * A transport stream that is mostly padding nearly repeats every 8 packets, and those lags fit within a few percent
 * of one another. A lag that beats the next by this factor is the true one.
 */
export const STANDS_OUT = 1.08;
/** Repeats are sought this far back. */
const REPEAT_FRAMES = 2 ** 18;
/** A fit is measured to about 1%, so a lag further from the expected one must win by more than this factor. */
export const CLEARLY_BETTER = 1.025;
/** A lag at which the channels overlap for less than half as long must win by this factor more. */
const BRIEF_PENALTY = 1.2;
/** Two rules whose passbands are this near in size would search the same bins. */
const SAME_PASSBAND = 0.2;

export interface FoundClock extends ClockTrack {
  /** The correlation's SNR for each bin that it uses. */
  fit: number;
  /** The signal repeats and this lag does not stand out, so the true one may lie beyond the range. */
  doubtful?: boolean;
  /** How far away another lag fits as well. */
  tieSamples?: number;
}

export class Finder {
  private lastLook?: { input: InputChannel; first: number; repeats: boolean };

  constructor(
    private readonly search: LagSearch,
    private readonly follower: Follower,
    private readonly sampleRateHz: number,
  ) {}

  /** The rules that give these two channels different passbands at `time`. */
  async rulesFor(channels: readonly Channel[], time: number): Promise<PassbandRule[]> {
    for (const channel of channels) await channel.input.ring.fill(channel.frameAt(time) + REACH_FRAMES);
    let last = 0;
    return PASSBAND_RULES.filter((rule) => {
      const counts = channels.map(
        (each) => this.search.passband(each.input, each.frameAt(time) + SEGMENT_FRAMES, rule).binCount,
      );
      const isNew = Math.max(...counts) > (1 + SAME_PASSBAND) * last;
      if (isNew) last = Math.max(...counts);
      return isNew;
    });
  }

  /**
   * Searches the lags within `range` of what the channel's model gives. Each channel's segment at `time` is sought
   * in the other's past, so a live source is never waited for.
   */
  async find(
    channel: Channel,
    partner: Channel,
    time: number,
    range: number,
    rule: PassbandRule,
  ): Promise<FoundClock | undefined> {
    const expected = channel.model.lagAt(time);
    const distance = ({ model }: ClockTrack): number => Math.abs(model.lagAt(time) - expected);
    const tried: (ClockTrack & { passes: number })[] = [];
    for (const model of await this.matches(channel, partner, time, range, rule)) {
      // Rivals are compared over the same bins.
      const passband =
        tried[0]?.link.passband ??
        this.follower.passband(channel, model, partner, rule, model.time + SEGMENT_FRAMES / 2);
      if (passband.binCount === 0) continue;
      const track = { channel, model, link: { partner, rule, passband, snr: 0, blocks: MIN_BLOCKS } };
      const passes = await this.follower.confirm(track, model.time);
      const isNew = tried.every((other) => Math.abs(other.model.lagAt(time) - model.lagAt(time)) > SAME_LAG);
      if (passes > 0 && isNew) tried.push({ ...track, passes });
    }
    const mostPasses = Math.max(...tried.map(({ passes }) => passes));
    const found = tried.map(({ passes, ...track }): FoundClock => {
      const { snr, passband } = track.link;
      return { ...track, fit: snr / passband.binCount / (2 * passes < mostPasses ? BRIEF_PENALTY : 1) };
    });
    const top = Math.max(...found.map(({ fit }) => fit));
    const [best] = found
      .filter(({ fit }) => CLEARLY_BETTER * fit >= top)
      .sort((a, b) => distance(a) - distance(b));
    const [second] = found.filter((each) => each !== best).sort((a, b) => b.fit - a.fit);
    if (!best) return undefined;
    if (!second) return { ...best, doubtful: await this.repeats(partner, rule) };
    const tie = best.fit < CLEARLY_BETTER * second.fit;
    return {
      ...best,
      doubtful: best.fit < STANDS_OUT * second.fit,
      ...(tie && { tieSamples: second.model.lagAt(time) - best.model.lagAt(time) }),
    };
  }

  /** Whether a channel's latest segment is also in its own recent past. The answer is kept for as long as that past. */
  private async repeats({ input }: Channel, rule: PassbandRule): Promise<boolean> {
    const first = input.ring.end - REACH_FRAMES;
    if (this.lastLook?.input !== input || first - this.lastLook.first > REPEAT_FRAMES) {
      const past = { input, start: first - REPEAT_FRAMES, end: first - SEGMENT_FRAMES };
      this.lastLook = {
        input,
        first,
        repeats: (await this.search.find(input, first, past, rule)).length > 0,
      };
    }
    return this.lastLook.repeats;
  }

  /** A first model for each likely lag, strongest first. */
  private async matches(
    channel: Channel,
    partner: Channel,
    time: number,
    range: number,
    rule: PassbandRule,
  ): Promise<ClockModel[]> {
    const latest = async (each: Channel): Promise<number> => {
      const { ring } = each.input;
      await ring.fill(each.frameAt(time) + REACH_FRAMES);
      return Math.max(ring.start, Math.min(each.frameAt(time), ring.end - REACH_FRAMES));
    };
    const [ownFrame, partnerFrame] = [await latest(channel), await latest(partner)];
    const pastOf = ({ input }: Channel, frame: number): LagStretch => {
      const pieces = Math.ceil(Math.min(range, frame + SAME_LAG - input.ring.start) / SEGMENT_FRAMES);
      return { input, start: frame + SAME_LAG - pieces * SEGMENT_FRAMES, end: frame + SAME_LAG };
    };
    const early = await this.search.find(partner.input, partnerFrame, pastOf(channel, ownFrame), rule);
    const late = await this.search.find(channel.input, ownFrame, pastOf(partner, partnerFrame), rule);
    const matches = [
      ...early.map(({ frame, cyclesPerSample, strength }) => ({
        own: frame,
        other: partnerFrame,
        offset: cyclesPerSample,
        strength,
      })),
      ...late.map(({ frame, cyclesPerSample, strength }) => ({
        own: ownFrame,
        other: frame,
        offset: -cyclesPerSample,
        strength,
      })),
    ].sort((a, b) => b.strength - a.strength);
    const lags = matches.map(({ own, other }) => own - other);
    return matches
      .filter(
        ({ strength }, n) =>
          strength >= MIN_SHARE_OF_STRONGEST * matches[0].strength &&
          lags.findIndex((lag) => Math.abs(lag - lags[n]) <= SAME_LAG) === n,
      )
      .slice(0, MAX_MATCHES)
      .map(({ own, other, offset }) => {
        const middle = partner.timeOf(other + SEGMENT_FRAMES / 2);
        const lag = partner.model.lagAt(middle) + own - other;
        return new ClockModel(
          this.sampleRateHz,
          middle,
          lag,
          partner.model.offsetAt(middle) + offset,
          partner.model.rateAt(middle),
        );
      });
  }
}
