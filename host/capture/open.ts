// Opens any source of samples. Formats are told by their content, and each reader is loaded only when needed.
import { existsSync, statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { UsageError, type Warn } from '../base/errors.js';
import { checkOptions } from '../base/settings/table.js';
import { naturalOrder } from '../base/text.js';
import { type ByteSource, openBytes } from './bytes/byte-source.js';
import { unreadable } from './format.js';
import { DETACHED_HEADER, HEAD_BYTES, isGzip, refuseForeign } from './formats/sniff.js';
import { joinFiles, openEach, shareOf } from './join/join.js';
import { PACKET_SETTINGS, SOURCE_SETTINGS } from './options.js';
import { captureFormat } from './packets/files/pcap.js';
import { wantsPackets } from './packets/layouts/layout.js';
import { runProtocol } from './packets/layouts/run.js';
import { type FileStream, openContainer } from './piece-stream.js';
import { ARCHIVE, COLLECTION, DATA, META, stemOf } from './sigmf/names.js';
import { positionsOf } from './sigmf/spatial.js';
import {
  FILE_FORMATS,
  type FileFormat,
  GNU_RADIO,
  isPath,
  LIVE_SCHEMES,
  type OpenSettings,
  RAW,
  schemeOf,
  SIGMF,
} from './sources.js';
import type { SampleStream } from './stream.js';

export type { OpenSettings };

interface OpenedFile {
  path: string;
  source: ByteSource;
  format: FileFormat | 'packets';
  close(): void;
}

/** True for anything that can be opened and is not a folder, such as a pipe. */
function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

async function hasGnuRadioHeader(path: string): Promise<boolean> {
  if (!isFile(path + DETACHED_HEADER)) return false;
  const headers = await openBytes(path + DETACHED_HEADER);
  return GNU_RADIO.matches(await headers.peek(HEAD_BYTES).finally(() => headers.close()));
}

/** The file to start from: a recording's metadata, whichever of its names was given. */
async function locate(name: string): Promise<string> {
  if (name === '-') return name;
  if (!isFile(name)) {
    const stem = name.endsWith(DATA) ? stemOf(name) : name.replace(/\.$/, '');
    return [META, COLLECTION, ARCHIVE, DATA].map((extension) => stem + extension).find(isFile) ?? name;
  }
  const described = name.slice(0, -DETACHED_HEADER.length);
  if (name.endsWith(DETACHED_HEADER) && (await hasGnuRadioHeader(described))) {
    if (isFile(described)) return described;
    throw unreadable(name, `its data file ${described} is missing. Put it beside the headers.`);
  }
  const sidecar = name.slice(0, name.length - extname(name).length) + META;
  if (sidecar === name || !existsSync(sidecar)) return name;
  return name.endsWith(DATA) || (await (await import('./sigmf/reader.js')).describes(sidecar, name))
    ? sidecar
    : name;
}

async function identify(
  source: ByteSource,
  path: string,
  settings: OpenSettings,
  warn: Warn,
): Promise<OpenedFile['format'] | 'gzip'> {
  const head = await source.peek(HEAD_BYTES);
  if (head.length === 0) throw unreadable(source.name, 'it is empty. Check how it was recorded.');
  // Damaged metadata gets the line of its fault, and is never taken for samples.
  if (path.endsWith(META) || path.endsWith(COLLECTION)) return SIGMF;
  const format = FILE_FORMATS.find(({ matches }) => matches(head));
  if (settings.headerBytes !== undefined && format?.framing) {
    // Skipping the first header, and no more, shows that the samples are wanted.
    const skipsHeader = settings.headerBytes > 0 && settings.headerBytes <= HEAD_BYTES;
    const outcome = skipsHeader ? 'It is read as that' : 'Read as raw samples, it gives wrong results';
    warn(`${source.name} is in ${format.framing}. ${outcome}. Leave out --header-bytes.`);
    if (skipsHeader) return format;
  }
  if (settings.headerBytes === undefined) {
    if (await hasGnuRadioHeader(path)) return GNU_RADIO;
    if (captureFormat(head) ?? runProtocol(head)) return 'packets';
    if (isGzip(head)) return 'gzip';
    if (format) return format;
    refuseForeign(head, source.name);
    if (path.endsWith(ARCHIVE) && settings.datatype === undefined) {
      throw unreadable(
        path,
        'it is not a SigMF archive, or is cut short. If it is raw samples, pass --datatype.',
      );
    }
  }
  if (path.endsWith(DATA) && settings.datatype === undefined) {
    throw unreadable(
      path,
      `its metadata ${stemOf(path)}${META} is missing. Put it beside the data, or pass --datatype, --channels and --rate.`,
    );
  }
  return wantsPackets(settings) ? 'packets' : RAW;
}

async function openInput(path: string, settings: OpenSettings, warn: Warn): Promise<OpenedFile> {
  let source = await openBytes(path);
  try {
    let format = await identify(source, path, settings, warn);
    if (format === 'gzip') {
      source = new (await import('./bytes/gunzip-source.js')).GunzipSource(source, warn);
      format = await identify(source, path, settings, warn);
      if (format === 'gzip')
        throw unreadable(source.name, 'it is compressed twice. Unpack it with gzip -d first.');
    }
    return { path, source, format, close: () => source.close() };
  } catch (error) {
    source.close();
    throw error;
  }
}

async function openFile(
  { path, source, format }: OpenedFile,
  settings: OpenSettings,
  oneOfMany: boolean,
  warn: Warn,
): Promise<FileStream> {
  if (format === 'packets')
    throw new UsageError('Packets cannot be joined with files of samples. Give one kind.');
  const opened = await format.open({ path, source, oneOfMany }, settings, warn);
  if ('read' in opened) return opened;
  if (settings.capture)
    throw new UsageError(`--capture is for SigMF recordings, and ${source.name} is not one.`);
  return openContainer(source, opened, warn);
}

/** The files to read. Both names of one recording, as a wildcard gives them, count once. */
async function pathsOf(names: readonly string[]): Promise<string[]> {
  const twice = names.find(
    (name, index) => names.findIndex((other) => resolve(other) === resolve(name)) < index,
  );
  if (twice !== undefined) throw new UsageError(`${twice} is named twice. Give each channel's file once.`);
  return [...new Set(await Promise.all(names.map(locate)))];
}

function warnOfOrder(paths: readonly string[], warn: Warn): void {
  const inOrder = (sorted: string[]): boolean => sorted.every((path, index) => path === paths[index]);
  if (paths.length > 1 && inOrder(paths.toSorted()) && !inOrder(paths.toSorted(naturalOrder))) {
    warn('The files are in alphabetical order, which puts 10 before 2. They are used in the order given.');
  }
}

/** Files that follow one another by their nature become one input. */
async function chained(inputs: OpenedFile[]): Promise<OpenedFile[]> {
  const [{ format }] = inputs;
  if (
    inputs.length === 1 ||
    format === 'packets' ||
    !format.chain ||
    inputs.some((input) => input.format !== format)
  )
    return inputs;
  return [{ ...inputs[0], source: await format.chain(inputs.map(({ source }) => source)) }];
}

/**
 * Raw samples may be a stream of bare packets that was written as it came, so their start is watched for losses.
 * Any other file is watched only when it is said to be such a stream.
 */
async function withLossesCounted(
  stream: SampleStream,
  inputs: readonly OpenedFile[],
  settings: OpenSettings,
  warn: Warn,
): Promise<SampleStream> {
  if (inputs.length > 1 || settings.pilot === 'none') return stream;
  if (inputs[0].format !== RAW && settings.packetHeader !== 'none') return stream;
  return (await import('./packets/loss/uncounted.js')).watchForLosses(stream, settings, warn);
}

/** Opens files, or pipes whose bytes are those of files. */
export async function openFiles(
  names: readonly string[],
  settings: OpenSettings,
  warn: Warn,
): Promise<SampleStream> {
  const paths = await pathsOf(names);
  const inputs = await openEach(paths, (path) => openInput(path, settings, warn));
  try {
    if (inputs.every(({ format }) => format === 'packets')) {
      warnOfOrder(paths, warn);
      const sources = inputs.map(({ source }) => source);
      return await (await import('./packets/open.js')).openPacketFiles(sources, settings, warn);
    }
    const files = await chained(inputs);
    const share = shareOf(settings, files.length);
    const oneOfMany = files.length > 1 && settings.join !== 'parts';
    const parts = await openEach(files, (input) => openFile(input, share, oneOfMany, warn));
    const stream = await joinFiles(parts, `${parts.length} files (${parts[0].description})`, settings, warn);
    if (stream.format.channels > parts[0].format.channels || settings.join === 'parts')
      warnOfOrder(paths, warn);
    if (stream.points) stream.format.positionsM = positionsOf(stream.points, stream.name, warn);
    return await withLossesCounted(stream, inputs, settings, warn);
  } catch (error) {
    for (const input of inputs) input.close();
    throw error;
  }
}

/**
 * Opens a recording, raw samples, a packet capture, `-` or a live source. Several names share the channels, in
 * order. Settings beat what the source says of itself. The caller closes the stream.
 */
export async function openSource(
  names: readonly string[],
  settings: OpenSettings = {},
  warn: Warn = () => {},
): Promise<SampleStream> {
  if (names.length === 0) throw new UsageError('Name a source of samples.');
  checkOptions({ ...SOURCE_SETTINGS, ...PACKET_SETTINGS }, settings);
  const scheme = schemeOf(names, settings);
  if (scheme && names.every((name) => scheme.matches(name))) return scheme.open(names, settings, warn);
  if (scheme)
    throw new UsageError('A live source cannot be joined with a file or another kind. Give one kind.');
  const unknown = names.find((name) => name !== '-' && !isPath(name));
  if (unknown === undefined) return openFiles(names, settings, warn);
  const forms = LIVE_SCHEMES.flatMap(({ form }) => form ?? []).join(' or ');
  throw new UsageError(`${unknown} is not a source: a live one is ${forms}. Pipe anything else into -.`);
}
