// Tells from a few packets of one size which layout they have.
import { mode } from '../../../dsp/statistics.js';
import { type Packet, successivePairs } from '../feed.js';
import type { LayoutSettings } from '../settings.js';
import {
  type Count,
  type Counting,
  countOf,
  countsBetween,
  MAX_COUNTER_STEP,
  NUMBERING,
  packetsBetween,
  readCount,
} from './counter.js';
import { counterStep, DEFAULT_SAMPLE_BYTES, layoutOf, type PacketLayout, statesFraming } from './layout.js';
import { SPEAD_INDEX_BYTES, speadHeaderBytes } from './spead.js';
import { isDifi, VITA_FLAG, VITA_WORD_BYTES, vitaHeaderBytes } from './vita49.js';

export const PLAIN_PRESETS = ['u64be', 'u64le', 'u32be', 'u32le', 'guppi'];
const MIN_DETECTED_SAMPLE_BYTES = 512;
/** A counter that steps by less is more likely to be losing packets regularly than to be counting clocks. */
const MIN_DETECTED_STEP = 16;
/** Neighbours in arrival are at most this many packets apart, if the field is a counter at all. */
const MAX_HOP = 4096;
/** The length of both the header and the trailer in the one preset that has a trailer. */
const GUPPI_WORD_BYTES = 8;

/** A layout that packets were found to have. */
export interface LayoutFit {
  layout: PacketLayout;
  /** Absent when there is no counter. */
  counting?: Counting;
  /** The flags that would have said what had to be detected; empty when the settings said it all. */
  flags: string[];
  /** The packets on the wire that each SPEAD heap takes. */
  heapPackets?: number;
}

const isPowerOfTwo = (value: number): boolean => Number.isInteger(Math.log2(value));

/** Reads the counter of a plain packet, or the sample index of a heap. */
export function readPacketCount({ counter }: PacketLayout, packet: Packet, into = countOf(0)): Count {
  if (!packet.heap) return counter ? readCount(counter, packet, into) : into;
  into.high = 0;
  into.low = packet.heap.index;
  return into;
}

export class LayoutDetector {
  private readonly stated: PacketLayout | undefined;
  private readonly presets: [string, PacketLayout][];

  /** `frameBytes` is one sample of every channel of one stream. */
  constructor(
    private readonly settings: LayoutSettings,
    private readonly frameBytes: number,
  ) {
    this.stated = statesFraming(settings) ? layoutOf(settings) : undefined;
    const { counterUnit, counterFirst } = settings;
    this.presets = PLAIN_PRESETS.map((packetHeader) => [
      packetHeader,
      layoutOf({ packetHeader, counterUnit, counterFirst }),
    ]);
  }

  allows(protocol: PacketLayout['protocol']): boolean {
    return (this.stated?.protocol ?? protocol) === protocol;
  }

  /** A quick test of one packet. What fails it need not be kept. */
  mayFit(packet: Packet): boolean {
    if (packet.captured < packet.length) return false;
    return packet.heap !== undefined || this.isVita(packet) || this.plainCandidates(packet).length > 0;
  }

  /** The first layout under which these packets, all of one length, make sense. */
  fit(packets: readonly Packet[]): LayoutFit | undefined {
    const heaps = packets.filter(({ heap }) => heap);
    if (heaps.length > 0) return this.fitHeaps(heaps);
    const vita = packets.filter((packet) => this.isVita(packet));
    if (vita.length > packets.length / 2) return this.fitVita(vita);
    for (const { layout, flags } of this.plainCandidates(packets[0])) {
      if (!layout.counter) return { layout, flags };
      const guessedTrailer = !this.stated && layout.trailerBytes > 0;
      const fit = this.withCounting(layout, flags, packets);
      if (fit && !(guessedTrailer && !endsInTrailer(packets, GUPPI_WORD_BYTES, GUPPI_WORD_BYTES))) return fit;
    }
    return undefined;
  }

  /** A bare first word is too little to recognise. */
  private isVita(packet: Packet): boolean {
    return this.allows('vita49') && vitaHeaderBytes(packet) > (this.stated ? 0 : VITA_WORD_BYTES);
  }

  private flagsOf(preset: string, packetBytes: number): string[] {
    if (this.stated) return [];
    const expected = packetBytes === (this.settings.packetBytes ?? DEFAULT_SAMPLE_BYTES);
    return [`--packet-header ${preset}`, ...(expected ? [] : [`--packet-bytes ${packetBytes}`])];
  }

  private withCounting(
    layout: PacketLayout,
    flags: string[],
    packets: readonly Packet[],
  ): LayoutFit | undefined {
    const counting = this.countingOf(layout, packets);
    if (!counting) return undefined;
    const stepDiffers = counting.step !== counterStep(layout, this.frameBytes);
    return { layout, counting, flags: stepDiffers ? [...flags, `--counter-unit ${counting.step}`] : flags };
  }

