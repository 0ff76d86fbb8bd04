import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { renderScene, skyStream } from '../../../../hil/sky/index.js';
import { alignClocks } from '../../../../host/capture/clocks/align.js';
import { parseDatatype } from '../../../../host/capture/datatype.js';
import { memoryStream } from '../../../../host/capture/memory-stream.js';
import { align, dongleScene, horns, measure } from './support.js';

const PAIR = horns([0.002, 0.011], [100, -100], [150e3, -90e3]);

it('finds starts and clock errors that the oscillators say nothing of', async () => {
  const { clocks, worst, frames, warnings } = await align(
    dongleScene(PAIR, 0.15, { phaseNoise: -65, snrDb: 6 }),
  );
  expect(clocks[1].clockPpm).toBeCloseTo(-199.98, 0);
  // At 11 ms the second takes its first sample, and the first has taken 9 ms of them.
  expect(clocks[1].lagSamples).toBeCloseTo(-0.009 * 2.4e6 * (1 + 100e-6), 0);
  expect(Math.abs(frames - (0.15 - 0.009) * 2.4e6)).toBeLessThan(8);
  expect(worst).toBeLessThan(0.05);
  expect(warnings).toEqual([]);
});

it('silences a channel that drops samples, and never gives it misaligned', async () => {
  const events = [{ atS: 0.33, horn: 0, dropSamples: 3 }];
  const scene = dongleScene(horns([0, 0.001, 0.002], [3, -21, 14]), 0.45, {
    sampleRateHz: 1e6,
    snrDb: 6,
    events,
  });
  const { clocks, worst, silentS, warnings } = await align(scene, { against: 1 });
  expect(clocks.map(({ slips }) => slips)).toEqual([1, 0, 0]);
  expect(worst).toBeLessThan(0.05);
  expect(silentS[0]).toBeGreaterThan(0);
  expect(silentS[0]).toBeLessThan(0.035);
  expect(silentS.slice(1)).toEqual([0, 0]);
  expect(warnings).toEqual([
    expect.stringMatching(/^channel 0: it stopped matching the others/),
    expect.stringMatching(/^channel 0: its clock was found .* 3 samples earlier/),
  ]);
});

it('gives the same bytes however the samples arrive and are read', async () => {
  const scene = dongleScene(PAIR, 0.05);
  const digestOf = async (chunkFrames: number, readFrames: number) => {
    const [stream, hash, into] = [
      alignClocks(skyStream(scene, { chunkFrames })),
      createHash('sha1'),
      new Uint8Array(16 * readFrames),
    ];
    for (let result; (result = await stream.read(into)).kind === 'samples';)
      hash.update(into.subarray(0, 16 * result.frames));
    return hash.digest('hex');
  };
  expect(await digestOf(777, 333)).toBe(await digestOf(50_000, 70_001));
});

it('passes a shared gap on, and searches afresh after a break', async () => {
  const [first, second] = [
    horns([0, 0.0001], [100, -100], [150e3, -90e3]),
    horns([0.004, 0], [100, -100], [150e3, -90e3]),
  ].map((own) => dongleScene(own, 0.06));
  const bytes = renderScene(first);
  const pieces = [
    bytes.subarray(0, 4 * 80_000),
    { kind: 'gap', frames: 30_000, reason: 'lost' } as const,
    bytes.subarray(4 * 110_000),
    { kind: 'break', reason: 'restarted' } as const,
    renderScene(second),
  ];
  const stream = alignClocks(memoryStream({ ...skyStream(first).format, frames: undefined }, pieces));
  const { others, windows } = await measure(stream, first);
  const gaps = others.filter(({ kind }) => kind === 'gap');
  // The channels are 240 samples apart, so that much of each one's gap has samples in the other.
  expect(Math.abs(gaps.reduce((sum, gap: any) => sum + gap.frames, 0) - (30_000 - 260))).toBeLessThan(10);
  expect(others.slice(gaps.length)).toMatchObject([{ kind: 'break', reason: 'restarted' }]);
  expect(stream.clocks![1]).toMatchObject({ clockState: 'aligned', slips: 0 });
  expect(Math.abs(windows.at(-1)!.errors[1]!)).toBeLessThan(0.1);
});

it('ends with the shared time when the radios stop together, and goes on when one stops early', async () => {
  const scene = dongleScene(horns([0, 0, 0], [3, -21, 14], [0, 2e3, -3e3]), 5, { sampleRateHz: 50e3 });
  const bytes = renderScene(scene);
  const { format } = skyStream(scene);
  const plane = (channel: number, frames: number) =>
    new Uint16Array(bytes.buffer).filter((_, at) => at % 3 === channel && at < 3 * frames);
  const framesOf = async (lengths: number[], warnings: string[] = []) => {
    const parts = lengths.map((frames, n) =>
      memoryStream({ ...format, channels: 1 }, new Uint8Array(plane(n, frames).buffer)),
    );
    const stream = alignClocks({ ...memoryStream(format, []), parts }, 0, (warning) =>
      warnings.push(warning),
    );
    return (await measure(stream, scene, { every: 100 })).frames;
  };
  expect(await framesOf([250_000, 200_000, 250_000])).toBeCloseTo(200_000, -1.5);
  expect(await framesOf([200_000, 200_000, 200_000])).toBe(200_000);
  const warnings: string[] = [];
  expect(await framesOf([100_000, 250_000, 250_000], warnings)).toBeCloseTo(250_000, -1.5);
  expect(warnings[0]).toMatch(/^channel 0: its source ended early/);
});

it('refuses channels that share only tones', async () => {
  const scene = dongleScene(PAIR, 0.03);
  await expect(align({ ...scene, sources: scene.sources.slice(1) })).rejects.toThrow(
    /no two of them share a wideband signal/,
  );
});

it('aligns real samples', async () => {
  const sources = [{ kind: 'band', frequencyHz: 1255.6e6, bandwidthHz: 500e3, snrDb: 3 } as const];
  const stream = alignClocks(
    skyStream(dongleScene(horns([0, 0.001], [0, 50], [0, 30e3]), 0.08, { datatype: 'ri16_be', sources })),
  );
  await stream.read(new Uint8Array(64));
  expect(stream.format.datatype).toEqual(parseDatatype('rf32_le'));
  expect(stream.clocks![1].lagSamples).toBeCloseTo(-2400, 0);
  expect(stream.clocks![1].clockPpm).toBeCloseTo(50, -0.5);
});
