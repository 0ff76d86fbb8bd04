// Reads what matters to a beamformer from SigMF metadata and collections.
import type { Position } from '../../array/geometry.js';
import type { Warn } from '../../base/errors.js';
import { decodeText, parseJson } from '../../base/text.js';
import { unreadable } from '../format.js';
import { isObject, JsonFields, shown } from '../json-fields.js';
import { EXTENSION_VERSION } from './names.js';
import { MAX_CHANNELS } from '../../array/defaults.js';
import { NS_PER_S, type Timestamp, timestampOf } from '../timestamps.js';

const GEOMETRY = 'spatial:element_geometry';
/** No element is further than this from the origin, which leaves room for coordinates from the Earth's centre. */
const MAX_COORDINATE_M = 1e8;
const KNOWN_EXTENSIONS = ['lnbeam', 'spatial'];
const REASON_LENGTH = 200;

export interface CaptureSegment {
  /** The frame in the data file at which it starts. */
  start: number;
  headerBytes: number;
  globalIndex?: bigint;
  frequencyHz?: number;
  time?: Timestamp;
}

/** A gap (stored as zeros) or a break (of no length) that lnbeam marked. */
export interface LossMark {
  kind: 'gap' | 'break';
  start: number;
  frames: number;
  reason: string;
}

export interface Metadata {
  datatype?: string;
  channels: number;
  sampleRateHz?: number;
  dataset?: string;
  metadataOnly: boolean;
  trailingBytes: number;
  /** `core:offset`: the index of the file's first frame. */
  offset: number;
  /** In order, and at least one. */
  captures: CaptureSegment[];
  marks: LossMark[];
  /** True when lnbeam wrote it. */
  ours: boolean;
  leadingGap: number;
  clocks?: 'separate';
  points?: Position[];
  channelIndex?: number;
}

export interface Collection {
  streams: { name: string; hash?: string }[];
  points?: Position[];
}

/** Parses either kind of file. Counters past 2^53, as from clocks that count since 1970, are kept exact. */
export function parseSigmf(bytes: Uint8Array, name: string): unknown {
  const text = decodeText(bytes);
  const json = parseJson(text, name);
  const exact = text.replace(/([{,]\s*"core:global_index"\s*:\s*)(\d{16,20})(?=\s*[,}])/g, '$1"$2"');
  return exact === text ? json : parseJson(exact, name);
}

export const isCollection = (json: unknown): boolean => isObject(json) && 'collection' in json;

function pointsOf(fields: JsonFields): Position[] | undefined {
  const entries = fields.list(GEOMETRY);
  if (entries.length === 0 || entries.some((entry) => isObject(entry) && entry.unknown === true))
    return undefined;
  return entries.map((entry): Position => {
    const point = isObject(entry) ? entry.point : entry;
    const fits = (value: unknown): boolean =>
      typeof value === 'number' && Math.abs(value) <= MAX_COORDINATE_M;
    if (Array.isArray(point) && point.length === 3 && point.every(fits))
      return [point[0], point[1], point[2]];
    throw unreadable(
      fields.file,
      `each entry of ${GEOMETRY} must be {"point": [x, y, z]}, in metres. Correct it there.`,
    );
  });
}

function timeOf(capture: JsonFields, warn: Warn): Timestamp | undefined {
  const text = capture.raw('core:datetime');
  const match = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)?$/i.exec(
    typeof text === 'string' ? text : '',
  );
  const wholeMs = match ? Date.parse(`${match[1]}T${match[2]}${match[4] ?? 'Z'}`) : NaN;
  if (!Number.isNaN(wholeMs)) {
    const fraction = match?.[3] ?? '.';
    const ns = timestampOf(wholeMs, 0).ns + BigInt(Math.round(Number(`0${fraction}`) * NS_PER_S));
    return { ns, resolutionNs: Math.max(1, NS_PER_S / 10 ** (fraction.length - 1)), scale: 'utc' };
  }
  if (text)
    warn(`A core:datetime in ${capture.file} is not of the form 2016-05-01T12:00:00Z, so it is ignored.`);
  return undefined;
}

