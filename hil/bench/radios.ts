// What an array of separate dongles costs: the aligner, the sky reference and two beams, as the share of one core's time.
import { steeredBeam } from '../../host/array/steering.js';
import { LnbeamError } from '../../host/base/errors.js';
import { alignClocks } from '../../host/capture/clocks/align.js';
import { memoryStream } from '../../host/capture/memory-stream.js';
import type { SampleStream } from '../../host/capture/stream.js';
import { Pipeline } from '../../host/engine/pipeline.js';
import { renderScene, Sky } from '../sky/index.js';
import { loadScene } from '../sky/scene-file.js';
import { cpuSeconds } from './beams.js';
import { type BenchContext, type Figure, figure, inTurns } from './figure.js';

const DONGLES = 8;
/** The first searches, and the compiling of the hot code, are over by then, so the time after it is what a station goes on spending. */
const START_S = 1.5;
const LEAST_MEASURED_S = 0.5;

/** Eight dongles, like the four of the preset, each in a stream of its own. */
function modelDongles(durationS: number): () => SampleStream {
  const { scene } = loadScene('dongles');
  const horns = Array.from({ length: DONGLES }, (_, n) => scene.horns[n % scene.horns.length]);
  const sources = [
    { kind: 'qpsk', frequencyHz: scene.sources[0].frequencyHz, symbolRate: 1e6, snrDb: 0 } as const,
  ];
  const frames = Math.round(durationS * scene.sampleRateHz);
  const eight = { ...scene, horns, sources, frames };
  const { format } = new Sky(eight);
  const samples = new Uint16Array(renderScene(eight).buffer);
  const channels = horns.map((_, channel) =>
    new Uint16Array(frames).map((_, n) => samples[n * DONGLES + channel]),
  );
  return () => {
    const parts = channels.map(({ buffer }) =>
      memoryStream({ ...format, channels: 1 }, new Uint8Array(buffer)),
    );
    return alignClocks({ ...memoryStream(format, []), parts });
  };
}

async function shareOfCore(
  stream: SampleStream,
  work: (onTime: (timeS: number) => void) => Promise<unknown>,
): Promise<number> {
  let start: { cpuS: number; timeS: number } | undefined;
  let lastS = 0;
  await work((timeS) => {
    if (timeS >= START_S) start ??= { cpuS: cpuSeconds(), timeS };
    lastS = timeS;
  });
  const cpuS = cpuSeconds() - start!.cpuS;
  if (stream.clocks!.some(({ clockState }) => clockState !== 'aligned'))
    throw new LnbeamError('The modelled dongles were not aligned.');
  return (100 * cpuS) / (lastS - start!.timeS);
}

export async function benchRadios(context: BenchContext): Promise<Figure[]> {
  const open = modelDongles(START_S + Math.max(LEAST_MEASURED_S, context.durationS));
  const [whole, aligner] = await inTurns(context, [
    async () => {
      const stream = open();
      const beams = [0, 5].map((angleDeg) => steeredBeam(`${angleDeg}`, { angleDeg }));
      const pipeline = await Pipeline.open(stream, { pilot: 'sky' }, { beams, threads: 1 });
      return shareOfCore(stream, (onTime) => pipeline.run({ beforeBlock: onTime }));
    },
    () => {
      const stream = open();
      const into = new Uint8Array(2 ** 18);
      return shareOfCore(stream, async (onTime) => {
        for (let frames = 0, result; (result = await stream.read(into)).kind === 'samples';)
          onTime((frames += result.frames) / stream.format.sampleRateHz!);
      });
    },
  ]);
  return [
    figure('radios', `${DONGLES} dongles at 2.4 MS/s into 2 beams, on the sky`, '% of the time', whole),
    figure('radios.aligner', '  aligning their clocks', '% of the time', aligner),
  ];
}
