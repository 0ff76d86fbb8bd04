// Files from GNU Radio's File Meta Sink: segments of samples, each with a header that lies before it or in FILE.hdr.
// A header is a serialised PMT dictionary of 149 bytes, and then another of whatever tags the stream had.
import { type Warn, type WarnOnce, warnOncePerTopic } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import { type ByteSource, openBytes, take } from '../bytes/byte-source.js';
import { parseDatatype } from '../datatype.js';
import { settleFormat, unreadable } from '../format.js';
import type { Container, ContainerPiece } from '../piece-stream.js';
import type { FileInput } from '../sources.js';
import { frameBytes, type SourceSettings, type StreamFormat } from '../stream.js';
import {
  framesBetween,
  framesLost,
  interruptionsOf,
  millisecondsOf,
  NS_PER_S,
  timeAfter,
  type Timestamp,
} from '../timestamps.js';
import { DETACHED_HEADER, GNU_RADIO_HEADER_BYTES, isGnuRadio } from './sniff.js';

const MAX_HEADER_BYTES = 2 ** 20;
/** PMT's type codes. Each is one byte, before a big-endian value. */
const PMT = { true: 0, symbol: 2, int32: 3, double: 4, uint64: 11, tuple: 12, int64: 13 };
const TUPLE_PREFIX_BYTES = 5;
const NUMBER_BYTES = 9;
/** By `gr_file_types`. `long` and `long long` have no SigMF type. */
const COMPONENTS: Record<number, string> = { 0: 'i8', 1: 'i16', 2: 'i32', 5: 'f32', 6: 'f64' };
/** A time before the year 2000 counts from when the radio or the flowgraph started. */
const MIN_UTC_S = 946_684_800;

interface SegmentHeader {
  itemBytes: number;
  type: number;
  complex: boolean;
  rateHz: number;
  time: Timestamp;
  /** 0 while the segment is being written. */
  bytes: number;
  frequencyHz?: number;
}

/** The bytes from a key's value onwards. */
function valueOf(dictionary: Buffer, key: string): Buffer | undefined {
  const symbol = Buffer.concat([Buffer.from([PMT.symbol, 0, key.length]), Buffer.from(key)]);
  const at = dictionary.indexOf(symbol);
  return at < 0 ? undefined : dictionary.subarray(at + symbol.length);
}

function numberOf(value: Buffer | undefined): number {
  if (value?.[0] === PMT.int32 && value.length > 4) return value.readInt32BE(1);
  if (!value || value.length < NUMBER_BYTES) return NaN;
  if (value[0] === PMT.double) return value.readDoubleBE(1);
  return value[0] === PMT.uint64 || value[0] === PMT.int64 ? Number(value.readBigInt64BE(1)) : NaN;
}

/** Takes the next header; undefined when what comes next is not one. */
async function takeHeader(source: ByteSource): Promise<SegmentHeader | undefined> {
  const fixed = await source.peek(GNU_RADIO_HEADER_BYTES);
  if (!isGnuRadio(fixed)) return undefined;
  const [length, bytes, itemBytes, type, rateHz] = ['strt', 'bytes', 'size', 'type', 'rx_rate'].map((key) =>
    numberOf(valueOf(fixed, key)),
  );
  const time = valueOf(fixed, 'rx_time')?.subarray(TUPLE_PREFIX_BYTES);
  const [seconds, fraction] = [numberOf(time), numberOf(time?.subarray(NUMBER_BYTES))];
  const timed = seconds >= 0 && seconds < 2 ** 40 && Math.abs(fraction) < 2 ** 40;
  if (!(
    length >= GNU_RADIO_HEADER_BYTES &&
    length <= MAX_HEADER_BYTES &&
    bytes >= 0 &&
    itemBytes > 0 &&
    timed
  ))
    return undefined;
  const complex = valueOf(fixed, 'cplx')?.[0] === PMT.true;
  const frequencyHz = numberOf(valueOf((await take(source, length)).subarray(fixed.length), 'rx_freq'));
  const ns = BigInt(Math.round(seconds)) * BigInt(NS_PER_S) + BigInt(Math.round(fraction * NS_PER_S));
  return {
    itemBytes,
    type,
    complex,
    rateHz,
    time: { ns, resolutionNs: 1, scale: seconds < MIN_UTC_S ? 'device' : 'utc' },
    bytes,
    frequencyHz: Number.isFinite(frequencyHz) ? frequencyHz : undefined,
  };
}

/** Follows the headers' times and frequencies from segment to segment. */
class SegmentClock {
  /** The last time that came from the radio itself, and the frames since then. */
  private sinceAnchor = 0;
  private anchor: Timestamp;
  private lastRateHz = NaN;

  constructor(
    private previous: SegmentHeader,
    private readonly rateHz: number,
    private readonly name: string,
    private readonly warnOnce: WarnOnce,
  ) {
    this.anchor = previous.time;
  }

