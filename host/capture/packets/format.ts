// What the samples in packets are. Packets seldom say, so the thesis's four 8-bit channels are the default.
import { UsageError } from '../../base/errors.js';
import { given } from '../../base/settings/table.js';
import { parseUdpAddress } from '../address.js';
import { parseDatatype } from '../datatype.js';
import { DEFAULTS } from '../../array/defaults.js';
import { PACKET_SETTINGS } from '../options.js';
import type { OpenSettings } from '../sources.js';
import type { SourceSettings, StreamFormat } from '../stream.js';
import { layoutOf } from './layouts/layout.js';

/** The streams that share the channels, when `names` files or addresses are given. */
export function countStreams(names: number, settings: OpenSettings): number {
  layoutOf(settings); // Refuses a layout that contradicts itself, before anything is opened.
  const ports = settings.ports?.length ?? 1;
  const streams = settings.streams ?? Math.max(names, ports);
  PACKET_SETTINGS.streams.kind.check(streams, '--streams');
  if ([names, ports].some((count) => count !== 1 && count !== streams)) {
    throw new UsageError(
      `${names} sources and ${ports} ports cannot make ${streams} streams. Give one of each, or one for each stream.`,
    );
  }
  if (names === 1 && new Set(settings.ports ?? [0]).size < ports) {
    throw new UsageError('--port names one port twice. For two senders on one port, use --streams 2.');
  }
  return streams;
}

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

/** The format of a UDP source, which must be known before its first packet. */
export function udpFormatOf(names: readonly string[], settings: OpenSettings): StreamFormat {
  names.forEach(parseUdpAddress);
  const streams = countStreams(names.length, settings);
  if (layoutOf(settings).protocol !== 'vita49') return formatOf(settings, streams);
  return vitaFormatOf(settings, {}, settings.streamIds?.length ?? streams);
}

/** Refuses packets that would split a frame. `frameBytes` is that of one stream. */
export function checkWholeFrames(sampleBytes: number, frameBytes: number): void {
  if (sampleBytes % frameBytes === 0) return;
  throw new UsageError(
    `A packet's ${sampleBytes} sample bytes are not a whole number of ${frameBytes}-byte frames (one sample of ` +
      'each of its channels). Check --packet-bytes, --channels and --datatype.',
  );
}
