// The sky as the phase reference, judged from the output samples against the same scene on a perfect array.
import { createHash } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { calibrate } from '../../host/calibration/calibrate.js';
import { memoryStream, type MemoryPiece } from '../../host/capture/memory-stream.js';
import { SkyReadings } from '../../host/engine/reference/sky/readings.js';
import { anchorAtLongitude } from '../../host/targets/orbits/anchor.js';
import { scan } from '../../host/targets/scan.js';
import { fitCarrier } from '../../hil/measure/carrier.js';
import { between, toDb, wrapRad } from '../../hil/measure/index.js';
import { renderScene, skyStream, THESIS_BAND, type Scene, type SceneEvent } from '../../hil/sky/index.js';
import {
  carrier,
  CENTRE_HZ,
  formOnSky,
  formPerfectly,
  horns,
  lossesDb,
  skyScene,
  type SkyRun,
} from '../qualification/sky-support.js';

const [STRONG, WEAK] = [carrier(2.2, 10), carrier(-1.5, 2, { symbolRate: 18e6 })];
const REAL = { datatype: 'ri8', sampleRateHz: 200e6, frequencyHz: 11_750e6, frames: 2 ** 19 };
const ARC_DEG = [4.6, -6.9, -4.6, -2.3, 0, 2.3, 6.9, 9.2, -9.2];
const narrow = (angleDeg: number, snrDb: number, offsetHz: number) =>
  carrier(angleDeg, snrDb, { symbolRate: 2e6, frequencyHz: CENTRE_HZ + offsetHz });
const streamOf = (scene: Scene, pieces: MemoryPiece[]) =>
  memoryStream({ ...skyStream(scene).format, frames: undefined }, pieces);

const SHAPES: [string, Partial<Scene>, SkyRun?][] = [
  ['another seed and angle', { seed: 2, sources: [carrier(-5.1, -1)] }],
  ['real samples', { ...REAL, seed: 3 }, { settings: { band: THESIS_BAND } }],
  [
    'an inverted spectrum',
    { ...REAL, frequencyHz: 11_780e6, inverted: true },
    { settings: { band: THESIS_BAND } },
  ],
  [
    'oscillators 5 MHz off and cables 200 ns apart',
    {
      horns: [5e6, -5e6, 3e6, -3e6].map((offsetHz, n) => ({
        offsetHz,
        delayS: [0, -200e-9, -90e-9, -10e-9][n],
      })),
    },
  ],
  ['two horns', { horns: horns(2) }],
  ['three horns under two carriers', { horns: horns(3), sources: [STRONG, WEAK] }],
  ['64 horns', { horns: horns(64), frames: 2 ** 16, phaseNoise: -75, sources: [carrier(2, -8)] }],
  ['a carrier 8 dB under the noise', { phaseNoise: -75, sources: [carrier(2, -8)] }],
  ['two carriers within a beamwidth', { sources: [carrier(1, 4), carrier(-1, 2)] }],
  [
    'narrow carriers from three directions',
    {
      phaseNoise: -80,
      horns: horns(4, 3, 2e5, 0),
      sources: [narrow(0, 8, 0), narrow(-2, 5, -8.3e6), narrow(3, 5, 8.9e6)],
    },
  ],
  ['a gap of 2 ms', { frames: 2 ** 18 }, { gaps: [{ frame: 70_000, frames: 100_000 }] }],
];

it.each(SHAPES)('has the full gain with %s', async (_, more, run) => {
  const scene = skyScene({ frames: 2 ** 17, ...more });
  const { losses, warnings } = await lossesDb(scene, run, scene.phaseNoise === -80 ? 1e-4 : 20e-6);
  expect(Math.max(...losses.map(Math.abs))).toBeLessThan(0.2);
  expect(warnings).toEqual([]);
});

it.each([1, 2])('puts nine satellites within 0.1° on sixteen horns, at seed %i', async (seed) => {
  const sources = ARC_DEG.map((deg, n) =>
    carrier(deg + 0.2 * Math.sin(seed * n), n ? Math.sin(seed + n) : 3, {
      frequencyHz: CENTRE_HZ + 1e6 * Math.sin(n * seed),
    }),
  );
  const scene = skyScene({ seed, horns: horns(16, seed), phaseNoise: -75, sources });
  const { targets } = await scan(skyStream(scene), { pilot: 'sky', anchorDeg: 4.6 });
  expect(targets).toHaveLength(9);
  for (const { angleDeg } of sources) {
    const seen = targets.flatMap((target) => [target, ...target.aliases]);
    expect(Math.min(...seen.map((place) => Math.abs(place.angleDeg! - angleDeg!)))).toBeLessThan(0.1);
  }
});

