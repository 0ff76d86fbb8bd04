// Where the samples and the counter lie in a packet. Nothing here knows of sockets or files.
import { UsageError } from '../../../base/errors.js';
import { type Counter, counterAt } from './counter.js';
import type { LayoutSettings } from '../settings.js';

export const DEFAULT_SAMPLE_BYTES = 8192;
/** The most that one UDP datagram carries. */
export const MAX_PACKET_BYTES = 65527;

export interface PacketLayout {
  /** `spead` and `vita49` headers describe themselves, so each packet is checked against its own. */
  protocol: 'plain' | 'spead' | 'vita49';
  headerBytes: number;
  sampleBytes: number;
  trailerBytes: number;
  counter?: Counter;
}

type Preset = Omit<PacketLayout, 'sampleBytes'>;

const bare = (headerBytes: number): Preset => ({ protocol: 'plain', headerBytes, trailerBytes: 0 });
const counted = (bytes: number, bigEndian: boolean): Preset => ({
  ...bare(bytes),
  counter: counterAt(0, bytes, bigEndian),
});

/** A header with every field. A real stream's packets give their own, and `VitaClock` numbers them. */
const VITA_49: Preset = {
  protocol: 'vita49',
  headerBytes: 28,
  trailerBytes: 0,
  counter: { ...counterAt(20, 8, true), modulus: 1e12 },
};

const PRESETS: Record<string, Preset> = {
  none: bare(0),
  u64be: counted(8, true),
  u64le: counted(8, false),
  u32be: counted(4, true),
  u32le: counted(4, false),
  guppi: { ...counted(8, true), trailerBytes: 8 },
  // Five items, the sample index last. A real stream's packets give their own length and order.
  spead: { protocol: 'spead', headerBytes: 48, trailerBytes: 0, counter: counterAt(42, 6, true, 'sample') },
  vita49: VITA_49,
  difi: VITA_49,
};

export const PRESET_NAMES = Object.keys(PRESETS);

export const packetLength = (layout: PacketLayout): number =>
  layout.headerBytes + layout.sampleBytes + layout.trailerBytes;

/** True when a setting says what lies around the samples, so that nothing is left to detect. */
export const statesFraming = (settings: LayoutSettings): boolean =>
  (settings.packetHeader ??
    settings.packetHeaderBytes ??
    settings.packetTrailerBytes ??
    settings.counterOffset ??
    settings.counterBytes) !== undefined;

/** True when the settings say that a raw file is a run of packets. */
export const wantsPackets = (settings: LayoutSettings): boolean =>
  statesFraming(settings) || settings.packetBytes !== undefined;

function presetOf(name: string): Preset {
  const key = name.trim().toLowerCase();
  return Object.hasOwn(PRESETS, key) ? PRESETS[key] : bare(Number(key));
}

function counterOf(settings: LayoutSettings, preset?: Counter): Counter | undefined {
  const { counterOffset, counterBytes, counterOrder, counterUnit, counterFirst } = settings;
  if (counterBytes === 0) return undefined;
  if (!preset && (counterOffset ?? counterBytes) === undefined) {
    if ((counterOrder ?? counterUnit ?? counterFirst) === undefined) return undefined;
    throw new UsageError(
      'These packets have no counter to describe. Add --counter-bytes or --packet-header u64be.',
    );
  }
  const base = counterBytes === undefined && preset ? preset : counterAt(0, counterBytes ?? 8, true);
  return {
    ...base,
    offset: counterOffset ?? preset?.offset ?? 0,
    bigEndian: counterOrder ? counterOrder === 'be' : (preset?.bigEndian ?? true),
    unit: counterUnit ?? preset?.unit ?? 'packet',
    first: counterFirst,
  };
}

/** The layout that checked settings describe: a preset (`none` by default), adjusted by the other settings. */
export function layoutOf(settings: LayoutSettings): PacketLayout {
  const preset = presetOf(settings.packetHeader ?? 'none');
  const counter = counterOf(settings, preset.counter);
  const counterEnd = counter ? counter.offset + counter.bytes : 0;
  const headerFollowsCounter =
    settings.packetHeader === undefined && settings.packetTrailerBytes === undefined;
  const layout: PacketLayout = {
    protocol: preset.protocol,
    headerBytes: settings.packetHeaderBytes ?? (headerFollowsCounter ? counterEnd : preset.headerBytes),
    sampleBytes: settings.packetBytes ?? DEFAULT_SAMPLE_BYTES,
    trailerBytes: settings.packetTrailerBytes ?? preset.trailerBytes,
    counter,
  };
  const length = packetLength(layout);
  if (length > MAX_PACKET_BYTES) {
    throw new UsageError(
      `Packets of ${length} bytes are past UDP's limit of ${MAX_PACKET_BYTES}. Check --packet-bytes.`,
    );
  }
  if (counter && counterEnd > layout.headerBytes) {
    if (counter.offset < layout.headerBytes + layout.sampleBytes || counterEnd > length) {
      throw new UsageError(
        `A counter at bytes ${counter.offset} to ${counterEnd - 1} is in neither the ${layout.headerBytes}-byte ` +
          'header nor the trailer. Check --counter-offset, --counter-bytes and --packet-header-bytes.',
      );
    }
  }
  return layout;
}

/** How far the counter moves from one packet to the next. `frameBytes` is that of one stream. */
export function counterStep(layout: PacketLayout, frameBytes: number): number {
  const unit = layout.counter?.unit ?? 'packet';
  if (typeof unit === 'number') return unit;
  return { packet: 1, sample: layout.sampleBytes / frameBytes, byte: layout.sampleBytes }[unit];
}
