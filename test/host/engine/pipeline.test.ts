import { describe, expect, it } from 'vitest';
import { steeredBeam } from '../../../host/array/steering.js';
import { planBand } from '../../../host/engine/plan/band-plan.js';
import { Pipeline } from '../../../host/engine/pipeline.js';
import { cyclesAt } from '../../../host/engine/beamform/rotation.js';
import type { PipelineOptions } from '../../../host/engine/types.js';
import { UsageError } from '../../../host/base/errors.js';
import { pilot, skyStream, THESIS_PILOT_HZ } from '../../../hil/sky/index.js';
import { expectGain, form, SMALL, smallHorns, smallScene, smallTones } from '../../qualification/support.js';

const beam = (id: string, angleDeg = 2) => steeredBeam(id, { angleDeg });
const open = (options: Partial<PipelineOptions> = {}, frames: number | undefined = undefined) =>
  Pipeline.open(skyStream(smallScene({ frames })), SMALL, { beams: [beam('a')], threads: 2, ...options });

describe('an endless run', () => {
  it('stops with all that was read delivered, in order', async () => {
    const pipeline = await open();
    let next = 0;
    const status = await pipeline.run({
      onBlock({ sampleStart, sampleCount }) {
        expect(sampleStart).toBe(next);
        next += sampleCount;
        if (next > 50_000) pipeline.stop();
      },
    });
    expect(next * pipeline.output.decimation).toBe(status.frames);
    await expect(pipeline.run()).rejects.toThrow(/only once/);
  });

  it('delivers nothing after an abort, and fails with its reason', async () => {
    const pipeline = await open();
    let blocks = 0;
    const run = pipeline.run({ onBlock: () => void (++blocks === 2 && pipeline.abort(new Error('stuck'))) });
    await expect(run).rejects.toThrow('stuck');
    expect(blocks).toBe(2);
  });

  it('ends at a signal, and does not start under one that is aborted', async () => {
    const stop = new AbortController();
    const run = (await open()).run({ signal: stop.signal, onBlock: () => stop.abort(new Error('enough')) });
    await expect(run).rejects.toThrow('enough');
    await expect((await open()).run({ signal: stop.signal })).rejects.toThrow('enough');
  });

  it('ends when a loop over its blocks is left', async () => {
    const pipeline = await open();
    for await (const { sampleStart } of pipeline) if (sampleStart > 0) break;
    await expect(pipeline.run()).rejects.toThrow(/only once/);
  });

  it("ends with a consumer's error", async () => {
    await expect((await open()).run({ onBlock: () => Promise.reject(new Error('full')) })).rejects.toThrow(
      'full',
    );
  });
});

it('gives a loop the blocks that a hook gets, however slow the loop is, and then any failure', async () => {
  const [hooked, looped]: Float32Array[][] = [[], []];
  await (await open({}, 80_000)).run({ onBlock: ({ beams }) => void hooked.push(beams[0].samples.slice()) });
  for await (const { beams } of await open({}, 80_000)) {
    await new Promise((resolve) => setTimeout(resolve, 2));
    looped.push(beams[0].samples.slice());
  }
  const bytes = (blocks: Float32Array[]) =>
    Buffer.concat(blocks.map((block) => new Uint8Array(block.buffer)));
  expect(looped.length).toBeGreaterThan(2);
  expect(bytes(looped).equals(bytes(hooked))).toBe(true);

  const stop = new AbortController();
  const loop = async () => {
    for await (const block of (await open()).blocks({ signal: stop.signal })) stop.abort(block.sampleStart);
  };
  await expect(loop()).rejects.toBe(0);
});

it('adds and removes beams in the very block that is being prepared', async () => {
  const pipeline = await open({ maxBeams: 2 }, 80_000);
  const plans = [['a'], ['a', 'b'], ['b']];
  const seen: string[][] = [];
  await pipeline.run({
    beforeBlock: () => pipeline.setBeams((plans.shift() ?? ['b']).map((id) => beam(id))),
    onBlock: ({ beams }) => void seen.push(beams.map(({ id }) => id)),
  });
  expect(seen.slice(0, 3)).toEqual([['a'], ['a', 'b'], ['b']]);
  expect(() => pipeline.setBeams(['a', 'b', 'c'].map((id) => beam(id)))).toThrow(/limit is 2/);
});

it.each<[Partial<PipelineOptions>, RegExp]>([
  [{ beams: Array.from({ length: 65 }, (_, n) => beam(`${n}`)) }, /limit is 64/],
  [{ beams: [beam('a'), beam('a')] }, /id of its own/],
  [{ threads: 0 }, /threads/],
])('refuses options that cannot work', async (options, cause) => {
  await expect(open(options)).rejects.toThrow(cause);
  await expect(open(options)).rejects.toBeInstanceOf(UsageError);
});

it('refuses weights that are not numbers', async () => {
  const weights = ({ frequenciesHz }: any) => new Float64Array(8 * frequenciesHz.length).fill(NaN);
  await expect((await open({ beams: [{ id: 'bad', weights }] })).run()).rejects.toThrow(/beam bad/);
});

it('warns that channels are not lined up with no pilot and no calibration', async () => {
  const { warnings } = await form(smallScene({ frames: 8192 }), { pilot: 'none' });
  expect(warnings.join()).toMatch(/no pilot and no calibration/);
});

it.each([6, 7])('sums %d channels, of which some are left over from a set of four', async (count) => {
  const scene = smallScene({ horns: smallHorns(count) });
  expectGain((await form(scene, SMALL)).beams[0], scene, 10 * Math.log10(count) - 0.2);
});

it('locks to a pilot 5 kHz from a DC spike in complex samples', async () => {
  const horns = smallHorns(4, (n) => ({ dc: 0.2, ...(n === 0 && { offsetHz: 5e3 }) }));
  const scene = smallScene({ frequencyHz: THESIS_PILOT_HZ, horns, sources: [pilot(80), ...smallTones()] });
  const { beams, warnings } = await form(scene, SMALL);
  expectGain(beams[0], scene, 5.8);
  expect(warnings).toEqual([]);
});

it("keeps a tone's phase exact after a year of samples", () => {
  const index = 365n * 86_400n * 200_000_000n + 50_000_000n;
  expect(cyclesAt(15_000_000.5, 200e6, index)).toBe(0.125);
});

it.each([1e3, 1e5, 2e6, 30e6, 66e6, 100e6])('plans a band of %d Hz to fit its output rate', (highHz) => {
  const request = {
    sampleRateHz: 200e6,
    complex: false,
    eightBit: true,
    lowHz: 0,
    highHz,
    steeringDelayS: 1e-9,
  };
  const { widthHz, edgeHz, decimation, fftSize, outputSize } = planBand(request);
  expect(widthHz + 2 * edgeHz).toBeLessThanOrEqual((200e6 / decimation / fftSize) * outputSize + 1e-3);
  expect(widthHz).toBeGreaterThan(0.96 * highHz);
});

it("shows a horn's level fall as soon as it loses power", async () => {
  const scene = smallScene({ frames: 600_000, events: [{ atS: 0.04, horn: 1, powered: false }] });
  const { channels } = await (await Pipeline.open(skyStream(scene), SMALL, { beams: [], threads: 1 })).run();
  // The model leaves noise 25 dB under a horn's own, and no signal.
  expect(channels[1].levelDbfs).toBeLessThan(channels[0].levelDbfs! - 24);
});
