// The user's own job: their station, or beams of their capture, run as fast as the machine allows.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { GEOMETRIES } from '../../host/array/geometry.js';
import { LnbeamError } from '../../host/base/errors.js';
import { formatHz } from '../../host/base/units.js';
import { openArray } from '../../host/capture/open-array.js';
import { openSource } from '../../host/capture/open.js';
import { formatOf } from '../../host/capture/packets/format.js';
import { holdStream } from '../../host/capture/replay.js';
import { schemeOf } from '../../host/capture/sources.js';
import { frameBytes, type StreamFormat, rateOf } from '../../host/capture/stream.js';
import { download } from '../../host/download/download.js';
import { sum } from '../../host/dsp/statistics.js';
import { checkStation } from '../../host/station/settings/check.js';
import type { StationSettings } from '../../host/station/settings/settings.js';
import { Station, type StationBlock } from '../../host/station/station.js';
import { confined } from '../rig/setup.js';
import { sceneFor, withoutSource } from '../rig/station-scene.js';
import { type BenchContext, figure, type Figure, forContext, inTurns } from './figure.js';
import { writeRecording, writeScene } from './files.js';
import { receivingCost } from './receiving.js';

/** The sky is slow to model, so a model has at most this many samples in all its channels: about 4 s of work. */
const MAX_MODELLED_SAMPLES = 2 ** 27;
/** A capture that is shorter than this, and than the duration, is played in a loop. */
const MIN_CAPTURE_S = 0.25;
/** The time is taken from this share of the samples on, when the workers have started and the array has locked. */
const SETTLED_SHARE = 0.25;
/** A machine with less than this to spare loses samples at its first busy moment. */
const SAFE_SPARE = 0.2;
/** Dongles' crystals differ by about this much. */
const MODELLED_PPM = 20;

export interface OwnJob {
  settings: StationSettings;
  /** Times `download` of the source, in place of the beams and outputs. */
  download: boolean;
}

export interface Headroom {
  /** Null when the capture is too short to tell. */
  keepsUp: boolean | null;
  /** The machine's speed over the source's rate. */
  realTimeFactor: number;
  /** The share of the machine's time that the job leaves, in percent; less than 0 when it is too slow. */
  sparePercent: number;
  text: string;
}

/** A file to run the job on, in place of its source. */
interface JobInput {
  settings: StationSettings;
  format: StreamFormat;
  frames: number;
  /** True when starting takes much of the time, so that the machine is faster than it seems. */
  tooShort?: boolean;
  /** For people. */
  origin: string;
}

/** A live source is never opened: the rig's model of the sky stands in for it. */
async function modelledInput(context: BenchContext, settings: StationSettings): Promise<JobInput> {
  const { sources, source } = settings;
  const stated = withoutSource(settings);
  const format = formatOf(stated.source, 1);
  const clocks = source.clocks ?? schemeOf(sources, source)?.expectedFormat(sources, source).clocks;
  const scene = sceneFor(stated, (await checkStation(stated, () => {})).band);
  const horns = scene.horns.map((horn, n) =>
    clocks === 'separate' ? { ...horn, clock: { ppm: MODELLED_PPM * Math.sin(n) } } : horn,
  );
  const frames = Math.round(
    Math.min(context.durationS * scene.sampleRateHz, MAX_MODELLED_SAMPLES / format.channels),
  );
  const path = await writeScene(context, 'job', { ...scene, horns }, frames);
  return {
    settings: { ...stated, sources: [path], source: { clocks } },
    format,
    frames,
    origin: 'a modelled sky',
  };
}

async function capturedInput(
  context: BenchContext,
  { settings, download: decodes }: OwnJob,
): Promise<JobInput> {
  const stream = await openSource(settings.sources, { ...settings.source, pilot: 'none' }, context.notice);
  const { format } = stream;
  const wanted = Math.round(context.durationS * rateOf(format));
  const least = Math.min(wanted, Math.round(MIN_CAPTURE_S * rateOf(format)));
  const held = format.frames! >= least ? undefined : await holdStream(stream, least);
  await stream.close();
  const frames = Math.min(wanted, format.frames ?? (held!.frames < least ? held!.frames : wanted));
  if (frames === 0) throw new LnbeamError(`${settings.sources[0]} holds no samples to measure.`);
  const input = { settings, format, frames, origin: settings.sources.join(' ') };
  if (frames >= least) return input;
  // At a seam, decoders and separate clocks would have to lock again, which is not what a live stream costs.
  if (
    decodes ||
    (settings.source.clocks ?? format.clocks) === 'separate' ||
    settings.outputs.some(({ type }) => type === 'download')
  ) {
    return { ...input, tooShort: true };
  }
  const pieces = held!.pieces.filter((piece) => piece instanceof Uint8Array);
  const loopFrames = sum(pieces.map(({ length }) => length)) / frameBytes(format);
  const loops = Math.ceil(least / loopFrames);
  const path = await writeRecording(
    context,
    'job',
    format,
    Array.from({ length: loops }, () => pieces).flat(),
  );
  const placed = GEOMETRIES.some((key) => settings.array[key] !== undefined);
  const array = placed ? settings.array : { ...settings.array, positionsM: format.positionsM };
  return {
    ...input,
    settings: { ...settings, sources: [path], source: {}, array },
    frames: loops * loopFrames,
    origin: `${input.origin}, in a loop`,
  };
}

