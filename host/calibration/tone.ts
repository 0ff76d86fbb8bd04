// The thesis's calibration, from one tone: each channel's frequency, phase, Δt, gain and C/N0.
import type { SampleStream } from '../capture/stream.js';
import type { ArrayModel } from '../engine/array-model.js';
import { PilotReference } from '../engine/reference/pilot/reference.js';
import { Pipeline } from '../engine/pipeline.js';
import { LnbeamError, type Warn } from '../base/errors.js';
import { mean, wrapRad } from '../dsp/statistics.js';
import { powerToDb } from '../base/units.js';
import { UNMEASURED, type Calibration, type ChannelCalibration } from '../array/calibration.js';
import { blankCalibration } from './blank.js';
import { fitLine, type LineFit } from './line-fit.js';
import type { Lock } from '../engine/reference/pilot/lock.js';
import { differenceOf, PhaseLog, type ChannelLog } from './phase-log.js';
import { READING_BANDWIDTH } from '../engine/reference/pilot/readings.js';
import { toneDelayS } from '../engine/reference/tone-delay.js';

/** The phase at the first sample comes from this many readings when the oscillators wander: the thesis's 51,200 samples. */
const START_READINGS = 100;
const MAX_SERIES_POINTS = 2048;
/** Sidebands of an impure pilot pass for noise in the readings; when those show this many times the spectrum's floor, the floor is used. */
const IMPURE_NOISE = 1.6;
/** The spectrum's floor measures the noise as well as this many readings do. */
const FLOOR_EQUIVALENT_READINGS = 800;

/** For plots. A point is NaN where its channel was not locked. */
export interface PhaseSeries {
  timesS: Float64Array;
  /** Each channel's unwrapped pilot phase, less the reference's straight line. */
  phasesRad: Float64Array[];
  /** The same, less each channel's own line. */
  residualsRad: Float64Array[];
}

/** The noise is measured twice, from the readings' scatter and from the spectrum's floor, and the two are blended. */
function cn0DbHz(lock: Lock, rateHz: number): number {
  const fromReadings = lock.noise / (READING_BANDWIDTH * rateHz);
  const ratio = fromReadings / lock.floorPerHz;
  // Phase noise raises the spectrum's floor beside a strong pilot, and leaves the readings' amplitudes alone.
  const weight =
    ratio < 1 / IMPURE_NOISE
      ? 1
      : ratio > IMPURE_NOISE
        ? 0
        : lock.readings / (lock.readings + FLOOR_EQUIVALENT_READINGS);
  return powerToDb(lock.amplitude ** 2 / (weight * fromReadings + (1 - weight) * lock.floorPerHz));
}

function seriesOf(log: PhaseLog, lines: readonly (LineFit | undefined)[], reference: number): PhaseSeries {
  const length = Math.max(...Array.from(log.channels, (channel) => channel?.phasesRad.length ?? 0));
  const size = Math.ceil(length / MAX_SERIES_POINTS);
  const decimated = (value: (index: number) => number): Float64Array =>
    new Float64Array(Math.floor(length / size)).map((_, point) =>
      mean(Array.from({ length: size }, (_, n) => value(point * size + n)).filter(Number.isFinite)),
    );
  const slopeOf = (channel: number): number =>
    (2 * Math.PI * log.channels[channel]!.baseHz) / log.rateHz + lines[channel]!.slopeRad;
  const timesS = decimated((index) => index / log.rateHz);
  const residualsRad = lines.map((line) => decimated((index) => line?.residualsRad[index] ?? NaN));
  const phasesRad = residualsRad.map((residuals, channel) => {
    if (!lines[channel]) return residuals;
    const startRad = wrapRad(lines[channel].startRad - lines[reference]!.startRad);
    return residuals.map(
      (rad, point) => rad + startRad + (slopeOf(channel) - slopeOf(reference)) * timesS[point] * log.rateHz,
    );
  });
  return { timesS, phasesRad, residualsRad };
}

export async function calibrateTone(
  stream: SampleStream,
  array: ArrayModel,
  maxFrames: number,
  warn: Warn,
): Promise<{ calibration: Calibration; phaseSeries: PhaseSeries }> {
  const log = new PhaseLog();
  const status = await new Pipeline(
    stream,
    { ...array, weighting: 'equal' },
    { beams: [], maxFrames, warn },
    (inputs) => new PilotReference(inputs, (track, readings) => log.add(track, inputs.context, readings)),
  ).run();
  if (log.interruption) {
    const { channel, timeS } = log.interruption;
    warn(
      `channel ${channel} had to find the pilot again, so only the first ${(1000 * timeS).toFixed(2)} ms were used.`,
    );
  }

  const lines = array.positionsM.map((_, channel) => log.channels[channel] && fitLine(log.channels[channel]));
  const [reference, referenceLine] = [log.channels[array.reference], lines[array.reference]];
  if (!reference || !referenceLine) {
    const other = lines.findIndex(Boolean);
    throw new LnbeamError(
      other < 0
        ? 'The pilot was not locked for long enough to calibrate. Use a longer capture or a stronger pilot.'
        : `The reference, channel ${array.reference}, did not hear the pilot. Check it, or choose another with --reference ${other}.`,
    );
  }
  const toHz = log.rateHz / (2 * Math.PI);
  const referenceHz = reference.baseHz + referenceLine.slopeRad * toHz;
  const skyHz = array.pilot!.skyHz ?? array.frequencyHz + referenceHz;
  const coherenceTimesS: number[] = [];

  const measure = (own: ChannelLog): ChannelCalibration | undefined => {
    const difference = differenceOf(own, reference);
    const line = fitLine(difference);
    if (!line) return undefined;
    const frequencyOffsetHz = own.baseHz - reference.baseHz + line.slopeRad * toHz;
    const phaseRad = wrapRad(
      (line.walkRad2 > 0 ? (fitLine(difference, START_READINGS) ?? line) : line).startRad,
    );
    // Equation 35 is the time to slip by a quarter of a cycle, which wander may do before a frequency error does.
    if (own !== reference)
      coherenceTimesS.push(
        1 / (4 * line.slopeErrorRad * toHz),
        (Math.PI / 2) ** 2 / line.walkRad2 / log.rateHz,
      );
    return {
      ...UNMEASURED,
      frequencyOffsetHz,
      frequencyErrorHz: array.frequencyHz - skyHz + referenceHz + frequencyOffsetHz,
      frequencyUncertaintyHz: line.slopeErrorRad * toHz,
      phaseRad,
      toneDelayS: toneDelayS(phaseRad, skyHz - array.frequencyHz),
      gainDb: 2 * powerToDb(own.lock.amplitude / reference.lock.amplitude),
      cn0DbHz: cn0DbHz(own.lock, log.rateHz),
      locked: true,
    };
  };
  const channels = lines.map(
    (line, channel) => (line && measure(log.channels[channel]!)) ?? { ...UNMEASURED },
  );
  const coherenceTimeS = Math.min(...coherenceTimesS);
  const calibration: Calibration = {
    ...blankCalibration(array, status.frames),
    pilot: { skyHz, stated: array.pilot!.skyHz !== undefined },
    phaseAtHz: skyHz,
    coherenceTimeS: Number.isFinite(coherenceTimeS) ? coherenceTimeS : null,
    channels,
  };
  return { calibration, phaseSeries: seriesOf(log, lines, array.reference) };
}
