// Lays a SigMF recording's captures and marks out as a run of samples, gaps and breaks.
import { UsageError, type Warn, warnOncePerTopic } from '../../base/errors.js';
import { formatHz } from '../../base/units.js';
import type { ByteSource } from '../bytes/byte-source.js';
import { settleFormat, unreadable } from '../format.js';
import type { Container, ContainerPiece } from '../piece-stream.js';
import type { CaptureSegment, LossMark, Metadata } from './metadata.js';
import { fromSpatial } from './spatial.js';
import { frameBytes, type SourceSettings } from '../stream.js';
import {
  CLOCK_JITTER_NS,
  framesBetween,
  framesLost,
  interruptionsOf,
  MAX_GAP_FRAMES,
  millisecondsOf,
  NS_PER_S,
  timeAfter,
} from '../timestamps.js';

/** Something that lies before frame `start` of the data file. */
type FileEvent = { start: number } & (
  Exclude<ContainerPiece, { kind: 'data' }> | { kind: 'header'; bytes: number }
);

const eventOf = ({ kind, start, frames, reason }: LossMark): FileEvent =>
  kind === 'gap' ? { kind, start, frames, reason, filled: true } : { kind, start, reason };

function gapOrBreak(start: number, lost: bigint, name: string, warn: Warn): FileEvent[] {
  if (lost === 0n) return [];
  if (lost > 0n && lost <= MAX_GAP_FRAMES) {
    return [{ kind: 'gap', start, frames: Number(lost), reason: 'samples that were not recorded' }];
  }
  const reason = lost < 0n ? 'core:global_index goes back' : `core:global_index jumps by ${lost} samples`;
  warn(`In ${name}, ${reason} at sample ${start}. That is taken as a break of unknown length.`);
  return [{ kind: 'break', start, reason }];
}

/** The frames lost before each capture by its time, as `framesLost` gives them; 0 where it has no time. */
function lossesByTime(captures: CaptureSegment[], rateHz: number): (number | undefined)[] {
  let previous: CaptureSegment | undefined;
  const lateFrames = captures.map((capture) => {
    const { time, start } = capture;
    const late =
      time && previous ? framesBetween(previous.time!, time, rateHz) - (start - previous.start) : 0;
    if (time) previous = capture;
    return late;
  });
  // A writer may drop trailing zeros, so the finest time shows the resolution of all.
  const finestNs = captures.reduce(
    (least, { time }) => Math.min(least, time?.resolutionNs ?? Infinity),
    NS_PER_S,
  );
  // A sample clock never runs back. Times that do so by a little were read from a computer's clock.
  const jitters = lateFrames.some(
    (late) =>
      late < 0 && framesLost(late, finestNs, rateHz) !== 0 && framesLost(late, CLOCK_JITTER_NS, rateHz) === 0,
  );
  return lateFrames.map((late) => framesLost(late, jitters ? CLOCK_JITTER_NS : finestNs, rateHz));
}

/** What lies between each capture and the one before. */
function eventsBetweenCaptures(
  { captures, offset }: Metadata,
  rateHz: number | undefined,
  name: string,
  warn: Warn,
): FileEvent[] {
  const [first] = captures;
  /** The digitiser's count less the place in the file. */
  let lead = first.globalIndex === undefined ? BigInt(offset) : first.globalIndex - BigInt(first.start);
  let tunedHz = first.frequencyHz;
  const warnOnce = warnOncePerTopic(warn);
  const losses = rateHz ? lossesByTime(captures, rateHz) : undefined;
  return captures.slice(1).flatMap((capture, before): FileEvent[] => {
    const { start, globalIndex, frequencyHz } = capture;
    const events: FileEvent[] = [];
    if (globalIndex !== undefined) {
      events.push(...gapOrBreak(start, globalIndex - BigInt(start) - lead, name, warn));
      lead = globalIndex - BigInt(start);
    } else if (losses) {
      events.push(...interruptionsOf(losses[before + 1]).map((event) => ({ ...event, start })));
      lead += BigInt(losses[before + 1] ?? 0);
    }
    if (frequencyHz !== undefined && tunedHz !== undefined && frequencyHz !== tunedHz) {
      events.push({ kind: 'break', start, reason: `retuned to ${formatHz(frequencyHz, 6)}` });
      warnOnce(
        'retuned',
        `${name} is retuned from ${formatHz(tunedHz, 6)} to ${formatHz(frequencyHz, 6)} at sample ${start}, so ` +
          `frequencies and angles after it will be wrong. Read one capture at a time, as with --capture ${before + 1}.`,
      );
    }
    tunedHz = frequencyHz ?? tunedHz;
    return events;
  });
}