/** Frames a second, once settled. The station touches no device, serves no page, and writes only in the run's folder. */
async function runStation(context: BenchContext, { settings, frames }: JobInput): Promise<number> {
  const folder = join(context.folder(), 'outputs');
  const outputs = settings.outputs
    .filter(({ type }) => type !== 'stdout')
    .map((output) => confined(output, folder));
  const alone = {
    ...settings,
    threads: context.threads,
    realtime: false,
    lnb: undefined,
    roach: undefined,
    outputs,
  };
  const marks: { frames: number; atMs: number }[] = [{ frames: 0, atMs: performance.now() }];
  const onBlock = ({ sampleStart, sampleCount, format }: StationBlock): void => {
    const mark = { frames: (sampleStart + sampleCount) * format.decimation, atMs: performance.now() };
    if (marks.at(-1)!.frames >= frames) return;
    if (mark.frames <= SETTLED_SHARE * frames) marks[0] = mark;
    else marks[1] = mark;
    if (mark.frames >= frames) stop();
  };
  const station = await Station.open(alone, { onBlock, onEvent: () => {} });
  const stop = (): void => void station.stop().catch(() => {});
  context.signal.addEventListener('abort', stop);
  try {
    marks[0].atMs = performance.now();
    station.begin();
    const { channels } = await station.finished;
    context.signal.throwIfAborted();
    if (marks.length < 2 || channels.every(({ inSumFraction }) => inSumFraction === 0))
      throw new LnbeamError(
        'No channel locked, so the speed would mean nothing. Check the job with `lnbeam calibrate`.',
      );
    return (1000 * (marks[1].frames - marks[0].frames)) / (marks[1].atMs - marks[0].atMs);
  } finally {
    context.signal.removeEventListener('abort', stop);
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Frames a second, the first scan included. */
async function runDownload(
  { threads, signal }: BenchContext,
  { settings, format, frames }: JobInput,
): Promise<number> {
  const startMs = performance.now();
  const stream = await openArray(settings.sources, {
    ...settings.source,
    reference: settings.array.reference,
  });
  const options = { threads, signal, durationS: frames / rateOf(format) };
  const { samples, targets } = await download(stream, settings.array, options).finally(() => stream.close());
  signal.throwIfAborted();
  if (!targets.some(({ packets }) => packets > 0))
    throw new LnbeamError(
      'Nothing was decoded, so the speed would mean nothing. Check the job with `lnbeam download`.',
    );
  return (1000 * samples) / (performance.now() - startMs);
}

export function headroomOf({ median, least }: Pick<Figure, 'median' | 'least'>, tooShort = false): Headroom {
  const spare = (factor: number): number => 1 - 1 / factor;
  const [times, percent] = [
    `${median.toPrecision(3)} times real time`,
    `${Math.round(100 * spare(median))}%`,
  ];
  const remedy = 'A narrower band, fewer beams or more cores would help.';
  const figures = { realTimeFactor: median, sparePercent: 100 * spare(median) };
  if (median >= 1) {
    const safe = spare(least) >= SAFE_SPARE;
    const text = `This machine will ${safe ? '' : 'only just '}keep up: it runs at ${times}, with ${percent} to spare.`;
    return { ...figures, keepsUp: true, text: safe ? text : `${text} ${remedy}` };
  }
  if (tooShort) {
    const text = `The capture is too short to tell: with the start, it runs at ${times}. Give one of ${MIN_CAPTURE_S} s or more.`;
    return { ...figures, keepsUp: null, text };
  }
  const shed = `${Math.round(100 * (1 - median))}%`;
  return {
    ...figures,
    keepsUp: false,
    text: `This machine will not keep up: it runs at ${times}, and would shed about ${shed} of the samples. ${remedy}`,
  };
}

export async function benchOwnJob(
  context: BenchContext,
  job: OwnJob,
): Promise<{ job: string; figures: Figure[]; headroom: Headroom }> {
  const { sources, source, beams } = job.settings;
  const scheme = schemeOf(sources, source);
  const live = scheme !== undefined || sources.length === 0 || sources.includes('-');
  const input = await (live ? modelledInput(context, job.settings) : capturedInput(context, job));
  const { format } = input;
  const rateHz = rateOf(format);
  const run = (): Promise<number> => (job.download ? runDownload : runStation)(context, input);
  // The first run compiles the code.
  await run();
  const [fromFile] = await inTurns(context, [run]);
  const receiveS = scheme?.endpointOf ? await receivingCost(context, format, source) : 0;
  const speeds = fromFile.map((hz) => 1 / (1 / hz + receiveS / context.threads));
  const factor = figure(
    'job.real-time',
    "  against the source's rate",
    '×',
    speeds.map((hz) => hz / rateHz),
  );
  const result = job.download ? 'decoded packets' : `${beams.length} beam${beams.length === 1 ? '' : 's'}`;
  return {
    job: `${format.channels} × ${format.datatype.name} at ${formatHz(rateHz).replace('Hz', 'S/s')} into ${result}, from ${input.origin}`,
    figures: [
      figure(
        'job',
        'highest rate',
        'MS/s',
        speeds.map((hz) => hz / 1e6),
      ),
      factor,
      ...(receiveS > 0
        ? [
            forContext(
              figure('job.receiving', "receiving UDP at the source's rate", 'cores', [receiveS * rateHz]),
            ),
          ]
        : []),
    ],
    headroom: headroomOf(factor, input.tooShort),
  };
}
