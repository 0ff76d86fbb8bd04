// Windows, for filters and tapers.

/** The Chebyshev polynomial of degree n, for any real x. */
function chebyshev(n: number, x: number): number {
  if (Math.abs(x) <= 1) return Math.cos(n * Math.acos(x));
  return Math.cosh(n * Math.acosh(Math.abs(x))) * (x < 0 && n % 2 === 1 ? -1 : 1);
}

/** The Dolph-Chebyshev window whose side lobes are `ratio` (in amplitude) under its peak. It sums to 1. */
export function chebyshevWindow(length: number, ratio: number): number[] {
  if (length === 1) return [1];
  const stretch = Math.cosh(Math.acosh(ratio) / (length - 1));
  const response = Array.from({ length }, (_, k) =>
    chebyshev(length - 1, stretch * Math.cos((Math.PI * k) / length)),
  );
  return response.map((_, n) => {
    const turn = (2 * Math.PI * (n - (length - 1) / 2)) / length;
    return response.reduce((sum, value, k) => sum + value * Math.cos(turn * k), 0) / (length * ratio);
  });
}

/** The Kaiser window at x from −1 to 1, not normalised. */
export function kaiser(x: number, beta: number): number {
  const quarterSquare = (beta * beta * (1 - x * x)) / 4;
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-12 * sum; k++) sum += term *= quarterSquare / (k * k);
  return sum;
}

/** A Hann window's noise bandwidth, in bins. */
export const HANN_BINS = 1.5;

/** Under a Hann window, the noise powers of bins one and two apart are correlated by this much. */
const HANN_CORRELATIONS = [4 / 9, 1 / 36];

/** How many independent values the mean power of `count` neighbouring bins is worth, under a Hann window. */
export const independentBins = (count: number): number =>
  count ** 2 /
  (count + HANN_CORRELATIONS.reduce((sum, share, n) => sum + 2 * share * Math.max(0, count - n - 1), 0));

/** The periodic Hann window's value at index n of `length`. */
export const hann = (n: number, length: number): number => Math.sin((Math.PI * n) / length) ** 2;
