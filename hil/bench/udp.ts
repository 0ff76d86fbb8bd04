// Packets over loopback UDP from another process: the highest rate with no loss, and the latency at half of it.
import { openUdp } from '../../host/capture/packets/open.js';
import { frameBytes } from '../../host/capture/stream.js';
import { sendLoop } from '../packets/loop.js';
import { formBeams } from './beams.js';
import { figure, forContext, inTurns, type BenchContext, type Figure } from './figure.js';
import { LOOP_FRAMES, THESIS_SHAPE, Workload } from './workload.js';

const LAYOUT = { packetHeader: 'u64be' };
const FIRST_RATE_HZ = 100e6;
const LEAST_RATE_HZ = 1e6;
/** The search ends when the rate that held and the rate that failed are this close. */
const RESOLUTION = 1.05;
/** Until then it steps by this factor. */
const STEP = RESOLUTION ** 4;
export const KEPT_SHARE = 0.99;
const IDLE_TIMEOUT_S = 0.5;
/** A run that ends further behind the sender than this was living on its queue, and would lose packets later. */
const MAX_LAG_MS = 50;
/** When the last packets are lost, this many blocks wait for the idle timeout, which is no work. */
const WAITING_BLOCKS = 2;
/** Latency is counted from here on: before, the workers are starting and the pilot is being found. */
const SETTLED_SHARE = 0.25;

interface Trial {
  /** Whether the machine kept up with the packets, but for a few that the socket had no room for; and whether it lost none. */
  keptUp: boolean;
  lossless: boolean;
  /** The rate that the sender kept, and that of the samples which became beams. */
  offeredHz: number;
  deliveredHz: number;
  /** From when the first packet of each block was due, to the block's delivery. */
  latenciesMs: number[];
}

/** The samples keep their nominal rate, and so their band and their work; only the pace of the packets changes. */
export async function trial(context: BenchContext, workload: Workload, paceHz: number): Promise<Trial> {
  const { format } = workload;
  const frames = LOOP_FRAMES * Math.max(4, Math.round((context.durationS * paceHz) / LOOP_FRAMES));
  let listen!: (port: number) => void;
  const stop = new AbortController();
  const sending = sendLoop(
    {
      samples: workload.loop,
      frameBytes: frameBytes(format),
      layout: LAYOUT,
      port: new Promise((resolve) => (listen = resolve)),
      sampleRateHz: paceHz,
      durationS: frames / paceHz,
    },
    AbortSignal.any([context.signal, stop.signal]),
  );
  try {
    const settings = { ...format, ...LAYOUT, datatype: format.datatype.name, idleTimeoutS: IDLE_TIMEOUT_S };
    const stream = await openUdp(['udp://127.0.0.1:0'], settings, context.notice);
    const blocks: { frames: number; energy: number; atMs: number }[] = [];
    const onFrames = (done: number, energy: number): void =>
      void blocks.push({ frames: done, energy, atMs: performance.timeOrigin + performance.now() });
    sending.catch(() => stream.close());
    // The packets begin when the pipeline is ready for them, or its start would count as a backlog.
    const read: typeof stream.read = (into) => (listen(stream.ports[0]), stream.read(into));
    const waiting = {
      format: stream.format,
      description: stream.description,
      live: true,
      read,
      close: () => stream.close(),
    };
    const { status } = await formBeams(workload, waiting, { threads: context.threads, frames, onFrames });
    const { startMs, sampleRateHz } = await sending;
    const latenciesMs = blocks
      .map(({ atMs }, n) => atMs - startMs - (1000 * (blocks[n - 1]?.frames ?? 0)) / paceHz)
      .slice(Math.floor(SETTLED_SHARE * blocks.length));
    const lagMs = blocks.at(-1)!.atMs - startMs - (1000 * frames) / paceHz;
    const kept = status.frames - status.gapFrames;
    // The queue still empties after the sender has stopped, and that time counts.
    const timed = status.frames < frames ? blocks.slice(0, -WAITING_BLOCKS) : blocks;
    const lastMs = timed.findLast((block) => block.energy > 0)?.atMs ?? Infinity;
    const waitingFrames = status.frames - (timed.at(-1)?.frames ?? 0);
    const keptUp = kept >= KEPT_SHARE * frames && sampleRateHz >= KEPT_SHARE * paceHz && lagMs <= MAX_LAG_MS;
    return {
      keptUp,
      lossless: keptUp && kept === frames,
      offeredHz: sampleRateHz,
      deliveredHz:
        Math.max(0, kept - waitingFrames) / Math.max(frames / sampleRateHz, (lastMs - startMs) / 1000),
      latenciesMs,
    };
  } finally {
    sending.catch(() => {});
    stop.abort();
  }
}

/** Steps up or down from `firstHz` until the limit is bracketed, and then halves the bracket. */
export async function highestRateHz(
  context: BenchContext,
  workload: Workload,
  test: 'keptUp' | 'lossless',
  firstHz = FIRST_RATE_HZ,
): Promise<number> {
  let [held, failed] = [0, Infinity];
  for (let paceHz = firstHz; failed > RESOLUTION * held && paceHz >= LEAST_RATE_HZ;) {
    if ((await trial(context, workload, paceHz))[test]) held = paceHz;
    else failed = paceHz;
    if (held > 0 && failed < Infinity) paceHz = Math.sqrt(held * failed);
    else paceHz *= held > 0 ? STEP : 1 / STEP;
  }
  return held;
}

export async function benchUdp(context: BenchContext): Promise<Figure[]> {
  const workload = new Workload(THESIS_SHAPE);
  let lastHz = FIRST_RATE_HZ;
  const [rates] = await inTurns(context, [
    async () => (lastHz = await highestRateHz(context, workload, 'lossless', lastHz || FIRST_RATE_HZ)) / 1e6,
  ]);
  const rate = figure('udp', 'highest rate with no loss', 'MS/s', rates);
  if (rate.median === 0) return [rate];
  const [trials] = await inTurns(context, [() => trial(context, workload, (1e6 * rate.median) / 2)]);
  const peer = context.measured.find(({ id }) => id === 'file.gnuradio');
  const percentile = (share: number): number[] =>
    trials.map(
      ({ latenciesMs }) => latenciesMs.sort((a, b) => a - b)[Math.ceil(share * latenciesMs.length) - 1],
    );
  return [
    rate,
    ...(peer
      ? [
          figure(
            'udp.gnuradio.ratio',
            '  against GNU Radio from a file',
            '×',
            rates.map((one) => one / peer.median),
          ),
        ]
      : []),
    figure('udp.latency.median', 'packet to beam at half that, median', 'ms', percentile(0.5)),
    forContext(figure('udp.latency.p99', '  99th percentile', 'ms', percentile(0.99))),
  ];
}
