// Commands on a few milliseconds of samples, whose time is mostly that of starting and of searching.
import type { ScanResult } from '../../host/targets/scan.js';
import { type Scene, THESIS_FRAMES, THESIS_PILOT_HZ, pilot, thesisScene } from '../sky/index.js';
import { timeProgram } from './child.js';
import {
  type BenchContext,
  type Figure,
  figure,
  forContext,
  inTurns,
  ratios,
  multiplied,
  wrongResult,
} from './figure.js';
import { timeCommand, writeScene } from './files.js';

/** These runs are cheap and scatter more, so there are this many for each repeat of the long runs. */
const RUNS_PER_REPEAT = 3;
const ARC = { horns: 16, frames: 2 ** 20, anglesDeg: [-9.2, -6.9, -4.6, -2.3, 0, 2.3, 4.6, 6.9, 9.2] };
/** An eighth of the distance to the next satellite. */
const ANGLE_TOLERANCE_DEG = 0.3;

/** Nine carriers on one frequency, each about as strong as one horn's noise. */
const arcScene = (): Scene => ({
  datatype: 'ci8',
  sampleRateHz: 50e6,
  frequencyHz: 11_760e6,
  phaseNoise: -80,
  horns: Array.from({ length: ARC.horns }, (_, n) => ({ offsetHz: 250e3 * Math.sin(n + 1) })),
  sources: [
    pilot(85),
    ...ARC.anglesDeg.map((angleDeg, n) => ({
      kind: 'qpsk' as const,
      angleDeg,
      frequencyHz: 11_765e6 + 1e5 * n,
      symbolRate: 18e6,
      snrDb: n % 3,
    })),
  ],
});

export async function benchShortJobs(context: BenchContext): Promise<Figure[]> {
  const tiny = await writeScene(context, 'tiny', thesisScene(), THESIS_FRAMES);
  const arc = await writeScene(context, 'arc', arcScene(), ARC.frames);
  const [bare, beamformed] = await inTurns({ ...context, repeats: RUNS_PER_REPEAT * context.repeats }, [
    async () => (await timeProgram(process.execPath, ['-e', '0'], context.signal)).elapsedS,
    async () => {
      const { elapsedS, result } = await timeCommand<{ samples: number }>(context, ['beamform', tiny], {
        beam: 0,
      });
      if (result.samples !== THESIS_FRAMES)
        throw wrongResult(`beamform stopped after ${result.samples} samples`);
      return elapsedS;
    },
  ]);
  const [scans] = await inTurns(context, [
    async () => {
      const { elapsedS, result } = await timeCommand<ScanResult>(context, ['scan', arc], {
        pilot: THESIS_PILOT_HZ,
        threads: context.threads,
      });
      // The outermost satellites lie beyond a grating lobe, and are listed under an alias.
      const found = result.targets.flatMap((target) =>
        [target, ...target.aliases].map(({ angleDeg }) => angleDeg ?? NaN),
      );
      const missed = ARC.anglesDeg.find(
        (deg) => !found.some((one) => Math.abs(one - deg) < ANGLE_TOLERANCE_DEG),
      );
      if (missed !== undefined) throw wrongResult(`scan missed the satellite at ${missed}°`);
      return elapsedS;
    },
  ]);
  return [
    figure('start', `beamform of ${THESIS_FRAMES} samples`, 'ms', multiplied(beamformed, 1000)),
    forContext(figure('start.node', 'node -e 0', 'ms', multiplied(bare, 1000))),
    figure('start.ratio', '  lnbeam against that', '× the time', ratios(beamformed, bare)),
    figure('scan', 'scan of 21 ms of 16 channels under 9 satellites', 's', scans),
  ];
}
