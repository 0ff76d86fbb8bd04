// Calibrates an array from a stream: by the pilot alone, with a wideband signal too, or by the sky.
import { frameBytes, type SampleStream } from '../capture/stream.js';
import { modelArray } from '../engine/array-model.js';
import { planPipeline } from '../engine/plan/plan.js';
import type { ArraySettings } from '../engine/types.js';
import { UsageError, type Warn } from '../base/errors.js';
import type { Calibration } from '../array/calibration.js';
import { blankCalibration } from './blank.js';
import { holdStream } from '../capture/replay.js';
import { calibrateSky } from './sky.js';
import { calibrateTone, type PhaseSeries } from './tone.js';
import { calibrateWideband } from './wideband.js';
import { checkDuration } from '../base/units.js';

/** Readings of the pilot: in each channel by default, which is 84 ms at 200 MS/s; and in all channels at most. */
const READINGS = { usual: 2 ** 15, most: 2 ** 22 };
/** A wideband calibration holds its samples in memory: by default this many frames, and never more than these bytes. */
const HELD = { usualFrames: 2 ** 22, mostBytes: 2 ** 28 };

export interface CalibrateOptions {
  /** Also measure delay and ripple, from a signal that all channels share. With no pilot, that is always done. */
  wideband?: boolean;
  /** How much of the stream to use, from its start. */
  durationS?: number;
  warn?: Warn;
}

export interface CalibrateResult {
  calibration: Calibration;
  /** Null with no pilot. */
  phaseSeries: PhaseSeries | null;
}

/** The caller closes the stream. Of `settings`, those that correct channels play no part. */
export async function calibrate(
  stream: SampleStream,
  settings: ArraySettings = {},
  options: CalibrateOptions = {},
): Promise<CalibrateResult> {
  const { durationS, warn = (): void => {} } = options;
  const array = modelArray(
    stream.format,
    { ...settings, tracking: undefined, delayRule: undefined },
    undefined,
    warn,
  );
  array.calibrating = true;
  const wideband = options.wideband || !array.pilot;
  if (wideband && array.channels < 2)
    throw new UsageError('A wideband calibration needs at least two channels. Check --channels.');
  checkDuration(durationS);

  const { knotFrames } = planPipeline(array, 0, 1);
  const most = Math.floor(
    Math.min(
      (READINGS.most / array.channels) * knotFrames,
      wideband ? HELD.mostBytes / frameBytes(stream.format) : Infinity,
    ),
  );
  const usual = wideband ? HELD.usualFrames : READINGS.usual * knotFrames;
  const wanted = durationS === undefined ? usual : Math.ceil(durationS * array.sampleRateHz);
  if (durationS !== undefined && Math.min(wanted, stream.format.frames ?? Infinity) > most) {
    warn(
      `Only the first ${(most / array.sampleRateHz).toPrecision(3)} s are used, which is the limit for this source.`,
    );
  }
  const maxFrames = Math.min(wanted, most);
  if (array.sky)
    return { calibration: await calibrateSky(stream, array, maxFrames, warn), phaseSeries: null };
  if (!wideband) return calibrateTone(stream, array, maxFrames, warn);

  const replay = await holdStream(stream, maxFrames);
  const { calibration, phaseSeries } = array.pilot
    ? await calibrateTone(replay.open(), array, maxFrames, warn)
    : { calibration: blankCalibration(array, replay.frames), phaseSeries: null };
  return { calibration: await calibrateWideband(replay, array, calibration, warn), phaseSeries };
}
