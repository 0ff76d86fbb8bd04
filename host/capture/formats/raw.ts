// Samples that say nothing of themselves, perhaps behind a header.
import type { Warn } from '../../base/errors.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { type Datatype, parseDatatype } from '../datatype.js';
import { settleFormat, unreadable } from '../format.js';
import { DEFAULTS } from '../../array/defaults.js';
import { doubtDatatype } from '../inspect.js';
import type { Container } from '../piece-stream.js';
import type { FileInput } from '../sources.js';
import type { SourceSettings } from '../stream.js';
import { millisecondsOf } from '../timestamps.js';
import { formatInName } from './file-name.js';

/** Passes over a header, which must be there whole. */
export async function skipHeader(source: ByteSource, bytes: number): Promise<void> {
  const count = await source.skip(bytes);
  if (count < bytes) {
    throw unreadable(
      source.name,
      `it ends after ${count} bytes, inside its ${bytes}-byte header. Check the header's length.`,
    );
  }
}

/** Undefined when the samples cannot tell, or do not look like `datatype`. */
async function channelsInSamples(source: ByteSource, datatype: Datatype): Promise<number | undefined> {
  const { countChannels, EXAMINED_SAMPLES } = await import('./channel-count.js');
  const start = await source.peek(EXAMINED_SAMPLES * datatype.sampleBytes);
  return doubtDatatype(start, datatype) ? undefined : countChannels(start, datatype);
}

export async function rawContainer(
  { source, oneOfMany }: FileInput,
  settings: SourceSettings,
  warn: Warn,
): Promise<Container> {
  const { name } = source;
  await skipHeader(source, settings.headerBytes ?? 0);
  const { start, ...named } = formatInName(name);
  const datatype = parseDatatype(settings.datatype ?? named.datatype ?? DEFAULTS.datatype);
  const stated = settings.channels ?? (oneOfMany ? 1 : named.channels);
  const found = stated ?? (await channelsInSamples(source, datatype));
  const channels = found ?? DEFAULTS.channels;
  // An ending such as .cu8 gives the datatype. Only a recorder's own kind of name also gives the channels.
  const missing = [
    ...((settings.datatype ?? named.datatype) === undefined ? ['--datatype'] : []),
    ...(stated === undefined ? ['--channels'] : []),
  ];
  if (missing.length > 0) {
    const reason =
      stated === undefined && found !== undefined ? ', with the channel count that its samples show' : '';
    warn(
      `${name} does not say what it holds, so ${channels} × ${datatype.name} is assumed${reason}. Pass ${missing.join(' and ')} to say.`,
    );
  }
  const format = { ...named, datatype: datatype.name, channels, startTimeMs: millisecondsOf(start) };
  return {
    description: 'raw samples',
    format: settleFormat(name, format, settings, warn),
    start,
    pieces: () => [{ kind: 'data', bytes: Infinity }],
  };
}
