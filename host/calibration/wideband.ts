// Delay, gain and ripple from a signal that all channels share.
//
// Cross-correlation finds each delay to a sample. With those taken out, the covariance across frequency gives the
// rest. With a pilot, both are measured after rotation, so nothing of the oscillators is in the result.
import { advancesS } from '../array/geometry.js';
import type { ArrayModel } from '../engine/array-model.js';
import { nameChannels } from '../engine/channel-states.js';
import { Pipeline } from '../engine/pipeline.js';
import { planPipeline } from '../engine/plan/plan.js';
import type { Covariance } from '../engine/types.js';
import { LnbeamError, type Warn } from '../base/errors.js';
import { wrapRad } from '../dsp/statistics.js';
import { formatHz, powerToDb, radToDeg } from '../base/units.js';
import { UNMEASURED, type Calibration, type ChannelCalibration } from '../array/calibration.js';
import { commonCells, spreadOf } from './common-signal.js';
import { fitDelays } from './delay-fit.js';
import { DriftMeter } from './drift.js';
import { fitGains } from './gain-fit.js';
import { findLags, type Lag, MAX_LAG_FRAMES } from './lags.js';
import type { Replay } from '../capture/replay.js';

/** Cells this near to the pilot, or with none to 0 Hz, hold what is left of that line. */
const GUARD_CELLS = 2.5;
/** A common signal whose rms width is fewer cells than this is a tone. */
const LEAST_SPREAD_CELLS = 2;
/** A delay is doubtful when its error turns the band's edge by this much. */
export const DOUBTFUL_RAD = 0.1;
const REMEDY = 'Switch on a noise lamp or another wideband source that every channel hears.';

/**
 * The mean covariance, and the pilot's tracking bandwidth. The window gives little weight to the ends of each
 * transform, so a second pass starts half a transform later.
 */
async function measureCovariance(
  replay: Replay,
  array: ArrayModel,
  drift: DriftMeter,
): Promise<{ covariance?: Covariance; trackingHz: number; resolutionHz: number }> {
  const plan = planPipeline(array, 0, 1);
  let covariance: Covariance | undefined;
  let trackingHz = 0;
  for (const skipFrames of [0, (plan.hop / 2) * plan.band.decimation]) {
    const pipeline = new Pipeline(replay.open(skipFrames), array, { beams: [], patient: true });
    const status = await pipeline.run({
      covarianceShare: () => 1,
      onCovariance(next) {
        if (skipFrames === 0) drift.add(next);
        const share = next.snapshots / (next.snapshots + (covariance?.snapshots ?? 0));
        const matrices = covariance?.matrices.map((value, at) => value + share * (next.matrices[at] - value));
        covariance = { ...next, matrices: matrices ?? next.matrices, snapshots: next.snapshots / share };
      },
    });
    trackingHz = status.trackingBandwidthHz ?? 0;
  }
  return { covariance, trackingHz, resolutionHz: plan.band.edgeHz };
}

function warnOfDrift(drift: DriftMeter, used: number[], { pilot }: ArrayModel, warn: Warn): void {
  const drifting = used.filter((channel) => drift.driftRad(channel) > 0);
  if (drifting.length > 0) {
    const mostDeg = radToDeg(Math.max(...drifting.map((channel) => drift.driftRad(channel))));
    warn(
      `${nameChannels(drifting)}: the phase drifted by up to ${mostDeg.toFixed(0)}° against the reference during the calibration, ` +
        `so the result will not hold. Keep the source still. ${pilot ? '' : 'Receivers whose phases drift need a pilot, or --pilot sky. '}` +
        'If they have separate sample clocks, give --clocks separate.',
    );
  }
}

/** Names the channels that got no delay, an ambiguous one, or an uncertain one. */
function warnOfDoubts(
  array: ArrayModel,
  base: Calibration,
  lags: readonly (Lag | undefined)[],
  used: number[],
  channels: ChannelCalibration[],
  warn: Warn,
): void {
  const { pilot } = array;
  const silent = [...lags.keys()].filter(
    (channel) => !used.includes(channel) && (!pilot || base.channels[channel].locked),
  );
  if (silent.length > 0)
    warn(
      `${nameChannels(silent)}: no signal in common with the reference, so not calibrated. Check the receiver${pilot ? '' : ', and that it is on the same clock'}.`,
    );
  const ambiguous = used.filter((channel) => lags[channel]!.secondDelayS !== undefined);
  if (ambiguous.length > 0)
    warn(
      `${nameChannels(ambiguous)}: another delay fits nearly as well, since the common signal repeats itself. Noise is a better source.`,
    );
  const halfWidthHz = (array.band.highHz - array.band.lowHz) / 2;
  const doubtful = used.filter(
    (channel) => !(2 * Math.PI * halfWidthHz * channels[channel].delayUncertaintyS! < DOUBTFUL_RAD),
  );
  if (doubtful.length > 0) {
    warn(
      `${nameChannels(doubtful)}: the delay is too uncertain for a band of ${formatHz(2 * halfWidthHz)}. Use a stronger or wider source, a longer capture, or a narrower --band.`,
    );
  }
}

