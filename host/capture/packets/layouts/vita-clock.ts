// Numbers VITA 49 packets. Their own count is exact but has only four bits; their time stamps run on, but jitter.
// So the time says roughly how many packets have passed, and the count says exactly.
import { mean, median } from '../../../dsp/statistics.js';
import { type Packet, successivePairs, wordAt } from '../feed.js';
import { streamIdOf, vitaHeaderBytes } from './vita49.js';

const COUNTS = 16;
/** With no time stamp to go by, a count that is up to this far back is a late packet, and any other is ahead. */
const MAX_BEHIND = 3;
/** What the fractional time stamp counts: nothing, samples in this second, picoseconds, or samples for ever. */
const FRACTION = { none: 0, samples: 1, picoseconds: 2 };
const PICOSECONDS_PER_S = 1e12;
/** How far a time in picoseconds may be out, in packets: at least, and for each packet of a gap. Sample counts are exact. */
const TOLERANCE = { least: 0.5, perPacket: 1e-3, exact: 1e-6 };
/** Steps in picoseconds that are out by less than this share count towards the mean period. */
const USUAL_STEP_ERROR = 0.25;

interface Stamp {
  kind: number;
  seconds: number;
  /** The fractional time stamp is high × 2³² + low. */
  high: number;
  low: number;
  count: number;
  number: number;
}

function stampOf(packet: Packet): Stamp {
  const { bytes, start } = packet;
  const kind = (bytes[start + 1] >> 4) & 3;
  const fraction = start + vitaHeaderBytes(packet) - (kind === FRACTION.none ? 0 : 8);
  return {
    kind,
    seconds: bytes[start + 1] >> 6 ? wordAt(bytes, fraction - 4) : 0,
    high: kind === FRACTION.none ? NaN : wordAt(bytes, fraction),
    low: kind === FRACTION.none ? NaN : wordAt(bytes, fraction + 4),
    count: bytes[start + 1] % COUNTS,
    number: 0,
  };
}

const fractionBetween = (from: Stamp, to: Stamp): number =>
  (to.high - from.high) * 2 ** 32 + (to.low - from.low);

/** The number that is nearest to `estimate` among those which the counts allow. */
function byCount(from: Stamp, to: Stamp, estimate = COUNTS / 2 - MAX_BEHIND - 0.5): number {
  const step = to.count - from.count;
  return step + COUNTS * Math.round((estimate - step) / COUNTS);
}

export class VitaClock {
  /** The time from one packet to the next, in the stamps' units; NaN when there are no stamps. */
  private readonly period: number;
  /** The error that nine steps in ten stay within, as a share of the period. */
  private readonly jitter: number;
  private readonly previous = new Map<object, Stamp>();
  private first?: Stamp;
  private latest?: Stamp;

  /** `packets` are the first of a feed, in the order in which they came. */
  constructor(
    packets: readonly Packet[],
    private readonly rateHz = NaN,
  ) {
    const streamOf = (packet: Packet): string => `${packet.port} ${packet.sender} ${streamIdOf(packet)}`;
    const pairs = successivePairs(packets.filter(vitaHeaderBytes), stampOf, streamOf);
    const neighbours = pairs.filter(([from, to]) => byCount(from, to) === 1);
    const steps = (neighbours.length > pairs.length / 4 ? neighbours : pairs)
      .map(([from, to]) => this.ticksBetween(from, to))
      .filter((step) => !Number.isNaN(step));
    const typical = steps.length > 0 && median(steps) > 0 ? median(steps) : NaN;
    const errors = steps.map((step) => Math.abs(step / typical - 1)).sort((a, b) => a - b);
    this.jitter = errors[Math.floor(0.9 * (errors.length - 1))] || 0;
    const limit = Math.max(
      3 * this.jitter,
      pairs[0]?.[0].kind === FRACTION.picoseconds ? USUAL_STEP_ERROR : 0,
    );
    const usual = steps.filter((step) => Math.abs(step / typical - 1) <= limit);
    this.period = usual.length > 0 ? mean(usual) : typical;
  }

  /**
   * The packet's place in `stream`. Streams that were sampled together get the same numbers. Where time has jumped
   * by a part of a packet, the numbers are out by a half from there on, which is a restart to whatever reads them.
   */
  numberOf(packet: Packet, stream: object): number {
    const stamp = stampOf(packet);
    const own = this.previous.get(stream);
    const step = own && this.stepFrom(own, stamp);
    stamp.number = step === undefined ? this.placeByTime(stamp) : own!.number + step;
    this.previous.set(stream, stamp);
    this.first ??= stamp;
    return (this.latest = stamp).number;
  }

  /** Starts afresh, as after packets have been thrown away. */
  reset(): void {
    this.previous.clear();
    this.first = this.latest = undefined;
  }

  private ticksBetween(from: Stamp, to: Stamp): number {
    const perSecond =
      to.kind === FRACTION.picoseconds ? PICOSECONDS_PER_S : to.kind === FRACTION.samples ? this.rateHz : 0;
    return (
      fractionBetween(from, to) + (to.seconds === from.seconds ? 0 : (to.seconds - from.seconds) * perSecond)
    );
  }

  /** The packets from one stamp to the next, if their counts and their times agree. */
  private stepFrom(from: Stamp, to: Stamp): number | undefined {
    const ticks = this.ticksBetween(from, to);
    // Some senders let the picoseconds wrap with no seconds, and some let the sample count run on past a second.
    const wrapped = to.seconds === from.seconds ? PICOSECONDS_PER_S : NaN;
    const otherwise = fractionBetween(from, to) + (to.kind === FRACTION.picoseconds ? wrapped : 0);
    const step = this.agreed(from, to, ticks) ?? this.agreed(from, to, otherwise, COUNTS);
    return step ?? (Number.isNaN(ticks / this.period) ? byCount(from, to) : undefined);
  }

  private agreed(from: Stamp, to: Stamp, ticks: number, most = Infinity): number | undefined {
    const estimate = ticks / this.period;
    const step = byCount(from, to, estimate);
    const least = to.kind === FRACTION.picoseconds ? TOLERANCE.least : TOLERANCE.exact;
    const tolerance =
      Math.max(least, 3 * this.jitter) + (this.jitter > 0 ? TOLERANCE.perPacket * Math.abs(step) : 0);
    return Math.abs(estimate - step) <= tolerance && Math.abs(step) <= most ? step : undefined;
  }

  private placeByTime(stamp: Stamp): number {
    const { first, latest } = this;
    if (!first || !latest) return 0;
    const estimate = this.ticksBetween(latest, stamp) / this.period;
    if (Number.isNaN(estimate)) return byCount(first, stamp, 0);
    const least = stamp.kind === FRACTION.picoseconds ? TOLERANCE.perPacket : TOLERANCE.exact;
    const onGrid =
      Math.abs(estimate - Math.round(estimate)) <=
      Math.max(least, Math.min(TOLERANCE.least, 3 * this.jitter));
    return latest.number + (onGrid ? Math.round(estimate) : Math.floor(estimate) + 0.5);
  }
}