describe('angles', () => {
  const sources = [
    carrier(2, 8, { symbolRate: 10e6, frequencyHz: CENTRE_HZ + 8e6 }),
    carrier(-1, 3, { symbolRate: 10e6, frequencyHz: CENTRE_HZ - 8e6 }),
  ];
  const anglesWith = async (settings: object) => {
    const warnings: string[] = [];
    const stream = skyStream(skyScene({ frames: 2 ** 17, sources }));
    const { targets, anglesRelative } = await scan(
      stream,
      { pilot: 'sky', ...settings },
      { warn: (text) => warnings.push(text) },
    );
    return {
      degs: targets.map(({ angleDeg }) => Math.round(10 * angleDeg!) / 10 + 0),
      anglesRelative,
      warnings,
    };
  };

  it('are relative to the strongest source with no anchor', async () =>
    expect(await anglesWith({})).toEqual({ degs: [0, -3], anglesRelative: true, warnings: [] }));

  it('follow an anchor that is named by its frequency and longitude', async () => {
    // From the equator, facing straight up, a satellite 0.849° to the west is 1° from the boresight.
    const anchor = anchorAtLongitude(
      -0.849,
      { latitudeDeg: 0, longitudeDeg: 0 },
      { azimuthDeg: 0, elevationDeg: 90 },
    );
    expect(await anglesWith({ ...anchor, anchorFrequencyHz: CENTRE_HZ - 8e6 })).toEqual({
      degs: [2, -1],
      anglesRelative: false,
      warnings: [],
    });
  });

  it('are relative, with a warning, when no carrier is where the anchor should be', async () => {
    const { anglesRelative, warnings } = await anglesWith({
      anchorDeg: 5,
      anchorFrequencyHz: CENTRE_HZ + 20e6,
    });
    expect([anglesRelative, warnings.join()]).toEqual([true, expect.stringMatching(/No carrier covers/)]);
  });
});

it('measures cables within 1 ns and gains within 0.2 dB, and a pilot can then use them', async () => {
  const scene = skyScene({ horns: horns(4, 5, 1e6, 150e-9), sources: [STRONG, WEAK] });
  const { calibration } = await calibrate(skyStream(scene), { pilot: 'sky', anchorDeg: 2.2 });
  calibration.channels.forEach(({ delayS, gainDb, frequencyOffsetHz }, n) => {
    expect(Math.abs(delayS! - scene.horns[n].delayS!)).toBeLessThan(1e-9);
    expect(Math.abs(gainDb! - scene.horns[n].gainDb!)).toBeLessThan(0.2);
    expect(Math.abs(frequencyOffsetHz! - scene.horns[n].offsetHz! + scene.horns[0].offsetHz!)).toBeLessThan(
      1e3,
    );
  });
  const tone = { kind: 'tone', frequencyHz: CENTRE_HZ + 19e6, cn0DbHz: 85 } as const;
  const later = { ...scene, seed: 2, frames: 2 ** 17, sources: [carrier(1, 0), tone] };
  for (const pilot of [tone.frequencyHz, 'sky'] as const) {
    const anchor = pilot === 'sky' ? { anchorDeg: 0 } : { anchorDeg: undefined };
    const { losses } = await lossesDb(later, { settings: { calibration, pilot, ...anchor } }, 20e-6, [0]);
    expect(Math.abs(losses[0])).toBeLessThan(0.2);
  }
});

/** The weak carrier's gain in its own beam, against the first 20 windows, and the largest step of its phase. */
async function followWeak(more: Partial<Scene>, run?: SkyRun) {
  const scene = skyScene({ frames: 2 ** 19, sources: [STRONG, WEAK], ...more });
  const formed = await formOnSky(scene, { patient: true, ...run });
  const { windows } = fitCarrier(formed.beams[1], (await formPerfectly(scene, {}, 1)).beams[1], {
    windowS: 20e-6,
  });
  const meanDb = (startS: number, endS: number) => {
    const inside = windows.filter(({ timeS }) => timeS >= startS && timeS < endS);
    return toDb(inside.reduce((sum, { gainDb }) => sum + 10 ** (gainDb / 10), 0) / inside.length);
  };
  const stepRad = Math.max(
    ...windows.slice(1).map(({ phaseRad }, n) => Math.abs(wrapRad(phaseRad - windows[n].phaseRad))),
  );
  return {
    ...formed,
    stepRad,
    gainDb: (startS: number, endS: number) => meanDb(startS, endS) - meanDb(0, 1e-3),
  };
}

