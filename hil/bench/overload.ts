// What becomes of a stream that is half as fast again as the machine can hold.
import type { SampleStream } from '../../host/capture/stream.js';
import { paced } from '../../host/station/source/paced.js';
import { formBeams } from './beams.js';
import { type BenchContext, figure, type Figure, forContext, inTurns } from './figure.js';
import { highestRateHz, KEPT_SHARE, trial } from './udp.js';
import { LOOP_FRAMES, THESIS_SHAPE, Workload } from './workload.js';

const OVERLOAD = 1.5;
/** How many times the rate that is held may be raised to what an overload delivered. */
const MAX_RAISES = 2;
const MIN_FRAMES = 8 * LOOP_FRAMES;

/** The rate at which samples became beams, from the first block to the last: the start is no part of what a machine holds. */
async function deliveredHz(
  context: BenchContext,
  workload: Workload,
  stream: SampleStream,
  frames: number,
): Promise<number> {
  let first: { frames: number; atMs: number } | undefined;
  let lastMs = 0;
  const onFrames = (done: number): void => {
    lastMs = performance.now();
    first ??= { frames: done, atMs: lastMs };
  };
  const { status } = await formBeams(workload, stream, { threads: context.threads, frames, onFrames });
  return (1000 * (status.frames - status.gapFrames - first!.frames)) / (lastMs - first!.atMs);
}

/** As `--realtime` plays a file. There is no sender, which on few cores may itself fall short of the rate. */
async function fromMemory(context: BenchContext, workload: Workload): Promise<Figure> {
  const framesAt = (hz: number): number => Math.max(MIN_FRAMES, Math.round(hz * context.durationS));
  const unpaced = (frames: number): Promise<number> =>
    deliveredHz(context, workload, workload.stream(frames), frames);
  // The first run compiles the code, and gives the others their length.
  const heldFrames = framesAt(await unpaced(framesAt(workload.shape.sampleRateHz / 2)));
  let heldHz = await unpaced(heldFrames);
  const share = async (): Promise<number> => {
    const beforeHz = heldHz;
    const frames = framesAt(OVERLOAD * beforeHz);
    const stream = workload.stream(frames);
    // The samples keep their nominal rate, and so their work. Only their pace changes.
    const offered = paced({ ...stream, format: { ...stream.format, sampleRateHz: OVERLOAD * beforeHz } });
    const overloadedHz = await deliveredHz(context, workload, { ...offered, format: stream.format }, frames);
    // The machine's speed wanders, so what it holds is measured on both sides of the overload.
    heldHz = await unpaced(heldFrames);
    return (100 * overloadedHz) / ((beforeHz + heldHz) / 2);
  };
  const [shares] = await inTurns(context, [share]);
  return figure('overload.memory', 'from memory, delivered against the rate that is held', '%', shares);
}

/** The rate with no loss may be set by the socket's buffer and not by the processor, so it only starts the search. */
async function overUdp(context: BenchContext, workload: Workload): Promise<Figure[]> {
  const known = context.measured.find(({ id }) => id === 'udp');
  let heldHz = await highestRateHz(
    context,
    workload,
    'keptUp',
    known?.median ? 1e6 * known.median : undefined,
  );
  if (heldHz === 0) {
    context.notice('No rate could be held over UDP, so overload there is not measured.');
    return [];
  }
  // One slow moment ends the search too low. An overload that delivers more shows that the machine holds more.
  for (let raises = 0; raises < MAX_RAISES; raises++) {
    const { deliveredHz: provenHz } = await trial(context, workload, OVERLOAD * heldHz);
    if (provenHz <= heldHz) break;
    heldHz = provenHz;
  }
  const [trials] = await inTurns(context, [() => trial(context, workload, OVERLOAD * heldHz)]);
  const offered = figure(
    'overload.offered',
    '  offered',
    'MS/s',
    trials.map(({ offeredHz }) => offeredHz / 1e6),
  );
  if (1e6 * offered.median < KEPT_SHARE * OVERLOAD * heldHz)
    context.notice(
      `The sender could not keep ${OVERLOAD} times the rate that was held, so the overload over UDP was milder.`,
    );
  return [
    forContext(figure('overload.held', 'over UDP, the rate that is held', 'MS/s', [heldHz / 1e6])),
    forContext(offered),
    figure(
      'overload.delivered',
      '  delivered',
      'MS/s',
      trials.map(({ deliveredHz }) => deliveredHz / 1e6),
    ),
    figure(
      'overload',
      '  against the rate that is held',
      '%',
      trials.map(({ deliveredHz }) => (100 * deliveredHz) / heldHz),
    ),
  ];
}

export async function benchOverload(context: BenchContext): Promise<Figure[]> {
  const workload = new Workload(THESIS_SHAPE);
  return [await fromMemory(context, workload), ...(await overUdp(context, workload))];
}
