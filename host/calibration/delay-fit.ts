// Fits every channel's phase with a straight line across frequency. Its slope is the delay.
import { against, angle, polar, scaled, times, total, type Complex } from '../dsp/complex.js';
import { sum } from '../dsp/statistics.js';
import type { CommonCell } from './common-signal.js';

/** Each round takes one Newton step for every channel in turn. */
const ROUNDS = 5;
/** Neighbouring cells share some of their noise, so errors add up to this much more than they seem to. */
const SHARED_NOISE = 1.4;

export interface DelayFit {
  /** At the middle frequency. */
  phaseRad: number;
  delayS: number;
  delayErrorS: number;
}

/** The unit phasor that a fit gives at an offset from the middle frequency. */
export const lineAt = ({ phaseRad, delayS }: DelayFit, offsetHz: number): Complex =>
  polar(1, phaseRad - 2 * Math.PI * offsetHz * delayS);

/** Returns lines against the reference. The delays must already be well under the inverse of the bandwidth. */
export function fitDelays(cells: readonly CommonCell[], middleHz: number, reference: number): DelayFit[] {
  const offsetsHz = cells.map((cell) => cell.frequencyHz - middleHz);
  const lines: DelayFit[] = cells[0].powers.map(() => ({ phaseRad: 0, delayS: 0, delayErrorS: 0 }));
  const models = lines.map((line) => offsetsHz.map((offsetHz) => lineAt(line, offsetHz)));
  for (let round = 0; round < ROUNDS; round++) {
    lines.forEach((line, channel) => {
      // After the first round each channel is compared with the sum of all others, which has less noise than any one.
      const others = (round === 0 ? [reference] : [...lines.keys()]).filter((other) => other !== channel);
      if (others.length === 0) return;
      const residuals = cells.map(({ at, powers, weight }, n) => {
        const terms = others.map((other) =>
          scaled(
            times(at(channel, other), models[other][n]),
            weight / Math.sqrt(powers[channel] * powers[other]),
          ),
        );
        return against(total(terms), models[channel][n]);
      });
      const turnRad = angle(total(residuals));
      const turned = residuals.map((value) => against(value, polar(1, turnRad)));
      const curvature = 2 * Math.PI * sum(turned.map(({ re }, n) => re * offsetsHz[n] ** 2));
      const gradients = turned.map(({ im }, n) => im * offsetsHz[n]);
      line.phaseRad += turnRad;
      line.delayS -= sum(gradients) / curvature;
      line.delayErrorS =
        (SHARED_NOISE * Math.sqrt(sum(gradients.map((gradient) => gradient * gradient)))) /
        Math.abs(curvature);
      models[channel] = offsetsHz.map((offsetHz) => lineAt(line, offsetHz));
    });
  }
  const base = lines[reference];
  return lines.map((line) => ({
    phaseRad: line.phaseRad - base.phaseRad,
    delayS: line.delayS - base.delayS,
    delayErrorS: line === base ? 0 : Math.hypot(line.delayErrorS, base.delayErrorS),
  }));
}
