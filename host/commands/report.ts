// lnbeam report: judges an array, in one HTML file.
import { basename } from 'node:path';
import type { Command } from 'commander';
import { report, type ReportResult } from '../report/report.js';
import { addJobFlags, runJob, type JobFlags } from './flags/job.js';
import { number, positive } from './flags/parsers.js';
import { Progress } from './progress.js';
import { SOURCE_HELP } from './flags/source.js';
import { rateOf } from '../capture/stream.js';

interface ReportFlags extends JobFlags {
  out: string;
  force?: boolean;
  title?: string;
  duration?: number;
  skip?: number;
}

function describe({ verdict, headline, findings, file, anglesRelative }: ReportResult): string {
  return [
    `${verdict.toUpperCase()}. ${headline}`,
    ...findings.map(({ message, remedy }) => `- ${message} ${remedy}`),
    ...(anglesRelative
      ? ['Angles are relative to the strongest source. --anchor gives its true angle.']
      : []),
    `Wrote ${file}.`,
  ].join('\n');
}

export function register(program: Command): void {
  const command = program
    .command('report')
    .description('write one HTML file that says whether the array works, what to fix, and plots why')
    .argument('[source...]', SOURCE_HELP)
    .option('--out <file>', 'the file to write', 'report.html')
    .option('--force', 'overwrite that file')
    .option('--title <text>', "its heading (default: the source's name)")
    .option(
      '--duration <s>',
      'how much of the source to judge (default: all of a file)',
      positive('--duration'),
    )
    .option('--skip <s>', 'pass over this much of the source first', number('--skip', 0))
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam report capture.sigmf-meta --band 11750M:11780M\n' +
        '  lnbeam report capture.sigmf-meta --calibration array.json --out tonight.html --json',
    );
  addJobFlags(command).action(async (sources: string[], flags: ReportFlags) => {
    await runJob(sources, flags, async ({ names: [name], stream, settings, console }) => {
      const progress = new Progress(stream.format.frames, rateOf(stream.format));
      const result = await report(stream, settings, {
        out: flags.out,
        force: flags.force,
        title: flags.title ?? (name === '-' ? undefined : basename(name)),
        durationS: flags.duration,
        skipS: flags.skip,
        warnings: console.warnings,
        warn: console.warn,
        onProgress: (frames) => progress.show(frames),
      }).finally(() => progress.clear());
      console.result({ ...result, packets: stream.packets }, () => describe(result));
    });
  });
}
