// The sky as the phase reference, on captures that another model made.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { splitPackets } from '../../hil/dvbs/message.js';
import { commandsIn } from '../qualification/support.js';
import { scratchFolder } from '../support/cli.js';

const folder = scratchFolder();
const { json } = commandsIn(folder);
const given = (name: string) => join(process.env.LNBEAM_CAPTURES!, 'captures', name);
const truth = JSON.parse(readFileSync(given('truth-no-pilot.json'), 'utf8'));

/** The target that gave a source's packets, which must be 85% of those on air with no wrong one unflagged. */
function targetOf(targets: any[], name: string, source: number) {
  const sent = readFileSync(given(`${name}-${source}.mpegts`));
  const unflagged = (target: any) =>
    splitPackets(readFileSync(join(folder, target.file))).filter((packet) => !(packet[1] & 0x80));
  const target = targets.find((each) => sent.includes(unflagged(each)[50]));
  expect(unflagged(target).filter((packet) => !sent.includes(packet))).toEqual([]);
  expect(unflagged(target).length).toBeGreaterThan(0.85 * truth[name].packetsOnAir[source]);
  return target;
}

test('download falls back to the sky, and gives both streams within 0.4 dB of the ideal MER', async () => {
  const result = await json(`download ${given('no-pilot')} --out fallback`);
  expect(result).toMatchObject({
    anglesRelative: true,
    frequenciesRelative: true,
    warnings: [expect.stringMatching(/No pilot was found/)],
  });
  expect(result.targets).toHaveLength(2);
  [5.8, 10.4].forEach((idealDb, n) =>
    expect(targetOf(result.targets, 'no-pilot', n).merDb).toBeGreaterThan(idealDb - 0.4),
  );
});

test('sixteen horns download nine satellites, each within 0.1°', async () => {
  const { targets, anglesRelative } = await json(
    `download ${given('whole-arc')} --pilot sky --anchor 4.6 --out arc`,
  );
  expect([targets.length, anglesRelative]).toEqual([9, false]);
  truth['whole-arc'].sources.forEach(({ angleDeg }: any, n: number) => {
    expect(Math.abs(targetOf(targets, 'whole-arc', n).angleDeg - angleDeg)).toBeLessThan(0.1);
  });
});

test("a station's folder names the nine by their true angles, and misses none of their first packets", async () => {
  const tables =
    '[pilot]\nfrequency = "sky"\nanchor_deg = 4.6\n[[outputs]]\ntype = "download"\nfolder = "all"';
  writeFileSync(join(folder, 'arc.toml'), tables);
  const { downloads } = await json(`run ${given('whole-arc')} --station arc.toml --no-page`);
  const targets = downloads.map((one: any) => ({ ...one, file: `all/${one.name}.mpegts` }));
  expect(targets).toHaveLength(9);
  truth['whole-arc'].sources.forEach(({ angleDeg }: any, n: number) => {
    const { name, packets } = targetOf(targets, 'whole-arc', n);
    expect(Number(/_(.*)deg/.exec(name)![1])).toBe(angleDeg);
    expect(packets).toBeGreaterThan(0.97 * truth['whole-arc'].packetsOnAir[n]);
  });
});

test("a sky calibration's anchor tells the grating lobes, and the report names it", async () => {
  await json(`calibrate ${given('whole-arc')} --pilot sky --anchor 4.6 --out arc.json`);
  const { targets } = await json(`report ${given('whole-arc')} --calibration arc.json --out arc.html`);
  expect(targets.map(({ angleDeg }: any) => angleDeg).sort((a: number, b: number) => a - b)).toEqual(
    [-9.2, -6.9, -4.6, -2.3, 0, 2.3, 4.6, 6.9, 9.2].map((deg) => expect.closeTo(deg, 1)),
  );
  expect(readFileSync(join(folder, 'arc.html'), 'utf8')).toContain('The anchor is taken to be at 4.6°');
});

test('calibrate finds the oscillators, and its file needs no --pilot', async () => {
  const { channels } = await json(`calibrate ${given('no-pilot')} --pilot sky --anchor 2.2 --out sky.json`);
  const errorsHz = truth['no-pilot'].frequencyErrorsHz;
  // The oscillators drift by up to 20 kHz/s each, for 21 ms.
  channels.forEach(({ frequencyOffsetHz }: any, n: number) =>
    expect(Math.abs(frequencyOffsetHz - errorsHz[n] + errorsHz[0])).toBeLessThan(500),
  );
  const { targets } = await json(`scan ${given('no-pilot')} --calibration sky.json`);
  expect(targets.map(({ angleDeg }: any) => angleDeg)).toEqual([
    expect.closeTo(2.2, 1),
    expect.closeTo(-1.5, 1),
  ]);
});
