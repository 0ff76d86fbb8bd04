import { expect, it } from 'vitest';
import { collect } from '../../../hil/measure/collect.js';
import { snrGainsDb } from '../../../hil/measure/index.js';
import { sceneFor } from '../../../hil/rig/simulated-station.js';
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
