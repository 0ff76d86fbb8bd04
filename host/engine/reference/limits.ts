// What holds for the oscillators, whether a pilot or the sky shows them.

/** The fastest drift that is allowed for: twice that of a warming LNB. */
export const DRIFT_HZ_PER_S = 40e3;
/** Holdover ends when the phase may be this far out, which costs a beam 0.5 dB; or after the longest time. */
export const HOLD = { rad: 0.35, longestS: 0.01 };
/** A channel that is not locked is sought in each of the first few jobs, and then at this interval. */
export const SEARCH = { eagerJobs: 3, intervalS: 0.008 };
