// Opens any source that is made of packets.
import { UsageError, type Warn } from '../../base/errors.js';
import type { ByteSource } from '../bytes/byte-source.js';
import type { OpenSettings } from '../sources.js';
import { frameBytes, rateOf } from '../stream.js';
import type { PacketFeed } from './feed.js';
import { CaptureFeed, RunFeed } from './files/file-feeds.js';
import { checkWholeFrames, countStreams, formatOf, udpFormatOf, vitaFormatOf } from './format.js';
import { Intake } from './intake.js';
import { layoutOf, statesFraming } from './layouts/layout.js';
import { OrderedStream } from './packet-stream.js';
import { captureFormat } from './files/pcap.js';
import { emptyTally, type UdpStream, type PacketStream, type PacketTally } from './settings.js';
import { runProtocol } from './layouts/run.js';
import { HEAD_BYTES } from '../formats/sniff.js';
import { countIfUncounted } from './loss/uncounted.js';

const MAGIC_BYTES = 12;

/** Several addresses are streams that share the channels. It resolves once they are bound. */
export async function openUdp(
  names: readonly string[],
  settings: OpenSettings,
  warn: Warn,
): Promise<UdpStream> {
  const streams = countStreams(names.length, settings);
  if (settings.ports) {
    throw new UsageError('--port chooses among the packets of a capture. A live source is udp://HOST:PORT.');
  }
  const format = udpFormatOf(names, settings);
  const streamFrameBytes = frameBytes(format) / streams;
  if (settings.packetBytes && layoutOf(settings).protocol === 'plain')
    checkWholeFrames(settings.packetBytes, streamFrameBytes);
  const tally = emptyTally();
  const bytesPerS = (frameBytes(format) * rateOf(format)) / names.length;
  const { UdpFeed } = await import('./udp/udp-feed.js');
  const senders = streams > names.length;
  const feed = await UdpFeed.open(names, { settings, senders, bytesPerS, tally, warn });
  const intake = new Intake(feed, {
    settings: { ...settings, ports: names.map((_, socket) => socket) },
    streams,
    channels: settings.channels ?? settings.streamIds?.length,
    shared: {},
    frameBytes: streamFrameBytes,
    joined: streams > 1,
    tally,
    warn,
  });
  const stream = new OrderedStream(format, 'UDP stream', tally, [intake], settings, warn);
  const reader = countIfUncounted(stream, settings, warn);
  return {
    ...reader,
    names: feed.names,
    ports: feed.ports,
    get lastPacketMs(): number | undefined {
      return feed.lastPacketMs;
    },
    discard(reason: string): void {
      reader.discard(reason);
      feed.discard();
    },
    finish: () => feed.finish(),
  };
}

/** Opens captures or runs of packets. Several are streams that share the channels. The stream closes them. */
export async function openPacketFiles(
  sources: readonly ByteSource[],
  settings: OpenSettings,
  warn: Warn,
): Promise<PacketStream> {
  const streams = countStreams(sources.length, settings);
  const tally = emptyTally();
  const kind = captureFormat(await sources[0].peek(MAGIC_BYTES));
  const intakes: Intake[] = [];
  const shared = {};
  for (const [index, source] of sources.entries()) {
    const [feed, run] = await feedOf(source, settings, tally, warn);
    if (run && streams > sources.length && layoutOf(run).protocol !== 'vita49') {
      throw new UsageError(
        `${source.name} does not say which stream each packet is of. Give one file for each.`,
      );
    }
    const ports =
      sources.length > 1 && settings.ports?.length === streams ? [settings.ports[index]] : settings.ports;
    const intake = new Intake(feed, {
      settings: run ? { ...run, ports: undefined } : { ...settings, ports },
      streams: streams / sources.length,
      channels: settings.channels && settings.channels / sources.length,
      shared,
      frameBytes: frameBytes(formatOf(settings, 1)) / streams,
      joined: streams > 1,
      tally,
      warn,
    });
    while (!intake.detected && !intake.ended) if (!intake.step()) await feed.fill();
    if (!intake.detected)
      warn(`${source.name} holds ${tally.other} packets, and none of them is a packet of samples.`);
    intakes.push(intake);
  }
  const [{ detected, probe }] = intakes;
  const found = detected
    ? intakes.reduce((sum, { reorderers }) => sum + Math.max(1, reorderers.length), 0)
    : streams;
  const format =
    detected?.layout.protocol === 'vita49'
      ? vitaFormatOf(settings, probe.described ?? {}, found)
      : formatOf(settings, found);
  if (detected) checkWholeFrames(detected.layout.sampleBytes, frameBytes(format) / found);
  const description = kind ? `${kind} capture` : 'run of packets';
  const stream = new OrderedStream(format, description, tally, intakes, settings, warn);
  return countIfUncounted(stream, settings, warn);
}

/** The feed, and for a run of packets the settings that describe it: it has no sizes to learn a layout from. */
async function feedOf(
  source: ByteSource,
  settings: OpenSettings,
  tally: PacketTally,
  warn: Warn,
): Promise<[PacketFeed, OpenSettings?]> {
  const kind = captureFormat(await source.peek(MAGIC_BYTES));
  if (kind) return [new CaptureFeed(source, kind, tally, warn)];
  await source.skip(settings.headerBytes ?? 0);
  const run = statesFraming(settings)
    ? settings
    : { ...settings, packetHeader: runProtocol(await source.peek(HEAD_BYTES)) ?? 'none' };
  return [new RunFeed(source, layoutOf(run), tally, warn), run];
}
