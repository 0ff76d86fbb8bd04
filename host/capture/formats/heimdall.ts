// KrakenSDR recordings: an .iqf file of one Heimdall frame, several such files, or a run of frames in one.
import { LnbeamError } from '../../base/errors.js';
import { type ByteSource, FileSource, take } from '../bytes/byte-source.js';
import { ChainedSource } from '../bytes/chained-source.js';
import { settleFormat, unreadable } from '../format.js';
import type { Container, ContainerPiece } from '../piece-stream.js';
import type { SourceSettings } from '../stream.js';
import {
  FrameSequence,
  HEADER_BYTES,
  type HeimdallHeader,
  parseHeader,
  SAMPLE_DATATYPE,
} from './heimdall-frame.js';

/** Frames that are remembered while waiting for the first usable one: half an hour of Heimdall's usual frames. */
const MAX_LEADING_FRAMES = 4096;

/** Passes over the frames before the first usable one, which it leaves unread. */
async function findData(source: ByteSource): Promise<{ leading: HeimdallHeader[]; model: HeimdallHeader }> {
  const leading: HeimdallHeader[] = [];
  for (let bytes; (bytes = await source.peek(HEADER_BYTES)).length > 0;) {
    const header = parseHeader(bytes, source.name);
    if (header.usable) return { leading, model: header };
    if (leading.push(header) > MAX_LEADING_FRAMES) leading.shift();
    await source.skip(HEADER_BYTES + header.payloadBytes);
  }
  const kinds = [...new Set(leading.map(({ type }) => (type === 'data' ? 'unaligned' : type)))].join(' or ');
  throw unreadable(
    source.name,
    `it holds only ${kinds} Heimdall frames, and no aligned data frame. Record again once the KrakenSDR has calibrated itself.`,
  );
}

export async function heimdallContainer(source: ByteSource, settings: SourceSettings): Promise<Container> {
  const { name } = source;
  const { leading, model } = await findData(source);
  const { channels, sampleRateHz, frequencyHz, samples, timeMs } = model;
  const format = settleFormat(
    name,
    { datatype: SAMPLE_DATATYPE, channels, sampleRateHz, frequencyHz },
    settings,
    () => {},
  );
  if (format.channels !== channels || format.datatype.name !== SAMPLE_DATATYPE) {
    throw unreadable(
      name,
      `its Heimdall frames hold ${channels} × ${SAMPLE_DATATYPE}. Leave out --channels and --datatype.`,
    );
  }
  const placed = new FrameSequence(model, name, () => {});
  const lead = [...leading, model].flatMap((header) => placed.place(header));
  const endFrames = lead.reduce((sum, event) => sum + ('frames' in event ? event.frames : 0), samples);
  if (timeMs !== undefined) format.startTimeMs = timeMs - (1000 * endFrames) / sampleRateHz;
  return {
    description: 'Heimdall frames',
    format,
    async *pieces(walked, warnOfWalk): AsyncIterable<ContainerPiece> {
      const sequence = new FrameSequence(model, name, warnOfWalk);
      for (const header of leading) yield* sequence.place(header);
      try {
        for (let bytes; (bytes = await take(walked, HEADER_BYTES)).length > 0;) {
          const header = parseHeader(bytes, name);
          yield* sequence.place(header);
          if (header.usable) yield { kind: 'data', bytes: header.payloadBytes, planes: channels };
          else await walked.skip(header.payloadBytes);
        }
      } catch (error) {
        if (!(error instanceof LnbeamError)) throw error;
        warnOfWalk(`${error.message} Only the frames before that are used.`);
      }
    },
  };
}

/** Files of frames as one run, in the order in which they were taken. */
export async function chainFrames(sources: readonly ByteSource[]): Promise<ByteSource> {
  const headers = new Map<ByteSource, HeimdallHeader>();
  for (const source of sources)
    headers.set(source, parseHeader(await source.peek(HEADER_BYTES), source.name));
  for (const [source, { payloadBytes }] of headers) {
    // A cut frame would take the start of the next file for its own samples.
    if (source instanceof FileSource && source.remaining < HEADER_BYTES + payloadBytes)
      throw unreadable(source.name, 'its Heimdall frame is cut short. Leave that file out.');
  }
  const inOrder = [...headers].sort(([, a], [, b]) => (a.timeMs ?? 0) - (b.timeMs ?? 0) || a.count - b.count);
  return new ChainedSource(inOrder.map(([source]) => source));
}
