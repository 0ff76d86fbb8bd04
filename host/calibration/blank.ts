// What every calibrator starts from.
import {
  CALIBRATION_FORMAT,
  CALIBRATION_VERSION,
  UNMEASURED,
  type Calibration,
} from '../array/calibration.js';
import type { ArrayModel } from '../engine/array-model.js';

/** A calibration of this array, on `frames` of input, with nothing measured yet. */
export function blankCalibration(array: ArrayModel, frames: number): Calibration {
  const { sampleRateHz, frequencyHz, inverted, reference, source, band } = array;
  // Seen from broadside and far away, a row's spacing does not matter.
  const geometryMatters = source.angleDeg !== 0 || source.rangeM !== undefined;
  return {
    format: CALIBRATION_FORMAT,
    version: CALIBRATION_VERSION,
    sampleRateHz,
    frequencyHz,
    inverted,
    reference,
    source,
    positionsM: array.positionsStated || geometryMatters ? array.positionsM : null,
    pilot: null,
    phaseAtHz: (band.lowHz + band.highHz) / 2,
    wideband: null,
    durationS: frames / sampleRateHz,
    coherenceTimeS: null,
    channels: array.positionsM.map(() => ({ ...UNMEASURED })),
  };
}
