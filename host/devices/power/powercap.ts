// The energy counters of Intel and AMD processors (RAPL), under /sys/class/powercap.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { LnbeamError } from '../../base/errors.js';
import { countEnergy, type Sensor, sumOf, type EnergyTotal } from './sensor.js';
import { entriesOf, optionalText, readInteger } from './sysfs.js';

const JOULES_PER_COUNT = 1e-6;
/** The quickest wrap takes about a minute. */
const POLL_S = 2;
/** The counters refresh every millisecond. */
const MINIMUM_S = 0.1;

interface Zone {
  folder: string;
  /** `package-0`, `psys`, or for a sub-zone `package-0/dram`. */
  path: string;
}

/** The same package can appear under two interfaces (`intel-rapl`, `intel-rapl-mmio`); it is listed once. */
export function powercapZones(sysfs: string): Zone[] {
  const root = join(sysfs, 'class/powercap');
  const ids = entriesOf(root).filter((id) => existsSync(join(root, id, 'energy_uj')));
  const isMirror = (id: string): number => Number(id.includes('-mmio:'));
  const zones = new Map<string, Zone>();
  for (const id of ids.sort((a, b) => isMirror(a) - isMirror(b))) {
    const [type, ...numbers] = id.split(':');
    const path = numbers
      .map((_, depth) => [type, ...numbers.slice(0, depth + 1)].join(':'))
      .map((ancestor) => optionalText(join(root, ancestor, 'name')) ?? ancestor)
      .join('/');
    if (!zones.has(path)) zones.set(path, { folder: join(root, id), path });
  }
  return [...zones.values()];
}

/**
 * `core` and `uncore` are part of their package's count, and `psys` holds every package. Memory is filed under a
 * package but is not in its count.
 */
function disjoint(zones: Zone[]): Zone[] {
  const parts = zones.filter(({ path }) => /^package[^/]*(\/dram)?$|^dram$/.test(path));
  return parts.length > 0 ? parts : zones.filter(({ path }) => !path.includes('/'));
}

function tallyOf({ folder, path }: Zone): EnergyTotal {
  const rangeFile = join(folder, 'max_energy_range_uj');
  const rangeJ = existsSync(rangeFile) ? readInteger(rangeFile) * JOULES_PER_COUNT : null;
  return countEnergy(path, () => readInteger(join(folder, 'energy_uj')) * JOULES_PER_COUNT, rangeJ);
}

/** The zone called `wanted`, or by default every package and its memory. */
export function openPowercap(sysfs: string, wanted?: string): Sensor {
  const all = powercapZones(sysfs);
  if (all.length === 0) {
    throw new LnbeamError('This machine has no powercap energy counter. Try --meter hwmon or an INA226.');
  }
  const zones = wanted === undefined ? disjoint(all) : all.filter(({ path }) => path === wanted);
  const paths = (list: Zone[]): string[] => list.map(({ path }) => path);
  if (zones.length === 0) {
    throw new LnbeamError(`Name one of these powercap zones, as powercap:ZONE: ${paths(all).join(', ')}.`);
  }
  return {
    name: wanted === undefined ? 'powercap' : `powercap:${wanted}`,
    covers: `${paths(zones).join(' + ')}, by the processor's own counters`,
    minimumS: MINIMUM_S,
    pollS: POLL_S,
    joules: sumOf(zones.map(tallyOf)),
  };
}
