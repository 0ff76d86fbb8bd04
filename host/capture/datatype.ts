import { bufferOf } from '../base/bytes.js';
import { UsageError } from '../base/errors.js';

/** A SigMF datatype. Integers are scaled so that full scale is 1; unsigned ones are offset by half their range. */
export interface Datatype {
  /** The SigMF name, such as `ri8` or `cf32_le`. */
  name: string;
  complex: boolean;
  kind: 'signed' | 'unsigned' | 'float';
  /** Bytes in one real number. */
  componentBytes: 1 | 2 | 4 | 8;
  /** Bytes in one sample of one channel. */
  sampleBytes: number;
  bigEndian: boolean;
}

const KINDS = { i: 'signed', u: 'unsigned', f: 'float' } as const;

/** Reads a SigMF datatype name. A missing byte order means little-endian. */
export function parseDatatype(text: string): Datatype {
  const match = /^([rc])([iu](?:8|16|32)|f(?:32|64))(?:_(le|be))?$/.exec(text.trim().toLowerCase());
  if (!match) {
    throw new UsageError(
      `"${text}" is not a SigMF datatype. Use r or c, then i8, u8, i16, u16, i32, u32, f32 or f64, ` +
        'then _le or _be if wider than 8 bits: ri8, ci16_le, cf32_le.',
    );
  }
  const [, domain, component, order = 'le'] = match;
  const componentBytes = (Number(component.slice(1)) / 8) as Datatype['componentBytes'];
  return {
    name: componentBytes === 1 ? domain + component : `${domain}${component}_${order}`,
    complex: domain === 'c',
    kind: KINDS[component[0] as keyof typeof KINDS],
    componentBytes,
    sampleBytes: componentBytes * (domain === 'c' ? 2 : 1),
    bigEndian: componentBytes > 1 && order === 'be',
  };
}

/** The largest value that a type holds, with full scale at 1. A sample of this size has been clipped. */
export const clipLevelOf = ({ kind, componentBytes }: Datatype): number =>
  kind === 'float' ? Infinity : 1 - 2 ** (1 - 8 * componentBytes);

/** Fills whole samples with the value that means zero: mid-scale for unsigned types. */
export function fillSilence(bytes: Uint8Array, datatype: Datatype): void {
  const { kind, componentBytes, bigEndian } = datatype;
  const silence = Buffer.alloc(componentBytes);
  if (kind === 'unsigned') silence[bigEndian ? 0 : componentBytes - 1] = 0x80;
  bufferOf(bytes).fill(silence);
}
