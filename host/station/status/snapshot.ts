// A station's status, gathered from its parts. Nothing that is stale is shown as if it were live.
import { DEFAULTS } from '../../array/defaults.js';
import type { StreamFormat } from '../../capture/stream.js';
import type { ArraySettings } from '../../engine/types.js';
import type { AddedDownloads } from '../added-downloads.js';
import type { BeamPath } from '../beam-path.js';
import type { StationContext } from '../context.js';
import { NOT_RECEIVING } from '../outputs/output.js';
import type { StationSettings } from '../settings/settings.js';
import type { FrontEnd } from '../source/front-end.js';
import type { HornStatus, InputStatus, StationStatus } from '../types.js';
import { beamStatuses } from './beams.js';
import { isInSum } from './health.js';

interface StationParts {
  settings: StationSettings;
  context: StationContext;
  front: FrontEnd;
  path: BeamPath;
  added: AddedDownloads;
}

interface Moment extends Pick<StationStatus, 'state' | 'uptimeS' | 'simulated'> {
  /** Whether samples arrive and reach a pipeline. */
  flowing: boolean;
  /** The last status tells how things ended, so it keeps the last readings. */
  isEnding: boolean;
}

/** What is shown of a horn whose samples are not arriving. */
const UNHEARD = {
  frequencyErrorHz: null,
  frequencyOffsetHz: null,
  phaseRad: null,
  cn0DbHz: null,
  levelDbfs: null,
  coherence: null,
};

export function inputStatusOf(format: StreamFormat, array: ArraySettings): InputStatus {
  const { sampleRateHz = DEFAULTS.sampleRateHz, frequencyHz = DEFAULTS.frequencyHz } = format;
  const { pilot = 'auto', pilotSearchHz = DEFAULTS.pilotSearchHz, inverted = false } = array;
  const [centreHz, reachHz] =
    typeof pilot === 'number' ? [pilot, pilotSearchHz] : [frequencyHz, sampleRateHz / 2];
  const pilotSearch =
    pilot === 'none' || pilot === 'sky' ? null : { lowHz: centreHz - reachHz, highHz: centreHz + reachHz };
  return { datatype: format.datatype.name, sampleRateHz, frequencyHz, inverted, pilotSearch };
}

function hornStatuses(path: BeamPath, { lnb }: FrontEnd, { flowing, isEnding }: Moment): HornStatus[] {
  const isFresh = isEnding || (flowing && path.supervisor.current);
  return path.pipeline.status().channels.map((channel, n) => ({
    ...channel,
    ...(!isFresh && { ...UNHEARD, state: 'acquiring' as const }),
    supply: lnb && (lnb.connected || isEnding) ? (lnb.supplies[n] ?? null) : null,
  }));
}

export function statusOf(
  { settings, context, front, path, added }: StationParts,
  moment: Moment,
): StationStatus {
  const { feed, lnb, roach } = front;
  const { pipeline, meters } = path;
  const { pilotHz, trackingBandwidthHz, threads, shedFrames, anglesRelative, frequenciesRelative } =
    pipeline.status();
  const { outputs, downloads } = path.outputs.status();
  for (const one of downloads) one.added = added.outputs.some(({ name }) => name === one.name);
  const channels = hornStatuses(path, front, moment);
  const isLocked = moment.isEnding || channels.some(isInSum);
  return {
    name: settings.name,
    state: moment.state,
    faults: context.faults.list(),
    uptimeS: moment.uptimeS,
    simulated: moment.simulated,
    source: feed.description,
    input: inputStatusOf(feed.format, settings.array),
    format: pipeline.output,
    positionsM: pipeline.positionsM,
    reference: pipeline.reference,
    pilotHz,
    anglesRelative,
    frequenciesRelative,
    trackingBandwidthHz: isLocked ? trackingBandwidthHz : null,
    channels,
    beams: beamStatuses(path, isLocked),
    maxBeams: path.maxBeams,
    targets: isLocked ? path.monitor.targets : [],
    frames: feed.frames,
    gapFrames: feed.gapFrames,
    shedFrames,
    discardedFrames: feed.discardedFrames,
    packets: feed.packets ?? null,
    lossFraction: meters.lossFraction,
    load: meters.load,
    threads,
    rssBytes: process.memoryUsage.rss(),
    lnb: lnb ? { connected: lnb.connected, mode: lnb.mode } : null,
    roach: roach ? { connected: roach.connected, streaming: roach.streaming } : null,
    power: lnb?.power ?? null,
    outputs,
    downloads: isLocked ? downloads : downloads.map((one) => ({ ...one, ...NOT_RECEIVING })),
    recoveries: {
      lnb: lnb?.recoveries ?? 0,
      roach: roach?.recoveries ?? 0,
      stream: front.recoveries,
      pipeline: path.supervisor.recoveries,
    },
    events: [...context.log.recent],
  };
}
