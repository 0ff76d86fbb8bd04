// From samples to a list of targets.
import { type SampleStream, rateOf } from '../capture/stream.js';
import type { ArraySettings, ChannelStatus, PipelineStatus } from '../engine/types.js';
import { LnbeamError, UsageError } from '../base/errors.js';
import type { Band } from '../base/units.js';
import { Cells } from './cells.js';
import { Excerpt, excerptFrames, skip } from './excerpt.js';
import { canSearch, findIn } from './detection/find.js';
import { checkImages } from './images.js';
import { angleFrequencyMap } from './map.js';
import { measure, type CovariancePass } from './measure.js';
import { findOptionsOf } from './pilot.js';
import type { AngleFrequencyMap, FindOptions, TargetList } from './types.js';
import { zoomed } from './detection/zoom.js';
import { resolveSettings } from '../engine/settings.js';

export interface ScanOptions extends Pick<FindOptions, 'method' | 'window' | 'warn'> {
  /** How much of the stream to scan; by default 40 ms or 2²⁰ frames, whichever is more, within 64 MB. */
  durationS?: number;
  /** How much of the stream to pass over first. */
  skipS?: number;
  /** Use this channel alone, as if it were the only one. */
  channel?: number;
  /** Also give power against angle and frequency. */
  map?: boolean;
}

export interface ScanResult
  extends TargetList, Pick<PipelineStatus, 'anglesRelative' | 'frequenciesRelative'> {
  /** Of each channel, gaps included, and how long they last. */
  samples: number;
  durationS: number;
  /** The sky frequencies that were searched. */
  band: Band;
  pilotHz: number | null;
  channels: ChannelStatus[];
  map?: AngleFrequencyMap;
}

/** A scan, and what it was made from. */
export interface Scanned extends CovariancePass {
  result: ScanResult;
  cells: Cells;
}

/** The samples were too few, or too broken, to count sources in. */
export class TooShortError extends LnbeamError {}

/** Undefined when there is too little to search. */
function cellsOf({ covariance, positionsM }: CovariancePass, channel: number | undefined): Cells | undefined {
  if (channel !== undefined && covariance?.channelGains[channel] === 0)
    throw new LnbeamError(`There is nothing in channel ${channel} to use: it is dead, or has no pilot.`);
  const channelGains = covariance?.channelGains.map((gain, n) => ((channel ?? n) === n ? gain : 0));
  const cells = covariance && new Cells({ ...covariance, channelGains: channelGains! }, positionsM);
  return cells && canSearch(cells) ? cells : undefined;
}

function tooShort(status: PipelineStatus): TooShortError {
  return new TooShortError(
    status.gapFrames > 0
      ? `Too little of the ${status.frames} samples lies between gaps to scan. Scan more, or stop the loss of packets.`
      : `The capture is too short to scan: ${status.frames} samples hold too few whole spectra. Give more samples, or a wider --band.`,
  );
}

export async function scanExcerpt(
  excerpt: Excerpt,
  settings: ArraySettings,
  options: ScanOptions,
): Promise<Scanned> {
  const { method, window, warn, channel } = options;
  const stream = excerpt.open();
  const { channels } = stream.format;
  if (channel !== undefined && !(Number.isInteger(channel) && channel >= 0 && channel < channels))
    throw new UsageError(`The channel must be from 0 to ${channels - 1}, not ${channel}.`);
  const measured = await measure(excerpt, settings, warn);
  const { status, output, covariance, positionsM } = measured;
  const cells = cellsOf(measured, channel);
  if (!cells) throw tooShort(status);
  const finding = { method, window, warn, ...findOptionsOf(stream.format, status, settings) };
  const list = await checkImages(findIn(cells, finding), finding.mirrorHz, excerpt, settings, cells.channels);
  const result: ScanResult = {
    ...list,
    targets: await zoomed(list.targets, excerpt, measured, cells, finding, (again) =>
      cellsOf(again, channel),
    ),
    samples: status.frames,
    durationS: status.frames / rateOf(stream.format),
    band: output.band,
    pilotHz: status.pilotHz,
    anglesRelative: status.anglesRelative,
    frequenciesRelative: status.frequenciesRelative,
    channels: status.channels,
    ...(options.map && { map: angleFrequencyMap(covariance!, positionsM, { window }) }),
  };
  return { ...measured, cells, result };
}

/** Finds the sources in the next stretch of a stream. The caller closes the stream. */
export async function scan(
  stream: SampleStream,
  settings: ArraySettings = {},
  options: ScanOptions = {},
): Promise<ScanResult> {
  const frames = excerptFrames(stream, options.durationS, options.warn);
  const array = await resolveSettings(settings);
  const excerpt = await Excerpt.hold(stream, frames, await skip(stream, options.skipS));
  return (await scanExcerpt(excerpt, array, options)).result;
}