/** Walks frames `from` to `to` of the data file, where the source stands. */
async function* walk(
  source: ByteSource,
  events: FileEvent[],
  from: number,
  to: number,
  size: number,
): AsyncIterable<ContainerPiece> {
  let at = from;
  for (const event of events) {
    if (event.start > at) yield { kind: 'data', bytes: (event.start - at) * size };
    at = Math.max(at, event.start);
    if (event.kind === 'header') await source.skip(event.bytes);
    else if (event.kind === 'break' || !event.filled) yield event;
    else {
      const wanted = Math.max(0, Math.min(to, event.start + event.frames) - at);
      const frames = Math.floor((await source.skip(wanted * size)) / size);
      at += frames;
      if (frames > 0) yield { ...event, frames };
    }
  }
  if (to > at) yield { kind: 'data', bytes: (to - at) * size };
}

function chosenCapture(captures: CaptureSegment[], index: number, name: string): CaptureSegment {
  if (index < captures.length) return captures[index];
  throw new UsageError(`--capture must be from 0 to ${captures.length - 1} for ${name}, not ${index}.`);
}

/** `name` is that of the metadata. */
export function sigmfContainer(
  metadata: Metadata,
  name: string,
  settings: SourceSettings,
  warn: Warn,
): Container {
  const { captures, ours, points } = metadata;
  const datatype = metadata.datatype ?? settings.datatype;
  if (datatype === undefined) throw unreadable(name, 'it has no core:datatype. Add one, or pass --datatype.');
  const whole = settings.capture === undefined;
  const chosen = settings.capture ?? 0;
  const capture = chosenCapture(captures, chosen, name);
  const [from, to] = whole ? [0, Infinity] : [capture.start, captures[chosen + 1]?.start ?? Infinity];
  const leadingGap = whole && metadata.leadingGap <= MAX_GAP_FRAMES ? metadata.leadingGap : 0;
  const isTuned = ({ frequencyHz }: CaptureSegment): boolean => frequencyHz !== undefined;
  const tuned = captures.slice(0, chosen + 1).findLast(isTuned);
  const format = settleFormat(
    name,
    {
      datatype,
      channels: metadata.channels,
      sampleRateHz: metadata.sampleRateHz,
      frequencyHz: (tuned ?? captures.find(isTuned))?.frequencyHz,
      ...(metadata.clocks && { clocks: metadata.clocks }),
      positionsM: ours ? points?.map(fromSpatial) : undefined,
    },
    settings,
    warn,
  );

  // The capture's index and time are those of its own first frame, which may not be the stream's.
  const early = capture.start - from + leadingGap;
  const firstIndex =
    capture.globalIndex === undefined
      ? metadata.offset + from || undefined
      : Number(capture.globalIndex) - early;
  if (Number.isSafeInteger(firstIndex) && firstIndex! >= 0) format.firstIndex = firstIndex;
  const { sampleRateHz } = format;
  const start =
    early === 0
      ? capture.time
      : capture.time && sampleRateHz
        ? timeAfter(capture.time, -early, sampleRateHz)
        : undefined;
  const timeMs = millisecondsOf(start) ?? NaN;
  if (!Number.isNaN(new Date(timeMs).getTime())) format.startTimeMs = timeMs;

  const size = frameBytes(format);
  const headerOf = (index: number): number =>
    (index === 0 ? settings.headerBytes : undefined) ?? captures[index].headerBytes;
  const headers = captures.map(({ start }, index): FileEvent => ({
    kind: 'header',
    start,
    bytes: headerOf(index),
  }));
  const skipped = whole
    ? 0
    : captures.slice(0, chosen + 1).reduce((sum, _, index) => sum + headerOf(index), from * size);
  const events = [
    ...gapOrBreak(0, BigInt(leadingGap), name, warn),
    ...(whole ? [...headers, ...eventsBetweenCaptures(metadata, format.sampleRateHz, name, warn)] : []),
    ...metadata.marks.filter(({ start }) => start >= from && start < to).map(eventOf),
  ].sort((a, b) => a.start - b.start || Number('filled' in a) - Number('filled' in b));
  return {
    description: 'SigMF recording',
    format,
    start,
    async *pieces(source) {
      await source.skip(skipped);
      yield* walk(source, events, from, to, size);
    },
  };
}