it.each([1, 2])('moves no beam when the strongest carrier stops and starts, at seed %i', async (seed) => {
  const events = [2.1, 4.3, 6.2, 8.4].map((ms, n): SceneEvent => ({
    atS: (ms + seed / 7) / 1e3,
    source: 0,
    on: n % 2 === 1,
  }));
  const { gainDb, stepRad, annotations, warnings } = await followWeak({ seed, events });
  for (let ms = 0; ms < 10; ms += 0.25)
    expect(Math.abs(gainDb(ms / 1e3, (ms + 0.25) / 1e3))).toBeLessThan(0.25);
  // The oscillators' mean and the noise step it by 0.07 rad rms.
  expect(stepRad).toBeLessThan(0.35);
  expect([annotations, warnings]).toEqual([[], []]);
});

it.each<[string, SceneEvent[], number]>([
  [
    'a dead horn',
    [
      { atS: 2e-3, horn: 1, powered: false },
      { atS: 7e-3, horn: 1, powered: true },
    ],
    -2.5,
  ],
  [
    'a covered reference',
    [
      { atS: 2e-3, horn: 0, covered: true },
      { atS: 7e-3, horn: 0, covered: false },
    ],
    -2.5,
  ],
])('leaves out %s, and has it back within 20 ms', async (_, events, outDb) => {
  const { gainDb, states } = await followWeak({ frames: 2 ** 20, events });
  const [lost, back] = states.filter(({ timeS }) => timeS > 0);
  expect([lost.state, back.state]).toEqual(['lost', 'locked']);
  expect(Math.abs(lost.timeS - 2e-3)).toBeLessThan(1e-4);
  expect(gainDb(2.2e-3, 7e-3)).toBeCloseTo(outDb, 0);
  expect(Math.abs(gainDb(back.timeS + 1e-4, 1))).toBeLessThan(0.2);
});

it.each([0.7, 2.5, 4.8])('leaves out a horn at once when it dies at %f ms, early in a job', async (ms) => {
  const { states, warnings } = await followWeak({ events: [{ atS: ms / 1e3, horn: 1, powered: false }] });
  expect(Math.abs(states.find(({ state }) => state === 'lost')!.timeS - ms / 1e3)).toBeLessThan(1e-4);
  expect(warnings).toHaveLength(1);
});

// A search for the dead horn starts at 4.59 ms, and takes 0.33 ms of samples.
it.each([4.65, 4.75, 4.85])(
  'takes back a horn that returns at %f ms, in the middle of a search',
  async (ms) => {
    const events = [2, ms].map((atMs, n): SceneEvent => ({ atS: atMs / 1e3, horn: 1, powered: n > 0 }));
    const { gainDb, states, warnings } = await followWeak({ events });
    expect(states.filter(({ timeS }) => timeS > 0).map(({ state }) => state)).toEqual(['lost', 'locked']);
    expect(Math.abs(gainDb(states.at(-1)!.timeS + 1e-4, 1))).toBeLessThan(0.2);
    expect(warnings.join()).not.toMatch(/noisier|coherence/);
  },
);

it('holds over, leaves the sum and comes back at the same angles when the sky is gone for a while', async () => {
  const events = [0, 1].flatMap((source): SceneEvent[] => [
    { atS: 2e-3, source, on: false },
    { atS: 7e-3, source, on: true },
  ]);
  const { gainDb, states, status } = await followWeak({ frames: 2 ** 20, events });
  const own = states.filter(({ channel, timeS }) => channel === 2 && timeS > 0);
  expect(own.map(({ state }) => state)).toEqual(['holdover', 'lost', 'locked']);
  expect(Math.abs(gainDb(own[2].timeS + 1e-4, 1))).toBeLessThan(0.2);
  expect(status.anglesRelative).toBe(false);
});

it('marks a break where samples were lost uncounted, and has the full gain after it', async () => {
  const scene = skyScene({ sources: [STRONG, WEAK] });
  const bytes = renderScene(scene);
  const stream = streamOf(scene, [bytes.subarray(0, 8 * 100_000), bytes.subarray(8 * 102_048)]);
  const { beams, annotations } = await formOnSky(scene, { stream });
  expect(annotations.map(({ label }) => label)).toEqual(['break']);
  expect(Math.abs(annotations[0].sampleStart - 100_000)).toBeLessThan(1024);
  const powerDb = (startS: number, endS: number) => {
    const { samples } = between(beams[0], startS, endS);
    return toDb((samples as Float32Array).reduce((sum, part) => sum + part * part, 0) / samples.length);
  };
  expect(Math.abs(powerDb(2.05e-3, 2.5e-3) - powerDb(0, 1.9e-3))).toBeLessThan(0.2);
});

