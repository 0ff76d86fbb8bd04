// lnbeam hil: runs scenarios on the rig, lists them, makes one from a recording, and serves the stand-ins.
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, Option } from 'commander';
import type { BeamSpec } from '../../host/targets/types.js';
import type { RegressionCase } from '../rig/regression.js';
import { schemeOf } from '../../host/capture/sources.js';
import { refuseOverwrite } from '../../host/capture/overwrite.js';
import { addBeamFlags, type BeamFlags, beamSpecsOf } from '../../host/commands/flags/beam.js';
import { CommandConsole, table } from '../../host/commands/console.js';
import { addJobFlags, type JobFlags, mergeSettings } from '../../host/commands/flags/job.js';
import { integer } from '../../host/commands/flags/parsers.js';
import { untilSignalled } from '../../host/commands/signals.js';
import { loadStation } from '../../host/commands/flags/station.js';
import { explain, UsageError } from '../../host/base/errors.js';
import { LNB_MODES, type LnbMode } from '../../host/devices/lnb/modes.js';
import { parseRoachAddress } from '../../host/devices/roach/values.js';
import type { Hardware } from '../rig/hardware.js';
import type { Skipped } from '../rig/junit.js';
import type { ScenarioResult } from '../rig/run.js';
import type { Scenario } from '../rig/scenario-file.js';

interface RunFlags extends Pick<Hardware, 'port' | 'roach'> {
  station?: string;
  quick?: boolean;
  junit?: string;
  report?: string;
  force?: boolean;
  verbose?: boolean;
  json?: boolean;
}

interface AddFlags extends JobFlags, BeamFlags {
  download?: boolean;
  out: string;
  mode?: LnbMode;
  samples?: number;
  force?: boolean;
}

const EXIT_FAILURE = 1;

function save(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw explain(error, `write ${path}`);
  }
}

async function chosen(names: string[], quick = false): Promise<Scenario[]> {
  const { builtInScenarios, findScenarios } = await import('../rig/scenario-file.js');
  const all =
    names.length > 0
      ? (await Promise.all(names.map(findScenarios))).flat()
      : (await builtInScenarios()).filter(({ suite }) => suite !== 'by-name');
  const wanted = all.filter(({ suite }) => !quick || suite === 'quick');
  if (wanted.length === 0)
    throw new UsageError('None of these scenarios is in the quick suite. Leave --quick out.');
  return wanted;
}

async function hardwareOf(flags: RunFlags): Promise<Hardware> {
  const { port, roach } = flags;
  const station = await loadStation({ station: flags.station });
  if (station && !port && !roach) {
    throw new UsageError(
      '--station describes real hardware, which is used only if --port or --roach names it.',
    );
  }
  if (roach && !(station?.roach && schemeOf(station.sources)?.endpointOf)) {
    throw new UsageError(
      '--roach needs --station, with the [roach] steps of your gateware and a udp:// stream.source.',
    );
  }
  return { port, roach, station };
}

function resultsText(outcomes: ScenarioResult[], skipped: Skipped[], note: string): string {
  const rows = outcomes.map(({ name, passed, checks, durationS }) => [
    name,
    passed ? 'passed' : 'FAILED',
    `${checks.filter((check) => check.passed).length}/${checks.length}`,
    durationS.toFixed(1),
  ]);
  const failed = outcomes.filter(({ passed }) => !passed);
  const reasons = failed.flatMap(({ name, error, checks }) => [
    ...checks.filter(({ passed }) => !passed).map((check) => `${name}: ${check.name}: ${check.detail}`),
    ...(error === undefined ? [] : [`${name}: ${error}`]),
  ]);
  return [
    table(
      ['Scenario', 'Result', 'Checks', 'Seconds'],
      [...rows, ...skipped.map(({ name }) => [name, 'skipped', '', ''])],
    ),
    '',
    ...reasons,
    ...skipped.map(({ name, reason }) => `${name} is skipped: ${reason}.`),
    `${outcomes.length - failed.length} passed, ${failed.length} failed, ${skipped.length} skipped. ${note}`,
  ].join('\n');
}

