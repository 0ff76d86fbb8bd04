// Every scenario, and the rig's ways to real hardware, which here lead to a second set of stand-ins on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { Bench } from '../../hil/rig/bench.js';
import { ModelledHorns } from '../../hil/rig/horns.js';
import { builtInScenario, builtInScenarios } from '../../hil/rig/scenario-file.js';
import { stationOf } from '../../hil/rig/setup.js';
import { RIG_TABLE } from '../../hil/roach/gateware.js';
import { renderScene } from '../../hil/sky/index.js';
import { CENTRE_HZ, RATE_HZ, SCENE } from '../host/station/bench.js';
import { launch } from '../host/station/process.js';
import { CLI, lnbeam, scratchFolder } from '../support/cli.js';

const folder = scratchFolder();
const hilRun = async (...args: string[]) => {
  const run = await lnbeam(['hil', 'run', ...args, '--json']);
  return { code: run.code, ...run.json() };
};
const failures = ({ error, checks }: any) => [
  ...(error ? [error] : []),
  ...checks.filter(({ passed }: any) => !passed).map(({ name, detail }: any) => `${name}: ${detail}`),
];
const scenarios = await builtInScenarios();

test.each(scenarios.map(({ name }) => name).filter((name) => !name.startsWith('miswired')))(
  '%s passes',
  async (name) => {
    const { code, scenarios } = await hilRun(name);
    expect(failures(scenarios[0]), scenarios[0].events.map(({ message }: any) => message).join('\n')).toEqual(
      [],
    );
    expect(code).toBe(0);
  },
);

test('swapped supply pins fail', async () => {
  const { code, scenarios } = await hilRun('miswired-supply');
  expect(code).toBe(1);
  expect(failures(scenarios[0])).toEqual([
    expect.stringMatching(/^gain_db/),
    expect.stringMatching(/^supplies: all horizontal-low/),
  ]);
});

/** Hardware that the command under test knows only by its serial port and its address. */
async function outsideBench(name: string) {
  const scenario = await builtInScenario(name);
  const horns = new ModelledHorns(scenario.scene!);
  const bench = await Bench.open(stationOf(scenario, horns), { horns, packetsPerS: 500 });
  onTestFinished(() => bench.close());
  return bench;
}

test('--port drives a board that the rig did not make, and skips what it cannot do to it', async () => {
  const bench = await outsideBench('gain');
  const { code, scenarios, skipped } = await hilRun(
    'mode-change',
    'broadband-gain',
    'overload',
    '--port',
    bench.board!.path,
  );
  expect([scenarios.flatMap(failures), scenarios.length, code]).toEqual([[], 2, 0]);
  expect(skipped).toEqual([{ name: 'overload', reason: 'short needs the emulated Arduino' }]);
  expect([bench.poweredMs.length, bench.roach!.heard.size]).toEqual([4, 0]);
  expect((await hilRun('overload', '--port', bench.board!.path)).code).toBe(1);
});

test('--port and --roach run a scenario with no stand-in of its own', async () => {
  const { board, roach } = await outsideBench('lnb-modes');
  const station = join(folder, 'outside.toml');
  const tables = {
    stream: { source: 'udp://127.0.0.1:0', packet_header: 'u64be' },
    array: { band: ['11750M', '11780M'] },
    pilot: { frequency: 11_764_999_998 },
    roach: { ...RIG_TABLE, host: '127.0.0.1', port: roach!.port },
  };
  writeFileSync(station, stringify(tables));
  const real = ['--port', board!.path, '--roach', `127.0.0.1:${roach!.port}`, '--station', station];
  const { code, scenarios, hardware } = await hilRun('lnb-modes', ...real);
  expect([failures(scenarios[0]), code]).toEqual([[], 0]);
  expect(hardware).not.toMatch(/emulated|stand-in/);
  expect(roach!.heard).toContain('progdev');
});

test('--simulate runs the example station, and keeps its recordings apart from the real ones', async () => {
  const example: any = parse(readFileSync('examples/station.toml', 'utf8'));
  example.outputs[1].port = 0;
  writeFileSync(join(folder, 'example.toml'), stringify(example));
  const run = launch([
    'run',
    '--simulate',
    '--station',
    join(folder, 'example.toml'),
    '--page-port',
    '0',
    '--json',
  ]);
  await run.logged({ state: 'running' });
  await run.logged({ event: 'file' });
  run.child.kill('SIGTERM');
  const { code, json } = await run.ended;
  expect([code, json().warnings, json().packets.lost]).toEqual([0, [], 0]);
  expect(readdirSync(join(folder, 'beams'))).toEqual(['simulated']);
});

