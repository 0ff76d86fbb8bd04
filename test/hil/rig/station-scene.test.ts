import { expect, it } from 'vitest';
import { collect } from '../../../hil/measure/collect.js';
import { snrGainsDb } from '../../../hil/measure/index.js';
import { sceneFor, withoutSource } from '../../../hil/rig/station-scene.js';
import { skyStream } from '../../../hil/sky/index.js';
import { steeredBeam } from '../../../host/array/steering.js';
import { emptySettings } from '../../../host/station/settings/settings.js';

it.each([{ spacingM: 0.07 }, { ringRadiusM: 0.07 }])(
  'models the horns where a station has them: %j',
  async (geometry) => {
    const source = { datatype: 'ci16_le', channels: 4, sampleRateHz: 2e6, frequencyHz: 11_764e6 };
    const array = { ...geometry, pilot: 11_764.3e6, pilotSearchHz: 1e5 };
    const scene = sceneFor({ ...emptySettings(), source, array }, { lowHz: 11_763e6, highHz: 11_765e6 });
    const tone = { kind: 'tone', frequencyHz: 11_763.6e6, cn0DbHz: 60, angleDeg: 20 } as const;
    const sources = [tone, ...scene.sources.filter(({ kind }) => kind === 'tone')];
    const { beams } = await collect(skyStream({ ...scene, sources, frames: 2 ** 17 }), array, {
      beams: [steeredBeam('main', tone)],
      threads: 1,
    });
    expect(snrGainsDb(beams[0], [tone])[0]).toBeGreaterThan(5.7);
  },
);

it.each([
  [['rtl_tcp://a', 'rtl_tcp://b', 'rtl_tcp://c'], {}, { datatype: 'cu8', channels: 3, sampleRateHz: 2.4e6 }],
  [['kraken://a'], {}, { datatype: 'cf32_le', channels: 5, sampleRateHz: 2.4e6 }],
  [['udp://:0'], { packetHeader: 'difi', datatype: 'ci8', streamIds: [7, 3] }, { channels: 2 }],
  [['udp://:0'], {}, { datatype: 'ri8', channels: 4 }],
])('takes the format that %j with %j would have', (sources, source, format) => {
  expect(withoutSource({ ...emptySettings(), sources, source }).source).toMatchObject(format);
});
