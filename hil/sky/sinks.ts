// Where `simulate` puts its samples: a SigMF pair, a file or pipe of samples or packets, or a UDP port.
import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { LayoutSettings } from '../../host/capture/packets/settings.js';
import { frameBytes, type StreamFormat } from '../../host/capture/stream.js';
import { explain, UsageError } from '../../host/base/errors.js';
import { PacketBuilder } from '../packets/builder.js';
import { captureOfFrames, framesOf, pcapRecord } from '../packets/pcap-writer.js';
import { UdpSender } from '../packets/sender.js';

export interface Sink {
  /** The bytes are free again once this settles. */
  write(bytes: Uint8Array): void | Promise<void>;
  close(): void | Promise<void>;
}

/** Takes packets, each with the time at which its first sample was taken. */
export interface TimedPacketSink {
  write(packet: Uint8Array, timeS: number): void | Promise<void>;
  close(): void | Promise<void>;
}

export function fileSink(path: string, force = false): Sink {
  const attempt = <T>(action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw explain(error, `write ${path}`);
    }
  };
  attempt(() => mkdirSync(dirname(path), { recursive: true }));
  const fd = attempt(() => openSync(path, force ? 'w' : 'wx'));
  return {
    write: (bytes) => attempt(() => writeFileSync(fd, bytes)),
    close: () => attempt(() => closeSync(fd)),
  };
}

export const stdoutSink = (): Sink => ({
  write: (bytes) =>
    new Promise((resolve, reject) =>
      process.stdout.write(bytes, (error) =>
        error ? reject(explain(error, 'write to standard output')) : resolve(),
      ),
    ),
  close() {},
});

const JUMBO_MTU = 9000;
const US_PER_S = 1e6;

/** Writes packets as a classic pcap of a link with jumbo frames. */
export async function pcapSink(file: Sink): Promise<TimedPacketSink> {
  await file.write(captureOfFrames([]));
  let id = 0;
  return {
    write(payload, timeS) {
      const frames = framesOf({ payload }, id++, { mtu: JUMBO_MTU });
      return file.write(
        Buffer.concat(frames.flatMap((frame) => pcapRecord(frame, Math.round(timeS * US_PER_S)))),
      );
    },
    close: () => file.close(),
  };
}

/** Sends each packet when it is due, or at once when the model is slower than the scene. */
export async function udpSink(address: string): Promise<TimedPacketSink> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !Number(url.port)) {
    throw new UsageError(`--out must be udp://HOST:PORT, such as udp://127.0.0.1:60000, not "${address}".`);
  }
  const sender = await UdpSender.open(Number(url.port), url.hostname.replace(/^\[|\]$/g, ''));
  const startMs = performance.now();
  return {
    async write(packet, timeS) {
      const earlyMs = startMs + 1000 * timeS - performance.now();
      if (earlyMs >= 1) await sleep(earlyMs);
      sender.send(packet);
    },
    close: () => sender.close(),
  };
}

/** Packet numbers, as ranges that include both ends. */
export type PacketRanges = readonly (readonly [number, number])[];

export interface PacketFaults {
  /** Never sent. */
  drop?: PacketRanges;
  /** Sent after the next packet. */
  swap?: PacketRanges;
}

/** Cuts samples into packets, and loses or delays some. */
export class Packetiser {
  /** Packets made so far, the lost ones included. */
  count = 0;
  readonly lost: number[] = [];
  readonly swapped: number[] = [];
  readonly packetFrames: number;
  private readonly builder: PacketBuilder;

  constructor(
    private readonly format: StreamFormat,
    layout: LayoutSettings,
    private readonly faults: PacketFaults,
  ) {
    const size = frameBytes(format);
    this.builder = new PacketBuilder(layout, size);
    const { sampleBytes } = this.builder.layout;
    if (sampleBytes % size !== 0) {
      throw new UsageError(
        `Packets of ${sampleBytes} bytes do not hold whole frames of ${size} bytes. ` +
          `Pass --packet-bytes ${Math.max(size, sampleBytes - (sampleBytes % size))}.`,
      );
    }
    this.packetFrames = sampleBytes / size;
  }

  /** A sink for whole packets' worth of samples. */
  into(sink: TimedPacketSink): Sink {
    const { sampleBytes } = this.builder.layout;
    const packetS = this.packetFrames / this.format.sampleRateHz!;
    const listed = (ranges: PacketRanges = []): boolean =>
      ranges.some(([first, last]) => first <= this.count && this.count <= last);
    let held: Uint8Array | undefined;
    return {
      write: async (samples) => {
        for (let at = 0; at + sampleBytes <= samples.length; at += sampleBytes, this.count++) {
          const packet = this.builder.build(this.count, samples.subarray(at, at + sampleBytes));
          if (listed(this.faults.drop)) this.lost.push(this.count);
          else if (!held && listed(this.faults.swap)) {
            held = packet;
            this.swapped.push(this.count);
          } else {
            const due = held ? [packet, held] : [packet];
            held = undefined;
            for (const each of due) await sink.write(each, this.count * packetS);
          }
        }
      },
      close: async () => {
        if (held) {
          this.swapped.pop();
          await sink.write(held, this.count * packetS);
        }
        await sink.close();
      },
    };
  }
}
