// lnbeam info: says what a source holds.
import type { Command } from 'commander';
import { openSource } from '../capture/open.js';
import { type SourceSummary, summarise } from '../capture/summary.js';
import { formatHz } from '../base/units.js';
import { CommandConsole, table, fixed } from './console.js';
import { addSourceFlags, SOURCE_HELP, sourceSettingsOf } from './flags/source.js';

interface InfoFlags {
  json?: boolean;
}

/** How long a live source is read, from its first samples, unless --idle-timeout ends it. */
const LIVE_LOOK_S = 1;

const count = (value: number): string => value.toLocaleString('en-US');

function duration(seconds: number): string {
  const [scale, unit] =
    seconds >= 1 || seconds === 0 ? [1, 's'] : seconds >= 1e-3 ? [1e3, 'ms'] : [1e6, 'µs'];
  return `${Number((seconds * scale).toPrecision(6))} ${unit}`;
}

function describe(summary: SourceSummary): string {
  const { gaps, breaks, packets, levels, positionsM, frequencyHz } = summary;
  const assumed = summary.sampleRateAssumed ? ' (assumed)' : '';
  const facts = {
    Format: summary.format,
    Datatype: summary.datatype,
    Channels: String(summary.channels),
    Samples: `${count(summary.samples)} in each channel`,
    'Sample rate': formatHz(summary.sampleRate, 6).replace('Hz', 'S/s') + assumed,
    Duration: duration(summary.durationS) + assumed,
    Frequency: frequencyHz === null ? 'not stated' : formatHz(frequencyHz, 6),
    Start: summary.startTime,
    Gaps: gaps > 0 && `${count(gaps)}, of ${count(summary.gapSamples)} samples in all`,
    Breaks: breaks > 0 && count(breaks),
    Levels:
      summary.levelSamples < summary.samples - summary.gapSamples &&
      `from ${count(summary.levelSamples)} samples, spread evenly`,
    Packets:
      packets &&
      Object.entries(packets)
        .filter(([key, value]) => value > 0 || key === 'received' || key === 'lost')
        .map(([key, value]) => `${count(value)} ${key}`)
        .join(', '),
  };
  const lines = Object.entries(facts).flatMap(([label, value]) =>
    value ? [`${label.padEnd(13)}${value}`] : [],
  );
  if (levels.length === 0) return lines.join('\n');
  const rows = levels.map(({ powerDbfs, clipped }, channel) => [
    String(channel),
    fixed(powerDbfs, 1),
    (100 * clipped).toFixed(2),
    ...(positionsM?.[channel].map((metres) => metres.toFixed(4)) ?? []),
  ]);
  const header = [
    'channel',
    'level (dBFS)',
    'clipped (%)',
    ...(positionsM ? ['x (m)', 'y (m)', 'z (m)'] : []),
  ];
  return [...lines, '', table(header, rows)].join('\n');
}

export function register(program: Command): void {
  const command = program
    .command('info')
    .description('say what a source holds: its format, length, gaps and levels')
    .argument('<source...>', SOURCE_HELP)
    .option('--json', 'print one JSON object')
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam info capture.sigmf-meta\n  lnbeam info array.bin --datatype ci8 --channels 9 --rate 1M',
    );
  addSourceFlags(command).action(async (sources: string[], flags: InfoFlags) => {
    const console = new CommandConsole(flags.json);
    const settings = { ...sourceSettingsOf(flags), onListening: console.note };
    const stream = await openSource(sources, settings, console.warn);
    const stop = (): void => void stream.close();
    if (stream.live) process.once('SIGINT', stop);
    try {
      const lookS = stream.live && settings.idleTimeoutS === undefined ? LIVE_LOOK_S : undefined;
      const summary = await summarise(stream, console.warn, lookS);
      console.result(summary, () => describe(summary));
    } finally {
      process.off('SIGINT', stop);
      await stream.close();
    }
  });
}
