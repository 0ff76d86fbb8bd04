// lnbeam scan: lists the sources in view.
import type { Command } from 'commander';
import { scan, type ScanResult } from '../targets/scan.js';
import { formatHz } from '../base/units.js';
import { optimiseLater } from './compiler.js';
import { table } from './console.js';
import { addJobFlags, runJob, type JobFlags } from './flags/job.js';
import { positive } from './flags/parsers.js';
import {
  addScanFlags,
  formatDirection,
  scanOptionsOf,
  TARGET_HEADER,
  targetRow,
  type ScanFlags,
} from './flags/scan.js';
import { SOURCE_HELP } from './flags/source.js';
import { relativeLines } from './relative-text.js';

interface Flags extends JobFlags, ScanFlags {
  duration?: number;
}

const SHOWN_ALIASES = 2;

const degrees = ([low, high]: readonly [number, number]): string =>
  `${low.toFixed(1)}° to ${high.toFixed(1)}°`;

function describe({
  targets,
  durationS,
  band,
  window,
  gratingLobeDeg,
  pilotHz,
  ...result
}: ScanResult): string {
  const searched = [
    `${formatHz(band.lowHz, 1)} to ${formatHz(band.highHz, 1)}`,
    ...(window.angleDeg[0] < window.angleDeg[1] ? [degrees(window.angleDeg)] : []),
    ...(window.elevationDeg ? [`${degrees(window.elevationDeg)} of elevation`] : []),
  ];
  const count = targets.length === 1 ? '1 target' : `${targets.length || 'No'} targets`;
  const lines = [
    `${count} in ${+(1000 * durationS).toPrecision(3)} ms of samples, from ${searched.join(' and ')}.`,
  ];
  if (pilotHz !== null) lines.push(`The pilot, at ${formatHz(pilotHz)}, is left out.`);
  lines.push(...relativeLines(result));
  if (targets.length === 0) return lines.join('\n');
  const rows = targets.map((target) => [
    ...targetRow(target),
    target.beamSnrDb.toFixed(1),
    target.angleErrorDeg?.toPrecision(1) ?? '-',
    target.kind,
    (!target.lobeResolved && target.aliases.slice(0, SHOWN_ALIASES).map(formatDirection).join(', ')) || '-',
  ]);
  lines.push('', table([...TARGET_HEADER, 'in a beam', '± (°)', 'kind', 'or at (°)'], rows));
  if (
    gratingLobeDeg !== null &&
    targets.some(({ aliases, lobeResolved }) => aliases.length > 0 && !lobeResolved)
  ) {
    lines.push(
      '',
      `Angles are ambiguous: grating lobes repeat every ${gratingLobeDeg.toFixed(1)}°, so a source outside the window shows inside it.`,
    );
  }
  return lines.join('\n');
}

export function register(program: Command): void {
  const command = program
    .command('scan')
    .description("find each source's angle, frequency, bandwidth and SNR")
    .argument('[source...]', SOURCE_HELP)
    .option(
      '--duration <s>',
      'how much of the source to scan (default: 0.04, and at least 1,048,576 samples)',
      positive('--duration'),
    )
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam scan capture.sigmf-meta --band 11750M:11780M\n' +
        '  lnbeam scan capture.sigmf-meta --window -20:20 --method capon --json',
    );
  addJobFlags(addScanFlags(command)).action(async (sources: string[], flags: Flags) => {
    optimiseLater();
    await runJob(sources, flags, async ({ stream, settings, console }) => {
      const options = { ...scanOptionsOf(flags), durationS: flags.duration, warn: console.warn };
      const result = await scan(stream, settings, options);
      console.result({ ...result, packets: stream.packets }, () => describe(result));
    });
  });
}
