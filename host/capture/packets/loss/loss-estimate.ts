// Estimates how many packets were lost at a jump in the pilot's phases, by Bayes' rule.
//
// k lost packets turn each channel by k times an angle of its own. Every k competes with the others, with a fault
// in single channels, with a burst of noise, with a jump of the pilot itself, and with a loss too long to count.
import { wrapRad } from '../../../dsp/statistics.js';
import type { PhaseJump } from './phase-steps.js';

/** Some channel must jump by this many standard deviations. Noise does so once in 10¹⁰ steps. */
export const JUMP_SIGMAS = 6.5;
export const MAX_COUNTED_PACKETS = 1024;

/** Prior weights. The lengths of losses share a weight of 1, of which 1/√k lies at k packets or more. */
const PRIOR = { unknown: 0.05, common: 0.01, noisy: 0.05, channelFault: 0.1, furtherFault: 1e-3 };
const NOISY_VARIANCE = 25;
/** Variances are estimates, and a normal tail is unforgiving. */
const VARIANCE_MARGIN = 1.2;
const LOG_TURN = Math.log(2 * Math.PI);
/** Past this variance, a wrapped normal is as good as uniform. */
const UNIFORM_VARIANCE = 2;

export interface LossEstimate {
  /** The likeliest number of packets lost, from 1 up. */
  packets: number;
  /** The probabilities that this number is right, and that nothing was lost at all. */
  confidence: number;
  intact: number;
}

export const hasJumped = ({ jumpRad, noiseRad2 }: PhaseJump): boolean =>
  jumpRad * jumpRad > JUMP_SIGMAS * JUMP_SIGMAS * noiseRad2;

/** The log density of a phase error, against that of a phase which could be anything. */
function evidence(errorRad: number, variance: number): number {
  const spread = variance * VARIANCE_MARGIN;
  return spread > UNIFORM_VARIANCE ? 0 : (LOG_TURN - Math.log(spread) - wrapRad(errorRad) ** 2 / spread) / 2;
}

function evidenceOfLoss(jumps: readonly PhaseJump[], packets: number): number {
  let sum = 0;
  for (const { jumpRad, turnRad, noiseRad2, wanderRad2, frequencyErrorRad2 } of jumps) {
    sum += evidence(
      jumpRad - packets * turnRad,
      noiseRad2 + packets * (wanderRad2 + packets * frequencyErrorRad2),
    );
  }
  return sum;
}

/** Each channel either carried on, or jumped for a reason of its own. */
function evidenceOfFaults(jumps: readonly PhaseJump[]): number {
  let sum = Math.log(PRIOR.channelFault / PRIOR.furtherFault);
  for (const jump of jumps) {
    const fault = Math.log(PRIOR.furtherFault);
    sum += hasJumped(jump) ? fault : Math.max(fault, evidence(jump.jumpRad, jump.noiseRad2));
  }
  return sum;
}

function evidenceOfCommonJump(jumps: readonly PhaseJump[]): number {
  const best = jumps.reduce((quietest, one) => (one.noiseRad2 < quietest.noiseRad2 ? one : quietest));
  const others = jumps.filter((one) => one !== best);
  return others.reduce(
    (sum, one) => sum + evidence(one.jumpRad - best.jumpRad, one.noiseRad2 + best.noiseRad2),
    0,
  );
}

export function estimateLoss(given: readonly PhaseJump[]): LossEstimate {
  // A tracker computes these on each access, and they are read a thousand times below.
  const jumps = given.map(({ jumpRad, turnRad, noiseRad2, wanderRad2, frequencyErrorRad2 }) => ({
    jumpRad,
    turnRad,
    noiseRad2,
    wanderRad2,
    frequencyErrorRad2,
  }));
  const noisy = jumps.reduce((sum, one) => sum + evidence(one.jumpRad, NOISY_VARIANCE * one.noiseRad2), 0);
  // With 64 channels the evidence stays under 64 × 7.7, so its exponential is finite.
  const intact = Math.exp(evidenceOfFaults(jumps)) + PRIOR.noisy * Math.exp(noisy);
  let total = intact + PRIOR.unknown + PRIOR.common * Math.exp(evidenceOfCommonJump(jumps));
  let best = 0;
  let packets = 1;
  for (let k = 1; k <= MAX_COUNTED_PACKETS; k++) {
    const weight = (1 / Math.sqrt(k) - 1 / Math.sqrt(k + 1)) * Math.exp(evidenceOfLoss(jumps, k));
    total += weight;
    if (weight > best) [best, packets] = [weight, k];
  }
  return { packets, confidence: best / total, intact: intact / total };
}
