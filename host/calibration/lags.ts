// Each channel's delay to within a sample, by cross-correlating it with the reference.
import { channelBeam } from '../array/steering.js';
import type { SampleStream } from '../capture/stream.js';
import type { ArrayModel } from '../engine/array-model.js';
import {
  COMPLEX_BYTES,
  groupOf,
  laneIndex,
  laneOf,
  LANES,
  POINT_BYTES,
  POINT_FLOATS,
  TWIDDLE_BYTES_PER_POINT,
  WORD_BYTES,
  Workspace,
} from '../dsp/kernels.js';
import { Pipeline } from '../engine/pipeline.js';
import { planPipeline } from '../engine/plan/plan.js';
import type { Warn } from '../base/errors.js';
import { splinePeak } from '../dsp/spline.js';
import { Layout } from '../base/wasm/layout.js';

/** Lags are sought this far, in frames: a little past the 100,000 that the manual promises. */
export const MAX_LAG_FRAMES = 104_000;
const MIN_SIZE = 2 ** 17;
/** The transform holds the longest lag this many times over, so most samples overlap even then. */
const SIZE_PER_LAG = 4;
/** Noise makes a peak of this many times the mean power about once in 10¹⁷ lags. */
const SIGNIFICANCE = 40;
/** Another peak with this share of the best one's power makes the choice doubtful. */
const SECOND_PEAK_POWER = 0.8;

export interface Lag {
  delayS: number;
  /** Another delay that fits nearly as well. */
  secondDelayS?: number;
}

/** The best lag in samples, from the power at each; nothing if noise could have made it. */
function findPeak(
  powerAt: (lag: number) => number,
  maxLag: number,
): { lag: number; second?: number } | undefined {
  let [best, total] = [0, 0];
  for (let lag = -maxLag; lag <= maxLag; lag++) {
    total += powerAt(lag);
    if (powerAt(lag) > powerAt(best)) best = lag;
  }
  const peak = powerAt(best);
  if (!(peak > (SIGNIFICANCE * total) / (2 * maxLag + 1))) return undefined;
  let [before, after] = [best, best];
  while (before > -maxLag && powerAt(before) > peak / 2) before--;
  while (after < maxLag && powerAt(after) > peak / 2) after++;
  let second: number | undefined;
  for (let lag = -maxLag; lag <= maxLag && second === undefined; lag++) {
    if ((lag < before || lag > after) && powerAt(lag) > SECOND_PEAK_POWER * peak) second = lag;
  }
  const around = [-2, -1, 0, 1, 2].map((step) => Math.sqrt(powerAt(best + step)));
  return { lag: best - 2 + splinePeak(around).place, second };
}

/** Returns, for each channel, how much later than the reference it is; nothing if they share no signal. */
export async function findLags(
  stream: SampleStream,
  array: ArrayModel,
  frames: number,
  warn: Warn,
): Promise<(Lag | undefined)[]> {
  const { decimation, groups, jobFrames } = planPipeline(array, array.channels, 1);
  const maxLag = Math.ceil(Math.min(MAX_LAG_FRAMES, frames) / decimation);
  const wanted = Math.min(frames / decimation + maxLag + 2, Math.max(MIN_SIZE, SIZE_PER_LAG * maxLag));
  const size = Math.max(16, 2 ** Math.ceil(Math.log2(wanted)));
  const layout = new Layout();
  const spectra = Array.from({ length: groups }, () => layout.reserve(size * POINT_BYTES));
  const cross = layout.reserve(size * POINT_BYTES);
  const twiddles = layout.reserve(size * TWIDDLE_BYTES_PER_POINT);
  const block = layout.reserve((jobFrames / decimation) * COMPLEX_BYTES);
  const limits = layout.reserve(POINT_BYTES);
  const space = new Workspace(layout.allocate());
  const { kernels, floats } = space;

  const beams = array.positionsM.map((_, channel) => channelBeam(String(channel), channel));
  const energies = beams.map(() => 0);
  // What is left of the transform stays zero, so that no lag wraps round.
  const pipeline = new Pipeline(stream, array, {
    beams,
    threads: 1,
    maxFrames: (size - maxLag) * decimation,
    warn,
  });
  await pipeline.run({
    onBlock({ beams: channels, sampleStart, sampleCount }) {
      channels.forEach(({ samples, energy }, channel) => {
        floats.set(samples, block / WORD_BYTES);
        kernels.fillLane(
          block,
          spectra[groupOf(channel)] + sampleStart * POINT_BYTES,
          laneOf(channel),
          sampleCount,
        );
        energies[channel] += energy;
      });
    },
  });

  space.fillTwiddles(twiddles, size);
  for (const points of spectra) kernels.fft(points, size, twiddles);
  const sampleS = decimation / array.sampleRateHz;
  return spectra.flatMap((points, group) => {
    const own = energies.slice(group * LANES, (group + 1) * LANES);
    floats.set(
      own.map((energy) => Math.sqrt(energy * energies[array.reference])),
      limits / WORD_BYTES,
    );
    kernels.limitedCross(points, size, laneIndex(spectra, array.reference) * WORD_BYTES, limits, cross);
    kernels.inverseFft(cross, size, twiddles);
    return own.map((_, lane): Lag | undefined => {
      if (group * LANES + lane === array.reference) return { delayS: 0 };
      const peak = findPeak((lag) => {
        const at = cross / WORD_BYTES + lane + (lag & (size - 1)) * POINT_FLOATS;
        return floats[at] ** 2 + floats[at + LANES] ** 2;
      }, maxLag);
      return (
        peak && {
          delayS: peak.lag * sampleS,
          secondDelayS: peak.second === undefined ? undefined : peak.second * sampleS,
        }
      );
    });
  });
}
