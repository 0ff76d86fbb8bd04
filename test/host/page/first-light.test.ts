import { expect, test } from 'vitest';
import { renderScene, type Scene } from '../../../hil/sky/index.js';
import { parseDatatype } from '../../../host/capture/datatype.js';
import { mean } from '../../../host/dsp/statistics.js';
import { BeamSpectra } from '../../../host/page/beam-spectra.js';
import { FirstLight } from '../../../host/page/first-light.js';
import { inputStatusOf } from '../../../host/station/status/snapshot.js';

const HORNS = [-900e3, 0, 150e3, 700e3].map((offsetHz) => ({ offsetHz }));

function look(toneHz: number | undefined, pilot: number | 'auto' | 'sky', more: Partial<Scene> = {}) {
  const sources = toneHz ? [{ kind: 'tone' as const, frequencyHz: toneHz, cn0DbHz: 70 }] : [];
  const scene = {
    datatype: 'ri8',
    sampleRateHz: 200e6,
    frequencyHz: 11_750e6,
    frames: 2 ** 15,
    noiseDbfs: -20,
    horns: HORNS,
    sources,
    ...more,
  };
  const format = { ...scene, datatype: parseDatatype(scene.datatype), channels: 4 };
  const light = new FirstLight(inputStatusOf(format, { pilot, inverted: scene.inverted }), 4);
  const bytes = renderScene(scene);
  light.add(bytes.subarray(0, 4096));
  expect(light.measure()).toBeUndefined();
  light.add(bytes.subarray(4096));
  return light.measure()!;
}

test.each([
  [11_790e6, {}, 100e6],
  [11_710e6, { inverted: true }, 100e6],
  [11_710e6, { datatype: 'cu8' }, 200e6],
  [11_790e6, { datatype: 'ci16_be', inverted: true }, 200e6],
])('shows the noise, and names a tone at %d Hz outside the search (%j)', (hz, more, widthHz) => {
  const { toneHz, advice, densities, frequenciesHz } = look(hz, 11_750e6, more);
  expect(Math.abs(toneHz! - hz - 75e3)).toBeLessThan(30e3);
  expect(advice).toMatch(/outside where the pilot is sought.*pilot\.frequency = "117\d0\.1 MHz"/);
  expect(Math.abs(frequenciesHz[densities[1].indexOf(Math.max(...densities[1]))] - hz)).toBeLessThan(100e3);
  expect(10 * Math.log10(mean([...densities[1].subarray(10, 150)]) * widthHz)).toBeCloseTo(-20, 0);
});

test('suggests the sky when there is no tone, or only a line that has not passed the oscillators', () => {
  expect(look(undefined, 'auto').advice).toMatch(/"sky"/);
  expect(look(11_790e6, 11_765e6, { horns: [{}, {}, {}, {}] })).toMatchObject({
    toneHz: null,
    advice: expect.stringMatching(/"sky"/),
  });
  expect([look(11_766e6, 11_765e6).advice, look(undefined, 'sky').advice]).toEqual([null, null]);
});

test("a beam's spectrum has a tone at its frequency, with its power", () => {
  const samples = Float32Array.from(
    { length: 4096 },
    (_, n) => 0.1 * (n % 2 ? Math.sin : Math.cos)((Math.PI * (n >> 1)) / 4),
  );
  const spectra = new BeamSpectra();
  spectra.add({
    sampleStart: 0,
    sampleCount: 2048,
    beams: [{ id: 'a', samples, energy: 0 }],
    annotations: [],
  });
  const format = {
    sampleRateHz: 256,
    frequencyHz: 1000,
    band: { lowHz: 900, highHz: 1100 },
    resolutionHz: 1,
    decimation: 1,
  };
  const {
    frequenciesHz,
    densities: [power],
  } = spectra.measure(format)!;
  expect([frequenciesHz[0], frequenciesHz[power.indexOf(Math.max(...power))]]).toEqual([900, 1032]);
  expect(power.reduce((sum, value) => sum + value)).toBeCloseTo(0.01, 6);
});
