// Reads the one-value files of Linux's /sys.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { explain, LnbeamError } from '../../base/errors.js';
import { naturalOrder } from '../../base/text.js';

/** In natural order, and empty when the folder is not there. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).sort(naturalOrder);
  } catch {
    return [];
  }
}

export function optionalText(path: string): string | null {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return null;
  }
}

export function readInteger(path: string): number {
  let text: string;
  try {
    text = readFileSync(path, 'utf8').trim();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EACCES' && code !== 'EPERM') throw explain(error, `read ${path}`);
    const all = join(path, '../../*', basename(path));
    throw new LnbeamError(`Cannot read ${path}: permission was denied. Run: sudo chmod a+r ${all}`);
  }
  if (!/^-?\d+$/.test(text)) throw new LnbeamError(`${path} holds "${text.slice(0, 20)}", not a number.`);
  return Number(text);
}
