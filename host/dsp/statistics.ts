export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const mean = (values: readonly number[]): number => sum(values) / values.length;

export function median(values: ArrayLike<number>): number {
  const sorted = new Float64Array(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The commonest value, or the least of several that are; NaN when there are no values. */
export function mode(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0]?.[0] ?? NaN;
}

export const clamp = (value: number, least: number, most: number): number =>
  Math.min(most, Math.max(least, value));

/** An angle, brought within ±π. */
export const wrapRad = (rad: number): number => rad - 2 * Math.PI * Math.round(rad / (2 * Math.PI));

/** The direction of the sum of unit phasors at these angles. */
export const circularMeanRad = (rads: readonly number[]): number =>
  Math.atan2(sum(rads.map(Math.sin)), sum(rads.map(Math.cos)));

/** The value under which `share` of the weight lies. */
export function weightedQuantile(
  values: readonly number[],
  weights: readonly number[],
  share: number,
): number {
  let left = share * sum(weights);
  const order = values.map((_, n) => n).sort((a, b) => values[a] - values[b]);
  return values[order.find((n) => (left -= weights[n]) <= 0) ?? order[order.length - 1]];
}
