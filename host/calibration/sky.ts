// A calibration from the sky itself: each channel's oscillator, cable and gain, with no pilot and no lamp.
import { UNMEASURED, type Calibration, type ChannelCalibration } from '../array/calibration.js';
import { LnbeamError, type Warn } from '../base/errors.js';
import { formatHz, powerToDb } from '../base/units.js';
import type { SampleStream } from '../capture/stream.js';
import { mean, wrapRad } from '../dsp/statistics.js';
import type { ArrayModel } from '../engine/array-model.js';
import { nameChannels } from '../engine/channel-states.js';
import { Pipeline } from '../engine/pipeline.js';
import { SkyReference } from '../engine/reference/sky/reference.js';
import { blankCalibration } from './blank.js';
import { DOUBTFUL_RAD } from './wideband.js';

export async function calibrateSky(
  stream: SampleStream,
  array: ArrayModel,
  maxFrames: number,
  warn: Warn,
): Promise<Calibration> {
  let reference!: SkyReference;
  const options = { beams: [], maxFrames, warn };
  const pipeline = new Pipeline(
    stream,
    { ...array, weighting: 'equal' },
    options,
    (inputs) => (reference = new SkyReference(inputs)),
  );
  // Each channel's status in every job in which both it and the reference were locked.
  const seen = array.positionsM.map((): { offsetHz: number; errorHz: number; phaseRad: number }[] => []);
  const status = await pipeline.run({
    onBlock() {
      pipeline
        .status()
        .channels.forEach(({ frequencyOffsetHz: offsetHz, frequencyErrorHz: errorHz }, channel) => {
          if (offsetHz !== null)
            seen[channel].push({ offsetHz, errorHz: errorHz!, phaseRad: reference.startPhaseRad(channel) });
        });
    },
  });
  if (seen[array.reference].length === 0) {
    const other = status.channels.findIndex(({ inSumFraction }) => inSumFraction > 0);
    throw new LnbeamError(
      `The reference, channel ${array.reference}, hears nothing in common with the others. Check it, or choose another with --reference ${other}.`,
    );
  }

  const { knowledge, tuner } = reference.tracker;
  const delaysS = knowledge.cableDelaysS();
  const { hz, phasesRad } = knowledge.frame!;
  const errorAgainstReference = (channel: number, error: (index: number) => number): number =>
    channel === array.reference ? 0 : Math.hypot(error(channel), error(array.reference));
  const channels = seen.map((jobs, channel): ChannelCalibration => {
    if (jobs.length === 0) return { ...UNMEASURED };
    return {
      ...UNMEASURED,
      frequencyOffsetHz: mean(jobs.map(({ offsetHz }) => offsetHz)),
      frequencyErrorHz: mean(jobs.map(({ errorHz }) => errorHz)),
      frequencyUncertaintyHz: errorAgainstReference(channel, (index) => tuner.uncertaintyHz(index)),
      // The anchor's own direction is taken out, so that this is the phase of a source at broadside.
      phaseRad: wrapRad(jobs[0].phaseRad - phasesRad[channel] + phasesRad[array.reference]),
      delayS: delaysS[channel],
      delayUncertaintyS: errorAgainstReference(channel, (index) =>
        Math.sqrt(knowledge.cables.variancesS2[index]),
      ),
      gainDb: 2 * powerToDb(knowledge.gains.scales[array.reference] / knowledge.gains.scales[channel]),
      cn0DbHz: powerToDb(knowledge.gains.cn0sHz[channel]),
      locked: true,
    };
  });
  const widthHz = array.band.highHz - array.band.lowHz;
  const doubtful = [...channels.keys()].filter(
    (channel) => Math.PI * widthHz * (channels[channel].delayUncertaintyS ?? 0) > DOUBTFUL_RAD,
  );
  if (doubtful.length > 0) {
    warn(
      `${nameChannels(doubtful)}: the delay is too uncertain for a band of ${formatHz(widthHz)}. Calibrate on a wider or stronger carrier, or give a narrower --band.`,
    );
  }
  const { anchorDeg, anchorElevationDeg, anchorHz: anchorFrequencyHz } = array.sky!;
  return {
    ...blankCalibration(array, status.frames),
    sky: knowledge.anchored ? { anchorDeg, anchorElevationDeg, anchorFrequencyHz } : {},
    source: { angleDeg: 0 },
    phaseAtHz: array.frequencyHz + hz,
    wideband: array.band,
    channels,
  };
}
