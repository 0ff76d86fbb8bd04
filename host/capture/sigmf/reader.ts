// Opens SigMF recordings and collections, on disk or inside an archive.
import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, parse, posix } from 'node:path';
import type { Position } from '../../array/geometry.js';
import type { Warn } from '../../base/errors.js';
import { checkTextSize, naturalOrder } from '../../base/text.js';
import { type ByteSource, FileSource, openBytes, take } from '../bytes/byte-source.js';
import { unreadable } from '../format.js';
import { joinFiles, openEach, shareOf } from '../join/join.js';
import { shown } from '../json-fields.js';
import { type FileStream, openContainer } from '../piece-stream.js';
import { sigmfContainer } from './container.js';
import { isCollection, type Metadata, parseSigmf, readCollection, readMetadata } from './metadata.js';
import { COLLECTION, DATA, META, stemOf } from './names.js';
import type { SourceSettings } from '../stream.js';
import { listTar, type Member } from '../bytes/tar.js';

const TEXT_CHUNK_BYTES = 1 << 16;
const PATH_LENGTH = 255;

/** Where the files of a recording are. */
interface Store {
  has(path: string): boolean;
  open(path: string): Promise<ByteSource>;
}

const DISK: Store = { has: existsSync, open: openBytes };

/** Reads all of a metadata file, and closes it. */
async function readAll(source: ByteSource): Promise<Buffer> {
  try {
    checkTextSize(source.remaining ?? 0, source.name);
    const chunks: Buffer[] = [];
    for (let total = 0, chunk; (chunk = await take(source, TEXT_CHUNK_BYTES)).length > 0; chunks.push(chunk))
      checkTextSize((total += chunk.length), source.name);
    return Buffer.concat(chunks);
  } finally {
    source.close();
  }
}

/** The path of a file that metadata names. It may not lead out of the metadata's folder. */
function beside(path: string, named: string, file: string): string {
  if (isAbsolute(named) || named.split(/[/\\]/).includes('..') || /\p{Cc}/u.test(named)) {
    throw unreadable(
      file,
      `"${shown(named)}" is not a file in its own folder. Put the file there, and give only its name.`,
    );
  }
  // The prefix keeps a file named "-" from meaning standard input.
  return named === '-' ? `${dirname(path)}/-` : join(dirname(path), named);
}

async function openData(store: Store, path: string, name: string, metadata: Metadata): Promise<ByteSource> {
  const { dir, name: stem } = parse(path);
  const standard = join(dir, stem + DATA);
  const named = metadata.dataset ? beside(path, metadata.dataset, name) : standard;
  if (!store.has(named)) {
    const cause = metadata.metadataOnly ? 'it is marked core:metadata_only, and ' : '';
    throw unreadable(
      name,
      `${cause}its data file ${shown(named, PATH_LENGTH)} is missing. Put it beside the metadata.`,
    );
  }
  const data = await store.open(named);
  if (metadata.trailingBytes === 0) return data;
  try {
    if (data instanceof FileSource)
      return data.slice(0, Math.max(0, data.remaining - metadata.trailingBytes));
    throw unreadable(name, 'core:trailing_bytes cannot be found in a pipe. Save the data to a file first.');
  } finally {
    data.close();
  }
}

/** The points of a recording's own channels, from a list of those or of the whole array. */
function ownPoints(
  { points, channelIndex = 0 }: Metadata,
  channels: number,
  name: string,
  warn: Warn,
): Position[] | undefined {
  if (!points || points.length === channels) return points;
  if (points.length >= channelIndex + channels) return points.slice(channelIndex, channelIndex + channels);
  warn(`The geometry of ${name} has ${points.length} elements for ${channels} channels, so it is ignored.`);
  return undefined;
}

async function openRecording(
  store: Store,
  path: string,
  name: string,
  json: unknown,
  settings: SourceSettings,
  warn: Warn,
): Promise<FileStream> {
  const metadata = readMetadata(json, name, warn);
  const container = sigmfContainer(metadata, name, settings, warn);
  const data = await openData(store, path, name, metadata);
  try {
    const stream = await openContainer(data, container, warn);
    if (!metadata.ours) {
      stream.points = ownPoints(metadata, stream.format.channels, name, warn);
      stream.channelIndex = metadata.channelIndex;
    }
    return stream;
  } catch (error) {
    data.close();
    throw error;
  }
}

