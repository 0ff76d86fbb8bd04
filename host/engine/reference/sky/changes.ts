// Finds the moment at which the readings stop fitting the sky's model.
//
// Power does not depend on the phases, so a step in it means that a carrier or a receiver has changed. Otherwise,
// readings that disagree with their predictions mean that phases have jumped, or that a horn no longer hears the sky.
import { LANES, WORD_BYTES } from '../../../dsp/kernels.js';
import type { SkyContext } from './context.js';
import type { History, RingSeries } from './history.js';

/** Changes under these are not worth a new model: in power and agreement, of all channels and of one; and in phase. */
const TOLERANCE = { allLevels: 0.04, level: 0.15, allAgreements: 0.2, agreement: 0.35, rad: 0.15 };
/** A step in power within this many readings after a disagreement is its cause. */
const CAUSE_READINGS = 8;
const MAX_GUARD_READINGS = 6;
const MIN_READINGS = 8;

export interface Change {
  kind: 'level' | 'phase';
  /** The readings before the first knot are from before the change, and those from the second on are from after it. */
  before: number;
  after: number;
}

interface Step {
  /** The index of the first reading after the step, and how many readings that may be out by. */
  index: number;
  guard: number;
}

/** A series that is 0 while the model holds, and how far it may move. */
interface Test extends RingSeries {
  tolerance: number;
}

export class ChangeDetector {
  private readonly tests: Record<Change['kind'], Test[]>;

  constructor(
    private readonly inputs: SkyContext,
    private readonly history: History,
  ) {
    const each = (kind: 'levels' | 'agreements' | 'errorsRad', tolerance: number): Test[] =>
      inputs.map.phasors.map((_, group) => ({ ...history.evidence(kind, group), tolerance }));
    this.tests = {
      level: [
        { ...history.meanEvidence('levels'), tolerance: TOLERANCE.allLevels },
        ...each('levels', TOLERANCE.level),
      ],
      phase: [
        { ...history.meanEvidence('agreements'), tolerance: TOLERANCE.allAgreements },
        ...each('agreements', TOLERANCE.agreement),
        ...each('errorsRad', TOLERANCE.rad),
      ],
    };
  }

  /** The first change among the knots from `start` up to `end`. The model is worth the mean of `modelReadings` readings. */
  find(start: number, end: number, modelReadings: number): Change | undefined {
    const { count, knot } = this.history.readKnots(start, end);
    if (count < MIN_READINGS) return undefined;
    const level = this.firstStep(this.tests.level, count, modelReadings);
    const phase = this.firstStep(this.tests.phase, count, modelReadings);
    const isLevel = level && (!phase || level.index <= phase.index + phase.guard + CAUSE_READINGS);
    const step = isLevel ? level : phase;
    if (!step) return undefined;
    return {
      kind: isLevel ? 'level' : 'phase',
      before: knot(Math.max(0, step.index - step.guard)),
      after: knot(Math.min(count - 1, step.index + step.guard)),
    };
  }

  private firstStep(tests: readonly Test[], count: number, modelReadings: number): Step | undefined {
    let first: Step | undefined;
    for (const test of tests) {
      const alarms = this.findAlarms(test, count, count, modelReadings);
      for (let lane = 0; alarms >> lane > 0; lane++) {
        const step = (alarms >> lane) & 1 ? this.confirm(test, lane, count, modelReadings) : undefined;
        if (step && (!first || step.index < first.index)) first = step;
      }
    }
    return first;
  }

  /**
   * A horn that dies falls silent, which would make the ordinary noise before that look like a change. So an alarm must
   * also stand out from the noise of the readings up to it.
   */
  private confirm(test: Test, lane: number, count: number, modelReadings: number): Step | undefined {
    const { context, map } = this.inputs;
    for (
      let earlyCount = 2 * MIN_READINGS;
      (this.findAlarms(test, count, earlyCount, modelReadings) >> lane) & 1;
    ) {
      const alarmEnd = context.space.words[map.result / WORD_BYTES + LANES + lane];
      if (alarmEnd <= earlyCount) return this.placeStep(lane, count);
      earlyCount = alarmEnd;
    }
    return undefined;
  }

  /** A bit for each lane with an alarm. */
  private findAlarms(
    { address, stride, tolerance }: Test,
    count: number,
    earlyCount: number,
    modelReadings: number,
  ): number {
    const { map, kernels } = this.inputs;
    const { list, sums } = map.loop;
    return kernels.findAlarms(
      address,
      stride,
      list,
      count,
      earlyCount,
      tolerance,
      modelReadings,
      sums,
      map.result,
    );
  }

  /** The step that best explains a lane's alarm, from what `findAlarms` left. */
  private placeStep(lane: number, count: number): Step {
    const { context, map } = this.inputs;
    const { floats, words } = context.space;
    const result = map.result / WORD_BYTES + lane;
    const [variance, alarmEnd, alarmLength] = [
      floats[result],
      words[result + LANES],
      words[result + 2 * LANES],
    ];
    const end = Math.min(count, alarmEnd + (alarmLength >> 1));
    const sumTo = (index: number): number => floats[map.loop.sums / WORD_BYTES + index * LANES + lane];
    const score = (index: number): number => (sumTo(end) - sumTo(index)) ** 2 / (end - index);
    let index = 0;
    for (let n = 1; n < alarmEnd; n++) if (score(n) > score(index)) index = n;
    const size = (sumTo(end) - sumTo(index)) / (end - index);
    return { index, guard: 1 + Math.min(MAX_GUARD_READINGS, Math.round((4 * variance) / size ** 2)) };
  }
}
