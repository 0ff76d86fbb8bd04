// Decides, hop by hop, which channels are aligned, and searches for the rest.
//
// The largest group of channels that agree with one another is in the sum. So the reference can drop samples or
// vanish like any other channel: another one then holds the output's clock until it is back.
import type { Channel, ClockLink } from './channel.js';
import type { AlignerContext } from './context.js';
import { STANDS_OUT } from './finder.js';
import { RetrySchedule } from './schedule.js';

/** With nothing to correlate, a channel stays in the sum while its lag is known to this many samples. */
const MAX_COASTING_ERROR = 0.15;
/** Hops between two looks at a channel's spectrum. */
const PASSBAND_HOPS = 32;
/** A channel whose link has just failed is tried against this many others. */
const NEW_PARTNERS = 2;

/** Each channel's group, as the channel at its root. */
class Groups {
  private readonly parents = new Map<Channel, Channel>();

  rootOf(channel: Channel): Channel {
    const parent = this.parents.get(channel);
    return parent ? this.rootOf(parent) : channel;
  }

  join(root: Channel, partner: Channel): void {
    this.parents.set(root, partner);
  }

  sizeOf(root: Channel): number {
    return 1 + [...this.parents.keys()].filter((channel) => this.rootOf(channel) === root).length;
  }
}

export class ClockTracker {
  private readonly schedule: RetrySchedule;
  private hops = 0;
  /** Channels that agreed with another in the last hop. */
  private agreeing: Set<Channel>;

  constructor(
    private readonly context: AlignerContext,
    public anchor: Channel,
  ) {
    this.schedule = new RetrySchedule(context);
    this.agreeing = new Set(context.channels.filter(({ state }) => state === 'aligned'));
  }

  /** Sets every channel's model and state for the hop that starts at `time`, which has been read. */
  async step(time: number): Promise<void> {
    const { channels, reference, hopFrames } = this.context;
    const heard = channels.filter((each) => !each.input.isSilentBefore(each.frameAt(time + hopFrames)));
    await this.searchOne(heard, time);

    const groups = await this.group(heard, time);
    const size = (root: Channel): number =>
      groups.sizeOf(root) + (root === this.anchor ? 0.5 : root.state === 'searching' ? 0 : 0.25);
    const [main = this.anchor] = heard
      .filter((channel) => groups.rootOf(channel) === channel)
      .sort((a, b) => size(b) - size(a));
    const members = channels.filter((channel) => groups.rootOf(channel) === main);
    this.anchorOn(main);
    if (members.includes(reference) && reference !== main) {
      const rate = reference.model.rateAt(time);
      for (const { model } of channels) model.addRate(time, -rate);
      this.anchorOn(reference);
    }
    this.anchor.model.freeze(time);

    const alone = members.length === 1;
    for (const channel of channels) {
      const coasts =
        alone &&
        channel.state !== 'searching' &&
        (heard.includes(channel) || heard.length === 0) &&
        channel.model.varianceAt(time + hopFrames) < MAX_COASTING_ERROR ** 2;
      channel.state = members.includes(channel) ? 'aligned' : coasts ? 'coasting' : 'searching';
    }
    this.agreeing = new Set(alone ? [] : members);
    this.schedule.update(heard.filter(({ state }) => state !== 'aligned'));
    this.hops++;
  }

  private async group(heard: readonly Channel[], time: number): Promise<Groups> {
    const groups = new Groups();
    const failed: Channel[] = [];
    for (const channel of heard) {
      const { link } = channel;
      if (!link) continue;
      const usable = heard.includes(link.partner) && groups.rootOf(link.partner) !== channel;
      if (usable && (await this.agrees(channel, link, time))) groups.join(channel, link.partner);
      else if (this.agreeing.has(channel)) failed.push(channel);
    }
    // Either end of a link may be at fault.
    for (const channel of failed) {
      const others = heard
        .filter(
          (other) =>
            this.agreeing.has(other) && other !== channel.link!.partner && groups.rootOf(other) !== channel,
        )
        .sort((a, b) => groups.sizeOf(groups.rootOf(b)) - groups.sizeOf(groups.rootOf(a)));
      for (const partner of others.slice(0, NEW_PARTNERS)) {
        const link = { ...channel.link!, partner };
        if (!(await this.agrees(channel, link, time))) continue;
        channel.link = link;
        groups.join(channel, partner);
        break;
      }
    }
    return groups;
  }

  /** Measures just after the hop, so that no sample from after a slip is ever in a hop that passes. */
  private async agrees(channel: Channel, link: ClockLink, time: number): Promise<boolean> {
    const { follower, hopFrames } = this.context;
    const { model } = channel;
    if ((await follower.follow({ channel, model, link }, time + hopFrames)) !== 'passed') return false;
    if ((this.hops + channel.index) % PASSBAND_HOPS === 0) {
      const passband = follower.passband(channel, model, link.partner, link.rule, time + hopFrames);
      if (passband.binCount === 0) return true;
      // Bins that are gained may hold only noise, and bins that are lost may have held the signal.
      const growth = passband.binCount / link.passband.binCount;
      Object.assign(link, {
        passband,
        snr: link.snr * (Math.abs(Math.log2(growth)) > 1 ? Math.min(growth, 1 / growth) : 1),
      });
    }
    return true;
  }

  private anchorOn(channel: Channel): void {
    if (channel === this.anchor) return;
    this.anchor.link = channel.link && { ...channel.link, partner: channel };
    channel.link = undefined;
    this.anchor = channel;
  }

  private async searchOne(heard: readonly Channel[], time: number): Promise<void> {
    const { finder, follower, hopFrames } = this.context;
    const turn = this.schedule.next();
    if (!turn || !heard.includes(turn.channel)) return;
    const { channel, range, attempt } = turn;
    const others = heard.filter(
      (other) =>
        other !== channel && other !== this.anchor && (this.agreeing.size === 0 || this.agreeing.has(other)),
    );
    // Most attempts are against the anchor, and by the rule that last worked.
    const unusual = attempt % 3 === 2;
    const partner = (unusual && others[Math.floor(attempt / 3) % others.length]) || this.anchor;
    const rules = await finder.rulesFor([channel, partner], time);
    const usual = (channel.link ?? heard.find(({ link }) => link)?.link)?.rule;
    const rule =
      usual && (attempt < 4 || attempt % 2 === 1) ? usual : rules[Math.floor(attempt / 2) % rules.length];
    const found = rule && (await finder.find(channel, partner, time, range, rule));
    if (!found) return;
    // A repeat of the signal fits less well than the true lag did. It is taken only when nothing better can come.
    const { link } = channel;
    const asGoodAsBefore = link && found.fit * STANDS_OUT > link.snr / link.passband.binCount;
    if (found.doubtful && !asGoodAsBefore && !turn.exhaustive) return;
    await follower.walk([found], time, hopFrames);
    Object.assign(channel, { model: found.model, link: found.link });
  }
}
