import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { beamSignal, meanPower, toDb } from '../../../hil/measure/index.js';
import { commandsIn, SMALL_FLAGS, smallScene } from '../../qualification/support.js';
import { lnbeam, scratchFolder } from '../../support/cli.js';
import { ISS } from '../targets/orbits.js';

const cwd = scratchFolder();
const { run, record, beamform } = commandsIn(cwd);
await record('sky', smallScene({ frames: 64_000 }));
const LINE = `sky ${SMALL_FLAGS} --beam 2`;
const saved = await beamform(LINE);
const [{ samples, ...beam }] = saved.signals;

it('reports the power of the samples that it wrote', () => {
  expect(saved.beams[0].powerDb).toBeCloseTo(toDb(meanPower({ samples, ...beam })), 3);
});

it('pipes the same beam as floats, and as 16 bits scaled by the number of channels', async () => {
  expect(beamSignal((await run(`beamform ${LINE} --out -`)).bytes, 1, 0).samples).toEqual(samples);
  const shorts = new Int16Array(
    Uint8Array.from((await run(`beamform ${LINE} --out - --format ci16`)).bytes).buffer,
  );
  expect(shorts.length).toBe(samples.length);
  expect(shorts.every((value, n) => Math.abs(value - (32768 / 4) * samples[n]) < 1)).toBe(true);
});

it('gives the same beam from the plain SIMD build, to float32 rounding', async () => {
  const { bytes } = await lnbeam(`beamform ${LINE} --out -`.split(' '), {
    cwd,
    env: { LNBEAM_SIMD: 'plain' },
  });
  const plain = beamSignal(bytes, 1, 0).samples;
  expect(plain.length).toBe(samples.length);
  expect(plain.every((value, n) => Math.abs(value - samples[n]) < 1e-5)).toBe(true);
});

it("times an orbit on a live source by this machine's clock", async () => {
  writeFileSync(join(cwd, 'iss.tle'), ISS);
  const flags = '--tle iss.tle --site 26,-97 --pointing 180,60 --idle-timeout 0.05';
  const { stderr } = await lnbeam(`beamform udp://127.0.0.1:0 ${flags}`.split(' '), { cwd });
  expect(stderr).toMatch(/is \d+ days from the samples/);
});

it.each([
  ['sky', /--beam DEG/],
  ['sky --beam 1 2 --out -', /one beam, not 2/],
  ['sky --beam 1 --band 1G:2G', /outside what was sampled/],
  ['sky --beam 1 --reference 4', /channel from 0 to 3/],
])('exits 2 for beamform %s', async (line, cause) => {
  expect(await run(`beamform ${line}`)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(cause),
  });
});
