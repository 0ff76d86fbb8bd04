// lnbeam calibrate: measures an array's channels.
import type { Command } from 'commander';
import { calibrate } from '../calibration/calibrate.js';
import type { Calibration } from '../array/calibration.js';
import { refuseOverwrite } from '../capture/overwrite.js';
import { formatHz } from '../base/units.js';
import { table, fixed } from './console.js';
import { addJobFlags, runJob, type JobFlags } from './flags/job.js';
import { positive } from './flags/parsers.js';
import { SOURCE_HELP } from './flags/source.js';
import { type Relative, relativeLines } from './relative-text.js';
import { replaceFile } from '../base/replace-file.js';

interface CalibrateFlags extends JobFlags {
  wideband?: boolean;
  duration?: number;
  out?: string;
  force?: boolean;
}

const relativeOf = (sky: Calibration['sky']): Relative =>
  sky ? { anglesRelative: sky.anchorDeg === undefined, frequenciesRelative: true } : {};

function describe({
  channels,
  pilot,
  sky,
  reference,
  wideband,
  sampleRateHz,
  coherenceTimeS,
  durationS,
}: Calibration): string {
  const columns: [
    title: string,
    shown: unknown,
    text: (channel: Calibration['channels'][number]) => string,
  ][] = [
    ['offset (Hz)', pilot ?? sky, (channel) => fixed(channel.frequencyOffsetHz, 1)],
    ['± (Hz)', pilot ?? sky, (channel) => fixed(channel.frequencyUncertaintyHz, 1)],
    ['phase (rad)', true, (channel) => fixed(channel.phaseRad, 3)],
    ['Δt (ns)', pilot, (channel) => fixed(channel.toneDelayS, 2, 1e9)],
    ['delay (ns)', wideband, (channel) => fixed(channel.delayS, 2, 1e9)],
    ['± (ns)', wideband, (channel) => fixed(channel.delayUncertaintyS, 2, 1e9)],
    ['delay (samples)', wideband, (channel) => fixed(channel.delayS, 2, sampleRateHz)],
    ['gain (dB)', true, (channel) => fixed(channel.gainDb, 2)],
    [
      'ripple (dB)',
      wideband && !sky,
      ({ ripple }) => fixed(ripple ? Math.max(...ripple.gainDb) - Math.min(...ripple.gainDb) : null, 2),
    ],
    ['C/N0 (dBHz)', true, (channel) => fixed(channel.cn0DbHz, 1)],
    ['locked', true, (channel) => (channel.locked ? 'yes' : 'no')],
  ];
  const shown = columns.filter((column) => column[1]);
  return [
    `${(1000 * durationS).toPrecision(3)} ms, against channel ${reference}. ` +
      (pilot
        ? `The pilot is at ${formatHz(pilot.skyHz, 6)}.`
        : sky
          ? 'The sky is the reference.'
          : 'No pilot.'),
    ...relativeLines(relativeOf(sky)),
    '',
    table(
      ['channel', ...shown.map(([title]) => title)],
      channels.map((channel, index) => [String(index), ...shown.map(([, , text]) => text(channel))]),
    ),
    ...(coherenceTimeS === null
      ? []
      : [
          '',
          `These offsets alone keep the channels in phase for ${(1000 * coherenceTimeS).toFixed(2)} ms; beamform tracks them without end.`,
        ]),
  ].join('\n');
}

export function register(program: Command): void {
  const command = program
    .command('calibrate')
    .description("measure each channel's oscillator, and with --wideband its cable")
    .argument('[source...]', SOURCE_HELP)
    .option('--wideband', 'also measure delay and ripple, from a noise lamp or any common signal')
    .option('--duration <s>', 'how much of the source to use, from its start', positive('--duration'))
    .option('--out <file>', 'save the calibration, for --calibration')
    .option('--force', 'overwrite that file')
    .addHelpText(
      'after',
      '\nExamples:\n  lnbeam calibrate capture.sigmf-meta --pilot 11765M\n' +
        '  lnbeam calibrate lamp.sigmf-meta --band 11750M:11780M --wideband --out array.json',
    );
  addJobFlags(command, false).action(async (sources: string[], flags: CalibrateFlags) => {
    await runJob(sources, flags, async ({ stream, settings, console }) => {
      if (flags.out !== undefined) refuseOverwrite(flags.out, flags.force);
      const { calibration } = await calibrate(stream, settings, {
        wideband: flags.wideband,
        durationS: flags.duration,
        warn: console.warn,
      });
      if (flags.out !== undefined) await replaceFile(flags.out, `${JSON.stringify(calibration, null, 2)}\n`);
      // A lag changes at each start, so it is part of the printed delay and not of the saved one.
      const channels = calibration.channels.map((channel, n) => {
        const clock = stream.clocks?.[n];
        const lagS = (clock?.lagSamples ?? NaN) / calibration.sampleRateHz;
        return { ...channel, ...clock, ...(!Number.isNaN(lagS) && { delayS: (channel.delayS ?? 0) + lagS }) };
      });
      console.result(
        {
          ...calibration,
          ...relativeOf(calibration.sky),
          channels,
          file: flags.out ?? null,
          packets: stream.packets,
        },
        () => describe(calibration),
      );
    });
  });
}
