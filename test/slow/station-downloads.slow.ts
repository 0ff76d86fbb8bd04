// A station's downloads, judged from its files against what the modelled sky sent.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { auditMessage } from '../../hil/dvbs/message.js';
import { type DvbsSource, type Scene, THESIS_PILOT_HZ } from '../../hil/sky/index.js';
import { stationSettingsOf } from '../../host/station/settings/station-file.js';
import { Station } from '../../host/station/station.js';
import type { StationEvent } from '../../host/station/types.js';
import { lateScene, lostPackets, satellite } from '../host/download/support.js';
import { commandsIn } from '../qualification/support.js';
import { scratchFolder } from '../support/cli.js';

const folder = scratchFolder();
const { record } = commandsIn(folder);
const [STRONG, WEAK] = [satellite(3, 0.1, 2, '3/4', 10), satellite(-2, 0.1, 2.4, '1/2', 2)];
const ASIDE = satellite(1, 2.1, 0.8, '2/3', 4);
/** Finding a carrier takes a pause and two measurements, or 80 ms here. */
const LATE_PACKETS = 130;

async function run(
  name: string,
  scene: Scene | undefined,
  tables: object,
  during?: (station: Station) => Promise<unknown>,
) {
  if (scene) await record(name, scene);
  const events: StationEvent[] = [];
  const all = {
    stream: { source: name },
    pilot: { frequency: THESIS_PILOT_HZ },
    array: { threads: 1 },
    ...tables,
  };
  const settings = { ...stationSettingsOf(all, folder), path: join(folder, 'station.toml') };
  const station = await Station.open(settings, { onEvent: (event) => events.push(event) });
  await during?.(station);
  station.begin();
  return { status: await station.finished, events };
}

/** The one file that holds a satellite's packets, and their audit. */
function streamOf(streams: string, sent: DvbsSource) {
  const audits = readdirSync(join(folder, streams))
    .filter((name) => name.endsWith('.mpegts'))
    .map((name) => ({ name, ...auditMessage(readFileSync(join(folder, streams, name)), sent.message!) }))
    .filter(({ right }) => right > 0);
  expect(audits).toMatchObject([{ wrong: 0 }]);
  return audits[0];
}

test('a folder takes up late carriers, lets go of one that ends, and keeps their names for the next run', async () => {
  const outputs = [{ type: 'download', folder: 'all' }];
  const scene = lateScene([WEAK, [STRONG, 0.2], [ASIDE, 0.1]], 0.9, {
    events: [{ atS: 0.45, source: ASIDE.message!, on: false }],
  });
  const { status, events } = await run('first', scene, { outputs });
  const names = [WEAK, STRONG, ASIDE].map((sent) => streamOf('all', sent).name);
  expect(names).toEqual([
    '11765.1MHz_-2.0deg.mpegts',
    '11765.1MHz_+3.0deg.mpegts',
    '11767.1MHz_+1.0deg.mpegts',
  ]);
  expect(lostPackets(scene, WEAK, streamOf('all', WEAK))).toBeLessThanOrEqual(0);
  expect(lostPackets(scene, STRONG, streamOf('all', STRONG), 0.2)).toBeLessThan(LATE_PACKETS);
  expect(events.filter(({ change }) => change === 'ended').map(({ id }) => `${id}.mpegts`)).toEqual([
    names[2],
  ]);
  expect(
    status.downloads.filter(({ ended }) => !ended).map(({ destination }) => basename(destination)),
  ).toEqual(names.slice(0, 2));

  // The array has been nudged, and the frequencies have moved a little.
  const moved = [WEAK, STRONG].map((sent) => ({
    ...sent,
    angleDeg: sent.angleDeg! + 0.3,
    frequencyHz: sent.frequencyHz + 1e5,
    message: `Again ${sent.message}`,
  }));
  const sizeOf = (name: string) => readFileSync(join(folder, 'all', name)).length;
  const before = names.map(sizeOf);
  await run('second', lateScene(moved, 0.15), { outputs });
  expect(readdirSync(join(folder, 'all')).sort()).toEqual([...names, 'carriers.json'].sort());
  moved.forEach((sent, n) => {
    const added = readFileSync(join(folder, 'all', names[n])).subarray(before[n]);
    expect(auditMessage(added, sent.message)).toMatchObject({ wrong: 0, right: added.length / 188 });
    expect(added.length).toBeGreaterThan(0);
  });
});

