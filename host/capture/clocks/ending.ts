// Where the time that the channels share comes to an end, or to a break.
import { type WarnOnce, warnOncePerTopic } from '../../base/errors.js';
import type { Channel } from './channel.js';
import { type AlignerContext, NEGLIGIBLE_FRAMES } from './context.js';
import type { SourceRing } from './input.js';

/**
 * Radios that are stopped together fall silent within this time of one another. A live source gives a radio's
 * silence only after it has been away for longer, so looking this far ahead delays nothing.
 */
const TOGETHER_S = 0.4;

export interface Ending {
  time: number;
  stop: NonNullable<SourceRing['stop']>;
}

export class EndFinder {
  private readonly warnOnce: WarnOnce;

  constructor(private readonly context: AlignerContext) {
    this.warnOnce = warnOncePerTopic(context.warn);
  }

  /** The ending at or before `horizon`, if there is one. */
  async before(horizon: number): Promise<Ending | undefined> {
    const { channels, reference } = this.context;
    for (const channel of channels) await channel.input.ring.fill(channel.frameAt(horizon));
    const breaks = channels.filter(({ input }) => input.ring.stop?.kind === 'break');
    const hasStopped = (each: Channel): boolean =>
      each.input.ring.end < each.frameAt(horizon) || each.input.isSilentBefore(each.frameAt(horizon));
    const silent = channels.filter((each) => each.state !== 'searching' && hasStopped(each));
    const last = silent.length > 0 && !(await this.isOutlasted(silent, horizon)) ? silent : [];
    const [first] = [
      ...breaks.map((each) => ({ time: each.timeOf(each.input.ring.end), stop: each.input.ring.stop! })),
      ...last.map((each) => ({ time: each.timeOf(each.input.endOfSignal()), stop: each.input.ring.stop! })),
    ].sort((a, b) => a.time - b.time);
    if (!(first?.time <= horizon)) return undefined;
    const referenceEnd = reference.timeOf(reference.input.ring.end);
    const isNear = reference.input.ring.stop && Math.abs(referenceEnd - first.time) < NEGLIGIBLE_FRAMES;
    return isNear ? { ...first, time: referenceEnd } : first;
  }

  /** Whether some source goes on for longer than a different start explains. The output then goes on too. */
  private async isOutlasted(silent: readonly Channel[], time: number): Promise<boolean> {
    const { channels, maxLagFrames, sampleRateHz } = this.context;
    const ended = silent.filter(
      (each) => each.input.ring.stop?.kind === 'end' && each.input.ring.end < each.frameAt(time),
    );
    const far =
      time + Math.min(maxLagFrames, ended.length > 0 ? Infinity : Math.round(TOGETHER_S * sampleRateHz));
    for (const channel of channels) {
      await channel.input.ring.fill(channel.frameAt(far));
      if (channel.input.ring.end < channel.frameAt(far)) continue;
      for (const { index } of ended)
        this.warnOnce(index, `channel ${index}: its source ended early, and the rest go on without it.`);
      return true;
    }
    return false;
  }
}
