// Throughput per watt, where there is a meter; and per CPU-second, which needs none.
import { idleWatts, measureEnergy, openMeter, type Meter } from '../../host/devices/power/meter.js';
import { sum } from '../../host/dsp/statistics.js';
import { downloader } from './chain.js';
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
import { runner, type Speed, speedsOf } from './memory.js';

const SHARE = 1 / 2;
/** A smaller step from idle is within the noise of a meter, and dividing by it would give a flattering figure. */
const MIN_RISE = 1.02;

/** The mean power over some work, and the work's rate over the same time. */
interface Metered {
  watts: number;
  perS: number;
}

const perCpuSecond = (runs: readonly Speed[]): Figure =>
  figure(
    'power.per-cpu-second',
    'samples per CPU-second',
    'MS',
    runs.map(({ status, cpuS }) => status.frames / cpuS / 1e6),
  );

/** Repeats `work`, which returns how much it did, for as long as the meter needs. */
async function metered(
  { signal }: BenchContext,
  meter: Meter,
  work: () => Promise<number>,
): Promise<Metered> {
  const { result, seconds, meanW } = await measureEnergy(meter, async () => {
    const [startMs, amounts] = [performance.now(), [await work()]];
    while (performance.now() - startMs < 1000 * meter.minimumS) {
      signal.throwIfAborted();
      amounts.push(await work());
    }
    return sum(amounts);
  });
  return { watts: meanW, perS: result / seconds };
}

const wattsOf = (rounds: Metered[]): number[] => rounds.map(({ watts }) => watts);
const ratesOf = (rounds: Metered[]): number[] => rounds.map(({ perS }) => perS);

async function withMeter(context: BenchContext, meter: Meter): Promise<Figure[]> {
  context.notice(`Power is measured by ${meter.name}, which covers ${meter.covers}.`);
  const counts = threadCounts(context.threads);
  const runs: Speed[] = [];
  const formers = counts.map((threads) => {
    const run = runner(context, {}, SHARE, threads);
    return async (): Promise<number> => {
      const done = await run();
      if (threads === context.threads) runs.push(done);
      return done.status.frames / 1e6;
    };
  });
  const download = await downloader(context);
  await formers[0]();
  const [idleRounds, chain, ...byThreads] = await inTurns<Metered>(context, [
    async () => ({ watts: await idleWatts(meter, undefined, context.signal), perS: 0 }),
    () => metered(context, meter, async () => (await download()).bits / 1e9),
    ...formers.map((form) => () => metered(context, meter, form)),
  ]);
  const [idle, gross, speeds] = [wattsOf(idleRounds), wattsOf(byThreads.at(-1)!), ratesOf(byThreads.at(-1)!)];
  const aboveIdle = (watts: number[]): number[] => watts.map((one, round) => one - idle[round]);
  const efficiency = (id: string, name: string, formingW: number[], decodingW: number[]): Figure[] => [
    figure(`power.${id}.per-watt`, `per watt, ${name}`, 'MS/s/W', ratios(speeds, formingW)),
    figure(
      `power.${id}.per-gigasample`,
      `per gigasample, ${name}`,
      'J',
      multiplied(ratios(formingW, speeds), 1000),
    ),
    figure(`power.${id}.per-gigabit`, `per decoded gigabit, ${name}`, 'J', ratios(decodingW, ratesOf(chain))),
  ];
  const rises = Math.min(...gross, ...wattsOf(chain)) > Math.max(...idle) * MIN_RISE;
  if (!rises) context.notice('The meter shows no clear rise under load, so there are no figures above idle.');
  return [
    forContext(figure('power.idle', 'idle', 'W', idle)),
    forContext(figure('power.working', 'forming beams', 'W', gross)),
    figure('power.rate', '  at a rate of', 'MS/s', speeds),
    forContext(figure('power.decoding', 'downloading two satellites', 'W', wattsOf(chain))),
    figure('power.decoded', '  at a rate of', 'Mbit/s', multiplied(ratesOf(chain), 1000)),
    ...efficiency('gross', 'gross', gross, wattsOf(chain)),
    ...(rises ? efficiency('above-idle', 'above idle', aboveIdle(gross), aboveIdle(wattsOf(chain))) : []),
    ...byThreads.flatMap((rounds, n) => [
      figure(
        `power.per-watt.threads-${counts[n]}`,
        `per watt, gross, ${counts[n]} thread${n ? 's' : ''}`,
        'MS/s/W',
        ratios(ratesOf(rounds), wattsOf(rounds)),
      ),
      figure(`power.rate.threads-${counts[n]}`, '  at a rate of', 'MS/s', ratesOf(rounds)),
    ]),
    perCpuSecond(runs),
  ];
}

export async function benchPower(context: BenchContext): Promise<Figure[]> {
  const meter = await openMeter(context.meter, { warn: context.notice, signal: context.signal });
  try {
    if (meter) return await withMeter(context, meter);
    context.notice(
      'There is no power meter, so there are no watts: only samples per CPU-second. See --meter.',
    );
    const run = runner(context, {}, SHARE, context.threads);
    await run();
    const [runs] = await inTurns(context, [run]);
    return [figure('power.rate', 'forming beams', 'MS/s', speedsOf(runs)), perCpuSecond(runs)];
  } finally {
    await meter?.close();
  }
}
