// What the thesis set out to do: find several satellites, and download from each at once.
import type { SampleStream } from '../../host/capture/stream.js';
import { download } from '../../host/download/download.js';
import type { AnyCodeRate, Modulation, Standard } from '../../host/dvb/types.js';
import { LnbeamError, type Warn } from '../../host/base/errors.js';
import { auditMessage, readMessage } from '../dvbs/message.js';
import { type Dvbs2Source, type DvbsSource, recordScene, type Scene } from '../sky/index.js';
import { loadScene } from '../sky/scene-file.js';
import { SETTINGS } from './thesis-figures.js';
import type { ArraySettings } from '../../host/engine/types.js';

/** 5 ms, in which each satellite sends some 75 packets. */
const FRAMES = 2 ** 20;

export interface DemoCapture {
  open(): SampleStream;
  settings: ArraySettings;
  sent: (DvbsSource | Dvbs2Source)[];
}

export interface ReceivedSatellite {
  modelledAngleDeg: number;
  angleDeg: number;
  standard: Standard;
  modulation: Modulation;
  symbolRate: number;
  codeRate: AnyCodeRate;
  snrDb: number;
  merDb: number;
  packets: number;
  /** Byte for byte as they were sent. */
  rightPackets: number;
  /** As read from the received packets. */
  message: string;
}

function captureOf(scene: Scene, settings: ArraySettings): DemoCapture {
  const sent = scene.sources.filter((source) => source.kind === 'dvbs' || source.kind === 'dvbs2');
  return { open: recordScene(scene), settings, sent };
}

export const twoSatellites = (seed: number): DemoCapture =>
  captureOf({ ...loadScene('two-satellites').scene, seed, frames: FRAMES }, SETTINGS);

/** The sky alone gives angles only between satellites, so the strongest one's true angle anchors them. */
export const arcWithNoPilot = (seed: number): DemoCapture =>
  captureOf({ ...loadScene('arc').scene, seed }, { pilot: 'sky', anchorDeg: 1 });

/** Returns the report's path. */
export async function reportOn(capture: DemoCapture, out: string, force: boolean): Promise<string> {
  const { report } = await import('../../host/report/report.js');
  const notes = {
    title: 'Two satellites on one frequency',
    note: "A modelled capture of the thesis's array",
  };
  return (await report(capture.open(), capture.settings, { out, force, ...notes })).file;
}

/** Throws unless every satellite's message arrives. */
export async function receiveSatellites(
  { open, settings, sent }: DemoCapture,
  warn: Warn,
): Promise<ReceivedSatellite[]> {
  const streams: Uint8Array[][] = [];
  const { targets } = await download(open(), settings, {
    onPackets: (packets, target) => (streams[target] ??= []).push(packets),
    warn,
  });
  return sent.map(({ message, angleDeg: modelledAngleDeg = 0 }) => {
    const received = targets.map((_, n) => Buffer.concat(streams[n] ?? []));
    const index = received.findIndex((stream) => readMessage(stream) === message);
    if (index < 0)
      throw new LnbeamError(
        `Nothing readable came from the satellite at ${modelledAngleDeg}°. Report this as a fault.`,
      );
    const { angleDeg, standard, modulation, symbolRate, codeRate, snrDb, merDb, packets } = targets[index];
    return {
      modelledAngleDeg,
      angleDeg: angleDeg!,
      standard: standard!,
      modulation: modulation!,
      symbolRate: symbolRate!,
      codeRate: codeRate!,
      snrDb,
      merDb: merDb!,
      packets,
      rightPackets: auditMessage(received[index], message!).right,
      message: readMessage(received[index])!,
    };
  });
}
