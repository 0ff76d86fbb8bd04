// lnbeam download: decodes every carrier to a file.
import { type Command, Option } from 'commander';
import type { Direction } from '../array/geometry.js';
import { download } from '../download/download.js';
import { SAVE_BEAMS, type DownloadOptions } from '../download/types.js';
import { ALL_CODE_RATES, MAX_GOLD_CODE } from '../dvb/types.js';
import { LnbeamError, UsageError, type Warn } from '../base/errors.js';
import { allowLists } from './flags/beam.js';
import { optimiseOnlyHotCode } from './compiler.js';
import { describe } from './download-text.js';
import { addJobFlags, runJob, type Job, type JobFlags } from './flags/job.js';
import { directions, hz, integer, positive } from './flags/parsers.js';
import { addScanFlags, scanOptionsOf, type ScanFlags } from './flags/scan.js';
import { SOURCE_HELP } from './flags/source.js';
import { checkPipe, withProgress } from './streaming.js';

interface Flags
  extends
    JobFlags,
    ScanFlags,
    Pick<DownloadOptions, 'out' | 'force' | 'saveBeams' | 'symbolRate' | 'codeRate' | 'goldCode'> {
  stream?: number;
  beam?: Direction[];
  carrier?: number;
  duration?: number;
}

/** A transport stream cannot hold two input streams, so only one goes to standard output: by default, the first. */
function toStandardOutput(wanted: number | undefined, warn: Warn): NonNullable<DownloadOptions['onPackets']> {
  const others = new Set<number>();
  return (packets, _target, streamId) => {
    if (streamId === null || streamId === (wanted ??= streamId)) return void process.stdout.write(packets);
    if (!others.has(streamId))
      warn(`The carrier also holds input stream ${streamId}. Choose it with --stream, or give --out DIR.`);
    others.add(streamId);
  };
}

async function run({ stream, settings, threads, console }: Job, flags: Flags): Promise<void> {
  const startMs = performance.now();
  const { out, force, saveBeams, symbolRate, codeRate, goldCode, duration } = flags;
  const piped = out === '-';
  if (out === undefined) console.warn('There is no --out DIR, so the packets are counted and not kept.');
  const ending = new AbortController();
  const interrupt = (): void => {
    ending.abort(new LnbeamError('Interrupted before there were enough samples to scan.'));
    // A scan may be waiting for packets that never come.
    if (stream.live) void stream.close();
  };
  if (piped) process.stdout.once('error', interrupt);
  const result = await withProgress(stream, duration, interrupt, (progress) =>
    download(stream, settings, {
      ...scanOptionsOf(flags),
      force,
      saveBeams,
      symbolRate,
      codeRate,
      goldCode,
      threads,
      ...(piped ? { maxTargets: 1, onPackets: toStandardOutput(flags.stream, console.warn) } : { out }),
      directions: flags.beam,
      frequencyHz: flags.carrier,
      durationS: duration,
      signal: ending.signal,
      onProgress: (frames) => progress.show(frames),
      warn: console.warn,
    }),
  );
  // The entry point has said that standard output failed.
  if (piped && process.exitCode) return;
  const interrupted = ending.signal.aborted;
  // A live source has no other end, so only a recording is cut short.
  if (interrupted && !stream.live) {
    console.warn(
      `Interrupted after ${result.samples} samples. What was written is whole packets from those.`,
    );
    process.exitCode = 1;
  }
  const elapsedS = (performance.now() - startMs) / 1000;
  if (piped) console.note(describe(result, elapsedS));
  else console.result({ ...result, elapsedS, interrupted }, () => describe(result, elapsedS));
}

export function register(program: Command): void {
  const command = program
    .command('download')
    .description('find the DVB-S and DVB-S2 carriers, and decode each to an MPEG transport stream')
    .argument('[source...]', SOURCE_HELP)
    .option('--out <dir>', 'write target-N.mpegts for each carrier; - sends one to standard output')
    .option('--beam <deg…>', 'only the carriers from these angles, or AZ:EL', directions('--beam'))
    .option('--carrier <hz>', 'only the carriers that cover this sky frequency', hz('--carrier'))
    .option('--symbol-rate <bd>', 'a hint, within 2%', positive('--symbol-rate', hz))
    .addOption(new Option('--code-rate <rate>', 'a hint').choices(ALL_CODE_RATES))
    .option(
      '--gold-code <n>',
      "a hint: DVB-S2's scrambling sequence",
      integer('--gold-code', 0, MAX_GOLD_CODE),
    )
    .option(
      '--stream <id>',
      'with --out -, which input stream of a DVB-S2 carrier',
      integer('--stream', 0, 255),
    )
    .addOption(
      new Option('--save-beams <which>', 'as SigMF, for another decoder')
        .choices(SAVE_BEAMS)
        .default('undecoded'),
    )
    .option('--duration <s>', 'stop after this much of the source', positive('--duration'))
    .option('--force', 'overwrite files')
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam download capture.sigmf-meta --out streams\n' +
        '  lnbeam download capture.sigmf-meta --beam 2 --out - > satellite.mpegts',
    );
  addJobFlags(addScanFlags(allowLists(command))).action(async (sources: string[], flags: Flags) => {
    checkPipe(flags, 'a transport stream. Pipe it to a player or a file.');
    if (flags.saveBeams === 'all' && (flags.out ?? '-') === '-')
      throw new UsageError('--save-beams all needs a folder to save them in: give --out DIR.');
    if (flags.stream !== undefined && flags.out !== '-')
      throw new UsageError('--stream chooses what --out - sends. In a folder, every stream gets a file.');
    optimiseOnlyHotCode();
    await runJob(sources, flags, (job) => run(job, flags));
  });
}
