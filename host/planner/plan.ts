// Answers "will this array work?" from its dimensions and its parts' data sheets.
import { type Budget, type LinkParameters, soundBudget, thesisBudget } from '../array/link-budget.js';
import { parseDatatype } from '../capture/datatype.js';
import { MAX_CHANNELS } from '../array/defaults.js';
import type { Warn } from '../base/errors.js';
import { type FrequencyPlan, planFrequency, UNIVERSAL_LNB } from '../devices/lnb/frequency-plan.js';
import { dbToPower, formatHz } from '../base/units.js';
import { type BeamShape, beamShapeOf } from './beam.js';
import type { PlanSettings } from './settings.js';
import { type SkyView, skyViewOf } from './sky-view.js';
import { type DataRate, dataRateOf, type Flops, flopsOf } from './workload.js';

export interface CoherenceTime {
  frequencyErrorHz: number;
  /** Equation 35: how long two steady oscillators that far apart stay in step. */
  timeS: number;
  /** Equation 36: the longest transform that fits in that time. */
  maxSamples: number;
}

export interface ArrayPlan extends Partial<SkyView> {
  /** By the thesis's conventions. */
  thesis: Budget;
  /** The same ideal parts, with the thesis's errors corrected. */
  sound: Budget;
  /** With the losses of real horns and a real sky. Margins come from this. */
  practical: Budget;
  beam: BeamShape;
  coherence: CoherenceTime;
  data: DataRate;
  flops: Flops;
  /** Null outside a universal LNB's bands. */
  frequencyPlan: FrequencyPlan | null;
}

function coherenceTimeOf(settings: PlanSettings): CoherenceTime {
  const { frequencyErrorHz, pilotCn0DbHz, calibrationSamples, sampleRateHz } = settings;
  // The Cramér-Rao bound on a tone's frequency; the difference of two horns has twice its variance.
  const varianceRad2 = 6 / (dbToPower(pilotCn0DbHz) * (calibrationSamples / sampleRateHz) ** 3);
  const errorHz = frequencyErrorHz ?? Math.sqrt(2 * varianceRad2) / (2 * Math.PI);
  const timeS = 1 / (4 * errorHz);
  return { frequencyErrorHz: errorHz, timeS, maxSamples: Math.floor(timeS * sampleRateHz) };
}

function frequencyPlanOf(
  { frequencyHz, bandwidthHz, polarisation, site }: PlanSettings,
  warn: Warn,
): FrequencyPlan | null {
  const { low, high } = UNIVERSAL_LNB;
  if (frequencyHz < low.sky.lowHz || frequencyHz > high.sky.highHz) {
    if (site)
      warn(
        `A universal LNB does not receive ${formatHz(frequencyHz)}. Pass the satellites' frequency with --transponder.`,
      );
    return null;
  }
  const plan = planFrequency(frequencyHz, polarisation);
  const topHz = UNIVERSAL_LNB[plan.band].sky.highHz;
  if (frequencyHz + bandwidthHz > topHz) {
    warn(
      `The band runs past the top of the LNB's ${plan.band} band, ${formatHz(topHz)}, where its gain may fall off.`,
    );
  }
  return plan;
}

function warnOfConflicts(settings: PlanSettings, warn: Warn): void {
  const { elements, spacingM, apertureRadiusM, bandwidthHz, sampleRateHz, datatype } = settings;
  if (elements > 1 && spacingM < 2 * apertureRadiusM) {
    warn(
      `Horns ${2 * apertureRadiusM} m wide do not fit ${spacingM} m apart, so these gains cannot be had. Change --spacing or --aperture-radius.`,
    );
  }
  if (elements > MAX_CHANNELS) warn(`lnbeam forms beams from at most ${MAX_CHANNELS} channels.`);
  const sampledHz = parseDatatype(datatype).complex ? sampleRateHz : sampleRateHz / 2;
  if (bandwidthHz > sampledHz) {
    warn(
      `${datatype} samples at this rate hold ${formatHz(sampledHz)}, less than the ${formatHz(bandwidthHz)} band. Raise --rate.`,
    );
  }
}

export function plan(settings: PlanSettings, warn: Warn): ArrayPlan {
  warnOfConflicts(settings, warn);
  const lnb = { gainDb: settings.lnbGainDb, noiseFigureDb: settings.noiseFigureDb };
  const link: LinkParameters = { ...settings, stages: [lnb, ...settings.stages] };
  const [practical, beam] = [soundBudget(link, settings), beamShapeOf(settings)];
  if (settings.apertureRadiusM < beam.wavelengthM / 4) {
    warn(
      'The horn is under half a wavelength wide, where the formulas for an aperture fail. Check --aperture-radius, which is in metres.',
    );
  }
  return {
    thesis: thesisBudget(link),
    sound: soundBudget(link),
    practical,
    beam,
    coherence: coherenceTimeOf(settings),
    data: dataRateOf(settings),
    flops: flopsOf(settings),
    frequencyPlan: frequencyPlanOf(settings, warn),
    ...(settings.site && skyViewOf(settings, settings.site, practical, beam, warn)),
  };
}