it.each([
  ['oscillators that are quiet but drift', -85, 4],
  ['more phase noise than the loop can follow', -55, 4],
])('marks no break where no sample was lost, with %s', async (_, phaseNoise, snrDb) => {
  for (const seed of [1, 3, 7]) {
    const sources = [carrier(2, snrDb, { symbolRate: 1e6 })];
    const scene = skyScene({ seed, sampleRateHz: 2.4e6, phaseNoise, horns: horns(4, seed, 48e3), sources });
    const { annotations } = await formOnSky(scene);
    expect(annotations.filter(({ label }) => label === 'break')).toEqual([]);
  }
});

it.each([
  ['one block in several knots', {}],
  ['several blocks in each knot', { phaseNoise: -58, sources: [carrier(2, -2), WEAK] }],
  ['sixteen horns', { horns: horns(16) }],
])('gives the same bytes at any thread count and chunk size, with %s', async (_, more) => {
  const events: SceneEvent[] = [
    { atS: 2e-3, source: 0, on: false },
    { atS: 3e-3, horn: 2, powerCycle: true },
  ];
  const scene = skyScene({ frames: 2 ** 19, sources: [STRONG, WEAK], events, ...more });
  const digests = [];
  for (const run of [{ threads: 1 }, { threads: 3, chunkFrames: 777 }]) {
    const { beams } = await formOnSky(scene, { ...run, gaps: [{ frame: 200_000, frames: 5000 }] });
    digests.push(createHash('sha256').update(beams[0].samples).update(beams[1].samples).digest('hex'));
  }
  expect(digests[0]).toBe(digests[1]);
});

// The more threads, the further ahead readings are taken, and the more of them a retuning makes stale.
it('gives the same bytes whether the readings before a gap were taken ahead or one by one', async () => {
  const scene = skyScene({ frames: 2 ** 20, phaseNoise: undefined, sources: [STRONG] });
  const gaps = Array.from({ length: 20 }, (_, n) => ({ frame: 50_021 * (n + 1), frames: 500 }));
  const digest = async () =>
    createHash('sha256')
      .update((await formOnSky(scene, { gaps })).beams[0].samples)
      .digest('hex');
  const ahead = await digest();
  const order = vi.spyOn(SkyReadings.prototype, 'order').mockReturnValue(undefined);
  onTestFinished(() => order.mockRestore());
  expect(await digest()).toBe(ahead);
  expect(order).toHaveBeenCalled();
});

describe('spurs and DC that the digitisers share', () => {
  /** Adds lines that are together 3 dB over the noise, the same in every channel. */
  function withSpurs(scene: Scene) {
    const samples = new Float32Array(renderScene(scene).buffer);
    const amplitude = Math.sqrt(10 ** (scene.noiseDbfs! / 10) / 2);
    for (let frame = 0; frame < scene.frames!; frame++) {
      for (const cycles of [0, 0.125, -0.03217, 0.3011]) {
        const [re, im] = [Math.cos, Math.sin].map((part) => amplitude * part(2 * Math.PI * cycles * frame));
        for (let at = 8 * frame; at < 8 * frame + 8; at += 2)
          [samples[at], samples[at + 1]] = [samples[at] + re, samples[at + 1] + im];
      }
    }
    return streamOf(scene, [new Uint8Array(samples.buffer)]);
  }
  const base = { datatype: 'cf32_le', noiseDbfs: -20, frames: 2 ** 17, phaseNoise: -75 };

  it('are not locked to', async () => {
    const scene = skyScene({ ...base, sources: [carrier(0, 0, { on: false })] });
    await expect(formOnSky(scene, { stream: withSpurs(scene) })).rejects.toThrow(/hear nothing in common/);
  });

  it.each([1e6, 1e4])('do not disturb the lock, with oscillators within %i Hz', async (spreadHz) => {
    const scene = skyScene({ ...base, horns: horns(4, 1, spreadHz), sources: [carrier(2, -3)] });
    const known = (await formPerfectly(scene, {}, 0)).beams[0];
    const [plain, spurred] = [
      await formOnSky(scene),
      await formOnSky(scene, { stream: withSpurs(scene) }),
    ].map(async ({ beams }) => {
      const { windows } = fitCarrier(beams[0], known, { windowS: 1e-4 });
      return windows.reduce((sum, { gainDb }) => sum + gainDb, 0) / windows.length;
    });
    expect(Math.abs((await spurred) - (await plain))).toBeLessThan(0.2);
  });
});
