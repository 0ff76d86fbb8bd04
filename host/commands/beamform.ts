// lnbeam beamform: forms beams, and records or pipes them.
import { type Command, Option } from 'commander';
import { type SampleStream, rateOf } from '../capture/stream.js';
import { Pipeline } from '../engine/pipeline.js';
import type { OutputFormat, PipelineStatus, BeamBlock } from '../engine/types.js';
import { UsageError } from '../base/errors.js';
import { BeamController, timeOptionsOf } from '../targets/steering/controller.js';
import type { BeamSpec } from '../targets/types.js';
import { dbToPower, powerToDb } from '../base/units.js';
import { addBeamFlags, beamSpecsOf, steeringOptionsOf, type BeamFlags } from './flags/beam.js';
import { encodingOf, recordingSink, stdoutSink, type BeamSink, type Encoding } from './beam-sinks.js';
import { optimiseOnlyHotCode } from './compiler.js';
import { addJobFlags, runJob, type Job, type JobFlags } from './flags/job.js';
import { number, positive } from './flags/parsers.js';
import { SOURCE_HELP } from './flags/source.js';
import { type BeamformResult, describe } from './beamform-text.js';
import { checkPipe, withProgress } from './streaming.js';
import { resolveSettings } from '../engine/settings.js';

interface BeamformFlags extends JobFlags, BeamFlags {
  out?: string;
  format: 'cf32' | 'ci16' | 'cf32_le' | 'ci16_le';
  gain?: number;
  duration?: number;
  waitForPilot?: boolean;
  force?: boolean;
}

function openSink(
  flags: BeamformFlags,
  specs: readonly BeamSpec[],
  pipeline: Pipeline,
  stream: SampleStream,
  encoding: Encoding,
): BeamSink | undefined {
  if (flags.out === undefined) return undefined;
  if (flags.out === '-') return stdoutSink(encoding);
  const { sampleRateHz, frequencyHz, band } = pipeline.output;
  const { anglesRelative, frequenciesRelative } = pipeline.status();
  const beams = specs.map(({ id, ...beam }) => ({
    id,
    description:
      beam.direction && !beam.follow
        ? `A beam at ${beam.direction.angleDeg}°${anglesRelative ? ' from the strongest source' : ''}`
        : 'A beam that follows its target',
    extra: { beam, band, ...(frequenciesRelative && { anglesRelative, frequenciesRelative }) },
  }));
  return recordingSink(
    flags.out,
    beams,
    { sampleRateHz, frequencyHz, startTimeMs: stream.format.startTimeMs },
    encoding,
    !!flags.force,
  );
}

/** The flags' beams, or else the station file's. */
function specsOf(asked: BeamSpec[], station: Job['station'], flags: BeamformFlags): BeamSpec[] {
  const specs = asked.length > 0 ? asked : (station?.beams ?? []);
  if (specs.length === 0)
    throw new UsageError('Say where to point, with --beam DEG, or give a station file that has beams.');
  if (flags.out === '-' && specs.length > 1)
    throw new UsageError(`Standard output takes one beam, not ${specs.length}. Use --out DIR for more.`);
  return specs;
}

function countsOf(
  status: PipelineStatus,
  { sampleRateHz, frequencyHz, band }: OutputFormat,
): Omit<BeamformResult, 'beams' | 'elapsedS' | 'interrupted'> {
  const { channels, pilotHz, anglesRelative, frequenciesRelative, trackingBandwidthHz, packets, threads } =
    status;
  return {
    samples: status.frames,
    gapSamples: status.gapFrames,
    shedSamples: status.shedFrames,
    outputSamples: status.samples,
    sampleRate: sampleRateHz,
    frequencyHz,
    bandwidthHz: band.highHz - band.lowHz,
    channels,
    pilotHz,
    anglesRelative,
    frequenciesRelative,
    trackingBandwidthHz,
    packets,
    threads,
  };
}

