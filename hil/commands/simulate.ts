import { type Command, Option } from 'commander';
import { parseDatatype } from '../../host/capture/datatype.js';
import { PRESET_NAMES } from '../../host/capture/packets/layouts/layout.js';
import { CommandConsole, table } from '../../host/commands/console.js';
import { integer, positive } from '../../host/commands/flags/parsers.js';
import { UsageError } from '../../host/base/errors.js';
import { formatHz } from '../../host/base/units.js';
import { untilSignalled } from '../../host/commands/signals.js';
import { loadScene, presetNames, sceneText } from '../sky/scene-file.js';
import { OUTPUT_FORMATS, simulate, type SimulateOptions, type Simulation } from '../sky/simulate.js';
import type { PacketRanges } from '../sky/sinks.js';

interface Flags extends Omit<SimulateOptions, 'out'> {
  out?: string;
  seed?: number;
  samples?: number;
  duration?: number;
  datatype?: string;
  list?: boolean;
  printScene?: boolean;
  json?: boolean;
}

const EXAMPLES = `
Examples:
  lnbeam simulate steering --out sky
  lnbeam simulate steering --out sky.pcap --packet-header u64be --drop 30-31,120
  lnbeam simulate two-satellites --print-scene > mine.toml
  lnbeam simulate mine.toml --seed 7 --duration 0.05 --out mine`;

/** Collects `N` and `FIRST-LAST` from a repeated flag or a comma-separated list. */
const ranges =
  (flag: string) =>
  (text: string, previous: PacketRanges = []): PacketRanges => [
    ...previous,
    ...text.split(',').map((item): [number, number] => {
      const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(item) ?? [];
      if (Number(first) <= Number(last)) return [Number(first), Number(last)];
      throw new UsageError(`${flag} must list packet numbers, such as 27,60-63, not "${text}".`);
    }),
  ];

function summary({ file, truthFile, truth }: Simulation, out: string): string {
  const { samples, channels, datatype, sampleRate, packets } = truth;
  const sources = truth.sources.map((source, n) => [
    source.name ?? `${n}`,
    source.kind,
    (source.frequencyHz / 1e6).toFixed(3),
    source.angleDeg.toFixed(2),
    source.cn0DbHz.toFixed(1),
  ]);
  return [
    `Modelled ${samples} samples of ${channels.length} × ${datatype} at ${formatHz(sampleRate)} ` +
      `(${Number(((1000 * samples) / sampleRate).toPrecision(4))} ms), with seed ${truth.seed}.`,
    ...(packets ? [`${packets.count} packets, of which ${packets.lost.length} were dropped.`] : []),
    ...(sources.length > 0 ? [table(['source', 'kind', 'MHz', 'angle (°)', 'C/N0 (dBHz)'], sources)] : []),
    file ? `Wrote ${file}, and what is in it to ${truthFile}.` : `Sent to ${out}.`,
  ].join('\n');
}

async function run(name: string, flags: Flags): Promise<void> {
  const console = new CommandConsole(flags.json);
  if (flags.list) {
    const presets = presetNames().map((name) => ({ name, description: loadScene(name).description ?? '' }));
    return console.result({ presets }, () => table(['preset', 'what it holds'], presets.map(Object.values)));
  }
  const { scene, description } = loadScene(name);
  if (flags.printScene) return console.result({ scene: sceneText(name) }, () => sceneText(name).trimEnd());
  const { out, duration } = flags;
  if (!out)
    throw new UsageError('Say where the samples go, as in --out sky; or see the presets with --list.');
  if (out === '-' && flags.json)
    throw new UsageError('--json and --out - both need standard output; drop one.');
  if (out === '-' && process.stdout.isTTY)
    throw new UsageError('--out - writes binary samples; pipe it to a program.');

  scene.seed = flags.seed ?? scene.seed;
  scene.datatype = flags.datatype ?? scene.datatype;
  scene.frames = duration ? Math.round(duration * scene.sampleRateHz) : (flags.samples ?? scene.frames);
  const onServing = (names: string[]): void => console.note(`Now listening as ${names.join(' ')}`);
  const result = await untilSignalled((signal) =>
    simulate({ scene, description }, { ...flags, out, signal, warn: console.warn, onServing }),
  );
  const { format, file, truthFile, truth } = result;
  if (result.interrupted && scene.frames !== undefined) {
    console.warn(`Interrupted after ${truth.samples} of ${scene.frames} samples; those are complete.`);
    process.exitCode = 1;
  }
  if (out !== '-')
    console.result({ format, file, truthFile, samples: truth.samples, truth }, () => summary(result, out));
}

export function register(program: Command): void {
  program
    .command('simulate')
    .description('model what an array would record, and write it with the truth beside it')
    .argument('[scene]', 'a preset (see --list) or a scene file', 'steering')
    .option(
      '--out <where>',
      'a SigMF stem; a .pcap, .bin or .raw file; -; udp://HOST:PORT; or rtl_tcp://HOST:PORT or kraken://HOST to serve',
    )
    .addOption(
      new Option('--format <kind>', 'what to write (default: as --out suggests)').choices(OUTPUT_FORMATS),
    )
    .option('--seed <n>', 'the same scene and seed give the same bytes', integer('--seed'))
    .option('--samples <n>', 'samples in each channel', integer('--samples', 1))
    .addOption(
      new Option('--duration <s>', 'seconds to model').argParser(positive('--duration')).conflicts('samples'),
    )
    .option('--datatype <type>', 'SigMF datatype of the samples', (text) => parseDatatype(text).name)
    .option('--packet-header <layout>', `${PRESET_NAMES.join(', ')}, or a length in bytes`)
    .option('--packet-bytes <n>', 'sample bytes in each packet (default: 8192)', integer('--packet-bytes', 1))
    .option('--drop <packets>', 'packets to lose, counted from 0, such as 27,60-63', ranges('--drop'))
    .option('--swap <packets>', 'packets to send after the next one', ranges('--swap'))
    .option('--list', 'list the presets')
    .option('--print-scene', 'print the scene file, to start your own from')
    .option('--force', 'overwrite files that exist')
    .option('--json', 'print one JSON object')
    .addHelpText('after', EXAMPLES)
    .action(run);
}
