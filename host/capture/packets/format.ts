// What the samples in packets are. Packets seldom say, so the thesis's four 8-bit channels are the default.
import { UsageError } from '../../base/errors.js';
import { given } from '../../base/settings/table.js';
import { parseDatatype } from '../datatype.js';
import { DEFAULTS } from '../../array/defaults.js';
import type { SourceSettings, StreamFormat } from '../stream.js';

export function formatOf(settings: SourceSettings, streams: number): StreamFormat {
  const { datatype = DEFAULTS.datatype, channels = DEFAULTS.channels, sampleRateHz, frequencyHz } = settings;
  if (channels % streams !== 0) {
    throw new UsageError(
      `${streams} streams cannot share ${channels} channels equally. Give their total with --channels.`,
    );
  }
  return { datatype: parseDatatype(datatype), channels, sampleRateHz, frequencyHz };
}

/** A VITA 49 stream is one channel, which DIFI's context packets describe. */
export function vitaFormatOf(
  settings: SourceSettings,
  context: SourceSettings,
  streams: number,
): StreamFormat {
  if (!(settings.datatype ?? context.datatype)) {
    throw new UsageError(
      'These are VITA 49 (DIFI) packets, and no context packet gives a sample size of 8 or 16 bits in time. ' +
        'Pass --datatype ci16_be, or whichever type they hold.',
    );
  }
  return formatOf({ channels: streams, ...context, ...given(settings) }, streams);
}

/** Refuses packets that would split a frame. `frameBytes` is that of one stream. */
export function checkWholeFrames(sampleBytes: number, frameBytes: number): void {
  if (sampleBytes % frameBytes === 0) return;
  throw new UsageError(
    `A packet's ${sampleBytes} sample bytes are not a whole number of ${frameBytes}-byte frames (one sample of ` +
      'each of its channels). Check --packet-bytes, --channels and --datatype.',
  );
}