/** Adds the wideband figures to `base`: a tone calibration, or for receivers on one clock a blank one. */
export async function calibrateWideband(
  replay: Replay,
  given: ArrayModel,
  base: Calibration,
  warn: Warn,
): Promise<Calibration> {
  const array: ArrayModel = { ...given, removePilot: true, weighting: 'equal' };
  const { reference, pilot } = array;
  // The tone calibration has warned already of whatever the pipeline would.
  const lags = await findLags(replay.open(), array, replay.frames, pilot ? (): void => {} : warn);
  const used = [...lags.keys()].filter(
    (channel) => lags[channel] && (!pilot || base.channels[channel].locked),
  );
  if (used.length < 2) {
    throw new LnbeamError(
      `No channel shares a wideband signal with the reference, channel ${reference}, within ${MAX_LAG_FRAMES} samples. ${REMEDY} If that channel is dead, choose another with --reference.`,
    );
  }

  const rough = lags.map((lag, channel): ChannelCalibration => ({
    ...base.channels[channel],
    phaseRad: 0,
    gainDb: 0,
    delayS: lag?.delayS ?? 0,
    locked: used.includes(channel),
  }));
  const delaysS = rough.map((channel) => channel.delayS!);
  // With no pilot, a calibration that has no geometry leaves the common signal's own phases in the covariance.
  const flat = array.positionsM.map(() => [0, 0, 0] as const);
  const aligned = {
    ...array,
    delaysS,
    calibration: { ...base, positionsM: flat, wideband: array.band, channels: rough },
  };
  const drift = new DriftMeter(reference);
  const { covariance, trackingHz, resolutionHz } = await measureCovariance(replay, aligned, drift);
  warnOfDrift(drift, used, array, warn);
  if (!covariance)
    throw new LnbeamError(
      'The capture has no stretch, free of gaps, that is long enough to calibrate on. Use a longer one.',
    );

  const cellHz = covariance.frequenciesHz[1] - covariance.frequenciesHz[0];
  const lineHz = base.pilot?.skyHz ?? array.frequencyHz;
  const cells = commonCells(
    covariance,
    used,
    (hz) => Math.abs(hz - lineHz) > GUARD_CELLS * cellHz + trackingHz,
  );
  const { middleHz, rmsHz } = spreadOf(cells);
  if (!(rmsHz > LEAST_SPREAD_CELLS * cellHz)) {
    throw new LnbeamError(
      `The common signal is too weak, or too narrow for this band, to tell delay from phase. ${REMEDY} Or narrow --band around it.`,
    );
  }
  const own = used.indexOf(reference);
  const lines = fitDelays(cells, middleHz, own);
  const gains = fitGains(cells, lines, middleHz, own, resolutionHz / 2, covariance.snapshots);
  const advances = advancesS(array.positionsM, array.source);

  const channels = base.channels.map((tone, channel): ChannelCalibration => {
    if (!used.includes(channel)) return { ...UNMEASURED };
    const [line, gain] = [lines[used.indexOf(channel)], gains[used.indexOf(channel)]];
    const delayS = delaysS[channel] + line.delayS + advances[channel] - advances[reference];
    const measured = { delayS, delayUncertaintyS: line.delayErrorS, ripple: gain.ripple };
    if (pilot) return { ...tone, ...measured };
    const phaseRad = wrapRad(line.phaseRad - 2 * Math.PI * (base.phaseAtHz - middleHz) * line.delayS);
    const cn0DbHz = powerToDb(gain.snr * cells.length * cellHz);
    return {
      ...tone,
      ...measured,
      frequencyOffsetHz: 0,
      frequencyUncertaintyHz: 0,
      phaseRad,
      gainDb: gain.gainDb,
      cn0DbHz,
      locked: true,
    };
  });

  warnOfDoubts(array, base, lags, used, channels, warn);
  return {
    ...base,
    wideband: { lowHz: cells[0].frequencyHz, highHz: cells[cells.length - 1].frequencyHz },
    channels,
  };
}
