// Tells apart the streams that share one feed: by port, by sender, or by VITA 49's stream ID.
import { LnbeamError } from '../../../base/errors.js';
import { addressOf, type Packet, type PacketFeed } from '../feed.js';
import type { PacketSettings } from '../settings.js';
import { isDifi, streamIdOf, vitaHeaderBytes } from './vita49.js';

/** One stream: a port, and where a port carries several, a sender or a stream ID. */
export interface Flow {
  port: number;
  sender?: number;
  streamId?: number;
}

export interface FlowOptions {
  feed: Pick<PacketFeed, 'name' | 'kind'>;
  settings: PacketSettings;
  /** The streams in this feed, by the settings. Stream IDs may show more. */
  streams: number;
  /** The channels in this feed, if the settings say. */
  channels: number | undefined;
}

const ascending = (values: Iterable<number>): number[] => [...new Set(values)].sort((a, b) => a - b);

function idsOn(port: number, packets: readonly Packet[]): Flow[] {
  const counts = new Map<number, number>();
  for (const id of packets
    .filter((packet) => packet.port === port && vitaHeaderBytes(packet) > 0)
    .map(streamIdOf))
    counts.set(id, (counts.get(id) ?? 0) + 1);
  // An ID that comes only once, among others that come often, is a damaged header.
  const least = Math.max(...counts.values()) > 2 ? 2 : 1;
  return ascending(counts.keys()).flatMap((streamId) =>
    counts.get(streamId)! >= least ? [{ port, streamId }] : [],
  );
}

/** Undefined while more streams may yet show themselves. */
function byStreamId(
  packets: readonly Packet[],
  ports: number[],
  { feed, settings, streams, channels }: FlowOptions,
  final: boolean,
): Flow[] | undefined {
  const found = ports.flatMap((port) => idsOn(port, packets));
  if (settings.streamIds) {
    const chosen = settings.streamIds.flatMap((id) => found.find(({ streamId }) => streamId === id) ?? []);
    if (chosen.length === settings.streamIds.length) return chosen;
    if (!final) return undefined;
    throw new LnbeamError(
      `${feed.name} lacks a stream that was asked for. Try --stream-id ${found.map(({ streamId }) => streamId).join()}.`,
    );
  }
  // A live source's channels are fixed before its first packet.
  const wanted = channels ?? (feed.kind === 'live' ? streams : found.length);
  const shared = wanted % found.length === 0;
  // A DIFI stream is one channel.
  const expectsMore = !shared || (isDifi(packets[0]) && (found.length > 1 || feed.kind !== 'live'));
  if (!final && found.length < wanted && expectsMore) return undefined;
  return shared ? found : ports.flatMap((port) => idsOn(port, packets).slice(0, 1));
}

/**
 * The streams among packets of one length, in the order of their channels. Undefined while more may yet show
 * themselves; `final` says that none will.
 */
export function findFlows(
  packets: readonly Packet[],
  port: number,
  vita: boolean,
  options: FlowOptions,
  final: boolean,
): Flow[] | undefined {
  const { feed, settings, streams } = options;
  const everyPort = streams > 1 || settings.streamIds;
  const ports = settings.ports ?? (everyPort ? ascending(packets.map((packet) => packet.port)) : [port]);
  const senders = ports.length === 1 && streams > 1 ? ascending(packets.map(({ sender }) => sender)) : [];
  if (senders.length === streams && !settings.streamIds)
    return senders.map((sender) => ({ port: ports[0], sender }));
  const ids = vita ? ports.map((one) => idsOn(one, packets).length) : [0];
  const allHeard = !ids.includes(0) && ids.reduce((sum, count) => sum + count) >= streams;
  if (vita && (allHeard || settings.streamIds)) return byStreamId(packets, ports, options, final);
  if (ports.length === streams) return ports.map((one) => ({ port: one }));
  const found = Math.max(ports.length, senders.length);
  if (!final && found < streams) return undefined;
  throw new LnbeamError(
    `The channels should come in ${streams} streams, but ${feed.name} has samples in ${found}. ` +
      'Check --streams, or name the streams with --port.',
  );
}

/** The stream that a packet belongs to, or −1. A sender that restarts keeps its address, though not its port. */
export function flowOf(packet: Packet, flows: readonly Flow[]): number {
  let byAddress = -1;
  let sharingAddress = 0;
  for (let flow = 0; flow < flows.length; flow++) {
    const { port, sender, streamId } = flows[flow];
    if (port !== packet.port) continue;
    if (streamId !== undefined && vitaHeaderBytes(packet) > 0 && streamId !== streamIdOf(packet)) continue;
    if (sender === undefined || sender === packet.sender) return flow;
    if (addressOf(sender) !== addressOf(packet.sender)) continue;
    byAddress = flow;
    sharingAddress++;
  }
  return sharingAddress === 1 ? byAddress : -1;
}
