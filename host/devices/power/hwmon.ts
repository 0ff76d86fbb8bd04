// Power and energy sensors under /sys/class/hwmon, in the units of the kernel's sysfs-interface.rst.
import { join } from 'node:path';
import { LnbeamError } from '../../base/errors.js';
import { countEnergy, integratePower, type Sensor, type EnergyTotal } from './sensor.js';
import { entriesOf, optionalText, readInteger } from './sysfs.js';

const POLL_S = 0.05;
/** Assumed of a sensor that does not say how often it refreshes. */
const REFRESH_S = 0.1;
const REFRESHES_NEEDED = 10;
/** ACPI's meter and a Jetson's input rail. Any other sensor may be a disk's or a graphics card's. */
const WHOLE_MACHINE = /^power_meter\/|\/(VDD_IN|POM_5V_IN)$/;

export interface HwmonRail {
  /** `CHIP/LABEL`; `hwmonN/LABEL` where two chips have one name. */
  path: string;
  wholeMachine: boolean;
  refreshS: number;
  tally(): EnergyTotal;
}

function railsOf(folder: string, chip: string, prefix: string): HwmonRail[] {
  const files = entriesOf(folder);
  const read = (file: string): number => readInteger(join(folder, file));
  const text = (file: string): string | null => optionalText(join(folder, file));
  const rails: HwmonRail[] = [];
  const add = (stem: string, label: string | null, tally: (path: string) => EnergyTotal): void => {
    const taken = rails.some(({ path }) => path === `${prefix}/${label}`);
    const path = `${prefix}/${(!taken && label) || stem}`;
    const refreshMs = Number(text(`${stem}_average_interval`) ?? text('update_interval'));
    rails.push({
      path,
      wholeMachine: WHOLE_MACHINE.test(`${chip}/${label ?? stem}`),
      refreshS: Math.max(REFRESH_S, refreshMs / 1000 || 0),
      tally: () => tally(path),
    });
  };
  for (const file of files) {
    const [, stem, kind, field] = /^((energy|power)\d+)_(input|average)$/.exec(file) ?? [];
    if (!stem || (field === 'average' && files.includes(`${stem}_input`))) continue;
    const micro = (): number => read(file) / 1e6;
    add(stem, text(`${stem}_label`), (path) =>
      kind === 'energy' ? countEnergy(path, micro, null) : integratePower(path, micro),
    );
  }
  // An INA3221 gives each rail's millivolts and milliamperes under one number. Other chips do not pair them.
  for (const number of chip === 'ina3221' ? [1, 2, 3] : []) {
    const [volts, amps] = [`in${number}_input`, `curr${number}_input`];
    if (!files.includes(volts) || !files.includes(amps) || text(`in${number}_enable`) === '0') continue;
    add(`in${number}`, text(`in${number}_label`), (path) =>
      integratePower(path, () => (read(volts) * read(amps)) / 1e6),
    );
  }
  return rails;
}

export function hwmonRails(sysfs: string): HwmonRail[] {
  const root = join(sysfs, 'class/hwmon');
  const chips = entriesOf(root).map((id) => {
    // Older drivers, ACPI's among them, keep their files one level down.
    const folders = [join(root, id), join(root, id, 'device')];
    const names = folders.map((folder) => optionalText(join(folder, 'name')));
    return { id, folders, name: names[0] ?? names[1] ?? id };
  });
  return chips.flatMap(({ id, folders, name }) => {
    const prefix = chips.filter((chip) => chip.name === name).length > 1 ? id : name;
    return folders.map((folder) => railsOf(folder, name, prefix)).find((rails) => rails.length > 0) ?? [];
  });
}

/** `wanted` is `CHIP` or `CHIP/LABEL`. Rails often contain each other, so they are never added up. */
export function openHwmon(sysfs: string, wanted?: string): Sensor {
  const all = hwmonRails(sysfs);
  if (all.length === 0) {
    throw new LnbeamError('This machine has no hwmon power sensor. Try --meter powercap or an INA226.');
  }
  let rails = all.filter(({ path }) => !wanted || path === wanted || path.startsWith(`${wanted}/`));
  if (rails.length > 1) rails = rails.filter(({ wholeMachine }) => wholeMachine);
  if (rails.length !== 1) {
    const names = all.map(({ path }) => `hwmon:${path}`).join(', ');
    throw new LnbeamError(`Give --meter the sensor that feeds this computer, one of: ${names}.`);
  }
  const [rail] = rails;
  return {
    name: `hwmon:${rail.path}`,
    covers: rail.wholeMachine ? 'the whole machine' : `whatever ${rail.path} feeds`,
    minimumS: REFRESHES_NEEDED * rail.refreshS,
    pollS: POLL_S,
    joules: rail.tally(),
  };
}
