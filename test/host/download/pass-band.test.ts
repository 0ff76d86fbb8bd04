import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { expectWhole, receive, satellite, sky } from './support.js';

const out = mkdtempSync(join(tmpdir(), 'lnbeam-'));
afterAll(() => rmSync(out, { recursive: true }));

/** With its skirts and the band's edges, this carrier is a little too wide for 20 MS/s. */
const skyAt = (snrDb: number) => sky([satellite(1, 2, 13.6, '7/8', snrDb)]);
const rateOf = (beamFile: string | null) =>
  JSON.parse(readFileSync(beamFile!, 'utf8')).global['core:sample_rate'];

test('trimming the skirts of a clear carrier costs it no MER', async () => {
  const whole = await expectWhole(skyAt(22), { out, force: true, saveBeams: 'all' });
  expect(rateOf(whole.targets[0].beamFile)).toBe(40e6);
  const trimmed = await expectWhole(skyAt(22));
  expect(trimmed.targets[0].merDb).toBeGreaterThan(whole.targets[0].merDb! - 0.1);
});

test('it halves the rate, and the falling edge does not make a weak carrier look clear', async () => {
  const [target] = (await receive(skyAt(-2), { out, force: true })).targets;
  expect(rateOf(target.beamFile)).toBe(20e6);
  expect(target.state).toBe('too-weak');
});

test("a carrier under the noise is not mistaken for the beam's band", async () => {
  const source = { kind: 'dvbs2', mode: 'QPSK 1/4', rollOff: 0.35, pilots: true, message: 'Faint.' } as const;
  const place = { angleDeg: 1, frequencyHz: 11_767e6, symbolRate: 14e6, snrDb: -8 };
  const [target] = (await receive(sky([{ ...source, ...place }], { frames: 400_000 }))).targets;
  expect(target).toMatchObject({ state: 'decoded', codeRate: '1/4' });
});
