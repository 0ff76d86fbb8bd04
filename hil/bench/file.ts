// The real command on a file, from the start of its process to the exit, beside GNU Radio on the same file.
import { rm } from 'node:fs/promises';
import { LnbeamError } from '../../host/base/errors.js';
import { figure, forContext, inTurns, ratios, type BenchContext, type Figure } from './figure.js';
import { timeCommand, writePieces } from './files.js';
import { findGnuRadio } from './gnuradio.js';
import { speedsOf } from './memory.js';
import { THESIS_SHAPE, Workload } from './workload.js';

interface Run {
  megasamplesPerS: number;
  memoryMb?: number;
}

const SHORTER = 10;

async function beamform(
  context: BenchContext,
  workload: Workload,
  path: string,
  frames: number,
): Promise<Run> {
  const { format, band } = workload;
  const flags = {
    datatype: format.datatype.name,
    channels: format.channels,
    rate: format.sampleRateHz,
    frequency: format.frequencyHz,
    band: `${band.lowHz}:${band.highHz}`,
    pilot: workload.pilotHz,
    beam: workload.anglesDeg.join(),
    threads: context.threads,
    duration: frames / format.sampleRateHz,
  };
  const { elapsedS, result, stderr } = await timeCommand<{ samples: number; beams: { powerDb: number }[] }>(
    context,
    ['beamform', path],
    flags,
    'hil/bench/report-memory.js',
  );
  const { samples, beams } = result;
  if (samples !== frames) throw new LnbeamError(`beamform stopped after ${samples} of ${frames} samples.`);
  workload.anglesDeg.forEach((_, beam) => workload.checkPower(beam, beams[beam].powerDb));
  const kibibytes = Number(/peak memory: (\d+)/.exec(stderr)?.[1]);
  return { megasamplesPerS: frames / elapsedS / 1e6, memoryMb: (1024 * kibibytes) / 1e6 };
}

async function compare(
  context: BenchContext,
  workload: Workload,
  path: string,
  frames: number,
): Promise<Figure[]> {
  const peer = await findGnuRadio(context);
  const [whole, short, ...peers] = await inTurns<Run>(context, [
    () => beamform(context, workload, path, frames),
    () => beamform(context, workload, path, Math.round(frames / SHORTER)),
    ...(peer ? [true, false] : []).map((tracking) => async () => ({
      megasamplesPerS: frames / (await peer!.run(workload, path, frames, tracking)) / 1e6,
    })),
  ]);
  const own = (id: string, seconds: number, runs: Run[]): Figure[] => [
    figure(id, `${seconds} s of samples`, 'MS/s', speedsOf(runs)),
    figure(
      `${id}.memory`,
      '  peak memory',
      'MB',
      runs.map((run) => run.memoryMb!),
    ),
  ];
  return [
    ...own('file', context.durationS, whole),
    ...peers.flatMap((runs, n) => {
      const [id, name] =
        n === 0 ? ['file.gnuradio', 'tracking'] : ['file.gnuradio-untracked', 'not tracking'];
      return [
        forContext(figure(id, `GNU Radio ${peer!.version}, ${name}`, 'MS/s', speedsOf(runs))),
        figure(`${id}.ratio`, '  lnbeam against that', '×', ratios(speedsOf(whole), speedsOf(runs))),
      ];
    }),
    ...own('file.short', context.durationS / SHORTER, short),
  ];
}

export async function benchFile(context: BenchContext): Promise<Figure[]> {
  const workload = new Workload(THESIS_SHAPE);
  const frames = Math.round(context.durationS * THESIS_SHAPE.sampleRateHz);
  const path = await writePieces(context, 'samples.ri8', workload.pieces(frames));
  return compare(context, workload, path, frames).finally(() => rm(path));
}