  private fitHeaps(heaps: readonly Packet[]): LayoutFit | undefined {
    const { counterUnit, counterFirst } = this.settings;
    const preset = layoutOf({ packetHeader: 'spead', counterUnit, counterFirst });
    const counter = { ...preset.counter!, modulus: 256 ** SPEAD_INDEX_BYTES };
    const layout = { ...preset, counter, headerBytes: 0, sampleBytes: heaps[0].length };
    const packetBytes = mode(heaps.map(({ heap }) => heap!.packetBytes));
    const fit = this.withCounting(layout, this.flagsOf('spead', packetBytes), heaps);
    return fit && { ...fit, heapPackets: Math.max(1, Math.ceil(layout.sampleBytes / packetBytes)) };
  }

  private fitVita(packets: readonly Packet[]): LayoutFit | undefined {
    const headerBytes = mode(packets.map(vitaHeaderBytes));
    const flagged =
      packets.filter(({ bytes, start }) => bytes[start] & VITA_FLAG.trailer).length > packets.length / 2;
    const rest = packets[0].length - headerBytes;
    // Some senders set the trailer's bit and send none.
    const trailed =
      flagged && rest > 2 * VITA_WORD_BYTES && endsInTrailer(packets, headerBytes, VITA_WORD_BYTES, true);
    const trailerBytes = this.settings.packetTrailerBytes ?? (trailed ? VITA_WORD_BYTES : 0);
    const layout: PacketLayout = {
      protocol: 'vita49',
      headerBytes,
      sampleBytes: rest - trailerBytes,
      trailerBytes,
    };
    const flags = this.flagsOf(isDifi(packets[0]) ? 'difi' : 'vita49', layout.sampleBytes);
    const counting = this.settings.counterBytes === 0 ? undefined : NUMBERING;
    return layout.sampleBytes > 0 ? { layout, counting, flags } : undefined;
  }

  /** The plain layouts that a packet's length allows, likeliest first. */
  private plainCandidates(packet: Packet): Pick<LayoutFit, 'layout' | 'flags'>[] {
    const { packetBytes } = this.settings;
    if (!this.allows('plain') || (!this.stated && (speadHeaderBytes(packet) > 0 || isDifi(packet))))
      return [];
    const found: Pick<LayoutFit, 'layout' | 'flags'>[] = [];
    for (const [name, preset] of this.stated ? [['', this.stated] as const] : this.presets) {
      const sampleBytes = packet.length - preset.headerBytes - preset.trailerBytes;
      const expected = sampleBytes === (packetBytes ?? DEFAULT_SAMPLE_BYTES);
      // A counter in the trailer was placed for one size of packet.
      const movable = preset.counter && preset.counter.offset < preset.headerBytes;
      const round =
        packetBytes === undefined && sampleBytes >= MIN_DETECTED_SAMPLE_BYTES && isPowerOfTwo(sampleBytes);
      if (!expected && !(movable && round)) continue;
      const flags = [name && `--packet-header ${name}`, expected ? '' : `--packet-bytes ${sampleBytes}`];
      found.push({ layout: { ...preset, sampleBytes }, flags: flags.filter(Boolean) });
    }
    if (!this.stated && packet.length === (packetBytes ?? DEFAULT_SAMPLE_BYTES)) {
      found.push({ layout: layoutOf({ packetBytes }), flags: [] });
    }
    return found;
  }

  /** How the layout's counter moves in these packets, or undefined when it does not count. */
  private countingOf(layout: PacketLayout, packets: readonly Packet[]): Counting | undefined {
    const modulus = layout.counter?.modulus ?? 0;
    const pairs = successivePairs(packets, (packet) => readPacketCount(layout, packet));
    const steps = pairs.map(([from, to]) => countsBetween(from, to, modulus)).filter((step) => step !== 0);
    const usual = { modulus, step: counterStep(layout, this.frameBytes) };
    // One packet proves nothing, so it passes only where it is what was asked for.
    if (steps.length === 0) {
      const asked = this.stated || layout.sampleBytes === DEFAULT_SAMPLE_BYTES || layout.protocol !== 'plain';
      return asked && pairs.length <= 1 ? usual : undefined;
    }
    const commonest = mode(steps.filter((step) => step > 0));
    const steady =
      steps.filter((step) => Math.abs(step - commonest) <= 1).length >= Math.max(2, steps.length / 3);
    const free = this.settings.counterUnit === undefined && !steps.includes(usual.step);
    const likely = steady && commonest >= MIN_DETECTED_STEP && commonest < MAX_COUNTER_STEP;
    const counting = free && likely ? { modulus, step: commonest } : usual;
    const hops = pairs.map(([from, to]) => Math.abs(packetsBetween(from, to, counting)));
    const counts = hops.filter((hop) => hop >= 1 && hop <= MAX_HOP).length >= steps.length / 2;
    const moves = steps.length >= pairs.length / 8;
    return counts && moves ? counting : undefined;
  }
}

/**
 * Whether the last `width` bytes change from packet to packet much less than the first samples do. That tells a
 * trailer from samples. `byDefault` is the answer when the samples do not change either.
 */
function endsInTrailer(
  packets: readonly Packet[],
  headerBytes: number,
  width: number,
  byDefault = false,
): boolean {
  const changes = (offset: number): number =>
    packets.reduce((sum, packet) => {
      const first = packets[0].view(offset, width);
      return sum + packet.view(offset, width).filter((byte, i) => byte !== first[i]).length;
    }, 0);
  const [last, samples] = [changes(packets[0].length - width), changes(headerBytes)];
  return samples === 0 ? byDefault : last < samples / 2;
}
