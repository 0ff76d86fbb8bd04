// The whole chain, from samples in a file to decoded packets: the real `download` command on two satellites.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { DownloadResult } from '../../host/download/types.js';
import { PACKET_BYTES } from '../../host/dvb/types.js';
import { auditMessage } from '../dvbs/message.js';
import { type DvbsSource, THESIS_BAND } from '../sky/index.js';
import { packetRateOf } from '../sky/modulation.js';
import { loadScene } from '../sky/scene-file.js';
import {
  type BenchContext,
  type Figure,
  figure,
  forContext,
  inTurns,
  ratios,
  wrongResult,
} from './figure.js';
import { timeCommand, writePieces, writeScene } from './files.js';
import { findGnuRadio } from './gnuradio.js';
import { THESIS_SHAPE, Workload } from './workload.js';

const SHARE = 1 / 2;
/** The preset's own length, in which each carrier has some 300 packets. */
const MIN_FRAMES = 2 ** 22;
/** The interleaver and the receiver's start cost a few dozen packets. */
const LEAST_RIGHT_SHARE = 0.8;
const PACKET_BITS = 8 * PACKET_BYTES;

export interface DownloadRun {
  elapsedS: number;
  frames: number;
  /** In packets that were checked against those that were sent. */
  bits: number;
}

/** The sky takes far longer to model than to decode, so the sections of a run share one file. */
const prepared = new WeakMap<AbortSignal, Promise<string>>();

const framesOf = ({ durationS }: BenchContext): number =>
  Math.max(MIN_FRAMES, Math.round(SHARE * durationS * THESIS_SHAPE.sampleRateHz));

/** Returns a function that runs `download` once, and checks its packets. */
export async function downloader(context: BenchContext): Promise<() => Promise<DownloadRun>> {
  const { scene } = loadScene('two-satellites');
  const frames = framesOf(context);
  if (!prepared.has(context.signal))
    prepared.set(context.signal, writeScene(context, 'two-satellites', scene, frames));
  const path = await prepared.get(context.signal)!;
  const out = join(context.folder(), 'downloads');
  const flags = { band: `${THESIS_BAND.lowHz}:${THESIS_BAND.highHz}`, threads: context.threads, out };
  return async () => {
    rmSync(out, { recursive: true, force: true });
    const { elapsedS, result } = await timeCommand<DownloadResult>(context, ['download', path], flags);
    const streams = result.targets.flatMap(({ file }) => (file ? [readFileSync(file)] : []));
    let packets = 0;
    for (const source of scene.sources.filter((one): one is DvbsSource => one.kind === 'dvbs')) {
      const right = Math.max(0, ...streams.map((stream) => auditMessage(stream, source.message!).right));
      const sent = Math.round((packetRateOf(source) * frames) / scene.sampleRateHz);
      if (right < LEAST_RIGHT_SHARE * sent)
        throw wrongResult(`download gave ${right} of the ${sent} packets of the ${source.name} carrier`);
      packets += right;
    }
    return { elapsedS, frames, bits: packets * PACKET_BITS };
  };
}

/** GNU Radio only forms the beams, of a file as long. */
export async function benchChain(context: BenchContext): Promise<Figure[]> {
  const download = await downloader(context);
  const frames = framesOf(context);
  const peer = await findGnuRadio(context);
  const workload = new Workload(THESIS_SHAPE);
  const path = peer && (await writePieces(context, 'peer.ri8', workload.pieces(frames)));
  const [runs, peerRuns] = await inTurns<DownloadRun>(context, [
    download,
    ...(peer
      ? [async () => ({ elapsedS: await peer.run(workload, path!, frames, true), frames, bits: 0 })]
      : []),
  ]);
  if (path) rmSync(path);
  const speedsOf = (all: DownloadRun[]): number[] => all.map(({ elapsedS }) => frames / elapsedS / 1e6);
  const speeds = speedsOf(runs);
  const seconds = Number((frames / THESIS_SHAPE.sampleRateHz).toPrecision(3));
  return [
    figure('chain', `${seconds} s of two satellites`, 'MS/s', speeds),
    figure(
      'chain.decoded',
      '  packets',
      'Mbit/s',
      runs.map(({ bits, elapsedS }) => bits / elapsedS / 1e6),
    ),
    ...(peer
      ? [
          forContext(
            figure('chain.gnuradio', `GNU Radio ${peer.version}, beams only`, 'MS/s', speedsOf(peerRuns)),
          ),
          figure('chain.gnuradio.ratio', '  lnbeam against that', '×', ratios(speeds, speedsOf(peerRuns))),
        ]
      : []),
  ];
}