/** Checks the extensions, and returns whether ours is among them. */
function readExtensions(global: JsonFields, warn: Warn): boolean {
  const listed = global.raw('core:extensions');
  // Before version 1 this was an object of names and versions.
  const extensions = Array.isArray(listed) ? listed.filter(isObject) : [];
  for (const { name, optional } of extensions) {
    if (optional !== false || typeof name !== 'string' || KNOWN_EXTENSIONS.includes(name)) continue;
    warn(
      `${global.file} requires the SigMF extension "${shown(name)}", which lnbeam does not know and ignores.`,
    );
  }
  const ours = extensions.find(({ name }) => name === 'lnbeam');
  if (typeof ours?.version === 'string' && parseInt(ours.version) > parseInt(EXTENSION_VERSION)) {
    throw unreadable(global.file, `a newer lnbeam wrote it (format ${shown(ours.version)}). Upgrade lnbeam.`);
  }
  return ours !== undefined;
}

function marksOf(root: JsonFields, origin: number): LossMark[] {
  return root.list('annotations').flatMap((entry, index): LossMark[] => {
    const annotation = new JsonFields(entry, root.file, `annotations[${index}]`);
    const kind = annotation.raw('core:label');
    if (kind !== 'gap' && kind !== 'break') return [];
    const start = Math.max(0, (annotation.count('core:sample_start') ?? 0) - origin);
    const frames = kind === 'gap' ? (annotation.count('core:sample_count') ?? 0) : 0;
    return [{ kind, start, frames, reason: shown(annotation.text('core:comment') ?? kind, REASON_LENGTH) }];
  });
}

export function readMetadata(json: unknown, name: string, warn: Warn): Metadata {
  if (!isObject(json) || !('global' in json)) {
    throw unreadable(
      name,
      'it is JSON, but not SigMF metadata: it has no "global" object. Name a recording.',
    );
  }
  const root = new JsonFields(json, name, 'the metadata');
  const global = new JsonFields(json.global, name, 'global');
  const ours = readExtensions(global, warn);
  if (global.raw('lnbeam:unfinished') === true) {
    warn(`${name} was still being written, or its writer was stopped. It is read as far as it goes.`);
  }
  const listed = root.list('captures');
  const entries = (listed.length > 0 ? listed : [{}]).map(
    (entry, index) => new JsonFields(entry, name, `captures[${index}]`),
  );
  const offset = global.count('core:offset') ?? 0;
  const starts = entries.map((entry) => entry.count('core:sample_start') ?? 0);
  // Indices should count from core:offset, but some writers count from the start of the file.
  const origin = starts.every((start) => start >= offset) ? offset : 0;
  const captures = entries.map((entry, index) => ({
    start: starts[index] - origin,
    headerBytes: entry.count('core:header_bytes') ?? 0,
    globalIndex: entry.bigCount('core:global_index'),
    frequencyHz: entry.number('core:frequency'),
    time: timeOf(entry, warn),
  }));
  const datatype = global.text('core:datatype');
  return {
    datatype: datatype && shown(datatype),
    channels: global.number('core:num_channels') ?? 1,
    sampleRateHz: global.number('core:sample_rate'),
    dataset: global.text('core:dataset'),
    metadataOnly: global.raw('core:metadata_only') === true,
    trailingBytes: global.count('core:trailing_bytes') ?? 0,
    offset,
    captures: captures.sort((a, b) => a.start - b.start),
    marks: ours ? marksOf(root, origin) : [],
    ours,
    leadingGap: global.count('lnbeam:leading_gap') ?? 0,
    clocks: global.raw('lnbeam:clocks') === 'separate' ? 'separate' : undefined,
    points: pointsOf(entries[0]) ?? pointsOf(global),
    channelIndex: global.count('spatial:channel_index'),
  };
}

export function readCollection(json: unknown, name: string): Collection {
  const collection = new JsonFields(
    new JsonFields(json, name, 'the file').raw('collection'),
    name,
    'collection',
  );
  const entries = collection.list('core:streams');
  if (entries.length < 1 || entries.length > MAX_CHANNELS) {
    throw unreadable(
      name,
      `core:streams lists ${entries.length} recordings, and must list 1 to ${MAX_CHANNELS}. Correct it there.`,
    );
  }
  const streams = entries.map((entry, index) => {
    // The standard has had both a pair and an object here.
    const fields = Array.isArray(entry)
      ? { name: entry[0], hash: entry[1] }
      : typeof entry === 'string'
        ? { name: entry }
        : entry;
    const stream = new JsonFields(fields, name, `core:streams[${index}]`);
    const recording = stream.text('name');
    if (!recording) throw stream.wrong('name', "a recording's name");
    return { name: recording, hash: stream.text('hash') };
  });
  return { streams, points: pointsOf(collection) };
}
