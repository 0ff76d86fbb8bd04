// The whole pipeline on samples in memory: the thesis's job, and how it grows.
import { formBeams, type Formed } from './beams.js';
import {
  type BenchContext,
  type Figure,
  figure,
  forContext,
  inTurns,
  ratios,
  multiplied,
  threadCounts,
} from './figure.js';
import { ceilingMeter } from './kernels.js';
import { LOOP_FRAMES, THESIS_SHAPE, Workload, type Shape } from './workload.js';

/** The share of the longest run's work that each of these is given. */
const SHARES = { thesis: 1 / 2, growth: 1 / 8 };
const MIN_FRAMES = 4 * LOOP_FRAMES;
const CHANNELS = [4, 5, 7, 8, 16, 64];
const BEAMS = [1, 2, 8, 64];
/** Each keeps the thesis's band. */
const FORMATS: [datatype: string, sampleRateHz: number][] = [
  ['ri16_le', 200e6],
  ['rf32_le', 200e6],
  ['ci8', 100e6],
  ['ci16_le', 100e6],
  ['cf32_le', 100e6],
];

export interface Speed extends Formed {
  /** In each channel. */
  megasamplesPerS: number;
}

/** Returns a function that forms `share` of the longest run's work, in frames times channels and beams. */
export function runner(
  context: BenchContext,
  change: Partial<Shape>,
  share: number,
  threads = 1,
): () => Promise<Speed> {
  const shape = { ...THESIS_SHAPE, ...change };
  const workload = new Workload(shape);
  const lighter = (THESIS_SHAPE.channels + THESIS_SHAPE.beams / 2) / (shape.channels + shape.beams / 2);
  const frames = Math.max(MIN_FRAMES, Math.round(share * context.durationS * shape.sampleRateHz * lighter));
  return async () => {
    const formed = await formBeams(workload, workload.stream(frames), { threads, frames });
    return { ...formed, megasamplesPerS: frames / formed.elapsedS / 1e6 };
  };
}

export const speedsOf = (runs: readonly Pick<Speed, 'megasamplesPerS'>[]): number[] =>
  runs.map((run) => run.megasamplesPerS);

export async function benchMemory(context: BenchContext): Promise<Figure[]> {
  const counts = threadCounts(context.threads);
  const rivals = counts.map((threads) => runner(context, {}, SHARES.thesis, threads));
  await runner(context, {}, SHARES.growth)();
  const ceiling = ceilingMeter();
  const [ceilings, ...runs] = await inTurns(context, [
    () => ceiling() / 1e6,
    ...rivals.map((rival) => async () => (await rival()).megasamplesPerS),
  ]);
  const shares = multiplied(ratios(runs[0], ceilings), 100);
  return runs.flatMap((values, n) => [
    figure(`memory.threads-${counts[n]}`, `${counts[n]} thread${n ? 's' : ''}`, 'MS/s', values),
    ...(n === 0 ? [figure('memory.peak', "  share of the core's peak", '%', shares)] : []),
  ]);
}

/** The sky as the phase reference, in turn with the pilot on the same job. */
export async function benchSky(context: BenchContext): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [channels, share] of [
    [4, SHARES.thesis],
    [16, SHARES.growth],
  ]) {
    const rivals = (['sky', 'pilot'] as const).map((reference) =>
      runner(context, { channels, reference }, share, context.threads),
    );
    for (const rival of rivals) await rival();
    const [sky, pilot] = (await inTurns(context, rivals)).map(speedsOf);
    figures.push(
      figure(`sky.channels-${channels}`, `${channels} channels`, 'MS/s', sky),
      figure(`sky.channels-${channels}.ratio`, '  against the pilot', '×', ratios(sky, pilot)),
    );
  }
  return figures;
}

export async function benchGrowth(context: BenchContext): Promise<Figure[]> {
  const measure = async (changes: Partial<Shape>[]): Promise<number[][]> => {
    const rivals = changes.map((change) => runner(context, change, SHARES.growth));
    await rivals[0]();
    return (await inTurns(context, rivals)).map(speedsOf);
  };
  const byChannels = await measure(CHANNELS.map((channels) => ({ channels })));
  const byBeams = await measure(BEAMS.map((beams) => ({ beams })));
  const byFormat = await measure(FORMATS.map(([datatype, sampleRateHz]) => ({ datatype, sampleRateHz })));
  const further = (beams: number): Figure => {
    const times = ratios(byBeams[BEAMS.indexOf(THESIS_SHAPE.beams)], byBeams[BEAMS.indexOf(beams)]);
    const shares = times.map((time) => (100 * (time - 1)) / (beams - THESIS_SHAPE.beams));
    return figure(
      `growth.further-beam-${beams}`,
      `each further beam, from 2 to ${beams}`,
      '% more time',
      shares,
    );
  };
  return [
    ...CHANNELS.map((count, n) =>
      figure(`growth.channels-${count}`, `${count} channels`, 'MS/s', byChannels[n]),
    ),
    figure(
      'growth.channel-cost-16',
      'a sample of one of 16 channels, against one of 4',
      '× the time',
      ratios(byChannels[CHANNELS.indexOf(4)], byChannels[CHANNELS.indexOf(16)]).map((ratio) => ratio / 4),
    ),
    ...BEAMS.map((count, n) =>
      figure(`growth.beams-${count}`, `${count} beam${n ? 's' : ''}`, 'MS/s', byBeams[n]),
    ),
    ...BEAMS.filter((count) => count > THESIS_SHAPE.beams)
      .map(further)
      .map(forContext),
    ...FORMATS.map(([datatype, rateHz], n) =>
      figure(`growth.${datatype}`, `${datatype} at ${rateHz / 1e6} MS/s`, 'MS/s', byFormat[n]),
    ),
  ];
}
