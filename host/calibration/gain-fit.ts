// Each channel's gain and ripple, once its delay and phase are known.
import {
  against,
  angle,
  norm,
  over,
  plus,
  scaled,
  times,
  total,
  ZERO,
  type Complex,
} from '../dsp/complex.js';
import { mean, sum } from '../dsp/statistics.js';
import { powerToDb } from '../base/units.js';
import type { Ripple } from '../array/calibration.js';
import type { CommonCell } from './common-signal.js';
import { lineAt, type DelayFit } from './delay-fit.js';

/** Rounds of alternating least squares. */
const ROUNDS = 24;
/** The most frequencies at which a ripple is stored. */
const MAX_POINTS = 25;
const MIN_CELLS_PER_POINT = 4;
/** Ripple is kept only as far as it passes its own noise by this many standard errors, so a flat cable stays flat. */
const RIPPLE_SIGMAS = 3;
const DB_PER_NEPER = 20 / Math.LN10;
const MAX_SNR = 1e6;

export interface Gain {
  gainDb: number;
  /** The common signal over this channel's own noise. */
  snr: number;
  ripple: Ripple;
}

/**
 * The amplitudes v for which vᵢ·conj(vⱼ) best fits a matrix off its diagonal, where each channel's own noise is.
 * Two channels give only one product, so their noise is taken to follow their gain.
 */
function solveAmplitudes(matrix: readonly Complex[][]): Complex[] {
  const powers = matrix.map((row, i) => row[i].re);
  const coherence = Math.sqrt(norm(matrix[0][1]) / (powers[0] * powers[1]));
  const amplitudes = powers.map((power): Complex => ({ re: Math.sqrt(power * coherence), im: 0 }));
  if (matrix.length === 2) return [amplitudes[0], over(matrix[1][0], amplitudes[0])];
  for (let round = 0; round < ROUNDS; round++) {
    matrix.forEach((row, i) => {
      const weights = powers.map((power, j) => (j === i ? 0 : 1 / power));
      const correlation = total(row.map((value, j) => scaled(times(value, amplitudes[j]), weights[j])));
      amplitudes[i] = scaled(
        correlation,
        1 / sum(amplitudes.map((amplitude, j) => norm(amplitude) * weights[j])),
      );
    });
  }
  return amplitudes;
}

/** A sum of the cells' matrices in the given shares. Each has its delays and phases removed, and the same power. */
function meanMatrix(
  cells: readonly CommonCell[],
  shares: readonly number[],
  lines: readonly DelayFit[],
  middleHz: number,
): Complex[][] {
  const matrix = lines.map(() => lines.map((): Complex => ZERO));
  cells.forEach(({ at, powers, frequencyHz, weight }, n) => {
    if (shares[n] <= 0) return;
    const models = lines.map((line) => lineAt(line, frequencyHz - middleHz));
    const factor = (shares[n] * weight) / mean(powers);
    matrix.forEach((row, i) =>
      row.forEach(
        (value, j) => (row[j] = plus(value, scaled(against(times(at(i, j), models[j]), models[i]), factor))),
      ),
    );
  });
  return matrix;
}

/** Ripples run evenly from the first cell to the last, at points no closer than `stepHz`. */
export function fitGains(
  cells: readonly CommonCell[],
  lines: readonly DelayFit[],
  middleHz: number,
  reference: number,
  stepHz: number,
  snapshots: number,
): Gain[] {
  const whole = meanMatrix(
    cells,
    cells.map(() => 1),
    lines,
    middleHz,
  );
  const amplitudes = solveAmplitudes(whole);
  const gains = amplitudes.map((amplitude) => over(amplitude, amplitudes[reference]));
  const snrs = amplitudes.map(
    (amplitude, i) => 1 / Math.max(1 / MAX_SNR, whole[i][i].re / norm(amplitude) - 1),
  );

  const [lowHz, widthHz] = [cells[0].frequencyHz, cells[cells.length - 1].frequencyHz - cells[0].frequencyHz];
  const steps = Math.max(
    1,
    Math.floor(Math.min(MAX_POINTS - 1, widthHz / stepHz, cells.length / MIN_CELLS_PER_POINT)),
  );
  const points = Array.from({ length: steps + 1 }, (_, point) => {
    const shares = cells.map((cell) =>
      Math.max(0, 1 - Math.abs(((cell.frequencyHz - lowHz) / widthHz) * steps - point)),
    );
    const cellsUsed = sum(shares);
    if (cellsUsed < 1) return undefined;
    const own = solveAmplitudes(meanMatrix(cells, shares, lines, middleHz));
    const coherence = sum(cells.map((cell, n) => shares[n] * cell.coherence)) / cellsUsed;
    const logs = own.map((amplitude, i) => {
      const ratio = over(over(amplitude, own[reference]), gains[i]);
      return { re: Math.log(norm(ratio)) / 2, im: angle(ratio) };
    });
    return { logs, variance: (2 * Math.max(0, 1 / coherence ** 2 - 1)) / (snapshots * cellsUsed) };
  });

  const measured = points.filter((point) => point !== undefined);
  const margin = 1 + RIPPLE_SIGMAS / Math.sqrt(measured.length);
  return gains.map((gain, i) => {
    // The Wiener estimate: each point is trusted as far as the ripple's power stands above that point's noise.
    const power = mean(measured.map(({ logs, variance }) => norm(logs[i]) - margin * variance));
    const kept = points.map((point) =>
      point && power > 0 ? scaled(point.logs[i], power / (power + point.variance)) : ZERO,
    );
    return {
      gainDb: powerToDb(norm(gain)),
      snr: snrs[i],
      ripple: { gainDb: kept.map(({ re }) => DB_PER_NEPER * re), phaseRad: kept.map(({ im }) => im) },
    };
  });
}