async function beamform(
  { stream, settings, threads, station, console }: Job,
  asked: BeamSpec[],
  flags: BeamformFlags,
): Promise<BeamformResult> {
  const startMs = performance.now();
  const { warn } = console;
  const specs = specsOf(asked, station, flags);
  const array = await resolveSettings(settings);
  const controller = await BeamController.create(specs, {
    ...station?.steering,
    ...steeringOptionsOf(flags),
    ...timeOptionsOf(stream, flags.startTime),
    array,
    warn,
  });
  const maxFrames = flags.duration && Math.round(flags.duration * rateOf(stream.format));
  const pipeline = await Pipeline.open(stream, array, {
    beams: controller.beams,
    threads,
    maxFrames,
    patient: flags.waitForPilot,
    warn,
  });
  const encoding = encodingOf(
    flags.format.startsWith('ci16') ? 'ci16_le' : 'cf32_le',
    stream.format.channels,
    Math.sqrt(dbToPower(flags.gain ?? 0)),
  );
  const sink = openSink(flags, specs, pipeline, stream, encoding);

  const energies = specs.map(() => 0);
  let interrupted = false;
  const interrupt = (): void => {
    interrupted = true;
    pipeline.stop();
  };
  const status = await withProgress(stream, flags.duration, interrupt, async (progress) => {
    const onBlock = (block: BeamBlock): void | Promise<void> => {
      block.beams.forEach((beam, n) => (energies[n] += beam.energy));
      progress.show((block.sampleStart + block.sampleCount) * pipeline.output.decimation);
      return sink?.write(block);
    };
    let status: PipelineStatus | undefined;
    try {
      return (status = await pipeline.run(controller.attach(pipeline, { onBlock })));
    } finally {
      sink?.close(status !== undefined);
    }
  });

  if (interrupted && !stream.live)
    warn(`Interrupted after ${status.frames} samples. What was written is a valid recording of those.`);
  if (energies.every((energy) => energy === 0)) warn('The beams are silent: no channel was ever in the sum.');
  if (encoding.quantiser?.clipped)
    warn(`${encoding.quantiser.clipped} numbers were clipped to fit 16 bits. Lower --gain.`);
  const { output } = pipeline;
  const heard = status.samples - status.gapFrames / output.decimation;
  return {
    ...countsOf(status, output),
    beams: controller.status().map(({ id, direction }, n) => ({
      id,
      ...direction,
      powerDb: energies[n] > 0 ? powerToDb(energies[n] / heard) : null,
      file: sink?.files[n] ?? null,
    })),
    elapsedS: (performance.now() - startMs) / 1000,
    interrupted,
  };
}

export function register(program: Command): void {
  const command = program
    .command('beamform')
    .description('lock to the pilot or the sky, and form steered beams')
    .argument('[source...]', SOURCE_HELP)
    .option('--out <dir>', 'write a SigMF recording for each beam; - sends one beam to standard output')
    .addOption(
      new Option('--format <type>', "the beams' samples")
        .choices(['cf32', 'ci16', 'cf32_le', 'ci16_le'])
        .default('cf32'),
    )
    .option('--gain <db>', 'for ci16, gain over the level that cannot clip', number('--gain', -100, 100))
    .option('--duration <s>', 'stop after this much of the source', positive('--duration'))
    .option('--wait-for-pilot', 'carry on through a recording whose start has no pilot')
    .option('--force', 'overwrite recordings')
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam beamform capture.sigmf-meta --band 11750M:11780M --beam -2 3 --out beams\n' +
        '  lnbeam beamform capture.sigmf-meta --beam 2.5 --null -3 --format ci16 --out - > beam.ci16',
    );
  addJobFlags(addBeamFlags(command)).action(async (sources: string[], flags: BeamformFlags) => {
    const specs = beamSpecsOf(flags);
    if (specs.length === 0 && flags.station === undefined)
      throw new UsageError('Say where to point, with --beam DEG.');
    checkPipe(flags, 'raw samples. Pipe them to a program or a file.');
    if (flags.gain !== undefined && !flags.format.startsWith('ci16'))
      throw new UsageError('--gain is for --format ci16.');
    optimiseOnlyHotCode();
    await runJob(sources, flags, async (job) => {
      const result = await beamform(job, specs, flags);
      if (flags.out === '-') job.console.note(describe(result));
      else job.console.result(result, () => describe(result));
      // A live source has no other end, so only a recording is cut short.
      if (result.interrupted && !job.stream.live) process.exitCode = 1;
    });
  });
}
