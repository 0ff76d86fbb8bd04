// What is left of a satellite behind the best nulls on its neighbours, if they all send on its frequency.
import { addOuter, addToDiagonal, cholesky, dot, overlap, solve, type Vector } from '../dsp/hermitian.js';

/** Satellites this close share a slot, and so are taken to keep off each other's frequencies. */
const SLOT_DEG = 0.5;

/** A satellite as the row hears it. */
export interface HeardSatellite {
  longitudeDeg: number;
  /** From one horn to the next. */
  phaseStepRad: number;
  /** Over one horn's noise, as a ratio. */
  hornSnr: number;
}

export const degreesApart = (a: number, b: number): number => Math.abs(((((a - b) % 360) + 540) % 360) - 180);

export const shareSlot = (a: HeardSatellite, b: HeardSatellite): boolean =>
  degreesApart(a.longitudeDeg, b.longitudeDeg) < SLOT_DEG;

/** Only one satellite of a slot can use a frequency. The worst case is that the strongest does. */
export function strongestOfEachSlot(arrivals: readonly HeardSatellite[]): HeardSatellite[] {
  const strongest: HeardSatellite[] = [];
  for (const arrival of arrivals.toSorted((a, b) => b.hornSnr - a.hornSnr)) {
    if (!strongest.some((other) => shareSlot(arrival, other))) strongest.push(arrival);
  }
  return strongest;
}

/**
 * Returns a function that gives a satellite's SINR, as a ratio, in the best beam that `elements` horns can form among
 * the `senders`. That is its SNR in one horn times aᴴR⁻¹a, where a is its steering vector and R is the covariance of
 * the noise and of every sender in another slot.
 */
export function bestSinr(
  senders: readonly HeardSatellite[],
  elements: number,
): (wanted: HeardSatellite) => number {
  const steering = ({ phaseStepRad }: HeardSatellite): Vector =>
    Float64Array.from({ length: 2 * elements }, (_, n) =>
      (n % 2 ? Math.sin : Math.cos)((n >> 1) * phaseStepRad),
    );
  const covariance = addToDiagonal(new Float64Array(2 * elements ** 2), 1);
  for (const sender of senders) addOuter(covariance, steering(sender), sender.hornSnr);
  const factor = cholesky(covariance);
  return (wanted) => {
    const own = senders.find((sender) => shareSlot(sender, wanted))!;
    const [a, b] = [steering(wanted), steering(own)];
    const whitened = solve(factor, b);
    // The Sherman-Morrison formula takes the satellite's own slot back out of the covariance.
    const restored = overlap(a, whitened) / (1 / own.hornSnr - dot(b, whitened)[0]);
    return wanted.hornSnr * (dot(a, solve(factor, a))[0] + restored);
  };
}
