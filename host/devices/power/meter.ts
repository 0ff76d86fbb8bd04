// Measures the energy that a piece of work takes. Every figure comes from a sensor; none is estimated.
import { fork } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { LnbeamError, UsageError, type Warn } from '../../base/errors.js';
import { Queue } from '../../base/link.js';
import { builtFile } from '../../base/package-files.js';
import type { EnergyReading, SamplerMessage } from './sampler.js';
import type { MeterInfo } from './sensor.js';

export type { EnergyReading };

export interface Meter extends MeterInfo {
  /** The running total. It stays true while the caller's thread is busy between two readings. */
  read(): Promise<EnergyReading>;
  /** Safe to call twice. An open meter does not keep the program alive. */
  close(): Promise<void>;
}

export interface Energy {
  joules: number;
  seconds: number;
  meanW: number;
}

export interface MeterOptions {
  /** Hears why `auto` passed a meter over. */
  warn?: Warn;
  /** Where sysfs is mounted: by default $LNBEAM_SYSFS, or /sys. */
  sysfs?: string;
  /** Closes the meter, and so ends any wait for it. */
  signal?: AbortSignal;
}

/** Opens the meter that a `--meter` value names. Null for `none`, and for `auto` on a machine that has none. */
export async function openMeter(value = 'auto', options: MeterOptions = {}): Promise<Meter | null> {
  if (value === 'none') return null;
  const sysfs = options.sysfs ?? process.env.LNBEAM_SYSFS ?? '/sys';
  const child = fork(builtFile('host/devices/power/sampler.js'), [value, sysfs], {
    execArgv: [],
    signal: options.signal,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const ended = new Promise<void>((resolve) => child.once('exit', resolve).on('error', () => resolve()));
  const hold = (held: boolean): void => {
    for (const handle of [child, child.channel]) handle?.[held ? 'ref' : 'unref']();
  };
  const answer = async <T extends SamplerMessage>(): Promise<T> => {
    hold(true);
    const message = await Promise.race([
      new Promise<SamplerMessage>((resolve) => child.once('message', resolve)),
      ended,
    ]);
    hold(false);
    if (!message) throw new LnbeamError('The power meter has stopped. Measure again.');
    if ('error' in message) throw new (message.usage ? UsageError : LnbeamError)(message.error);
    return message as T;
  };
  const close = async (): Promise<void> => {
    hold(true);
    child.kill();
    await ended;
  };

  try {
    const { info, warnings } = await answer<{ info: MeterInfo | null; warnings: string[] }>();
    for (const warning of warnings) options.warn?.(warning);
    if (!info) return await close().then(() => null);
    const queue = new Queue();
    const read = (): Promise<EnergyReading> =>
      queue.run(() => {
        child.send('read', () => {});
        return answer<EnergyReading>();
      });
    return { ...info, read, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export function energyBetween(start: EnergyReading, end: EnergyReading): Energy {
  const [joules, seconds] = [end.joules - start.joules, end.timeS - start.timeS];
  if (!(joules > 0 && seconds > 0)) {
    throw new LnbeamError(
      'The power meter counted no energy. Measure for longer, or choose another --meter.',
    );
  }
  return { joules, seconds, meanW: joules / seconds };
}

/** The energy drawn while `work` runs, which should be for `meter.minimumS` or more. */
export async function measureEnergy<T>(
  meter: Meter,
  work: () => T | Promise<T>,
): Promise<Energy & { result: T }> {
  const start = await meter.read();
  const result = await work();
  return { ...energyBetween(start, await meter.read()), result };
}

/** The mean power while this program does nothing. It first lets earlier work drain from the sensor's average. */
export async function idleWatts(
  meter: Meter,
  seconds = Math.max(1, meter.minimumS),
  signal?: AbortSignal,
): Promise<number> {
  await sleep((1000 * meter.minimumS) / 5, undefined, { signal });
  return (await measureEnergy(meter, () => sleep(1000 * seconds, undefined, { signal }))).meanW;
}
