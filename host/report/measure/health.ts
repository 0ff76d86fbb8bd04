// One pass of the pipeline over the whole capture, to see what goes wrong anywhere in it.
import type { SampleStream } from '../../capture/stream.js';
import { Pipeline } from '../../engine/pipeline.js';
import type {
  Annotation,
  ArraySettings,
  Covariance,
  LockState,
  PipelineOptions,
  PipelineStatus,
} from '../../engine/types.js';
import { median } from '../../dsp/statistics.js';
import { CovarianceAverage } from '../../targets/average.js';
import { isAboutSamples } from './passes.js';

const MAX_HISTORY_POINTS = 1024;
const MAX_GAP_TIMES = 64;

export interface ChannelHealth {
  /** The share of the capture for which it was in the sum. */
  inSumFraction: number;
  /** Spells in which it lost a pilot that it had. */
  dropouts: number;
  /** Medians over the capture; null where there was never one. */
  cn0DbHz: number | null;
  levelDbfs: number | null;
  /** In the worst block. */
  clippedFraction: number;
  /** The lowest of the capture, from 0 to 1; null where there was never a signal to measure it on. */
  coherence: number | null;
}

export interface CaptureHealth extends Pick<Pipeline, 'output' | 'positionsM' | 'reference'> {
  status: PipelineStatus;
  /** Why the pipeline could make nothing of the samples, or not go on. */
  failure?: string;
  horns: ChannelHealth[];
  /** For each horn, the share of the capture for which it was not locked while another was. */
  aloneShares: number[];
  /** The horns that were left out of the sum at some time because they did not add. */
  incoherent: number[];
  /** Evenly spaced looks at every channel; its C/N₀ is null while it is not locked. */
  history: ({ timeS: number } & Record<'cn0DbHz' | 'levelDbfs' | 'coherence', (number | null)[]>)[];
  gaps: number;
  breaks: number;
  /** When the first few of both began. */
  gapTimesS: number[];
  covariance: Covariance | null;
  /** What gives the same angles and frequencies on another pass over the start. */
  repeat: ArraySettings;
}

const isLocked = (state: LockState): boolean => state === 'locked' || state === 'incoherent';

function medianOf(values: readonly (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? median(known) : null;
}

/** Counts gaps and breaks. A gap that runs on through several blocks is one. */
class HoleCounter {
  readonly counts = { gaps: 0, breaks: 0, gapTimesS: [] as number[] };
  private gapEnd = -1;

  constructor(private readonly sampleRateHz: number) {}

  add(annotations: readonly Annotation[]): void {
    for (const { label, sampleStart, sampleCount } of annotations) {
      const isContinued = label === 'gap' && sampleStart === this.gapEnd;
      if (label === 'gap') this.gapEnd = sampleStart + sampleCount;
      if (label === 'unlocked' || isContinued) continue;
      this.counts[label === 'gap' ? 'gaps' : 'breaks']++;
      if (this.counts.gapTimesS.length < MAX_GAP_TIMES)
        this.counts.gapTimesS.push(sampleStart / this.sampleRateHz);
    }
  }
}

/** The covariance is that of the first `covarianceS` seconds. */
export async function monitorCapture(
  stream: SampleStream,
  settings: ArraySettings,
  covarianceS: number,
  options: Pick<PipelineOptions, 'maxFrames' | 'warn'> & { onProgress?(frames: number): void },
): Promise<CaptureHealth> {
  const pipeline = await Pipeline.open(stream, settings, { ...options, beams: [] });
  const { output, positionsM, reference } = pipeline;
  const average = new CovarianceAverage();
  const worst = positionsM.map(() => ({ dropouts: 0, clippedFraction: 0, locked: false, aloneS: 0 }));
  let countedS = 0;
  const countAloneUntil = (timeS: number): void => {
    if (worst.some(({ locked }) => locked))
      for (const horn of worst) horn.aloneS += horn.locked ? 0 : timeS - countedS;
    countedS = timeS;
  };
  const holes = new HoleCounter(output.sampleRateHz);
  const incoherent = new Set<number>();
  let history: CaptureHealth['history'] = [];
  let [blocks, stride] = [0, 1];
  let repeat: ArraySettings | undefined;
  let failure: string | undefined;
  try {
    await pipeline.run({
      covarianceShare: (timeS) => Number(timeS < covarianceS),
      onCovariance(covariance) {
        average.add(covariance);
        repeat = pipeline.repeatSettings();
      },
      onStateChange(channel, state, timeS) {
        countAloneUntil(timeS);
        if (worst[channel].locked && !isLocked(state)) worst[channel].dropouts++;
        worst[channel].locked = isLocked(state);
        if (state === 'incoherent') incoherent.add(channel);
      },
      // The status is that of the last block prepared, which this hook follows exactly.
      beforeBlock(timeS) {
        const { channels, frames } = pipeline.status();
        options.onProgress?.(frames);
        channels.forEach(({ clippedFraction }, n) => {
          worst[n].clippedFraction = Math.max(worst[n].clippedFraction, clippedFraction);
        });
        if (timeS === 0 || blocks++ % stride > 0) return;
        history.push({
          timeS,
          cn0DbHz: channels.map(({ state, cn0DbHz }) => (isLocked(state) ? cn0DbHz : null)),
          levelDbfs: channels.map(({ levelDbfs }) => levelDbfs),
          coherence: channels.map(({ coherence }) => coherence),
        });
        if (history.length === MAX_HISTORY_POINTS)
          [history, stride] = [history.filter((_, n) => n % 2 === 0), 2 * stride];
      },
      onBlock: ({ annotations }) => holes.add(annotations),
    });
  } catch (error) {
    if (!isAboutSamples(error) || pipeline.status().frames === 0) throw error;
    failure = error.message;
  }
  const status = pipeline.status();
  const horns = status.channels.map((last, n) => ({
    inSumFraction: last.inSumFraction,
    dropouts: worst[n].dropouts,
    cn0DbHz: medianOf([...history.map(({ cn0DbHz }) => cn0DbHz[n]), last.cn0DbHz]),
    levelDbfs: medianOf([...history.map(({ levelDbfs }) => levelDbfs[n]), last.levelDbfs]),
    clippedFraction: Math.max(worst[n].clippedFraction, last.clippedFraction),
    coherence: last.lowestCoherence,
  }));
  const durationS = status.frames / output.decimation / output.sampleRateHz;
  countAloneUntil(durationS);
  const aloneShares = worst.map(({ aloneS }) => aloneS / durationS);
  return {
    output,
    positionsM,
    reference,
    status,
    failure,
    aloneShares,
    incoherent: [...incoherent].sort((a, b) => a - b),
    horns,
    history,
    ...holes.counts,
    covariance: average.value,
    repeat: repeat ?? pipeline.repeatSettings(),
  };
}
