// Compares the times that metadata gives with the count of samples between them.
import type { Interruption } from './stream.js';

export interface Timestamp {
  /** A double of milliseconds since 1970 resolves only 50 samples at 200 MS/s. */
  ns: bigint;
  /** The last place of the time as it was written. */
  resolutionNs: number;
  /** Times on different scales cannot be compared. `device` is a receiver's own clock. */
  scale: 'utc' | 'local' | 'gps-week' | 'device';
}

/** A longer jump is a break, since its zeros would swamp every output. */
export const MAX_GAP_FRAMES = 2 ** 28;
export const NS_PER_S = 1e9;
export const NS_PER_MS = 1e6;
/** Times that are written this finely are taken to come from the sample clock. */
const PRECISE_NS = 1000;
/** Coarser times come from the computer's clock, which a recorder reads about this late. */
export const CLOCK_JITTER_NS = 2 * NS_PER_MS;

export const timestampOf = (
  ms: number,
  resolutionMs: number,
  scale: Timestamp['scale'] = 'utc',
): Timestamp => ({
  ns: BigInt(Math.round(ms)) * BigInt(NS_PER_MS),
  resolutionNs: resolutionMs * NS_PER_MS,
  scale,
});

export const millisecondsOf = (time: Timestamp | undefined): number | undefined =>
  time?.scale === 'utc' ? Number(time.ns / 1000n) / 1000 : undefined;

export const framesBetween = (earlier: Timestamp, later: Timestamp, rateHz: number): number =>
  (Number(later.ns - earlier.ns) * rateHz) / NS_PER_S;

/** `time`, moved on by `frames`. */
export const timeAfter = (time: Timestamp, frames: number, rateHz: number): Timestamp => ({
  ...time,
  ns: time.ns + BigInt(Math.round((frames * NS_PER_S) / rateHz)),
});

const isPrecise = (resolutionNs: number, rateHz: number): boolean =>
  resolutionNs <= Math.max(PRECISE_NS, NS_PER_S / rateHz);

/** How far a time of this resolution may be out, in frames. */
export const timeErrorFrames = (resolutionNs: number, rateHz: number): number =>
  ((isPrecise(resolutionNs, rateHz) ? resolutionNs : Math.max(resolutionNs, CLOCK_JITTER_NS)) * rateHz) /
  NS_PER_S;

/**
 * The frames that were lost where a time is `lateFrames` later than the samples before it imply. It is 0 within the
 * error of the times, and undefined where time jumps by an amount that cannot be counted.
 */
export function framesLost(lateFrames: number, resolutionNs: number, rateHz: number): number | undefined {
  const precise = isPrecise(resolutionNs, rateHz);
  const errorFrames = timeErrorFrames(resolutionNs, rateHz);
  // Two rounded times differ from the truth by less than one place, so a jump of one whole place is real.
  if (Math.abs(lateFrames) < Math.max(0.5, errorFrames * (precise ? 0.999 : 1.001))) return 0;
  return precise && lateFrames > 0 && lateFrames <= MAX_GAP_FRAMES ? Math.round(lateFrames) : undefined;
}

/** What a result of `framesLost` means for a stream. */
export function interruptionsOf(lost: number | undefined): Interruption[] {
  if (lost === undefined) return [{ kind: 'break', reason: 'the time stamps jump' }];
  return lost > 0
    ? [{ kind: 'gap', frames: lost, reason: 'samples that the time stamps show to be missing' }]
    : [];
}
