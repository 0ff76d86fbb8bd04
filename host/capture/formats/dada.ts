// PSRDADA files: a text header of keys and values, then samples with the polarisations interleaved.
import type { Warn } from '../../base/errors.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { settleFormat, unreadable } from '../format.js';
import type { Container } from '../piece-stream.js';
import { skipHeader } from './raw.js';
import { HEAD_BYTES } from './sniff.js';
import { frameBytes, type SourceSettings } from '../stream.js';
import { NS_PER_MS, timeAfter, type Timestamp, timestampOf } from '../timestamps.js';

export const MAX_DADA_HEADER_BYTES = 2 ** 20;
const COMPONENTS: Record<number, string> = { 8: 'i8', 16: 'i16_le', 32: 'f32_le', [-32]: 'f32_le' };
const HZ_PER_MHZ = 1e6;
const MICROSECONDS_PER_S = 1e6;

function fieldsOf(header: Buffer): Map<string, string> {
  const lines = header
    .toString('latin1')
    .split('\0', 1)[0]
    .split(/[\r\n]/);
  const pairs = lines.map((line) => line.split('#', 1)[0].trim().split(/\s+/, 2));
  // The first of a repeated key counts, as in PSRDADA.
  return new Map(
    pairs
      .filter(([, value]) => value && value !== 'unset')
      .map(([key, value]) => [key, value] as const)
      .reverse(),
  );
}

/** Removes the rounding error that a change of units leaves in a decimal number. */
const roundDecimal = (value: number): number => Number(value.toPrecision(14));

export async function dadaContainer(
  source: ByteSource,
  settings: SourceSettings,
  warn: Warn,
): Promise<Container> {
  const { name } = source;
  let fields = fieldsOf(await source.peek(HEAD_BYTES));
  const numberOf = (key: string): number | undefined => {
    const text = fields.get(key);
    if (text === undefined) return undefined;
    if (Number.isFinite(Number(text))) return Number(text);
    throw unreadable(name, `${key} in its DADA header is not a number. Correct it, or pass --header-bytes.`);
  };
  const headerBytes = numberOf('HDR_SIZE') ?? HEAD_BYTES;
  if (!Number.isInteger(headerBytes) || headerBytes < 1 || headerBytes > MAX_DADA_HEADER_BYTES) {
    throw unreadable(
      name,
      `its HDR_SIZE of ${headerBytes} must be from 1 to ${MAX_DADA_HEADER_BYTES}. Correct it, or pass --header-bytes.`,
    );
  }
  fields = fieldsOf(await source.peek(headerBytes));
  await skipHeader(source, headerBytes);

  const [bits, dimensions = 1, subbands = 1] = ['NBIT', 'NDIM', 'NCHAN'].map(numberOf);
  if (subbands !== 1 && settings.channels === undefined) {
    throw unreadable(
      name,
      `it is split into ${subbands} frequency channels (NCHAN), and beams need time samples. Record it with NCHAN 1.`,
    );
  }
  const component = COMPONENTS[bits ?? NaN];
  if ((!component || (dimensions !== 1 && dimensions !== 2)) && settings.datatype === undefined) {
    throw unreadable(
      name,
      `its samples have NBIT ${bits ?? 'unset'} and NDIM ${dimensions}, where 8, 16 or 32 and 1 or 2 can be read. ` +
        'Convert it, or pass --datatype.',
    );
  }
  const complex = dimensions === 2;
  const [intervalUs, centreMhz, widthMhz] = ['TSAMP', 'FREQ', 'BW'].map(numberOf);
  const rateHz = intervalUs === undefined ? undefined : roundDecimal(MICROSECONDS_PER_S / intervalUs);
  // FREQ is the middle of the band, and real samples have 0 Hz at its edge.
  const edgeMhz = complex ? 0 : (widthMhz ?? (rateHz ?? NaN) / 2 / HZ_PER_MHZ) / 2;
  const frequencyHz = roundDecimal(((centreMhz ?? NaN) - edgeMhz) * HZ_PER_MHZ);
  if (widthMhz !== undefined && widthMhz < 0) {
    warn(`${name} has a negative BW, so its spectrum is inverted. Process it with --inverted.`);
  }
  const stated = {
    datatype: (complex ? 'c' : 'r') + (component ?? `i${bits}`),
    channels: (numberOf('NPOL') ?? 1) * (numberOf('NANT') ?? 1),
    sampleRateHz: rateHz,
    frequencyHz: Number.isNaN(frequencyHz) ? undefined : frequencyHz,
  };
  const format = settleFormat(name, stated, settings, warn);
  const firstIndex = (numberOf('OBS_OFFSET') ?? 0) / frameBytes(format);
  let start: Timestamp | undefined;
  if (Number.isSafeInteger(firstIndex) && firstIndex >= 0) {
    format.firstIndex = firstIndex;
    const startMs = Date.parse(`${fields.get('UTC_START')?.replace(/^(\d+-\d+-\d+)-/, '$1T')}Z`);
    const timeMs = startMs + (firstIndex && (1000 * firstIndex) / (format.sampleRateHz ?? NaN));
    if (!Number.isNaN(new Date(timeMs).getTime())) format.startTimeMs = timeMs;
    // UTC_START is the time of a pulse a second, so it is exact.
    if (format.startTimeMs !== undefined && format.sampleRateHz)
      start = timeAfter(timestampOf(startMs, 1 / NS_PER_MS), firstIndex, format.sampleRateHz);
  }
  return { description: 'DADA file', format, start, pieces: () => [{ kind: 'data', bytes: Infinity }] };
}
