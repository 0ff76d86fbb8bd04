// Decides, job by job, when the sky's model is kept, when the phases are set anew, and when it is learnt again.
import { LoopTuner } from './adapt.js';
import type { Cables } from './cables.js';
import { ChangeDetector, type Change } from './changes.js';
import type { SkyContext } from './context.js';
import { Knowledge, type Continuity, type SkyLock } from './knowledge.js';
import { Learner, RESTART_VARIANCE_RAD2 } from './learner.js';
import { PhaseLoop } from './loop.js';
import { isLostTime } from './lost-time.js';
import { phasesOf } from './matrices.js';
import type { SkyModel } from './model.js';
import { INDEPENDENT_SHARE } from './plan.js';
import { Predictor } from './predictor.js';
import type { SkyReadings } from './readings.js';
import { nextRestart } from './restarts.js';
import { Seeker } from './seeker.js';

/** What may be spent on the changes in one job: a new model costs several jobs' time, and new phases a small part of one. */
const EFFORT = { perJob: 32, newModel: 8 };
/** A second disagreement within this many readings shows that setting the phases anew was not enough. */
const RELAPSE_READINGS = 4;
/** A model is learnt again this often, in case carriers have started at other frequencies; and kept unless that is this much better. */
const REVIEW = { intervalS: 2, better: 1.5 };
/** Each job moves the wander by this power of what it shows, which averages some ten jobs. */
const WANDER_TRUST = 0.3;

export class SkyTracker {
  readonly loop: PhaseLoop;
  readonly tuner: LoopTuner;
  readonly knowledge: Knowledge;
  /** The knots at which all phases jumped with no gap, as they do when packets are lost uncounted. */
  jumps: number[] = [];
  private readonly learner: Learner;
  private readonly seeker: Seeker;
  private readonly detector: ChangeDetector;
  /** The latest model that was followed, which a break or an outage does not end. */
  private predictor: Predictor | undefined;
  /** The knot since which the model and the phases have been left alone, and whether only the phases were set there. */
  private steadySince = -Infinity;
  private rephased = false;
  /** The knot at which the loop's members were last chosen. */
  private membersSince = -Infinity;
  private nextReviewS = 0;

  constructor(
    private readonly inputs: SkyContext,
    readings: SkyReadings,
    lock: SkyLock | undefined,
  ) {
    this.loop = new PhaseLoop(inputs, readings);
    this.loop.errorsHz.set(lock?.errorsHz ?? []);
    this.tuner = new LoopTuner(inputs.context.plan, this.loop);
    this.knowledge = new Knowledge(inputs, lock);
    this.learner = new Learner(inputs, this.loop, this.tuner);
    this.seeker = new Seeker(inputs, this.loop, this.knowledge);
    this.detector = new ChangeDetector(inputs, this.loop.history);
  }

  /** Follows the phases through the job whose first knot is given, and as far past it as the ring reaches. */
  follow(first: number): void {
    const { loop, inputs } = this;
    const { knotFrames, sampleRateHz } = inputs.context.plan;
    const horizon = this.horizonOf(first);
    const timeS = (first * knotFrames) / sampleRateHz;
    this.jumps = this.jumps.filter((knot) => knot >= first);
    if (loop.next < first) {
      if (loop.next > -Infinity) loop.skipTo(first);
      else loop.restart(first, loop.cycles, RESTART_VARIANCE_RAD2);
      this.resume(this.nextRestart(horizon));
    }
    const fresh = Math.max(first, loop.next);
    this.run(first, horizon);
    const reviewing = loop.predictor && timeS >= this.nextReviewS && this.steadySince < first;
    if (this.seek(first, horizon) || (reviewing && this.review(first, horizon))) this.run(first, horizon);
    this.tuner.learn(Math.max(fresh, this.steadySince), WANDER_TRUST);
    this.tuner.chooseHop();
    loop.tune();
  }

  /** The knot up to which the ring can be read during the job whose first knot is given. */
  horizonOf(first: number): number {
    const { knots, knotFrames, readingMargin } = this.inputs.context.plan;
    return first + knots + readingMargin - Math.ceil(this.inputs.sky.reachFrames / knotFrames) - 2;
  }

  /** Goes on towards `horizon`. What happens too near to it is left for the next job, which sees more of what follows. */
  private run(first: number, horizon: number): void {
    const { loop } = this;
    const { knots, readingMargin } = this.inputs.context.plan;
    const soon = first + knots + readingMargin / 4;
    for (let effort = 0; ;) {
      const stop = this.nextRestart(horizon);
      loop.advance(stop);
      const since = Math.max(this.steadySince, first - readingMargin / 4);
      const blocks = (loop.predictor?.model.snapshots ?? 0) / INDEPENDENT_SHARE;
      const change =
        loop.predictor && effort < EFFORT.perJob
          ? this.detector.find(since, stop, blocks / loop.blocksPerReading)
          : undefined;
      if (change && change.before < soon) {
        const before = Math.max(first, change.before, this.steadySince + 1);
        this.meet({ ...change, before, after: Math.max(before, change.after) }, stop);
        effort += this.rephased ? 1 : EFFORT.newModel;
      } else if (stop < soon) {
        this.resume(this.nextRestart(horizon, stop + 1));
      } else {
        return;
      }
    }
  }

  /** The first knot, from `from` on and not yet dealt with, that follows a break or a long gap; or `horizon`. */
  private nextRestart(horizon: number, from = Math.max(this.loop.next, this.steadySince + 1)): number {
    return nextRestart(this.inputs, this.loop.wanderRad2, from, horizon);
  }

