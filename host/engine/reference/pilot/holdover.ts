// Decides what stands at the knots where a channel's pilot was not seen: a neighbour's phase, or nothing.
import type { Span } from '../reference.js';
import type { PhasorLane } from '../phasor-lane.js';

/** A knot this near to a reading still turns samples that exist. */
const REACH_KNOTS = 2;

export interface Outage {
  exists(knot: number): boolean;
  /** The knots at which a new capture starts. */
  breaks: readonly number[];
  /** A fade no longer than this is bridged, as at a jump in phase. A shorter return of the pilot is taken for noise. */
  bridgeKnots: number;
  /** How long a phase stays good with no pilot. */
  holdKnots: number;
  /** The last phase from before this job, at a knot that is 0 or less. */
  earlier?: { knot: number; phaseRad: number };
}

function runsOf(count: number, test: (index: number) => boolean): { start: number; end: number }[] {
  const runs = [];
  for (let start = 0; start < count; start++) {
    if (!test(start)) continue;
    let end = start + 1;
    while (end < count && test(end)) end++;
    runs.push({ start, end });
    start = end;
  }
  return runs;
}

/** Zeroes short runs of phasors between two fades, which noise or a beat can make. */
export function dropFalseLocks(lane: PhasorLane, { exists, bridgeKnots }: Outage): void {
  const faded = (knot: number): boolean => knot >= 0 && knot < lane.knots && exists(knot);
  for (const { start, end } of runsOf(lane.knots, (knot) => lane.found(knot))) {
    if (end - start < bridgeKnots && faded(start - 1) && faded(end)) lane.fill(start, end);
  }
}

/** Fills in the phasors that can be, and returns the spans in which the channel is not locked. */
export function fillOutages(lane: PhasorLane, outage: Outage): Span[] {
  const { exists, bridgeKnots, holdKnots } = outage;
  const spans: Span[] = [];
  for (const { start, end } of runsOf(lane.knots, (knot) => !lane.found(knot))) {
    const before = start > 0 ? { knot: start - 1, phaseRad: lane.phaseRad(start - 1) } : outage.earlier;
    const afterRad = end < lane.knots ? lane.phaseRad(end) : undefined;
    const cut = outage.breaks.find((knot) => knot > (before?.knot ?? start - 1) && knot <= end) ?? Infinity;
    const heldEnd = before
      ? Math.max(start, Math.min(end, cut, before.knot + 1 + Math.max(holdKnots, bridgeKnots)))
      : start;
    let faded = 0;
    for (let knot = start; knot < end; knot++) if (exists(knot)) faded++;

    const recent = before !== undefined && start - before.knot <= bridgeKnots;
    if (faded === 0 || (faded <= bridgeKnots && (recent || afterRad !== undefined))) {
      // Each half takes the phase of its own side; far inside a gap there is nothing to turn.
      const middle =
        afterRad === undefined
          ? end
          : Math.min(end, recent ? (cut < Infinity ? cut : (start + end) >> 1) : start);
      const reach = faded + REACH_KNOTS;
      const early = recent ? Math.max(start, Math.min(middle, cut, start + reach)) : start;
      const late = afterRad === undefined ? end : Math.max(middle, early, end - reach);
      lane.fill(start, early, before?.phaseRad);
      lane.fill(late, end, afterRad);
      if (early < late) spans.push({ kind: 'gap', start: early, end: late });
      continue;
    }
    lane.fill(start, heldEnd, before?.phaseRad);
    if (start < heldEnd) spans.push({ kind: 'held', start, end: heldEnd });
    if (heldEnd < end) spans.push({ kind: 'out', start: heldEnd, end });
  }
  return spans;
}
