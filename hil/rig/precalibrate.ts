// Calibrates through the same loop before the station starts, as its owner would with `record` and `calibrate`.
import { calibrate } from '../../host/calibration/calibrate.js';
import type { Calibration } from '../../host/array/calibration.js';
import { LnbeamError } from '../../host/base/errors.js';
import { newContext } from '../../host/station/context.js';
import { FrontEnd } from '../../host/station/source/front-end.js';
import type { StationEvent } from '../../host/station/types.js';
import type { Bench } from './bench.js';
import type { Scenario } from './scenario-file.js';
import { rateOf } from '../../host/capture/stream.js';

const TIMEOUT_MS = 120_000;

export async function precalibrate(
  bench: Bench,
  { wideband, samples }: NonNullable<Scenario['calibrate']>,
  onEvent: (event: StationEvent) => void,
  signal: AbortSignal,
): Promise<Calibration> {
  const { settings } = bench;
  // A real supply powers its LNB before the stream starts, so the modelled horns must be on by then too.
  async function onModeSet(): Promise<void> {
    if (bench.board || !settings.lnb) return;
    bench.setModes(settings.lnb.supplies.map(() => settings.lnb!.mode));
    await bench.digitiser?.flush();
  }
  const context = { ...newContext(settings.supervisor, onEvent), onModeSet };
  const front = await FrontEnd.open(settings, context);
  const stream = await front.feed.lease();
  const giveUp = (): void => void stream.close();
  const timer = setTimeout(giveUp, TIMEOUT_MS);
  signal.addEventListener('abort', giveUp);
  try {
    bench.follow(front.feed);
    await front.start();
    const [fault] = context.faults.list();
    if (fault) throw new LnbeamError(fault.message);
    const options = { wideband, durationS: samples / rateOf(stream.format), warn: context.log.warn };
    return (await calibrate(stream, settings.array, options)).calibration;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', giveUp);
    await stream.close();
    await front.close();
  }
}