  /** What lies before `next`, which follows a segment of `frames`. */
  before(next: SegmentHeader, frames: number): ContainerPiece[] {
    const { previous } = this;
    this.previous = next;
    this.sinceAnchor += frames;
    const events: ContainerPiece[] = interruptionsOf(this.lost(previous.time, next.time, frames));
    const changes = [
      next.rateHz !== previous.rateHz && `changes its rate to ${next.rateHz} S/s`,
      previous.frequencyHz !== undefined &&
        next.frequencyHz !== undefined &&
        next.frequencyHz !== previous.frequencyHz &&
        `is retuned to ${formatHz(next.frequencyHz, 6)}`,
    ];
    const change = changes.find(Boolean);
    if (!change) return events;
    this.warnOnce(
      'change',
      `${this.name} ${change}, so frequencies and angles after that will be wrong. Record each setting apart.`,
    );
    return [...events, { kind: 'break', reason: `the recording ${change}` }];
  }

  private lost(before: Timestamp, now: Timestamp, sinceHeader: number): number | undefined {
    const { rateHz, anchor, sinceAnchor } = this;
    const elapsed = framesBetween(before, now, rateHz);
    // The sink moves the time on by itself after a full segment, and leaves it as it was at any other tag.
    if (elapsed === 0 || framesLost(elapsed - sinceHeader, 1, rateHz) === 0) return 0;
    [this.anchor, this.sinceAnchor] = [now, 0];
    if (anchor.scale !== now.scale) return 0;
    const impliedHz = (rateHz * sinceHeader) / elapsed;
    if (Math.abs(impliedHz / this.lastRateHz - 1) < 1e-4) {
      const stated = Number(impliedHz.toPrecision(6));
      this.warnOnce(
        'rate',
        `The times in ${this.name} keep jumping, as if its rate were ${stated} S/s. If it is, pass --rate ${stated}.`,
      );
    }
    this.lastRateHz = impliedHz;
    return framesLost(framesBetween(timeAfter(anchor, sinceAnchor, rateHz), now, rateHz), 1, rateHz);
  }
}

/** `headers` is `data` itself when the headers are inline. */
async function* walk(
  data: ByteSource,
  headers: ByteSource,
  first: SegmentHeader,
  format: StreamFormat,
  warn: Warn,
): AsyncIterable<ContainerPiece> {
  const clock = new SegmentClock(first, format.sampleRateHz!, data.name, warnOncePerTopic(warn));
  for (let segment = first; ;) {
    if (segment.bytes > 0) yield { kind: 'data', bytes: segment.bytes };
    const next = await takeHeader(headers);
    if (next) {
      yield* clock.before(next, segment.bytes / frameBytes(format));
      segment = next;
    } else if ((await data.peek(1)).length === 0) return;
    else if (segment.bytes > 0 && headers === data) {
      return warn(`${data.name} has a damaged GNU Radio header. Only the samples before it are used.`);
    } else {
      warn(`${data.name} was not finished: its last header gives no length. It is read to its end.`);
      return yield { kind: 'data', bytes: Infinity };
    }
  }
}

export async function gnuRadioContainer(
  { source, path }: FileInput,
  settings: SourceSettings,
  warn: Warn,
): Promise<Container> {
  const { name } = source;
  const inline = isGnuRadio(await source.peek(GNU_RADIO_HEADER_BYTES));
  const headersOf = async (data: ByteSource): Promise<ByteSource> =>
    inline ? data : openBytes(path + DETACHED_HEADER);
  const opened = await headersOf(source);
  const first = await takeHeader(opened).finally(() => inline || opened.close());
  if (!first)
    throw unreadable(
      name,
      'its GNU Radio header is damaged. To read it as raw samples, pass --header-bytes.',
    );
  const { itemBytes, type, complex, rateHz, time, frequencyHz } = first;
  const datatype = Object.hasOwn(COMPONENTS, type)
    ? (complex ? 'c' : 'r') + COMPONENTS[type]
    : settings.datatype;
  const channelsOf = (text?: string): number => (text ? itemBytes / parseDatatype(text).sampleBytes : NaN);
  const channels = [channelsOf(settings.datatype), channelsOf(datatype), settings.channels].find(
    Number.isInteger,
  );
  if (!datatype || channels === undefined) {
    throw unreadable(
      name,
      `its GNU Radio header gives a type that does not suit its ${itemBytes}-byte items. Pass --datatype and --channels.`,
    );
  }
  const stated = { datatype, channels, sampleRateHz: rateHz, frequencyHz, startTimeMs: millisecondsOf(time) };
  const format = settleFormat(name, stated, settings, warn);
  return {
    description: 'GNU Radio file',
    format,
    start: time,
    async *pieces(walked, warnOfWalk) {
      const headers = await headersOf(walked);
      try {
        if (!inline) await takeHeader(headers);
        yield* walk(walked, headers, first, format, warnOfWalk);
      } finally {
        if (!inline) headers.close();
      }
    },
  };
}
