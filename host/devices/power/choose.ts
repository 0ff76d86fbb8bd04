// From a `--meter` value to a sensor that is known to work.
import { setTimeout as sleep } from 'node:timers/promises';
import { LnbeamError, UsageError, type Warn } from '../../base/errors.js';
import { hwmonRails, openHwmon } from './hwmon.js';
import { openPowercap, powercapZones } from './powercap.js';
import { METER_HELP, type Sensor } from './sensor.js';

const TRIAL_STEP_S = 0.02;
const SHORTEST_TRIAL_S = 1;
/** Each figure takes several measurements of this length, so a slower meter would hold the benchmark for many minutes. */
const LONGEST_MEASUREMENT_S = 60;

export const nowS = (): number => performance.now() / 1000;

/** A virtual machine can show counters that never move, and an unwired shunt reads 0. */
async function proven(sensor: Sensor): Promise<Sensor> {
  try {
    if (sensor.minimumS > LONGEST_MEASUREMENT_S) {
      throw new LnbeamError(
        `The meter ${sensor.name} updates so seldom that one measurement would take ${Math.round(sensor.minimumS)} s. ` +
          'Shorten its averaging interval in sysfs, or choose another with --meter.',
      );
    }
    const startJ = await sensor.joules(nowS());
    const endS = nowS() + Math.max(SHORTEST_TRIAL_S, sensor.minimumS / 2);
    for (let last = false; !last;) {
      await sleep(1000 * TRIAL_STEP_S);
      last = nowS() > endS;
      if ((await sensor.joules(nowS())) > startJ) return sensor;
    }
    throw new LnbeamError(`The meter ${sensor.name} reads no power at all. Choose another with --meter.`);
  } catch (error) {
    await sensor.close?.();
    throw error;
  }
}

/** Serial ports are never tried: opening one resets the Arduino on it. */
async function findSensor(sysfs: string, warn: Warn): Promise<Sensor | null> {
  const rails = hwmonRails(sysfs);
  const candidates = [
    ...(powercapZones(sysfs).length > 0 ? [openPowercap] : []),
    ...(rails.some(({ wholeMachine }) => wholeMachine) ? [openHwmon] : []),
  ];
  for (const open of candidates) {
    try {
      return await proven(open(sysfs));
    } catch (error) {
      if (!(error instanceof LnbeamError)) throw error;
      warn(error.message);
    }
  }
  const others = rails.filter(({ wholeMachine }) => !wholeMachine).map(({ path }) => `hwmon:${path}`);
  if (others.length > 0) {
    warn(`If one of these sensors feeds this computer, give it to --meter: ${others.join(', ')}.`);
  }
  return null;
}

export async function chooseSensor(value: string, sysfs: string, warn: Warn): Promise<Sensor | null> {
  const [, kind, detail] = /^([^:]*)(?::(.+))?$/s.exec(value.trim()) ?? [];
  if (kind === 'none' && !detail) return null;
  if (kind === 'auto' && !detail) return findSensor(sysfs, warn);
  if (kind === 'powercap') return proven(openPowercap(sysfs, detail));
  if (kind === 'hwmon') return proven(openHwmon(sysfs, detail));
  if (kind === 'ina226') return proven(await (await import('./ina226.js')).openIna226(detail));
  throw new UsageError(`--meter must be ${METER_HELP}, not "${value}".`);
}
