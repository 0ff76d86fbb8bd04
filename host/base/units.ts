import { UsageError } from './errors.js';

export const SPEED_OF_LIGHT_M_PER_S = 299_792_458;

/** A range of sky frequencies. */
export interface Band {
  lowHz: number;
  highHz: number;
}

export const bandAround = (centreHz: number, widthHz: number): Band => ({
  lowHz: centreHz - widthHz / 2,
  highHz: centreHz + widthHz / 2,
});

const DECIMAL = String.raw`[+-]?(?:\d+\.?\d*|\.\d+)`;
const NUMBER = new RegExp(String.raw`^${DECIMAL}(?:e[+-]?\d+)?$`, 'i');
const FREQUENCY = new RegExp(String.raw`^(${DECIMAL})(?:e([+-]?\d+))?\s*([kmg]?)(?:hz|s/s|sps|bd)?$`, 'i');
const PREFIX_EXPONENT: Record<string, number> = { '': 0, k: 3, m: 6, g: 9 };

/** Trims, and takes the typographic minus that comes with text pasted from a document. */
const cleaned = (text: string): string => text.trim().replace('\u2212', '-');

/** Reads a finite decimal number. `what` names the flag or key in the error. */
export function parseNumber(text: string, what: string): number {
  const value = NUMBER.test(cleaned(text)) ? Number(cleaned(text)) : NaN;
  if (!Number.isFinite(value)) throw new UsageError(`${what} must be a number, not "${text}".`);
  return value;
}

/** Reads `11750e6`, `11.75G` or `11750MHz`. */
export function parseHz(text: string, what: string): number {
  const match = FREQUENCY.exec(cleaned(text));
  // Scaling in the exponent keeps 11.764999998G exact.
  const value = match
    ? Number(`${match[1]}e${Number(match[2] ?? 0) + PREFIX_EXPONENT[match[3].toLowerCase()]}`)
    : NaN;
  if (!Number.isFinite(value)) {
    throw new UsageError(`${what} must be a frequency such as 11750e6, 11.75G or 11750MHz, not "${text}".`);
  }
  return value;
}

/** Reads `LO:HI`. */
export function parseBand(text: string, what: string): Band {
  const edges = text.split(':');
  if (edges.length !== 2)
    throw new UsageError(`${what} must be LO:HI, such as 11750M:11780M, not "${text}".`);
  const [lowHz, highHz] = edges.map((edge) => parseHz(edge, what));
  if (lowHz >= highHz) throw new UsageError(`${what} must give the lower edge first, not "${text}".`);
  return { lowHz, highHz };
}

export function checkDuration(durationS: number | undefined): void {
  if (durationS !== undefined && !(durationS > 0))
    throw new UsageError(`The duration must be more than 0 s, not ${durationS}.`);
}

/** Writes a frequency in Hz, kHz or MHz, to at most `decimals` places. */
export function formatHz(hz: number, decimals = 3): string {
  const [scale, unit] = Math.abs(hz) >= 1e6 ? [1e6, 'MHz'] : Math.abs(hz) >= 1e3 ? [1e3, 'kHz'] : [1, 'Hz'];
  return `${Number((hz / scale).toFixed(decimals))} ${unit}`;
}

/** Writes a time in s, ms, µs or ns, to three figures. */
export function formatDuration(seconds: number): string {
  const step = [0, 1, 2].find((n) => seconds * 1000 ** n >= 0.9995 || seconds === 0) ?? 3;
  return `${Number((seconds * 1000 ** step).toPrecision(3))} ${['s', 'ms', 'µs', 'ns'][step]}`;
}

export const powerToDb = (ratio: number): number => 10 * Math.log10(ratio);
export const dbToPower = (db: number): number => 10 ** (db / 10);
export const degToRad = (deg: number): number => (deg * Math.PI) / 180;
export const radToDeg = (rad: number): number => (rad * 180) / Math.PI;
