// From raw samples to one stream for each carrier: scan, beam, null the others, remove the pilot, decode.
//
// The source is read a stretch at a time. The first is scanned, and so is each in which a source has come or gone.
// New carriers get a pass of their own, which starts a stretch earlier, so that they lose no packets.
import { availableParallelism } from 'node:os';
import { UsageError } from '../base/errors.js';
import { startSpares, type ThreadKind } from '../base/threads.js';
import { formatHz, powerToDb, checkDuration } from '../base/units.js';
import { type SampleStream, rateOf } from '../capture/stream.js';
import { trace } from '../dsp/hermitian.js';
import { DECODER_THREAD } from '../dvb/decoder-thread.js';
import { MAX_GOLD_CODE } from '../dvb/types.js';
import { BEAM_THREAD } from '../engine/beamform/workers.js';
import { threadsFor } from '../engine/pipeline.js';
import type { ArraySettings, PipelineStatus } from '../engine/types.js';
import { excerptFrames, skip } from '../targets/excerpt.js';
import { pilotOf } from '../targets/pilot.js';
import type { Scanned } from '../targets/scan.js';
import type { Target } from '../targets/types.js';
import { Pass } from './pass.js';
import { Receptions } from './receptions.js';
import { CarrierSearch } from './search.js';
import { joined, type HeldStretch, StretchReader, untilAborted } from './stretches.js';
import type { DownloadOptions, DownloadResult } from './types.js';
import { complaintOf, nameOf, pilotAdvice } from './verdict.js';
import type { Piece } from './pieces.js';
import { resolveSettings } from '../engine/settings.js';

/** Until there is a carrier, every stretch in this many frames is scanned. After that, only those that change. */
const EAGER_FRAMES = 2 ** 27;
/** A change is scanned in its own stretch and in the next, which holds the whole of it. */
const SCANS_PER_CHANGE = 2;
const LISTED_CARRIERS = 4;
/** Decoders that start during the first scan, before it is known how many are needed. */
const SPARE_DECODERS = 2;

/** One channel shows only what stands above its band's floor, and a carrier that fills the band leaves no floor. */
function wholeBand({ output, cells }: Scanned): Target {
  const power = cells.matrices.reduce((sum, matrix) => sum + trace(matrix), 0) * cells.cellHz;
  return {
    angleDeg: null,
    angleErrorDeg: null,
    aliases: [],
    frequencyHz: output.frequencyHz,
    bandwidthHz: output.band.highHz - output.band.lowHz,
    snrDb: 0,
    beamSnrDb: 0,
    powerDb: powerToDb(power),
    kind: 'carrier',
  };
}

function nothingFound({ result }: Scanned): string {
  const others = result.targets.filter(({ kind }) => kind === 'carrier');
  if (others.length > 0) {
    const names = others.slice(0, LISTED_CARRIERS).map((target) => `a ${nameOf(target)}`);
    return `No carrier is where --beam and --carrier say, so nothing was downloaded. There is ${names.join(', and ')}.`;
  }
  if (result.crowded.length > 0)
    return 'No carrier could be parted from its neighbours, so nothing was downloaded. More horns are needed.';
  return (
    `There is no carrier from ${formatHz(result.band.lowHz, 1)} to ${formatHz(result.band.highHz, 1)}` +
    `${result.targets.length > 0 ? ', only tones' : ''}, so nothing was downloaded.`
  );
}

/** The first scan runs on one thread, so meanwhile other cores can start the threads of the first pass. */
function sparesFor(
  { format }: SampleStream,
  { threads, maxTargets = Infinity }: DownloadOptions,
): ThreadKind[] {
  const cores = Math.min(availableParallelism(), threads ?? Infinity);
  if (!(cores > 1)) return [];
  const work = (format.frames ?? Infinity) * (format.channels + 1);
  return [
    ...Array.from({ length: Math.min(SPARE_DECODERS, maxTargets, cores - 1) }, () => DECODER_THREAD),
    ...Array.from({ length: Math.min(cores, threadsFor(work, threads)) - 1 }, () => BEAM_THREAD),
  ];
}

class Download {
  private readonly roster: Receptions;
  private readonly search: CarrierSearch;
  private readonly start: number;
  private passes: Pass[] = [];
  /** The scan and the pipeline of the first carriers. */
  private firstScan?: Scanned;
  private status?: PipelineStatus;
  private scansDue = 1;

  constructor(
    private readonly source: SampleStream,
    private readonly reader: StretchReader,
    settings: ArraySettings,
    private readonly options: DownloadOptions,
  ) {
    this.roster = new Receptions(options);
    this.search = new CarrierSearch(source, settings, options);
    this.start = reader.position;
  }

  async run(): Promise<DownloadResult> {
    const { reader, search, roster } = this;
    try {
      while (!reader.ended) await this.step();
      for (const pass of this.passes) {
        const status = await pass.finish();
        this.status ??= status;
      }
      if (reader.failure) throw reader.failure;
      if (!search.scanned) this.options.signal?.throwIfAborted();
      if (!search.scanned) throw search.failure;
      return await this.result();
    } finally {
      await Promise.all(this.passes.map((pass) => pass.close()));
      await Promise.allSettled(roster.all.map((reception) => reception.close()));
      reader.close();
    }
  }

