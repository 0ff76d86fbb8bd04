// WAV and RF64 recordings. Each pair of audio channels is the I and Q of one channel.
import type { Warn } from '../../base/errors.js';
import { decodeText } from '../../base/text.js';
import { type ByteSource, FileSource } from '../bytes/byte-source.js';
import { parseDatatype } from '../datatype.js';
import { settleFormat, type StatedFormat, unreadable } from '../format.js';
import type { Container, ContainerPiece } from '../piece-stream.js';
import { type Chunk, RiffReader } from './riff.js';
import type { SourceSettings } from '../stream.js';
import { interruptionsOf, millisecondsOf, type Timestamp, timestampOf } from '../timestamps.js';
import { formatInName, type NamedFormat } from './file-name.js';
import { KIWI_CHUNK, KiwiClock } from './kiwi.js';

/** Offsets in the `fmt ` chunk. */
const FMT = { tag: 0, tracks: 2, rate: 4, blockBytes: 12, bits: 14, bytes: 16, subformat: 24 };
const TAG = { integer: 1, float: 3, extensible: 0xfffe };
/** The binary `auxi` chunk of SpectraVue, HDSDR and SDRuno: start and stop times, then the frequency. */
const AUXI = { frequency: 32, bytes: 36 };
const MAX_CHUNK_BYTES = 1 << 16;
/** Thirty of a KiwiSDR's chunks. */
const KIWI_START_BYTES = 1 << 16;
/** Names give the frequency in whole kilohertz. */
const NAME_ROUNDING_HZ = 1000;
const PACKED_BYTES = 3;

const COMPONENTS: Record<number, Record<number, string>> = {
  [TAG.integer]: { 1: 'u8', 2: 'i16', [PACKED_BYTES]: 'i32', 4: 'i32' },
  [TAG.float]: { 4: 'f32', 8: 'f64' },
};

interface WavHeader {
  riff: RiffReader;
  fmt?: Buffer;
  auxi?: Buffer;
  data?: Chunk;
}

/** Reads up to the first data chunk or, to find chunks that were written after the samples, the second. */
async function readHeader(source: ByteSource, pastData: boolean, warn: Warn): Promise<WavHeader> {
  const header: WavHeader = { riff: new RiffReader(source, warn) };
  for (let chunk; (chunk = await header.riff.next()); await source.skip(chunk.bytes)) {
    if (chunk.id === 'data') {
      const last = !pastData || (header.data && !chunk.atMost);
      header.data ??= chunk;
      if (last) break;
    } else if (chunk.id === 'fmt ' || chunk.id === 'auxi') {
      header[chunk.id === 'auxi' ? 'auxi' : 'fmt'] ??= await source.peek(
        Math.min(chunk.bytes, MAX_CHUNK_BYTES),
      );
    }
  }
  return header;
}

/** `storedBytes` is the size of a frame in the file. */
async function* dataPieces(
  source: ByteSource,
  { riff, data }: WavHeader,
  clock: KiwiClock,
  storedBytes: number,
): AsyncIterable<ContainerPiece> {
  let dataBytes = 0;
  for (let chunk = data; chunk; chunk = await riff.next()) {
    if (chunk.id === 'data') {
      dataBytes += chunk.bytes;
      yield { kind: 'data', bytes: chunk.bytes, atMost: chunk.atMost };
      continue;
    }
    const stamp =
      chunk.id === 'kiwi' && chunk.bytes === KIWI_CHUNK.bytes ? await source.peek(chunk.bytes) : undefined;
    await source.skip(chunk.bytes);
    if (stamp?.length === KIWI_CHUNK.bytes)
      yield* interruptionsOf(clock.observe(stamp, dataBytes / storedBytes));
  }
}

/** The GPS time of a KiwiSDR's first frame, from the first few chunks of its file. */
async function kiwiStart(
  file: FileSource,
  rateHz: number,
  storedBytes: number,
): Promise<Timestamp | undefined> {
  const [ahead, clock] = [file.slice(0, KIWI_START_BYTES), new KiwiClock(rateHz)];
  try {
    for await (const piece of dataPieces(
      ahead,
      await readHeader(ahead, false, () => {}),
      clock,
      storedBytes,
    )) {
      if (clock.start) break;
      if (piece.kind === 'data') await ahead.skip(piece.bytes);
    }
    return clock.start;
  } finally {
    ahead.close();
  }
}

function readAuxi(auxi: Buffer | undefined): NamedFormat {
  if (!auxi || auxi.length < AUXI.bytes) return {};
  // SDR Console writes XML under the same name.
  const text = decodeText(auxi);
  if (text.startsWith('<'))
    return { frequencyHz: Number(/RadioCenterFreq="([\d.]+)"/.exec(text)?.[1]) || undefined };
  const [year, month, , day, hour, minute, second, ms] = Array.from({ length: 8 }, (_, n) =>
    auxi.readUInt16LE(2 * n),
  );
  const dated = year >= 1970 && year <= 9999 && month >= 1 && month <= 12;
  return {
    frequencyHz: auxi.readUInt32LE(AUXI.frequency) || undefined,
    // Some recorders leave the milliseconds at 0.
    start: dated
      ? timestampOf(Date.UTC(year, month - 1, day, hour, minute, second, ms), ms ? 1 : 1000)
      : undefined,
  };
}