async function openCollection(
  store: Store,
  path: string,
  name: string,
  json: unknown,
  settings: SourceSettings,
  warn: Warn,
): Promise<FileStream> {
  const { streams, points } = readCollection(json, name);
  const share = shareOf(settings, streams.length);
  const { createHash } = await import('node:crypto');
  const parts = await openEach(streams, async (stream) => {
    const stem = stemOf(stream.name);
    // In an archive, each recording may have a folder of its own.
    const places = [stem, `${stem}/${stem}`].map((place) => beside(path, place + META, name));
    const place = places.find((candidate) => store.has(candidate));
    if (!place)
      throw unreadable(
        name,
        `its recording ${shown(places[0], PATH_LENGTH)} is missing. Put it beside the collection.`,
      );
    const source = await store.open(place);
    const bytes = await readAll(source);
    if (stream.hash && stream.hash.toLowerCase() !== createHash('sha512').update(bytes).digest('hex')) {
      warn(
        `${source.name} does not match its hash in ${name}: it has changed since the collection was made.`,
      );
    }
    return openRecording(store, place, source.name, parseSigmf(bytes, source.name), share, warn);
  });
  const joined = await joinFiles(parts, 'SigMF collection', settings, warn);
  if (points?.length === joined.format.channels) joined.points = points;
  else if (points)
    warn(
      `The geometry of ${name} has ${points.length} elements for ${joined.format.channels} channels, so it is ignored.`,
    );
  return joined;
}

/** Opens the metadata or the collection that `source` holds, and closes `source`. */
export async function openSigmf(
  source: ByteSource,
  path: string,
  settings: SourceSettings,
  warn: Warn,
  store = DISK,
): Promise<FileStream> {
  const json = parseSigmf(await readAll(source), source.name);
  const open = isCollection(json) ? openCollection : openRecording;
  return open(store, path, source.name, json, settings, warn);
}

/** True when the metadata at `path` gives `file` as its `core:dataset`. */
export async function describes(path: string, file: string): Promise<boolean> {
  try {
    const { dataset } = readMetadata(parseSigmf(await readAll(await openBytes(path)), path), path, () => {});
    return dataset === parse(file).base;
  } catch {
    return false;
  }
}

/** Opens the collection in an archive or, failing that, its recordings as channels. It closes `source`. */
export async function openArchive(
  source: ByteSource,
  settings: SourceSettings,
  warn: Warn,
): Promise<FileStream> {
  const archive =
    source instanceof FileSource ? source : await (await import('../bytes/spool.js')).spool(source);
  return openMembers(archive, settings, warn).finally(() => archive.close());
}

async function openMembers(archive: FileSource, settings: SourceSettings, warn: Warn): Promise<FileStream> {
  const members = listTar(archive);
  const memberAt = (path: string): Member | undefined =>
    members.get(posix.normalize(path.replaceAll('\\', '/')));
  const store: Store = {
    has: (path) => memberAt(path) !== undefined,
    async open(path) {
      const { offset, bytes, sparse } = memberAt(path)!;
      const name = `${shown(path, PATH_LENGTH)} in ${archive.name}`;
      if (sparse) throw unreadable(name, 'it is stored as a sparse file. Unpack the archive with tar first.');
      if (offset + bytes > archive.remaining)
        warn(`${archive.name} is cut short, inside ${shown(path, PATH_LENGTH)}.`);
      return archive.slice(offset, bytes, name);
    },
  };
  // macOS adds a "._" twin of each file.
  const ending = (extension: string): string[] =>
    [...members.keys()]
      .filter((path) => path.endsWith(extension) && !posix.basename(path).startsWith('._'))
      .sort(naturalOrder);
  const collections = ending(COLLECTION);
  const paths = collections.length > 0 ? collections : ending(META);
  if (paths.length === 0) {
    throw unreadable(
      archive.name,
      `it is a tar file with no ${META} in it. If it is cut short, fetch it again.`,
    );
  }
  if (collections.length > 1)
    throw unreadable(archive.name, 'it holds several collections. Unpack it with tar, and name one.');
  const share = shareOf(settings, paths.length);
  const parts = await openEach(paths, async (path) =>
    openSigmf(await store.open(path), path, share, warn, store),
  );
  const joined = await joinFiles(parts, 'SigMF archive', settings, warn);
  if (joined.format.channels > parts[0].format.channels) {
    warn(
      `${archive.name} holds ${parts.length} recordings and no collection. They are taken as the channels of one ` +
        'array; to read one alone, unpack it with tar.',
    );
  }
  return Object.assign(joined, { description: 'SigMF archive' });
}
