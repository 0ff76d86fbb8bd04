// The modulation error ratio, corrected for the bias of wrong decisions.
import { dbToPower } from '../../base/units.js';

const MAX_MER_DB = 60;
const MIN_MER_DB = -10;

/** Abramowitz and Stegun 7.1.26, good to 1.5e-7, for x ≥ 0. */
function erfc(x: number): number {
  const t = 1 / (1 + 0.3275911 * x);
  const series = [1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592];
  return series.reduce((sum, term) => (sum + term) * t, 0) * Math.exp(-x * x);
}

/** E|x|² / E[x²] for x = ±√snr + unit Gaussian noise. */
function sharpness(snr: number): number {
  const magnitude =
    Math.sqrt(2 / Math.PI) * Math.exp(-snr / 2) + Math.sqrt(snr) * (1 - erfc(Math.sqrt(snr / 2)));
  return magnitude ** 2 / (snr + 1);
}

/**
 * The MER from the mean magnitude and mean square of I and Q. Measuring to the nearest ideal point reads 1.3 dB
 * high where rate 1/2 gives out; this solves for the Gaussian error that would look like that.
 */
export function merDb(meanMagnitude: number, meanSquare: number): number {
  let [low, high] = [MIN_MER_DB, MAX_MER_DB];
  while (high - low > 1e-3) {
    const middle = (low + high) / 2;
    if (sharpness(dbToPower(middle)) < meanMagnitude ** 2 / meanSquare) low = middle;
    else high = middle;
  }
  return low;
}
