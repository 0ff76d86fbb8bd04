import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { UsageError } from '../../../../host/base/errors.js';
import { packageFile } from '../../../../host/base/package-files.js';
import { loadStationFile } from '../../../../host/station/settings/station-file.js';
import { scratchFolder } from '../../../support/cli.js';

const folder = scratchFolder();
const frozen = readFileSync(new URL('../station-v1.toml', import.meta.url), 'utf8');

function load(content: string | Buffer) {
  writeFileSync(join(folder, 'station.toml'), content);
  return loadStationFile(join(folder, 'station.toml'));
}

it('reads version 1, with paths relative to the file', async () => {
  const pilot = { pilot: 11_764_999_998, pilotSearchHz: 2e6, inverted: true };
  expect(await load(frozen)).toStrictEqual({
    name: 'Estación',
    path: join(folder, 'station.toml'),
    sources: ['udp://127.0.0.1:60000', join(folder, 'second.pcap')],
    realtime: false,
    source: {
      ...pilot,
      datatype: 'ri16_le',
      channels: 2,
      sampleRateHz: 200e6,
      frequencyHz: 11750e6,
      packetHeader: '28',
      counterBytes: 4,
      counterUnit: 'sample',
      queueBytes: 16 * 2 ** 20,
    },
    array: {
      ...pilot,
      positionsM: [
        [0, 0, 0],
        [0.1, 0, 0],
      ],
      reference: 1,
      band: { lowHz: 11750e6, highHz: 11780e6 },
      calibration: join(folder, 'cal', 'array.json'),
      pilotAngleDeg: 1.5,
      removePilot: true,
    },
    threads: 2,
    maxBeams: 4,
    steering: {
      site: { latitudeDeg: 25.9, longitudeDeg: -97.5 },
      pointing: { azimuthDeg: 180, elevationDeg: 59.7 },
    },
    beams: [
      {
        id: 'beam-0',
        direction: { angleDeg: 2.5 },
        nulls: [{ angleDeg: -1 }, { angleDeg: 3, elevationDeg: 4 }],
        taper: 'hann',
      },
      { id: 'sat', follow: { kind: 'geostationary', longitudeDeg: -97 }, adaptive: true },
      { id: 'found', follow: { kind: 'target', frequencyHz: 11760e6 } },
    ],
    lnb: {
      port: '/dev/ttyACM0',
      mode: 'horizontal-high',
      onExit: 'off',
      settleS: 1,
      supplies: [
        { driver: 'pins', enablePin: 2, voltagePin: 3, tonePin: 4 },
        { driver: 'lnbh25', switchPort: 1 },
      ],
    },
    roach: { host: '127.0.0.1', start: [{ write: 'port', value: '$port' }, { waitS: 0.1 }] },
    outputs: [
      { type: 'files', name: 'files', folder: join(folder, 'beams'), rotateS: 10, budgetBytes: 20e9 },
      {
        type: 'download',
        name: 'download',
        beam: 'sat',
        udp: { address: '127.0.0.1', port: 1234 },
        symbolRate: 22e6,
      },
      { type: 'download', name: 'download-2', beam: 'found', file: join(folder, 'found.mpegts') },
    ],
    page: { port: 0 },
    supervisor: { silenceS: 5, retryS: 1, maxRetryS: 30, pollS: 1, watchdogS: 30 },
  });
});

it.each([
  ['a byte-order mark', Buffer.from(`\uFEFF${frozen}`)],
  ['CRLF', Buffer.from(frozen.replaceAll('\n', '\r\n'))],
  ['UTF-16', Buffer.from(`\uFEFF${frozen.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${frozen}`, 'utf16le').swap16()],
])('reads the same with %s', async (_, bytes) => {
  expect(await load(bytes)).toEqual(await load(frozen));
});

it('reads the example, also with everything that is commented out put in', async () => {
  const example = fileURLToPath(packageFile('examples/station.toml'));
  expect((await loadStationFile(example)).lnb?.mode).toBe('vertical-high');
  const full = await load(readFileSync(example, 'utf8').replace(/^# (\[|\w+ = )/gm, '$1'));
  expect(full.outputs.map(({ type }) => type)).toEqual(['files', 'tcp', 'download', 'download']);
});

it.each([
  ['version = 1', 'version = 2', /line 2: version is 2.*upgrade/],
  ['rate = "200M"', 'sample_rate = "200M"', /line 9: stream.sample_rate .* nearest is "rate"/],
  ['"RI16"', '"int8"', /line 7: stream.datatype must be a SigMF datatype/],
  ['packet_header = 28', 'packet_header = "u64"', /line 12: stream.packet_header must be one of .*u64be/],
  ['threads = 2', 'threads = 100', /array.threads must be from 1 to 64, not 100/],
  ['taper = "hann"', 'taper = [0, 0]', /beams\[0\].taper must be .* not all zero/],
  ['reference = 1', 'reference = 2', /line 19: array.reference is 2, and stream.channels is 2/],
  ['reference = 1', 'spacing_m = 1', /line 19: array.spacing_m cannot be given with positions_m/],
  ['"11.764999998G"', '"atuo"', /line 26: pilot.frequency must be a frequency, "auto", "sky" or "none"/],
  ['id = "sat"', 'id = "../sat"', /line 45: beams\[1\].id must be up to 48 letters/],
  ['id = "sat"', 'id = "found"', /line 50: beams\[2\].id "found" is used twice/],
  ['longitude_deg = -97\n', '\n', /line 44: beams\[1\] needs angle_deg/],
  ['polarisation =', 'polarization =', /line 56: lnb.polarization .* nearest is "polarisation"/],
  ['tone_pin', 'tone', /line 59: lnb.supplies\[0\].tone .* nearest is "tone_pin"/],
  ['  { driver = "lnbh25", switch_port = 1 },\n', '', /line 58: lnb.supplies lists 1/],
  ['beam = "sat"', 'beam = "stat"', /line 75: outputs\[1\].beam names "stat".* nearest is "sat"/],
  ['"20GB"', '"lots"', /line 71: outputs\[0\].budget must be a size/],
  ['file = "found.mpegts"', '', /line 79: outputs\[2\] needs either file or udp/],
])('refuses %j changed to %j', async (from, to, message) => {
  const error = await load(frozen.replace(from, to)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

it('takes a legacy code page in a comment, and refuses it in a value', async () => {
  const path = join(folder, 'legacy.toml');
  writeFileSync(path, '# 2.5\xb0 west\nname = "Roof"\n', 'latin1');
  expect((await loadStationFile(path)).name).toBe('Roof');
  writeFileSync(path, '[[outputs]]\ntype = "files"\nfolder = "\xc2\xe8\xe2\xf3"\n', 'latin1');
  await expect(loadStationFile(path)).rejects.toThrow(
    /line 3: outputs\[0\]\.folder .*Save the file as UTF-8/,
  );
  writeFileSync(path, '\ufeffname = "Виву"\n', 'utf16le');
  expect((await loadStationFile(path)).name).toBe('Виву');
});

it.each(['', '# Nothing yet\n', 'version = 1\n'])('refuses the empty file %j', async (text) => {
  await expect(load(text)).rejects.toThrow(/is empty/);
});

it('chooses the band for a polarisation from the default frequency', async () => {
  const text =
    '[lnb]\nport = "/dev/ttyACM0"\npolarisation = "vertical"\nsupplies = [{ driver = "lnbh25" }]\n';
  expect((await load(text)).lnb?.mode).toBe('vertical-high');
});
