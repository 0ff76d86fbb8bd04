// Whether a calibration belongs to the array and the capture at hand.
import { distanceM, type Position } from './geometry.js';
import { LnbeamError, type Warn } from '../base/errors.js';
import { formatHz } from '../base/units.js';
import type { Calibration } from './calibration.js';

const SAME_RATE = 1e-6;
const SAME_PLACE_M = 1e-3;
const SAME_FREQUENCY_HZ = 1;
/** Channels count as sharing a clock when their offsets are within this many standard errors of zero. */
const ONE_CLOCK_SIGMAS = 5;

/** The array and the source that a calibration is about to be used with. */
export interface CalibrationUse {
  channels: number;
  sampleRateHz: number;
  frequencyHz: number;
  inverted: boolean;
  /** Undefined when no geometry was stated. */
  positionsM: readonly Position[] | undefined;
  reference: number;
  pilot: boolean;
}

function misfit(calibration: Calibration, use: CalibrationUse): string | undefined {
  const { channels, sampleRateHz, positionsM } = calibration;
  if (channels.length !== use.channels)
    return `it is for ${channels.length} channels, and the source has ${use.channels}`;
  if (Math.abs(sampleRateHz / use.sampleRateHz - 1) > SAME_RATE) {
    return `it is for a sample rate of ${formatHz(sampleRateHz)}, and the source has ${formatHz(use.sampleRateHz)}`;
  }
  if (calibration.inverted !== use.inverted)
    return `it was made ${calibration.inverted ? 'with' : 'without'} --inverted`;
  const moved =
    positionsM?.findIndex(
      (position, n) => use.positionsM && distanceM(position, use.positionsM[n]) > SAME_PLACE_M,
    ) ?? -1;
  if (moved >= 0)
    return `it has another geometry (spacing or positions), with channel ${moved} at [${positionsM![moved].join(', ')}] m`;
  if (!channels[use.reference].locked) return `it has nothing for the reference, channel ${use.reference}`;
  if (use.pilot) return undefined;
  if (Math.abs(calibration.frequencyHz - use.frequencyHz) > SAME_FREQUENCY_HZ) {
    return `its phases are for a frequency of ${formatHz(calibration.frequencyHz)}, and the source is at ${formatHz(use.frequencyHz)}`;
  }
  const free = channels.findIndex(
    (channel) =>
      Math.abs(channel.frequencyOffsetHz ?? 0) > ONE_CLOCK_SIGMAS * (channel.frequencyUncertaintyHz ?? 0),
  );
  return free < 0
    ? undefined
    : `channel ${free} was on an oscillator of its own, so its phase is not valid with --pilot none`;
}

export function checkFitness(calibration: Calibration, use: CalibrationUse, warn: Warn): void {
  const cause = misfit(calibration, use);
  if (cause)
    throw new LnbeamError(
      `The calibration does not fit this array: ${cause}. Check the settings, or calibrate again.`,
    );
  if (Math.abs(calibration.frequencyHz - use.frequencyHz) > SAME_FREQUENCY_HZ) {
    warn(
      `The calibration was made at ${formatHz(calibration.frequencyHz)}, and the source is at ${formatHz(use.frequencyHz)}. ` +
        'Its cable delays still hold, but its ripple may not.',
    );
  }
  calibration.channels.forEach(({ locked }, channel) => {
    if (!locked && (calibration.wideband || !use.pilot))
      warn(
        `channel ${channel} has no calibration, and is left out of the sum. Calibrate again once it works.`,
      );
  });
}