const changesOf = (events: StationEvent[]) => events.flatMap(({ change }) => change ?? []);

test('a carrier that also comes by a reflection gets one file, from the clearer beam', async () => {
  const echo = { ...STRONG, angleDeg: -2, snrDb: 4, frequencyHz: STRONG.frequencyHz + 5e3, name: 'echo' };
  const scene = lateScene([STRONG], 0.7);
  scene.sources.push(echo);
  const { status, events } = await run('echo', scene, { outputs: [{ type: 'download', folder: 'echoes' }] });
  expect(streamOf('echoes', STRONG).name).toBe('11765.1MHz_+3.0deg.mpegts');
  expect(lostPackets(scene, STRONG, streamOf('echoes', STRONG))).toBeLessThanOrEqual(0);
  expect([status.downloads.length, changesOf(events)]).toEqual([1, ['started']]);
});

test('a carrier has not ended because two seconds of samples were lost', async () => {
  const scene = lateScene([STRONG], 0.7);
  await record('gap', scene);
  const path = join(folder, 'gap.sigmf-meta');
  const meta = JSON.parse(readFileSync(path, 'utf8'));
  const capture = (atS: number, lostS: number) => ({
    'core:frequency': scene.frequencyHz,
    'core:sample_start': atS * scene.sampleRateHz,
    'core:global_index': (atS + lostS) * scene.sampleRateHz,
  });
  writeFileSync(path, JSON.stringify({ ...meta, captures: [capture(0, 0), capture(0.5, 2)] }));
  const { status, events } = await run('gap', undefined, { outputs: [{ type: 'download', folder: 'gaps' }] });
  expect([status.gapFrames, changesOf(events)]).toEqual([2 * scene.sampleRateHz, ['started']]);
  expect(lostPackets(scene, STRONG, streamOf('gaps', STRONG))).toBeLessThan(LATE_PACKETS / 2);
});

test('a target that is added is downloaded with its neighbour nulled, and two beams on one carrier are flagged', async () => {
  const scene = lateScene([WEAK, STRONG], 0.3);
  const tables = {
    beams: [3, 3.2].map((angle_deg, n) => ({ id: `b${n}`, angle_deg, nulls: [-2, 3] })),
    outputs: [0, 1].map((n) => ({ type: 'download', name: `d${n}`, beam: `b${n}`, file: `d${n}.mpegts` })),
  };
  tables.beams[1].nulls = [-2];
  const { status } = await run('third', scene, tables, async (station) => {
    await expect(station.addDownload({ angleDeg: 0, frequencyHz: 12e9 })).rejects.toThrow(/outside the band/);
    await expect(station.addDownload({ ...WEAK, angleDeg: 0, name: '../up' })).rejects.toThrow(/must be/);
    await station.removeDownload(await station.addDownload({ angleDeg: 5, frequencyHz: WEAK.frequencyHz }));
    await station.addDownload({ angleDeg: -2, frequencyHz: WEAK.frequencyHz, name: 'weak' });
  });
  expect(lostPackets(scene, WEAK, streamOf('downloads', WEAK))).toBeLessThan(LATE_PACKETS);
  expect(status.downloads.map(({ name, duplicateOf }) => [name, duplicateOf])).toEqual([
    ['d0', null],
    ['d1', 'd0'],
    ['weak', null],
  ]);
  expect(status.faults.map(({ id }) => id)).toEqual(['output:d1']);
  expect(status.beams.map(({ unplacedNulls }) => unplacedNulls)).toEqual([[{ angleDeg: 3 }], [], []]);
});