async function run(names: string[], flags: RunFlags): Promise<void> {
  const { junit, report, force } = flags;
  const output = new CommandConsole(flags.json);
  const [scenarios, hardware] = [await chosen(names, flags.quick), await hardwareOf(flags)];
  for (const path of [junit, report]) if (path !== undefined) refuseOverwrite(path, force);
  const { hardwareNote, reasonToSkip } = await import('../rig/hardware.js');
  const { runScenario } = await import('../rig/run.js');
  const [outcomes, skipped, note] = [[] as ScenarioResult[], [] as Skipped[], hardwareNote(hardware)];
  const onEvent = (timeS: number, message: string): void =>
    output.note(`${timeS.toFixed(2).padStart(7)} ${message}`);
  const interrupted = await untilSignalled(async (signal) => {
    for (const [index, scenario] of scenarios.entries()) {
      const reason = signal.aborted ? 'the run was interrupted' : reasonToSkip(scenario, hardware);
      if (reason) {
        skipped.push({ name: scenario.name, reason });
        continue;
      }
      output.note(`Running ${scenario.name} (${index + 1} of ${scenarios.length})`);
      outcomes.push(
        await runScenario(scenario, { hardware, signal, onEvent: flags.verbose ? onEvent : undefined }),
      );
    }
    return signal.aborted;
  });
  if (outcomes.length === 0) output.warn('No scenario could run on this hardware.');
  const passed = !interrupted && outcomes.length > 0 && outcomes.every((outcome) => outcome.passed);
  if (junit !== undefined) save(junit, (await import('../rig/junit.js')).junitXml(outcomes, skipped, note));
  if (report !== undefined) {
    const { writeScenarioReport } = await import('../../host/report/scenario-report.js');
    await writeScenarioReport(outcomes, { out: report, force, note });
  }
  output.result({ passed, hardware: note, scenarios: outcomes, skipped }, () =>
    resultsText(outcomes, skipped, note),
  );
  if (!passed) process.exitCode = EXIT_FAILURE;
}

async function list({ json }: { json?: boolean }): Promise<void> {
  const found = await (await import('../rig/scenario-file.js')).builtInScenarios();
  const scenarios = found.map(({ name, suite, description = '', path }) => ({
    name,
    suite,
    description,
    file: path,
  }));
  const rows = scenarios.map(({ name, suite, description }) => [name, suite, description]);
  new CommandConsole(json).result({ scenarios }, () => table(['Scenario', 'Suite', 'Shows'], rows));
}

/** The beam of a case that pins packets and names none. */
const STRONGEST: BeamSpec = { id: 'main', follow: { kind: 'target' }, adaptive: true };

async function add(sources: string[], flags: AddFlags): Promise<void> {
  const { out: path, samples } = flags;
  const output = new CommandConsole(flags.json);
  if (sources.includes('-') || schemeOf(sources)) {
    throw new UsageError('A regression case needs a file. Save the stream with `lnbeam record` first.');
  }
  if (!path.endsWith('.toml')) throw new UsageError(`--out must name a .toml file, not ${path}.`);
  refuseOverwrite(path, flags.force);
  const station = await loadStation(flags);
  const { source, array } = mergeSettings(flags, station);
  const [beams] = [
    beamSpecsOf(flags),
    station?.beams ?? [],
    [flags.download ? STRONGEST : { id: 'main', direction: { angleDeg: 0 } }],
  ].filter(({ length }) => length > 0);
  const stated = (station?.outputs ?? []).filter((one) => one.type === 'download');
  const downloads = (flags.download ? beams : []).flatMap(({ id }): RegressionCase['downloads'] => {
    const own = stated.filter(({ beam }) => beam === id);
    return own.length > 0 || (beams === station?.beams && stated.length > 0) ? own : [{ name: id, beam: id }];
  });
  const mode = flags.mode ?? (station?.lnb?.mode === 'off' ? undefined : station?.lnb?.mode);
  const { regressionOf } = await import('../rig/regression.js');
  const text = await untilSignalled((signal) =>
    regressionOf({ path, sources, source, array, beams, downloads, mode, samples }, output.warn, signal),
  );
  save(path, text);
  output.result({ file: path }, () => `Wrote ${path}. Run it with: lnbeam hil run ${path}`);
}

