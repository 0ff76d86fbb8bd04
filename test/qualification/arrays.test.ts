// Arrays, formats and pilots other than the thesis's.
import { expect, it } from 'vitest';
import { collect } from '../../hil/measure/collect.js';
import { phasorAt, toDb } from '../../hil/measure/index.js';
import {
  pilot,
  skyStream,
  testTones,
  THESIS_FRAMES,
  THESIS_PILOT_HZ,
  thesisScene,
} from '../../hil/sky/index.js';
import { steeredBeam } from '../../host/array/steering.js';
import {
  complaintsOf,
  expectGain,
  form,
  SMALL,
  SMALL_ANGLE_DEG,
  SMALL_CENTRE_HZ,
  smallHorns,
  smallScene,
  smallTones,
  THESIS,
  tonesOf,
} from './support.js';

/** What tracking, and measuring for 32 ms, may cost. */
const ALLOWANCE_DB = 0.22;

it.each([1, 2, 3, 5, 9])('gains what %d horns can', async (count) => {
  const scene = smallScene({ seed: count, horns: smallHorns(count) });
  expectGain((await form(scene, SMALL)).beams[0], scene, toDb(count) - ALLOWANCE_DB);
});

it.each(['cu8', 'cf32_be', 'ru16_be'])('takes %s', async (datatype) => {
  const real = datatype[0] === 'r' && { sampleRateHz: 16e6, frequencyHz: 11_760.2e6, frames: 512_000 };
  const scene = smallScene({ datatype, ...real });
  expectGain((await form(scene, SMALL)).beams[0], scene, 5.8);
});

const REAL = { datatype: 'ri16_le', sampleRateHz: 16e6, frames: 512_000 };

it.each([
  ['complex samples', { inverted: true }, SMALL_CENTRE_HZ],
  ['complex samples that are upright', { inverted: false }, SMALL_CENTRE_HZ],
  ['real samples', { ...REAL, inverted: true, frequencyHz: 11_768.2e6 }, 11_768.2e6],
  [
    'real samples in the second Nyquist zone',
    { ...REAL, inverted: true, frequencyHz: 11_768.2e6 },
    11_760.2e6,
  ],
  ['real samples that are upright', { ...REAL, inverted: false, frequencyHz: 11_760.2e6 }, 11_768.2e6],
])('gives advice on --inverted that leads to the full gain, for %s', async (_, truth, statedHz) => {
  const scene = smallScene(truth);
  function run(frequencyHz: number, inverted: boolean) {
    const stream = skyStream(scene);
    const tuned = { ...stream, format: { ...stream.format, frequencyHz } };
    return collect(
      tuned,
      { ...SMALL, inverted },
      { beams: [steeredBeam('0', { angleDeg: SMALL_ANGLE_DEG })], threads: 1 },
    );
  }
  const advice = await complaintsOf(run(statedHz, !truth.inverted));
  const [, without, retunedHz = statedHz] = /try (without )?--inverted(?:, with --frequency (\d+))?/.exec(
    advice,
  )!;
  const { beams } = await run(Number(retunedHz), !without);
  expectGain(beams[0], scene, 5.8);
});

it('steers a plane array in azimuth and elevation, with the pilot off to one side', async () => {
  const horns = smallHorns(6, (n) => ({ positionM: [0.09 * (n % 3), 0.11 * Math.floor(n / 3), 0.01 * n] }));
  const aim = { angleDeg: 12, elevationDeg: -25 };
  const scene = smallScene({
    horns,
    sources: [pilot(80, { angleDeg: -31, elevationDeg: 8 }), ...smallTones(aim)],
  });
  const { beams } = await form(scene, { ...SMALL, pilotAngleDeg: -31, pilotElevationDeg: 8 }, [aim]);
  expectGain(beams[0], scene, toDb(6) - ALLOWANCE_DB);
});

it('takes the curvature of a near pilot out, and warns of it', async () => {
  const scene = smallScene({ sources: [pilot(80, { angleDeg: 10, rangeM: 0.9 }), ...smallTones()] });
  const { beams, warnings } = await form(scene, { ...SMALL, pilotAngleDeg: 10, pilotRangeM: 0.9 });
  expectGain(beams[0], scene, 5.8);
  expect(warnings.join()).toMatch(/far.field/);
});

it('turns a noisy horn down', async () => {
  const scene = smallScene({ horns: smallHorns(4, (n) => ({ noiseDb: n === 1 ? 10 : 0 })) });
  expectGain((await form(scene, SMALL)).beams[0], scene, toDb(3.1) - ALLOWANCE_DB);
});

it.each([THESIS_FRAMES, 8192])('adds four horns in step over only %d samples', async (frames) => {
  const scene = thesisScene({ frames, noiseDbfs: -40, sources: [pilot(95), ...testTones(-4, 90)] });
  const { beams } = await form(scene, THESIS, [-4]);
  for (const { frequencyHz } of tonesOf(scene)) {
    expect(Math.abs(phasorAt(beams[0], frequencyHz).powerDb - (-40 - 80 + 90 + toDb(16)))).toBeLessThan(0.2);
  }
});

it('finds the pilot unaided', async () => {
  const scene = smallScene({
    horns: smallHorns(4, (n) => (n === 0 ? { offsetHz: 0, dc: 0.3 } : { dc: -0.2 })),
  });
  const { beams, status } = await form(scene, {});
  expect(Math.abs(status.pilotHz! - THESIS_PILOT_HZ)).toBeLessThan(2e3);
  expectGain(beams[0], scene, 5.8);
});
