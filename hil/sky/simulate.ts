// Runs a scene into a file, a pipe or a port, and writes the truth beside a file.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { parseServerAddress } from '../../host/capture/address.js';
import { KRAKEN_PORT, RTL_TCP_PORT } from '../../host/capture/radios/settings.js';
import { refuseOverwrite } from '../../host/capture/overwrite.js';
import type { LayoutSettings } from '../../host/capture/packets/settings.js';
import { DATA, META, stemOf } from '../../host/capture/sigmf/names.js';
import { SigmfWriter } from '../../host/capture/sigmf/writer.js';
import { frameBytes } from '../../host/capture/stream.js';
import { UsageError, type Warn } from '../../host/base/errors.js';
import { RADIO_KINDS, RadioBank, type RadioKind, sceneTunerHz } from '../radios/radio-bank.js';
import { sceneWarnings } from './limits.js';
import type { SceneFile } from './scene-file.js';
import {
  fileSink,
  Packetiser,
  pcapSink,
  stdoutSink,
  udpSink,
  type PacketFaults,
  type Sink,
} from './sinks.js';
import { Sky } from './sky.js';
import { truthOf, type Truth } from './truth.js';

export const OUTPUT_FORMATS = ['sigmf', 'raw', 'packets', 'pcap'] as const;
export type SimulationFormat = (typeof OUTPUT_FORMATS)[number];

const CHUNK_BYTES = 2 ** 18;
const CLIENT_POLL_MS = 10;
const TRUTH = '.truth.json';

export interface SimulateOptions extends PacketFaults, LayoutSettings {
  /** A path, `-`, `udp://HOST:PORT`, or `rtl_tcp://HOST:PORT` or `kraken://HOST:PORT` to serve there. */
  out: string;
  /** By default, what `out` and the packet settings suggest. */
  format?: SimulationFormat;
  force?: boolean;
  /** Ends the run early, with valid files. */
  signal?: AbortSignal;
  warn?: Warn;
  /** Hears the names that a client gives, once they are being served. */
  onServing?(names: string[]): void;
}

export interface Simulation {
  format: SimulationFormat;
  /** What to give other commands as their source; null for a pipe or a port. */
  file: string | null;
  truthFile: string | null;
  /** True when the signal ended the run. */
  interrupted: boolean;
  truth: Truth & {
    samples: number;
    packets?: { count: number; samples: number; lost: number[]; swappedWithNext: number[] };
  };
}

const isUdp = (out: string): boolean => /^udp:/i.test(out);
const radioKindOf = (out: string): RadioKind | undefined =>
  RADIO_KINDS.find((kind) => out.startsWith(`${kind}://`));

function formatOf({ out, format, packetHeader, packetBytes, drop, swap }: SimulateOptions): SimulationFormat {
  const packets = (packetHeader ?? packetBytes ?? drop ?? swap) !== undefined;
  if (radioKindOf(out) && (packets || (format ??= 'raw') !== 'raw'))
    throw new UsageError('A stand-in radio has its own format, so it takes no --format or packet flags.');
  if (!format && /\.pcapng$/i.test(out))
    throw new UsageError('Captures are written as pcap; name the file .pcap.');
  if (/\.pcap$/i.test(out)) format ??= 'pcap';
  if (stemOf(out) !== out) format ??= 'sigmf';
  if (packets || isUdp(out)) format ??= 'packets';
  format ??= out === '-' || /\.(bin|raw)$/i.test(out) ? 'raw' : 'sigmf';
  if (isUdp(out) && format !== 'packets') throw new UsageError('A UDP port takes only --format packets.');
  if (out === '-' && format === 'sigmf')
    throw new UsageError('SigMF is two files, so --out must name a path.');
  if (packets && (format === 'sigmf' || format === 'raw')) {
    throw new UsageError(`Packet flags need --format packets or pcap, not ${format}.`);
  }
  return format;
}

/** The scene waits for its client, so that a short one is heard whole. */
async function serveRadios(
  { scene, format }: Sky,
  kind: RadioKind,
  { out, signal, onServing }: SimulateOptions,
): Promise<Sink> {
  const endpoint = parseServerAddress(out, kind === 'kraken' ? KRAKEN_PORT : RTL_TCP_PORT);
  const bank = await RadioBank.start(format, { kind, endpoint, tunerHz: sceneTunerHz(scene) });
  onServing?.(bank.names);
  while (!bank.connected && !signal?.aborted) await sleep(CLIENT_POLL_MS);
  return bank;
}

export async function simulate(
  { scene, description }: SceneFile,
  options: SimulateOptions,
): Promise<Simulation> {
  const { out, force, signal, warn } = options;
  const format = formatOf(options);
  const toFile = out !== '-' && !isUdp(out) && !radioKindOf(out);
  if (toFile && scene.frames === undefined) {
    throw new UsageError('The scene is endless, so a file needs --samples or --duration.');
  }
  const sky = new Sky(scene);
  const start = truthOf(sky);
  const packetiser =
    format === 'packets' || format === 'pcap' ? new Packetiser(sky.format, options, options) : null;
  // Only whole packets are written.
  const unitFrames = packetiser?.packetFrames ?? 1;
  const frames = unitFrames * Math.floor((scene.frames ?? Infinity) / unitFrames);
  if (frames < 1)
    throw new UsageError(`The scene must last for at least ${unitFrames} samples; raise --samples.`);
  for (const warning of sceneWarnings(scene)) warn?.(warning);

  const paths = format === 'sigmf' ? [stemOf(out) + META, stemOf(out) + DATA] : [out];
  const truthFile = (format === 'sigmf' ? stemOf(out) : out) + TRUTH;
  if (toFile) for (const path of [...paths, truthFile]) refuseOverwrite(path, force);

  const open = async (): Promise<Sink> => {
    const notes = `Modelled by lnbeam. ${description ?? ''}`.trim();
    if (format === 'sigmf') return new SigmfWriter(out, sky.format, { force, description: notes });
    const kind = radioKindOf(out);
    if (kind) return serveRadios(sky, kind, options);
    if (isUdp(out)) return packetiser!.into(await udpSink(out));
    const bytes = toFile ? fileSink(out, force) : stdoutSink();
    return packetiser?.into(format === 'pcap' ? await pcapSink(bytes) : bytes) ?? bytes;
  };
  const sink = await open();
  const size = frameBytes(sky.format);
  const chunk = new Uint8Array(size * unitFrames * Math.ceil(CHUNK_BYTES / (size * unitFrames)));
  try {
    while (sky.position < frames && !signal?.aborted) {
      const made = sky.render(chunk.subarray(0, Math.min(chunk.length, (frames - sky.position) * size)));
      await sink.write(chunk.subarray(0, made * size));
      await nextTurn();
    }
  } finally {
    await sink.close();
  }

  const truth: Simulation['truth'] = { ...start, samples: sky.position };
  if (packetiser) {
    const { count, lost, swapped } = packetiser;
    truth.packets = { count, samples: unitFrames, lost, swappedWithNext: swapped };
    if ([...(options.drop ?? []), ...(options.swap ?? [])].some(([, last]) => last >= count)) {
      warn?.(`--drop or --swap names packets past the last one, which is ${count - 1}.`);
    }
  }
  const interrupted = signal?.aborted ?? false;
  if (!toFile) return { format, file: null, truthFile: null, interrupted, truth };
  const truthSink = fileSink(truthFile, force);
  await truthSink.write(Buffer.from(`${JSON.stringify(truth, null, 2)}\n`));
  await truthSink.close();
  return { format, file: paths[0], truthFile, interrupted, truth };
}