  /** Reads a stretch, gives it to the passes, and scans it if that is due. */
  private async step(): Promise<void> {
    const { source, reader, search } = this;
    const feed = (passes: Pass[], pieces: Piece[], frames: number): Promise<unknown> =>
      Promise.all(passes.map((pass) => pass.feed(pieces, frames)));
    // Live samples are passed on as they come. A recording is looked at first, so that the nulls are ready for it.
    const stretch = await reader.next(
      source.live ? (piece, frames) => feed(this.passes, [piece], frames) : undefined,
    );
    if (stretch.frames === 0 && reader.current) return;
    const running = [...this.passes];
    if (search.seesChange(stretch)) {
      this.scansDue = SCANS_PER_CHANGE;
      for (const pass of running) pass.expectChange(reader.position);
    }
    const isEager = running.length === 0 && reader.position - this.start <= EAGER_FRAMES;
    const isDue = this.scansDue-- > 0 || isEager;
    if (isDue) await this.scan(stretch);
    if (!source.live)
      await feed(
        running.filter(({ isIdle }) => !isIdle),
        stretch.pieces,
        stretch.frames,
      );
    // A weak carrier under a strong one shows only in the covariance.
    if (running.filter((pass) => pass.takeChange()).length > 0) {
      this.scansDue = SCANS_PER_CHANGE - 1;
      if (!isDue) await this.scan(stretch);
    }
    for (const pass of this.passes) {
      if (pass.isIdle) await pass.finish();
      else pass.update();
    }
    this.passes = this.passes.filter(({ isIdle }) => !isIdle);
    this.options.onProgress?.(reader.position - this.start);
    // A pipe that has given nothing to scan for so long may never end.
    const isEndless = !source.live && source.format.frames === undefined && reader.end === Infinity;
    if (isEndless && !search.scanned && !isEager) throw search.failure;
  }

  private async scan(stretch: HeldStretch): Promise<void> {
    const { source, reader, roster, search, options } = this;
    const scanned = await search.scan(reader.previous, stretch);
    if (!scanned) return;
    const candidates = await roster.candidatesIn(scanned, reader.previous !== undefined && !reader.ended);
    for (const pass of this.passes) pass.takeScan(scanned, reader.position);
    const isAlone = source.format.channels === 1 || this.options.channel !== undefined;
    if (candidates.length === 0 && isAlone && roster.all.length === 0)
      candidates.push({ target: wholeBand(scanned), standing: 'blind' });
    if (candidates.length === 0) return;
    // The next scan confirms or corrects what this one found.
    if (reader.previous) this.scansDue = Math.max(this.scansDue, 1);
    const backlog = joined(reader.previous, stretch);
    // The passes hear the same faults, so the first speaks for all.
    const warn = this.passes.some(({ isIdle }) => !isIdle) ? undefined : options.warn;
    const pass = await Pass.open({ source, reader, roster, scanned, candidates, backlog, options, warn });
    this.passes.push(pass);
    if (candidates[0].standing !== 'blind') {
      this.firstScan ??= scanned;
      search.settle();
    }
    await pass.feed(backlog.pieces, backlog.frames);
  }

  private async result(): Promise<DownloadResult> {
    const { source, reader, options } = this;
    const scanned = this.firstScan ?? this.search.scanned!;
    const targets = await this.roster.results(options.warn);
    if (targets.length === 0) options.warn?.(nothingFound(scanned));
    const pilot = pilotOf(scanned.status, scanned.settings);
    for (const text of [...targets.map(complaintOf), pilotAdvice(targets, scanned.result.targets, pilot)])
      if (text) options.warn?.(text);
    const { pilotHz, anglesRelative, frequenciesRelative, channels } = this.status ?? scanned.status;
    return {
      targets,
      samples: reader.position - this.start,
      gapSamples: reader.gapFrames,
      pilotHz,
      anglesRelative,
      frequenciesRelative,
      channels,
      packets: source.packets && { ...source.packets },
      startS: Math.min(reader.current!.start / rateOf(source.format), ...targets.map(({ startS }) => startS)),
    };
  }
}

/** Finds the carriers in a stream, those that come on later included, and decodes each. The caller closes the stream. */
export async function download(
  stream: SampleStream,
  settings: ArraySettings = {},
  options: DownloadOptions = {},
): Promise<DownloadResult> {
  const { durationS = Infinity, maxTargets = 1, goldCode = 0, signal } = options;
  checkDuration(durationS);
  if (!(maxTargets >= 1)) throw new UsageError(`There must be room for a target, not for ${maxTargets}.`);
  if (!Number.isInteger(goldCode) || goldCode < 0 || goldCode > MAX_GOLD_CODE)
    throw new UsageError(`A Gold code is a whole number from 0 to ${MAX_GOLD_CODE}, not ${goldCode}.`);
  const array = await resolveSettings(settings);
  const source = untilAborted(stream, signal);
  const start = await skip(source, options.skipS).finally(() => signal?.throwIfAborted());
  const end = start + Math.ceil(durationS * rateOf(stream.format));
  const reader = new StretchReader(source, excerptFrames(stream, undefined), start, end);
  const endSpares = startSpares(sparesFor(source, options));
  return new Download(source, reader, array, options).run().finally(endSpares);
}