/** `auxi` beats the name, but holds only the low 32 bits of the frequency, so the name gives the rest. */
function tuningOf(auxi: NamedFormat, named: NamedFormat): number | undefined {
  if (auxi.frequencyHz === undefined || named.frequencyHz === undefined)
    return auxi.frequencyHz ?? named.frequencyHz;
  const whole = auxi.frequencyHz + 2 ** 32 * Math.round((named.frequencyHz - auxi.frequencyHz) / 2 ** 32);
  return Math.abs(whole - named.frequencyHz) <= NAME_ROUNDING_HZ ? whole : auxi.frequencyHz;
}

/** What the `fmt ` chunk says, and the bytes that the file gives each number. */
function readFmt(
  fmt: Buffer,
  bigEndian: boolean,
  name: string,
  settings: SourceSettings,
): [StatedFormat, number] {
  const field = (offset: number, bytes = 2): number =>
    bigEndian ? fmt.readUIntBE(offset, bytes) : fmt.readUIntLE(offset, bytes);
  const extended = field(FMT.tag) === TAG.extensible && fmt.length >= FMT.subformat + 4;
  const tag = extended ? field(FMT.subformat, 4) : field(FMT.tag);
  const tracks = field(FMT.tracks);
  // The block size counts padding, as around 24 bits kept in 32, but some writers get it wrong.
  const [blockWidth, bitsWidth] = [field(FMT.blockBytes) / tracks, Math.ceil(field(FMT.bits) / 8)];
  const width = bitsWidth === PACKED_BYTES && blockWidth === 4 ? blockWidth : bitsWidth;
  const component = COMPONENTS[tag]?.[width];
  if (!component) {
    throw unreadable(
      name,
      `its WAV encoding (format ${tag}, ${field(FMT.bits)} bits) is not plain integers or floats. Convert it to PCM.`,
    );
  }
  const asked = settings.datatype === undefined ? undefined : parseDatatype(settings.datatype);
  const complex = tracks % 2 === 0 && (asked?.complex ?? settings.channels !== tracks);
  const datatype = parseDatatype(`${complex ? 'c' : 'r'}${component}_${bigEndian ? 'be' : 'le'}`).name;
  return [{ datatype, channels: complex ? tracks / 2 : tracks, sampleRateHz: field(FMT.rate, 4) }, width];
}

/** SigMF has no 24-bit type, so these become the top of 32 bits. Such files come at audio and HF rates. */
function widen(bytes: Uint8Array, count: number, bigEndian: boolean): void {
  const first = bigEndian ? 0 : 1;
  for (let n = count - 1; n >= 0; n--) {
    for (let k = PACKED_BYTES - 1; k >= 0; k--) bytes[4 * n + first + k] = bytes[PACKED_BYTES * n + k];
    bytes[4 * n + (bigEndian ? PACKED_BYTES : 0)] = 0;
  }
}

export async function wavContainer(
  source: ByteSource,
  settings: SourceSettings,
  warn: Warn,
): Promise<Container> {
  const { name } = source;
  const ahead = source instanceof FileSource ? source.slice(0, source.remaining) : undefined;
  const header = await (ahead
    ? readHeader(ahead, true, () => {}).finally(() => ahead.close())
    : readHeader(source, false, warn));
  const { fmt, riff } = header;
  if (!fmt || fmt.length < FMT.bytes || !header.data) {
    throw unreadable(
      name,
      `its WAV header is cut or damaged: it has no ${header.data ? 'whole fmt' : 'data'} chunk. ` +
        'To read it as raw samples, pass --header-bytes.',
    );
  }
  const [stated, width] = readFmt(fmt, riff.bigEndian, name, settings);
  const [auxi, named] = [readAuxi(header.auxi), formatInName(name)];
  const start = auxi.start ?? named.start;
  const tuning = { frequencyHz: tuningOf(auxi, named), startTimeMs: millisecondsOf(start) };
  const format = settleFormat(name, { ...stated, ...tuning }, settings, warn);
  const numbers = format.channels * (format.datatype.complex ? 2 : 1);
  // A KiwiSDR's stamps follow its own rate, whatever --rate says.
  const [rateHz, storedBytes] = [stated.sampleRateHz || 1, numbers * width];
  return {
    description: riff.large ? 'RF64 file' : 'WAV file',
    format,
    start: (source instanceof FileSource && (await kiwiStart(source, rateHz, storedBytes))) || start,
    async *pieces(walked, warnOfWalk) {
      const first = ahead ? await readHeader(walked, false, warnOfWalk) : header;
      yield* dataPieces(walked, first, new KiwiClock(rateHz), storedBytes);
    },
    packed:
      width === PACKED_BYTES && format.datatype.componentBytes === 4
        ? {
            frameBytes: PACKED_BYTES * numbers,
            widen: (bytes, frames) => widen(bytes, frames * numbers, riff.bigEndian),
          }
        : undefined,
  };
}
