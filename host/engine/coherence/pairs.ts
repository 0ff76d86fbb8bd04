// The pairs of channels, and which of them have equal baselines.
import { distanceM, type Position } from '../../array/geometry.js';

/** Baselines are equal when they agree to this, a twenty-fifth of a wavelength at 12 GHz. */
const SAME_BASELINE_M = 1e-3;

/** The cross-spectrum of a pair is E[xᵢ·conj(xⱼ)]. */
export interface Pair {
  i: number;
  j: number;
  lengthM: number;
  /** All pairs with this baseline, this one included. Any distant sky gives them the same cross-spectrum. */
  baseline: Pair[];
}

export const holds = (pair: Pair, channel: number): boolean => pair.i === channel || pair.j === channel;

/** Some pairs under their baselines, in the order in which they are given. */
export function groupByBaseline(pairs: readonly Pair[]): Map<Pair[], Pair[]> {
  const groups = new Map<Pair[], Pair[]>();
  for (const pair of pairs) {
    if (!groups.has(pair.baseline)) groups.set(pair.baseline, []);
    groups.get(pair.baseline)!.push(pair);
  }
  return groups;
}

export function pairsOf(positionsM: readonly Position[]): Pair[] {
  const byBaseline = new Map<string, Pair[]>();
  positionsM.forEach((first, a) => {
    positionsM.slice(0, a).forEach((second, b) => {
      const steps = first.map((metres, axis) => Math.round((metres - second[axis]) / SAME_BASELINE_M));
      const sense = Math.sign(steps.find(Boolean) ?? 1);
      const key = steps.map((step) => sense * step).join();
      const [i, j] = sense > 0 ? [a, b] : [b, a];
      if (!byBaseline.has(key)) byBaseline.set(key, []);
      const baseline = byBaseline.get(key)!;
      baseline.push({ i, j, lengthM: distanceM(first, second), baseline });
    });
  });
  return [...byBaseline.values()].flat();
}
