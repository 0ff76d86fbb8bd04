import { expect, it } from 'vitest';
import { skyStream, type Source } from '../../../../hil/sky/index.js';
import { alignClocks } from '../../../../host/capture/clocks/align.js';
import { align, dongleScene, horns, measure } from './support.js';

const FOUR = horns([0.002, 0.031, 0.013, 0], [3, -21, 14, 38]);
const slips = ({ clocks }: Awaited<ReturnType<typeof align>>) => clocks.map((clock) => clock.slips);

/** `LNBEAM_DRIFT_RATE=2.4e6` runs it at a dongle's usual rate, which takes some minutes. */
it('follows ten minutes of clocks that drift by 2 ppm, in flat memory', async () => {
  const sampleRateHz = Number(process.env.LNBEAM_DRIFT_RATE ?? 250e3);
  const [first, second] = horns([0, 0.02], [30, -45], [0.01 * sampleRateHz, -0.02 * sampleRateHz]);
  const scene = dongleScene([first, { ...second, clock: { ...second.clock, driftPpmPerS: 2 / 600 } }], 600, {
    sampleRateHz,
  });
  const stream = alignClocks(skyStream(scene));
  const heldMb: number[] = [];
  const timer = setInterval(() => {
    const { heapUsed, external } = process.memoryUsage();
    heldMb.push((heapUsed + external) / 1e6);
  }, 50);
  const read = stream.read.bind(stream);
  stream.read = async (into) => (await new Promise(setImmediate), read(into));
  const { windows } = await measure(stream, scene, { every: Math.round(sampleRateHz / 50e3) });
  clearInterval(timer);
  const errors = windows.map(({ errors: [, error] }) => Math.abs(error ?? Infinity));
  // The least of a stretch is what is left after a collection.
  const [middleMb, lastMb] = [0.2, 0.8].map((from) =>
    Math.min(...heldMb.slice(from * heldMb.length, (from + 0.2) * heldMb.length)),
  );
  const rms = Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
  console.log(
    `Delay error: ${Math.max(...errors).toFixed(3)} at most, ${rms.toFixed(4)} RMS. Memory: ${middleMb.toFixed(0)}, then ${lastMb.toFixed(0)} MB.`,
  );
  expect(Math.max(...errors)).toBeLessThan(0.05);
  expect(stream.clocks![1].clockPpm).toBeCloseTo(-73, 1);
  // The test's own list of errors grows by about 2 MB.
  expect(lastMb - middleMb).toBeLessThan(6);
});

it('finds starts 2 s apart, through the worst clocks and oscillators', async () => {
  const apart = horns([2, 0, 1], [100, -100, 60], [200e3, -250e3, 0]).map((horn, n) => ({
    ...horn,
    driftHzPerS: 10e3 * (n - 1),
  }));
  const { worst, silentS, clocks } = await align(dongleScene(apart, 2.5, { phaseNoise: -65 }), { every: 4 });
  expect(clocks[1].lagSamples).toBeCloseTo(4.8e6 * (1 - 100e-6), 0);
  expect(silentS).toEqual([0, 0, 0]);
  expect(worst).toBeLessThan(0.05);
});

it('finds a carrier 6 dB under the noise', async () => {
  const { worst, silentS } = await align(dongleScene(FOUR, 0.6, { snrDb: -6 }), { every: 4 });
  expect(silentS).toEqual([0, 0, 0, 0]);
  expect(worst).toBeLessThan(0.12);
});

it('finds a channel again after it has lost a second', async () => {
  const result = await align(
    dongleScene(FOUR.slice(1), 1.8, { events: [{ atS: 0.3, horn: 2, dropSamples: 2.4e6 }] }),
    { every: 4 },
  );
  expect(slips(result)).toEqual([0, 0, 1]);
  expect(result.silentS[2]).toBeLessThan(1.45);
  expect(result.worst).toBeLessThan(0.05);
});

it('is not taken in by a transport stream that nearly repeats every 8 packets', async () => {
  const scene = dongleScene(horns([0, 0.1], [3, -21]), 1.2, {
    events: [{ atS: 0.7, horn: 1, dropSamples: 200_000 }],
  });
  const carrier = {
    ...scene.sources[0],
    kind: 'dvbs',
    codeRate: '1/2',
    message: 'The same again.',
  } as Source;
  const { clocks } = await align({ ...scene, sources: [carrier] }, { every: 100 });
  expect(clocks[1]).toMatchObject({ clockState: 'aligned', slips: 1 });
  expect(clocks[1].lagSamples).toBeCloseTo(-240_000, -1);
  expect(clocks[1].latestLagSamples).toBeCloseTo(-440_000 - 24 * 2.4, -2);
});

it('starts without a reference that hears nothing, and takes its clock once it does', async () => {
  const scene = dongleScene([{ ...FOUR[0], covered: true }, ...FOUR.slice(1)], 1, {
    events: [{ atS: 0.6, horn: 0, covered: false }],
  });
  const { clocks, silentS, warnings } = await align(scene, { every: 4 });
  expect(silentS.slice(1)).toEqual([0, 0, 0]);
  expect(warnings[0]).toMatch(/^channel 0: it shares no wideband signal/);
  [0, -24, 11, 35].forEach((ppm, n) => expect(clocks[n].clockPpm).toBeCloseTo(ppm, 0));
});

it('coasts through a time with nothing to correlate', async () => {
  const events = [false, true].map((on) => ({ atS: on ? 0.9 : 0.5, source: 'carrier', on }));
  const result = await align(dongleScene(horns([0, 0.0001, 0.0002], [3, -21, 14]), 1.2, { events }), {
    every: 4,
  });
  expect([result.silentS, slips(result), result.warnings]).toEqual([[0, 0, 0], [0, 0, 0], []]);
  expect(result.worst).toBeLessThan(0.1);
});