test('a recording becomes a case that passes, until its samples change', async () => {
  const record = (spacingM: number) =>
    writeFileSync(join(folder, 'roof.ci8'), renderScene({ ...SCENE, spacingM, frames: 100_000 }));
  const flags = `--datatype ci8 --channels 4 --rate ${RATE_HZ} --frequency ${CENTRE_HZ} --pilot-search 20k --beam 2.5`;
  record(0.1);
  const added = await lnbeam(['hil', 'add', 'roof.ci8', ...flags.split(' '), '--out', 'cases/roof.toml'], {
    cwd: folder,
  });
  expect([added.code, added.stderr]).toEqual([0, '']);
  const failedChecks = async () => {
    const [{ checks, error }] = (await lnbeam(['hil', 'run', join(folder, 'cases'), '--json'])).json()
      .scenarios;
    return error ?? checks.filter(({ passed }: any) => !passed).map(({ name }: any) => name);
  };
  expect(await failedChecks()).toEqual([]);
  record(0.13);
  expect(await failedChecks()).toEqual(['spectrum_dbfs in beam-0']);
});

test('a recording of separate radios becomes a case that passes', async () => {
  await lnbeam(['simulate', 'dongles', '--duration', '0.4', '--out', 'dongles'], { cwd: folder });
  // A station file for such radios would give the LNB's oscillator too.
  const flags = '--pilot sky --lo 9750M --beam 0 --out dongles.toml'.split(' ');
  const added = await lnbeam(['hil', 'add', 'dongles', ...flags], { cwd: folder });
  expect(added.code, added.stderr).toBe(0);
  expect(readFileSync(join(folder, 'dongles.toml'), 'utf8')).toContain('"locked", is = [0, 1, 2, 3]');
  expect(failures((await hilRun(join(folder, 'dongles.toml'))).scenarios[0])).toEqual([]);
});

test('a case pins decoded packets, and fails when the carrier says something else', async () => {
  const record = (message: string) => {
    const carrier = {
      kind: 'dvbs',
      frequencyHz: CENTRE_HZ - RATE_HZ / 5,
      symbolRate: RATE_HZ / 4,
      codeRate: '3/4',
      snrDb: 9,
      message,
    } as const;
    const sources = [{ kind: 'tone', frequencyHz: CENTRE_HZ + RATE_HZ / 4, cn0DbHz: 70 } as const, carrier];
    writeFileSync(join(folder, 'tv.ci8'), renderScene({ ...SCENE, sources, frames: 600_000 }));
  };
  const flags = `--datatype ci8 --channels 4 --rate ${RATE_HZ} --frequency ${CENTRE_HZ} --pilot-search 20k --download`;
  record('The first programme.');
  const added = await lnbeam(['hil', 'add', 'tv.ci8', ...flags.split(' '), '--out', 'tv.toml'], {
    cwd: folder,
  });
  expect(added.code, added.stderr).toBe(0);
  const packetChecks = async () => {
    const [{ checks }] = (await lnbeam(['hil', 'run', join(folder, 'tv.toml'), '--json'])).json().scenarios;
    return checks
      .filter(({ name }: any) => /^(good_packets|packet_runs)/.test(name))
      .map(({ passed }: any) => passed);
  };
  expect(await packetChecks()).toEqual([true, true]);
  record('Another programme.');
  expect(await packetChecks()).toEqual([true, false]);
});

test('run --simulate downloads from two satellites, and shows it on the live page', async () => {
  const run = launch(['run', '--simulate', '--page-port', '0', '--json']);
  const { url } = await run.logged({ what: 'page' });
  const status = async () => (await fetch(`${url}api/status`)).json() as any;
  await expect
    .poll(async () => (await status()).downloads.map(({ packets }: any) => packets > 0), {
      timeout: 90_000,
      interval: 200,
    })
    .toEqual([true, true]);
  expect(await status()).toMatchObject({
    simulated: true,
    lnb: { connected: true },
    roach: { streaming: true },
  });
  run.child.kill('SIGINT');
  const { code, json } = await run.ended;
  expect([code, json().state, json().packets.lost]).toEqual([0, 'stopped', 0]);
});

test('hil serve lends its stand-ins to record, whose recording locks', async () => {
  const [station, out] = [join(folder, 'stand-ins.toml'), join(folder, 'first')];
  const served = spawn(process.execPath, [CLI, 'hil', 'serve', '--out', station, '--json']);
  onTestFinished(() => void served.kill('SIGKILL'));
  const { port } = JSON.parse(String(await once(served.stdout, 'data')));
  expect((await lnbeam(['lnb', 'status', '--station', station])).code).toBe(0);
  const recorded = await lnbeam([
    'record',
    '--station',
    station,
    '--duration',
    '0.005',
    '--out',
    out,
    '--json',
  ]);
  expect(recorded.json().samples).toBe(1e6);
  const { channels } = (await lnbeam(['calibrate', out, '--station', station, '--json'])).json();
  expect(channels.map(({ locked }: any) => locked)).toEqual([true, true, true, true]);
  expect(Math.abs(channels[3].frequencyOffsetHz - 184_986)).toBeLessThan(200);
  served.kill('SIGINT');
  expect([(await once(served, 'exit'))[0], existsSync(port)]).toEqual([0, false]);
});
