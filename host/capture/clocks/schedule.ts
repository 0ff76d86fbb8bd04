// When to search for a channel that is out of the sum, and how far. It goes by the samples, never by the time of day.
import type { Channel } from './channel.js';
import type { AlignerContext } from './context.js';

/** The first search covers an ordinary USB overrun. Each one after it waits twice as long and goes twice as far. */
const FIRST_RANGE = 2 ** 16;
const LONGEST_WAIT_S = 0.4;
/**
 * Lags that the wider searches may try for each frame of output, and how many full searches can be saved up. A lag
 * costs about as much as ten frames of one channel, so a dead channel cannot starve the rest.
 */
const BUDGET = { lagsPerFrame: 0.5, fullSearches: 6 };

export interface SearchTurn {
  channel: Channel;
  range: number;
  /** Counts from 0. */
  attempt: number;
  /** It covers every lag, and comes late enough to see the longest run of lost samples. */
  exhaustive: boolean;
}

interface Wait {
  sinceHop: number;
  attempt: number;
  dueHop: number;
  /** When it last had a wide search. */
  wideHop: number;
}

export class RetrySchedule {
  private readonly waits = new Map<Channel, Wait>();
  private hop = 0;
  private credit: number;

  constructor(private readonly context: AlignerContext) {
    this.credit = BUDGET.fullSearches * context.maxLagFrames;
  }

  /** Ends a hop, after which these channels have samples and are not aligned. */
  update(missing: readonly Channel[]): void {
    const { hopFrames, maxLagFrames } = this.context;
    this.hop++;
    this.credit = Math.min(BUDGET.fullSearches * maxLagFrames, this.credit + BUDGET.lagsPerFrame * hopFrames);
    for (const channel of this.waits.keys()) if (!missing.includes(channel)) this.waits.delete(channel);
    for (const channel of missing) {
      if (!this.waits.has(channel))
        this.waits.set(channel, { sinceHop: this.hop, attempt: 0, dueHop: this.hop, wideHop: this.hop });
    }
  }

  /** The one search of this hop, if any is due. */
  next(): SearchTurn | undefined {
    const { hopFrames, maxLagFrames, sampleRateHz } = this.context;
    const [due] = [...this.waits]
      .filter(([, { dueHop }]) => dueHop <= this.hop)
      .sort(([, a], [, b]) => a.dueHop - b.dueHop);
    if (!due) return undefined;
    const [channel, wait] = due;
    const attempt = wait.attempt++;
    wait.dueHop = this.hop + Math.min(2 ** attempt, Math.ceil((LONGEST_WAIT_S * sampleRateHz) / hopFrames));

    const wanted = Math.min(maxLagFrames, FIRST_RANGE * 2 ** attempt);
    const isFirstInLine = [...this.waits.values()].every(({ wideHop }) => wideHop >= wait.wideHop);
    const wide = wanted <= this.credit - (isFirstInLine ? 0 : maxLagFrames);
    if (!wide) return { channel, range: Math.min(wanted, FIRST_RANGE), attempt, exhaustive: false };
    this.credit -= wanted;
    wait.wideHop = this.hop;
    const exhaustive = Math.min(wanted, (this.hop - wait.sinceHop) * hopFrames) >= maxLagFrames;
    return { channel, range: wanted, attempt, exhaustive };
  }
}
