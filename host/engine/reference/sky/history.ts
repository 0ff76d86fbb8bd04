// What the sky's tracking loop found at each of the latest knots, and the smoothing of that into phasors.
// assembly/phasing/loop.ts writes the rings, and says what they hold.
import type { Address } from '../../../base/wasm/layout.js';
import { groupOf, laneOf, LANES, VECTOR_BYTES, WORD_BYTES } from '../../../dsp/kernels.js';
import type { Span } from '../reference.js';
import type { SkyContext } from './context.js';
import { evidenceBytes, MARK_BYTES, PHASE_BYTES, Row } from './memory.js';
import { PhasorLane } from '../phasor-lane.js';

export type State = 'locked' | 'held' | 'out';

/** The vectors in a slot of `LoopMap.phases`. */
const PART = { cycles: 0, variancesRad2: 1, correctionsRad: 2 };

/** A vector in each slot of a ring. */
export interface RingSeries {
  address: Address;
  stride: number;
}

/** The knots in a range that have a reading. Their slots stay in `LoopMap.list` until the next listing. */
export interface ReadKnots {
  count: number;
  knot(index: number): number;
}

export class History {
  readonly mask: number;
  /** Each channel's state, from the knot `start` up to that of the next entry. */
  private periods: { start: number; states: readonly State[] }[] = [];

  constructor(private readonly inputs: SkyContext) {
    this.mask = inputs.map.loop.slots - 1;
  }

  /** Each oscillator's phase from the readings up to a knot, its variance, or how far the knot's reading moved it. */
  phases(part: keyof typeof PART, group: number): RingSeries {
    const { phases, slots } = this.inputs.map.loop;
    return { address: phases + group * slots * PHASE_BYTES + PART[part] * VECTOR_BYTES, stride: PHASE_BYTES };
  }

  /** What each reading showed: its power and its real part against the model's, less 1; and the phase errors. */
  evidence(kind: 'levels' | 'agreements' | 'errorsRad', group: number): RingSeries {
    const row = kind === 'levels' ? 0 : kind === 'agreements' ? 1 : 2;
    return this.evidenceAt(row * this.inputs.context.plan.groups + group);
  }

  /** The same for the mean of all members, in the first lane. */
  meanEvidence(kind: 'levels' | 'agreements'): RingSeries {
    return this.evidenceAt(3 * this.inputs.context.plan.groups + (kind === 'levels' ? 0 : 1));
  }

  at(part: keyof typeof PART, knot: number, channel: number): number {
    const { address, stride } = this.phases(part, groupOf(channel));
    return this.inputs.context.space.floats[
      (address + (knot & this.mask) * stride) / WORD_BYTES + laneOf(channel)
    ];
  }

  readKnots(start: number, end: number): ReadKnots {
    const { context, map, kernels } = this.inputs;
    const { marks, list } = map.loop;
    return {
      count: kernels.listReadings(marks, this.mask, start & this.mask, Math.max(0, end - start), list),
      knot: (index) => start + ((context.space.words[list / WORD_BYTES + index] - start) & this.mask),
    };
  }

  /** For each channel, over the listed readings from the `first`: the sum, the sum of squares, and that of the squared sums of runs. */
  sumRuns(
    seriesOf: (group: number) => RingSeries,
    first: number,
    count: number,
    length: number,
  ): Record<'sums' | 'squares' | 'runSquares', number[]> {
    const { context, map, kernels } = this.inputs;
    const { floats } = context.space;
    const found = { sums: [] as number[], squares: [] as number[], runSquares: [] as number[] };
    for (let group = 0; group < context.plan.groups; group++) {
      const { address, stride } = seriesOf(group);
      kernels.sumRuns(address, stride, map.loop.list + first * WORD_BYTES, count - first, length, map.result);
      for (let at = map.result / WORD_BYTES, end = at + LANES; at < end; at++) {
        found.sums.push(floats[at]);
        found.squares.push(floats[at + LANES]);
        found.runSquares.push(floats[at + 2 * LANES]);
      }
    }
    return found;
  }

  /** Says that the phases were set anew at a knot, so that nothing is smoothed across it. */
  markRestart(knot: number): void {
    const { context, map } = this.inputs;
    context.space.floats[(map.loop.marks + (knot & this.mask) * MARK_BYTES) / WORD_BYTES] = Infinity;
  }

  /** The channels have these states from a knot on, whatever was said before. */
  setStates(start: number, states: readonly State[]): void {
    const { periods } = this;
    while (periods.length > 0 && periods[periods.length - 1].start >= start) periods.pop();
    if (periods.at(-1)?.states !== states) periods.push({ start, states });
  }

  /**
   * Fills `map.phasors` for the job whose first knot is given, on top of the loop's steady turn. Later readings, up to
   * `end`, are carried back, so the phase has no lag. Returns where each channel is not locked.
   */
  writePhasors(first: number, end: number): Span[][] {
    const { context, map, kernels } = this.inputs;
    const { knots, groups, slips } = context.plan;
    map.phasors.forEach((target, group) => {
      const steps = map.loop.state + (Row.steps * groups + group) * VECTOR_BYTES;
      const { address } = this.phases('cycles', group);
      kernels.smoothPhases(
        address,
        map.loop.marks,
        this.mask,
        first & this.mask,
        end - first,
        steps,
        target,
        knots,
      );
    });
    while (this.periods.length > 1 && this.periods[1].start <= first) this.periods.shift();
    return slips.map((_, channel) => {
      const spans = this.spans(channel, first);
      for (const { kind, start, end } of spans)
        if (kind === 'out') new PhasorLane(context, map.phasors, channel).fill(start, end);
      return spans;
    });
  }

  private evidenceAt(vector: number): RingSeries {
    const { context, map } = this.inputs;
    return { address: map.loop.evidence + vector * VECTOR_BYTES, stride: evidenceBytes(context.plan.groups) };
  }

  private spans(channel: number, first: number): Span[] {
    const { periods } = this;
    const { knots } = this.inputs.context.plan;
    const spans: Span[] = [];
    for (let n = 0; n < periods.length; n++) {
      const kind = periods[n].states[channel];
      const start = Math.max(0, periods[n].start - first);
      const end = n + 1 < periods.length ? Math.min(knots, periods[n + 1].start - first) : knots;
      if (kind === 'locked' || end <= start) continue;
      const last = spans.at(-1);
      if (last?.kind === kind && last.end === start) last.end = end;
      else spans.push({ kind, start, end });
    }
    return spans;
  }
}
