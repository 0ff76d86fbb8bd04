// Looks for the channels that are not locked, and says from which knot those that it finds may join the rest.
import { mean, median } from '../../../dsp/statistics.js';
import type { SkyContext } from './context.js';
import type { Knowledge } from './knowledge.js';
import type { PhaseLoop } from './loop.js';
import { nextRestart } from './restarts.js';
import { SearchSchedule } from './schedule.js';
import { SkySearch, type Sighting } from './search.js';
import type { Spur } from './whitening.js';

/** Channels that have been found, with their frequencies as the loop counts them. */
export interface FoundChannels {
  knot: number;
  channels: Map<number, Sighting>;
  uncertaintyHz: number;
}

export class Seeker {
  private readonly search: SkySearch;
  private readonly schedule: SearchSchedule;
  private searched = false;
  private waiting: FoundChannels | undefined;

  constructor(
    private readonly inputs: SkyContext,
    private readonly loop: PhaseLoop,
    private readonly knowledge: Knowledge,
  ) {
    this.search = new SkySearch(inputs, inputs.array.sky!.searchHz);
    this.schedule = new SearchSchedule(inputs);
  }

  get spurs(): readonly Spur[] {
    return this.search.spurs;
  }

  /** The channels that join in the job whose first knot is given, if any. Nothing before the knot `from` is searched. */
  seek(first: number, from: number, horizon: number): FoundChannels | undefined {
    const { knots } = this.inputs.context.plan;
    // Frequencies that were found before a long gap may have drifted.
    if (!this.waiting || this.waiting.knot < first - knots) this.waiting = this.find(first, from, horizon);
    const { waiting } = this;
    if (!waiting || waiting.knot >= first + knots) return undefined;
    this.waiting = undefined;
    return { ...waiting, knot: Math.max(from, waiting.knot) };
  }

  /** When the sky is back in some channels, it is about to be found in the rest. */
  hurry(): void {
    this.schedule.hurry();
  }

  private find(first: number, from: number, horizon: number): FoundChannels | undefined {
    const { loop, knowledge, search } = this;
    const { knotFrames, knots, sampleRateHz } = this.inputs.context.plan;
    const { members } = loop;
    const timeS = (first * knotFrames) / sampleRateHz;
    const due = this.schedule.due(members, timeS);
    const span = due && this.searchSpan(from, first + knots, horizon);
    if (!span) return undefined;
    this.schedule.note(timeS, due.thorough);
    const { delaysS } = knowledge.cables;
    const found = search.find({
      ...due,
      start: span.start * knotFrames,
      end: span.end * knotFrames,
      known: new Map(members.map((i) => [i, { hz: loop.errorsHz[i], delayS: delaysS[i] }])),
      delaysS,
      isMeasured: (channel) => knowledge.isMeasured(channel),
    });
    // A signal that an earlier search missed may have begun anywhere in this one's samples. A model that was learnt
    // across that moment would be wrong, so those samples are passed over.
    const passedKnots = this.searched ? Math.ceil(sampleRateHz / search.binHz / knotFrames) : 0;
    this.searched = true;
    if (found.size === 0) return undefined;
    const originHz = members.length > 0 ? 0 : this.originHz(found);
    return {
      knot: span.start + passedKnots,
      channels: new Map([...found].map(([i, { hz, delayS }]) => [i, { hz: hz + originHz, delayS }])),
      uncertaintyHz: search.binHz / 2,
    };
  }

  /** The sky gives only differences of frequency. At first their mean is taken as zero, and later as it was. */
  private originHz(found: ReadonlyMap<number, Sighting>): number {
    const stepsHz = [...found].map(([i, { hz }]) => ({ i, hz: this.loop.errorsHz[i] - hz }));
    const known = stepsHz.filter(({ i }) => this.knowledge.models.some((model) => model.members.includes(i)));
    return known.length > 0 ? median(known.map(({ hz }) => hz)) : mean(stepsHz.map(({ hz }) => hz));
  }

  /** The knots to search: the first run with no break that starts before `end` and is not much shorter than the longest. */
  private searchSpan(from: number, end: number, horizon: number): { start: number; end: number } | undefined {
    const { context, ring } = this.inputs;
    const { knotFrames } = context.plan;
    const last = Math.min(horizon, Math.floor(ring.frames / knotFrames));
    const spans = ring
      .wholeRuns(from * knotFrames, last * knotFrames)
      .map((run) => Math.ceil(run.start / knotFrames))
      .filter((start) => start < Math.min(end, this.loop.next + 1))
      // The job's first knots lie before the stream's first sample, and are locked with it.
      .map((start) => ({
        start: start === 0 ? from : start,
        end: Math.min(last, nextRestart(this.inputs, this.loop.wanderRad2, start + 1, horizon)),
      }));
    const longest = Math.max(...spans.map((span) => span.end - span.start));
    return spans.find((span) => 2 * (span.end - span.start) >= longest);
  }
}