  /** Takes up the last model again where the phases are not known. */
  private resume(end: number): void {
    const { predictor, loop } = this;
    this.steadySince = loop.next;
    if (!predictor || !this.learner.hasBlocks(end)) return;
    const wasLocked = !!loop.predictor;
    if (!this.rephase(end, predictor) && wasLocked) this.relearn(end, predictor.model.members, [], 'lost');
  }

  private meet({ kind, before, after }: Change, end: number): void {
    const { loop } = this;
    const predictor = loop.predictor!;
    const relapsed = this.rephased && before - this.steadySince < RELAPSE_READINGS * loop.stride;
    loop.rewind(before);
    loop.coast(after);
    const varianceRad2 = this.tuner.coastedVarianceRad2(after - before);
    const shiftsRad = kind === 'phase' && !relapsed ? this.rephase(end, predictor) : undefined;
    const { members } = predictor.model;
    if (!shiftsRad) return this.relearn(end, members, members, kind === 'level' ? 'followed' : 'doubtful');
    const jumpsRad = members.map((i) => shiftsRad[i]);
    if (isLostTime(jumpsRad, varianceRad2)) this.jumps.push((before + after) >> 1);
  }

  /** Sets the phases anew from a known model. Returns how far they moved, or nothing if the model does not fit. */
  private rephase(end: number, predictor: Predictor): number[] | undefined {
    const { loop } = this;
    const { hopFrames } = loop;
    const phasors = this.learner.rephase(end, predictor);
    loop.hopFrames = hopFrames;
    if (!phasors) return undefined;
    const shiftsRad = phasesOf(phasors);
    this.start(predictor, shiftsRad);
    this.rephased = true;
    return shiftsRad;
  }

  private relearn(
    end: number,
    channels: readonly number[],
    followed: readonly number[],
    continuity: Continuity,
    guessedS?: readonly number[],
  ): void {
    const learnt = this.learner.learn(end, channels, this.knowledge.cables, guessedS);
    this.membersSince = this.loop.next;
    this.rephased = false;
    if (learnt) return this.adopt(learnt, followed, continuity);
    this.loop.readings.tables.setDelays(this.knowledge.cables.delaysS);
    this.loop.hold(followed);
    this.steadySince = this.loop.next;
  }

  private adopt(
    learnt: { model: SkyModel; cables: Cables },
    followed: readonly number[],
    continuity: Continuity,
  ): void {
    const { knotFrames, sampleRateHz } = this.inputs.context.plan;
    const { model, shiftsRad } = this.knowledge.adopt(learnt.model, learnt.cables, followed, continuity);
    this.start(new Predictor(model), shiftsRad);
    this.rephased = false;
    this.nextReviewS = (this.loop.next * knotFrames) / sampleRateHz + REVIEW.intervalS;
    this.tuner.chooseHop();
  }

  private start(predictor: Predictor, shiftsRad: readonly number[]): void {
    const { loop } = this;
    loop.restart(
      loop.next,
      loop.cycles.map((cycles, i) => cycles + shiftsRad[i] / (2 * Math.PI)),
      RESTART_VARIANCE_RAD2,
    );
    loop.use((this.predictor = predictor));
    this.steadySince = loop.next;
  }

  /** Learns the sky again, and takes the new model only if it is much better: each change costs a little accuracy. */
  private review(first: number, horizon: number): boolean {
    const { loop, inputs } = this;
    const { predictor, hopFrames, wanderRad2 } = loop;
    const { members } = loop;
    loop.rewind(first);
    const learnt = this.learner.learn(this.nextRestart(horizon), members, this.knowledge.cables);
    if (learnt && REVIEW.better * new Predictor(learnt.model).varianceRad2 < predictor!.varianceRad2) {
      this.adopt(learnt, members, 'followed');
    } else {
      loop.readings.tables.setDelays(this.knowledge.cables.delaysS);
      loop.use(predictor);
      Object.assign(loop, { hopFrames, wanderRad2 });
    }
    this.nextReviewS =
      (first * inputs.context.plan.knotFrames) / inputs.context.plan.sampleRateHz + REVIEW.intervalS;
    return true;
  }

  /** Takes in the missing channels that have been found. Returns whether the loop has gone back for any. */
  private seek(first: number, horizon: number): boolean {
    const { loop, knowledge } = this;
    const found = this.seeker.seek(first, Math.max(first, this.membersSince), horizon);
    if (!found) return false;
    const { members } = loop;
    const { knot, channels, uncertaintyHz } = found;
    const joining = [...channels.keys()].filter((i) => !members.includes(i));
    this.learner.spurs = this.seeker.spurs;
    loop.rewind(knot);
    this.jumps = this.jumps.filter((jump) => jump < knot);
    for (const i of joining) this.tuner.setFrequency(i, channels.get(i)!.hz, uncertaintyHz);
    const guessedS = knowledge.cables.delaysS.map((delayS, i) =>
      joining.includes(i) && !knowledge.isMeasured(i) ? channels.get(i)!.delayS : delayS,
    );
    const all = [...members, ...joining].sort((a, b) => a - b);
    this.relearn(
      this.nextRestart(horizon, knot + 1),
      all,
      members,
      members.length > 0 ? 'doubtful' : 'lost',
      guessedS,
    );
    if (loop.members.length > members.length) this.seeker.hurry();
    return true;
  }
}
