// The process behind `sendLoop`. It sleeps without the event loop, which is cheaper and finer than a timer.
import { LnbeamError, messageOf } from '../../host/base/errors.js';
import { raisePriority } from '../../host/capture/packets/udp/priority.js';
import { PacketBuilder } from './builder.js';
import type { LoopOptions, LoopReport } from './loop.js';
import { UdpSender } from './sender.js';

const TICK_MS = 1;
/** A sender that never slept would keep a receiver off its core for a whole time slice. */
const MIN_SLEEP_MS = 0.05;
/**
 * A digitiser is never held up, and so never sends a burst. This sender makes up for a hold-up at no more than this many
 * times its rate, and with no more than this many milliseconds of packets at once.
 */
const CATCH_UP = { rate: 1.25, burstMs: 2.5 };

async function send(options: LoopOptions): Promise<LoopReport> {
  const builder = new PacketBuilder(options.layout, options.frameBytes);
  const packets = builder.split(options.samples);
  if (packets.length === 0) throw new LnbeamError('The samples to send do not fill one packet.');
  const packetFrames = builder.layout.sampleBytes / options.frameBytes;
  const packetsPerMs = options.sampleRateHz / packetFrames / 1000;
  const count = Math.ceil(1000 * options.durationS * packetsPerMs);
  const maxBurst = Math.ceil(CATCH_UP.burstMs * packetsPerMs);
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  const sender = await UdpSender.open(await options.port);
  const { ppid } = process;
  raisePriority('sender');
  const before = process.cpuUsage();
  const startMs = performance.now();
  // A parent that has died changes `ppid`.
  for (let index = 0, allowed = 0, tickMs = startMs; index < count && process.ppid === ppid;) {
    Atomics.wait(sleeper, 0, 0, Math.max(MIN_SLEEP_MS, tickMs + TICK_MS - performance.now()));
    const lastMs = tickMs;
    tickMs = performance.now();
    allowed = Math.min(index + maxBurst, allowed + CATCH_UP.rate * (tickMs - lastMs) * packetsPerMs);
    const due = Math.floor((tickMs - startMs) * packetsPerMs);
    for (const end = Math.min(due, count, allowed); index < end; index++) {
      const packet = packets[index % packets.length];
      builder.stamp(index, packet);
      sender.send(packet);
    }
    // Where the sender has no descriptor, its packets wait for the event loop.
    if (!sender.direct) await new Promise(setImmediate);
  }
  const elapsedS = (performance.now() - startMs) / 1000;
  const { user, system } = process.cpuUsage(before);
  await sender.close();
  return {
    sent: sender.sent,
    startMs: performance.timeOrigin + startMs,
    sampleRateHz: (sender.sent * packetFrames) / elapsedS,
    cpuS: (user + system) / 1e6,
  };
}

process.once('message', (options: LoopOptions) => {
  void send(options)
    .catch((error: unknown) => ({ error: messageOf(error) }))
    .then((reply) => process.send?.(reply, () => process.exit()));
});
