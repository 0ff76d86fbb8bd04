// What every kind of meter comes down to: a running total of joules.
import { LnbeamError } from '../../base/errors.js';
import { sum } from '../../dsp/statistics.js';

/** More than any one machine draws. A counter that implies it was reset, and did not wrap. */
const IMPOSSIBLE_W = 20_000;
/** Counters advance in steps, so a step is judged as if it had taken at least this long. */
const SHORTEST_STEP_S = 0.1;

export const METER_HELP = 'auto, none, powercap[:ZONE], hwmon[:SENSOR] or ina226:PORT,shunt=OHMS';

export interface MeterInfo {
  /** The `--meter` value that opens this meter again. */
  name: string;
  /** What is measured, in words. Figures compare only where this is the same. */
  covers: string;
  /** The shortest interval that it measures well, given how often the hardware refreshes. */
  minimumS: number;
}

/** The energy so far at `timeS`. Only differences between calls mean anything. */
export type EnergyTotal = (timeS: number) => Promise<number>;

export interface Sensor extends MeterInfo {
  /** How often `joules` must be called for the total to stay true. */
  pollS: number;
  joules: EnergyTotal;
  close?(): Promise<void>;
}

/** Follows an energy counter that returns to 0 after `rangeJ`; null when it is not known to wrap. */
export function countEnergy(name: string, readJ: () => number, rangeJ: number | null): EnergyTotal {
  let last: { countJ: number; timeS: number } | undefined;
  let totalJ = 0;
  return async (timeS) => {
    const countJ = readJ();
    if (last) {
      const stepJ = countJ - last.countJ + (countJ < last.countJ ? (rangeJ ?? 0) : 0);
      if (stepJ < 0 || stepJ > IMPOSSIBLE_W * Math.max(SHORTEST_STEP_S, timeS - last.timeS)) {
        throw new LnbeamError(`The energy counter of ${name} jumped, as after a suspend. Measure again.`);
      }
      totalJ += stepJ;
    }
    last = { countJ, timeS };
    return totalJ;
  };
}

/** Integrates a reading in watts by the trapezoid rule. */
export function integratePower(name: string, readW: () => number | Promise<number>): EnergyTotal {
  let last: { watts: number; timeS: number } | undefined;
  let totalJ = 0;
  return async (timeS) => {
    const watts = await readW();
    if (watts < 0) {
      throw new LnbeamError(
        `${name} reads ${watts.toPrecision(3)} W: the current runs backwards. Swap the shunt's two leads.`,
      );
    }
    if (last) totalJ += ((watts + last.watts) / 2) * (timeS - last.timeS);
    last = { watts, timeS };
    return totalJ;
  };
}

export const sumOf =
  (tallies: readonly EnergyTotal[]): EnergyTotal =>
  async (timeS) =>
    sum(await Promise.all(tallies.map((tally) => tally(timeS))));