async function serve({ out, force, json }: { out?: string; force?: boolean; json?: boolean }): Promise<void> {
  if (out !== undefined) refuseOverwrite(out, force);
  const { openStandIns, stationFileFor } = await import('../rig/serve.js');
  await untilSignalled(async (signal) => {
    const bench = await openStandIns();
    try {
      if (out !== undefined) save(out, stationFileFor(bench));
      const { lnb, roach } = bench.settings;
      const result = { port: lnb!.port, roach: `${roach!.host}:${roach!.port}`, file: out ?? null };
      new CommandConsole(json).result(result, () =>
        [
          `Arduino  lnbeam lnb status --port ${result.port} --driver lnbh25`,
          `ROACH    lnbeam roach status --host ${result.roach}`,
          ...(out === undefined ? [] : [`Station  lnbeam run --station ${out}`]),
          'These are stand-ins, and run until Ctrl-C.',
        ].join('\n'),
      );
      if (!signal.aborted) await once(signal, 'abort');
    } finally {
      await bench.close();
    }
  });
}

export function register(program: Command): void {
  const hil = program
    .command('hil')
    .description('test a whole station against stand-ins, recordings or real hardware')
    .addHelpText('after', '\nExample:\n  lnbeam hil run --quick');
  const command = (name: string, description: string, example: string): Command =>
    hil.command(name).description(description).addHelpText('after', `\nExample:\n  lnbeam hil ${example}`);

  command(
    'run',
    'run scenarios, and fail if any figure is not as expected',
    'run gain nulls --junit results.xml',
  )
    .argument(
      '[scenario...]',
      'built-in names, files, or folders of files (default: the quick and full suites)',
    )
    .option('--quick', 'only the quick suite')
    .option('--junit <file>', 'write JUnit XML')
    .option('--report <file>', 'write an HTML report')
    .option('--force', 'overwrite those files')
    .option('--verbose', "show the station's log and each check as they happen")
    .option('--json', 'print one JSON object')
    .optionsGroup('Real hardware:')
    .option('--port <device>', "an Arduino's serial port, in place of the emulated one")
    .option('--roach <host[:port]>', 'a ROACH, in place of the stand-in', (text) =>
      parseRoachAddress(text, '--roach'),
    )
    .option('--station <file>', "that hardware's wiring, gateware and stream")
    .action(run);
  command('list', 'list the built-in scenarios', 'list')
    .option('--json', 'print one JSON object')
    .action(list);
  command(
    'serve',
    'run the emulated Arduino and the ROACH stand-in for other commands to use',
    'serve --out stand-ins.toml',
  )
    .option('--out <file>', 'write a station file that uses them')
    .option('--force', 'overwrite it')
    .option('--json', 'print one JSON object once they are ready')
    .action(serve);
  const adding = command(
    'add',
    'turn a recording into a regression case',
    'add capture.sigmf-meta --beam 0 --out cases/roof.toml',
  )
    .argument('<source...>', 'a recording, raw samples, a packet capture, or one file for each channel')
    .requiredOption('--out <file>', 'the scenario to write')
    .option('--samples <n>', 'play only this many samples of each channel', integer('--samples', 1))
    .addOption(
      new Option('--mode <mode>', 'the LNB mode that it was recorded in (default: vertical)').choices(
        LNB_MODES.filter((mode) => mode !== 'off'),
      ),
    )
    .option('--download', "also pin the packets that each beam decodes, or the station file's downloads")
    .option('--force', 'overwrite the scenario');
  addBeamFlags(addJobFlags(adding)).action(add);
}
