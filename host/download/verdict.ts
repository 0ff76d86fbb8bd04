// What became of a carrier, and what to tell the user of it.
import { diagnose } from '../dvb/diagnosis.js';
import type { DecoderStatus } from '../dvb/threaded-decoder.js';
import { hasDecoded } from '../dvb/types.js';
import type { Pilot, Target, TargetList } from '../targets/types.js';
import { dbToPower, formatHz, powerToDb } from '../base/units.js';
import type { DownloadedTarget, DownloadState } from './types.js';

/** At rate 1/2, finding the code and filling the interleaver take some 27,000 symbols. */
const LEAST_SYMBOLS = 32_000;
/** Above this, a carrier of either standard always shows its symbol clock, and its code or its headers. */
const CLEAR_SINR = dbToPower(6);

/** Tracking errors matter when they may leave this much of the loudest carrier in a null, against one horn's noise. */
const HARMFUL_LEAK = 0.5;

/** Through uncalibrated cables, or beside a crowded band, the scan may have seen only part of a carrier. */
export const isDoubtful = (
  { frequencyHz, bandwidthHz }: Target,
  { distorted, crowded }: TargetList,
): boolean =>
  distorted ||
  crowded.some(
    ({ lowHz, highHz }) => lowHz < frequencyHz + bandwidthHz && highHz > frequencyHz - bandwidthHz,
  );

/** `wholeS` is the longest time for which the beam had no gap. */
export function verdictOn(
  status: DecoderStatus,
  target: Target,
  sinr: number,
  wholeS: number,
): DownloadState {
  if (hasDecoded(status)) return 'decoded';
  if (wholeS * (status.symbolRate ?? target.bandwidthHz) < LEAST_SYMBOLS) return 'too-short';
  if (status.standard === 'DVB-S2' && status.frames === 0 && status.state !== 'not-dvbs') return 'too-short';
  if (status.packets > 0 || status.state === 'too-weak') return 'too-weak';
  return status.state === 'not-dvbs' || sinr > CLEAR_SINR ? 'not-dvbs' : 'too-weak';
}

export function nameOf({ angleDeg, frequencyHz }: Target): string {
  return `carrier at ${angleDeg === null ? '' : `${angleDeg.toFixed(1).replace('-0.0', '0.0')}° and `}${formatHz(frequencyHz, 2)}`;
}

const TOO_SHORT = `cannot be decoded from so little: it takes ${LEAST_SYMBOLS} symbols with no gap, and in DVB-S2 a whole frame.`;

/** Says when a carrier may have failed because the pilot is too noisy for deep nulls. `all` is what the scan found. */
export function pilotAdvice(
  targets: readonly DownloadedTarget[],
  all: readonly Target[],
  pilot?: Pilot,
): string | undefined {
  if (!pilot?.tracking || all.length < 2) return undefined;
  const { frequencyHz, tracking } = pilot;
  const loudest = dbToPower(Math.max(...all.map(({ snrDb }) => snrDb)));
  const failed = targets.some(({ state, uncorrectable }) => state === 'too-weak' || uncorrectable > 0);
  if (!failed || loudest / tracking.snr < HARMFUL_LEAK) return undefined;
  const isCovered = all.some((target) => Math.abs(target.frequencyHz - frequencyHz) < target.bandwidthHz / 2);
  return (
    `The pilot is followed with only ${powerToDb(tracking.snr).toFixed(0)} dB of SNR, and nulls are no deeper than that. ` +
    `Make it stronger${isCovered ? ', or move it out from under the carriers' : ''}.`
  );
}

/** Undefined when every packet arrived. */
export function complaintOf(target: DownloadedTarget): string | undefined {
  const { state, beamFile, uncorrectable, packets, lockLosses, frames, frameErrors, s2xFrames } = target;
  if (state !== 'decoded') {
    const failure = state === 'too-short' ? TOO_SHORT : `${diagnose(state, target)}.`;
    return `The ${nameOf(target)} ${failure}${beamFile ? ` Its beam is saved as ${beamFile}.` : ''}`;
  }
  const faults = [
    ...(frameErrors > 0 ? [`${frameErrors} of its ${frames} frames failed`] : []),
    ...(s2xFrames > 0 ? [`${s2xFrames} of its frames are DVB-S2X, which lnbeam does not decode`] : []),
    ...(uncorrectable > 0
      ? [
          `${uncorrectable} of its ${packets} packets could not be corrected, and carry the transport-error bit`,
        ]
      : []),
    ...(lockLosses > 0
      ? [`packets are missing where the lock was lost, ${lockLosses === 1 ? 'once' : `${lockLosses} times`}`]
      : []),
  ];
  return faults.length > 0 ? `The ${nameOf(target)} is not whole: ${faults.join('; ')}.` : undefined;
}
