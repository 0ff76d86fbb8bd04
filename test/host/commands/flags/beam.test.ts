import { Command } from 'commander';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addBeamFlags, beamSpecsOf, steeringOptionsOf } from '../../../../host/commands/flags/beam.js';
import { UsageError } from '../../../../host/base/errors.js';

function parse(line: string | string[]) {
  const program = new Command().exitOverride().configureOutput({ outputError: () => {} });
  const command = addBeamFlags(program.command('beamform').argument('[sources...]').option('--json'));
  command.action(() => {});
  program.parse(['beamform', ...(Array.isArray(line) ? line : line.split(' '))], { from: 'user' });
  return {
    specs: beamSpecsOf(command.opts()),
    options: steeringOptionsOf(command.opts()),
    sources: command.args,
  };
}

test.each([
  'a.bin --beam -2 3',
  'a.bin --beam -2 --json --beam 3',
  '--beam=-2 3 a.bin',
  '--beam -2,+3 a.bin',
  '--beam −2 3e0 -- a.bin',
])('%s', (line) => {
  expect(parse(line)).toEqual({
    sources: ['a.bin'],
    options: {},
    specs: [
      { id: 'beam-0', direction: { angleDeg: -2 } },
      { id: 'beam-1', direction: { angleDeg: 3 } },
    ],
  });
});

test('any list of directions comes back, however it is written', () => {
  const degrees = fc.integer({ min: -9000, max: 9000 }).map((n) => n / 100);
  const item = fc.tuple(
    degrees,
    fc.option(degrees, { nil: undefined }),
    fc.constantFrom(' ', ',', ' --beam '),
  );
  const property = fc.property(fc.array(item, { minLength: 1 }), (items) => {
    const text = items.map(([a, e, joint], n) => `${n ? joint : ''}${a}${e === undefined ? '' : `:${e}`}`);
    const { specs, sources } = parse(`--beam ${text.join('')} -`);
    expect(specs.map((spec) => spec.direction)).toEqual(
      items.map(([angleDeg, elevationDeg]) => ({ angleDeg, elevationDeg })),
    );
    expect(sources).toEqual(['-']);
  });
  fc.assert(property, { seed: 1 });
});

test('nulls, tapers and adaptation apply to every beam', () => {
  const { specs } = parse('--beam 0 4 --null -3 -5:1 --null-others --taper 0.5,1,1,0.5 --adaptive');
  expect(specs[1]).toMatchObject({
    nulls: [{ angleDeg: -3 }, { angleDeg: -5, elevationDeg: 1 }, { angleDeg: 0 }],
    taper: [0.5, 1, 1, 0.5],
    adaptive: true,
  });
});

test('following', () => {
  const { specs, options } = parse(
    '--follow-band 11760M:11770M --longitude -97 -101 --site -26.3,-98.2 --pointing 180,59 --start-time 2026-03-01T12:00',
  );
  expect(specs.map((spec) => spec.follow)).toEqual([
    { kind: 'target', frequencyHz: 11_765e6, bandwidthHz: 10e6 },
    { kind: 'geostationary', longitudeDeg: -97 },
    { kind: 'geostationary', longitudeDeg: -101 },
  ]);
  expect(options).toEqual({
    site: { latitudeDeg: -26.3, longitudeDeg: -98.2 },
    pointing: { azimuthDeg: 180, elevationDeg: 59 },
    startTimeMs: Date.UTC(2026, 2, 1, 12),
  });
});

test.each([
  ['--beam 0 181', /--beam must be from -180 to 180/],
  ['--beam north', /--beam must be a number/],
  ['--null 3', /needs a beam/],
  ['--beam 0 --taper 0,0', /--taper must be/],
  ['--beam 0 --follow --null-others', /--adaptive/],
  ['--site 91,0', /latitude/],
  ['--pointing 180', /AZIMUTH,ELEVATION/],
  ['--start-time 2026-02-30T00:00Z', /--start-time/],
  ['--tle no-such.tle', /no-such.tle/],
])('%s is refused', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test('any text is either taken or refused as wrong usage', () => {
  const flag = fc.constantFrom('--site', '--pointing', '--taper', '--start-time', '--longitude', '--null');
  const text = fc.oneof(fc.string(), fc.stringMatching(/^[-\d.,:eTZ]{1,20}$/));
  const property = fc.property(flag, text, (name, value) => {
    try {
      return !JSON.stringify(parse(['--beam', '0', `${name}=${value}`])).includes('null,');
    } catch (error) {
      return error instanceof UsageError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
