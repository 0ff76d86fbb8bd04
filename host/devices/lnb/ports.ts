// The serial ports of this machine.
import { readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { naturalOrder } from '../../base/text.js';
import { loadSerialPort } from './firmata.js';

const USB_SERIAL = /^(tty(ACM|USB)\d+|cu\.usb.+)$/;
const ARDUINO_VENDORS = ['2341', '2a03'];

export interface PortInfo {
  path: string;
  /** A name that survives replugging, which is the one to put in a station file. */
  stablePath: string | null;
  manufacturer: string | null;
  /** USB vendor and product, as `2341:0043`. */
  usbId: string | null;
  arduino: boolean;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Opens none of them. Arduinos come first. */
export async function listPorts(devices = '/dev'): Promise<PortInfo[]> {
  // serialport asks udevadm, which a small system may lack; the names under /dev are there regardless.
  const known = await loadSerialPort()
    .list()
    .catch(() => []);
  const under = (folder: string, pattern = /./): string[] =>
    (attempt(() => readdirSync(folder)) ?? [])
      .filter((name) => pattern.test(name))
      .map((name) => join(folder, name));
  const stable = new Map(
    under(join(devices, 'serial/by-id')).map((link) => [attempt(() => realpathSync(link)), link]),
  );
  return [...new Set([...known.map(({ path }) => path), ...under(devices, USB_SERIAL)])]
    .map((path): PortInfo => {
      const { manufacturer, vendorId, productId } = known.find((port) => port.path === path) ?? {};
      const stablePath = stable.get(path) ?? null;
      return {
        path,
        stablePath,
        manufacturer: manufacturer ?? null,
        usbId: vendorId ? `${vendorId}:${productId}` : null,
        arduino: ARDUINO_VENDORS.includes(vendorId?.toLowerCase() ?? '') || /arduino/i.test(stablePath ?? ''),
      };
    })
    .sort((a, b) => Number(b.arduino) - Number(a.arduino) || naturalOrder(a.path, b.path));
}
