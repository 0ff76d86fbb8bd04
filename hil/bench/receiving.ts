// What it costs to receive a user's packets, apart from all that is then done with their samples.
import { openUdp } from '../../host/capture/packets/open.js';
import { layoutOf } from '../../host/capture/packets/layouts/layout.js';
import type { PacketSettings } from '../../host/capture/packets/settings.js';
import { frameBytes, type StreamFormat, rateOf } from '../../host/capture/stream.js';
import { sendLoop } from '../packets/loop.js';
import { cpuSeconds } from './beams.js';
import type { BenchContext } from './figure.js';

/** A pace that slow machines can send and receive at once, and at which the receiver already polls. */
const MAX_PACKETS_PER_S = 20_000;
const LOOP_PACKETS = 64;
const DURATION_S = { least: 0.5, most: 2 };
const SETTLED_SHARE = 0.25;

/**
 * The CPU-seconds for each frame, over loopback with packets of the user's size. The kernel's delivery to the socket
 * is billed to the sender there, so a real network costs somewhat more.
 */
export async function receivingCost(
  context: BenchContext,
  format: StreamFormat,
  settings: PacketSettings,
): Promise<number> {
  const layout = { packetHeader: 'u64be', packetBytes: layoutOf(settings).sampleBytes };
  // The cost is that of packets and of bytes, so one stream of bytes stands for any number of streams and channels.
  const paceHz = Math.min(rateOf(format) * frameBytes(format), MAX_PACKETS_PER_S * layout.packetBytes);
  const durationS = Math.max(DURATION_S.least, Math.min(DURATION_S.most, context.durationS));
  const samples = Uint8Array.from({ length: LOOP_PACKETS * layout.packetBytes }, (_, n) => n % 251);
  let listen!: (port: number) => void;
  const port = new Promise<number>((resolve) => (listen = resolve));
  const stop = new AbortController();
  const sending = sendLoop(
    { samples, frameBytes: 1, layout, port, sampleRateHz: paceHz, durationS },
    AbortSignal.any([context.signal, stop.signal]),
  );
  sending.catch(() => {});
  try {
    const bytewise = {
      ...layout,
      datatype: 'ri8',
      channels: 1,
      sampleRateHz: paceHz,
      receiver: settings.receiver,
    };
    const stream = await openUdp(['udp://127.0.0.1:0'], bytewise, () => {});
    try {
      const finished = sending.finally(() => stream.finish());
      finished.catch(() => {});
      listen(stream.ports[0]);
      const buffer = new Uint8Array(2 ** 20);
      let [bytes, from] = [0, { bytes: 0, cpuS: cpuSeconds() }];
      for (let result; (result = await stream.read(buffer)).kind !== 'end';) {
        if (result.kind === 'samples') bytes += result.frames;
        if (bytes < SETTLED_SHARE * durationS * paceHz) from = { bytes, cpuS: cpuSeconds() };
      }
      await finished;
      return (frameBytes(format) * (cpuSeconds() - from.cpuS)) / Math.max(1, bytes - from.bytes);
    } finally {
      await stream.close();
    }
  } finally {
    stop.abort();
  }
}
