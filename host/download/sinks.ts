// Where decoded streams go: a file or a player, behind a queue.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type FileHandle, mkdir, open, stat } from 'node:fs/promises';
import { isIPv6 } from 'node:net';
import { dirname, extname } from 'node:path';
import { explain, LnbeamError } from '../base/errors.js';
import { PACKET_BYTES, SYNC_BYTE } from '../dvb/types.js';

/** What players expect, and the most that fits an Ethernet frame. */
const DATAGRAM_BYTES = 7 * PACKET_BYTES;
export const GENERIC_EXTENSION = '.bbframes';

/** One of a carrier's streams. `id` is null unless it has several; a generic one is made of baseband frames. */
export interface StreamKey {
  id: number | null;
  generic: boolean;
}

/** The file of one of a carrier's streams, given the file that a lone transport stream would have. */
export function streamPath(path: string, { id, generic }: StreamKey): string {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  return `${stem}${id === null ? '' : `-stream-${id}`}${generic ? GENERIC_EXTENSION : extension}`;
}

export interface PacketSink {
  readonly destination: string;
  /** Takes whole packets, one call at a time. Rejects with the reason when they were not delivered. */
  write(packets: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

const OPEN_FLAGS = { new: 'wx', replace: 'w', append: 'a+' };

/** The file is made by the first write, or by `open`. Appending leaves a file of any other kind alone. */
export class FileSink implements PacketSink {
  private file?: FileHandle;
  private readonly extendsPackets: boolean;

  constructor(
    readonly destination: string,
    private readonly mode: keyof typeof OPEN_FLAGS,
  ) {
    this.extendsPackets = mode === 'append' && !destination.endsWith(GENERIC_EXTENSION);
  }

  async open(): Promise<FileHandle> {
    const path = this.destination;
    try {
      if (this.extendsPackets && (await stat(path).catch(() => undefined))?.isFIFO())
        throw new LnbeamError(`Cannot download to ${path}: it is a pipe. Send to a player with udp instead.`);
      await mkdir(dirname(path), { recursive: true });
      this.file = await open(path, OPEN_FLAGS[this.mode]);
      if (!this.extendsPackets || (await isTransportStream(this.file))) return this.file;
      throw new LnbeamError(
        `Cannot add to ${path}: it exists, and is not a transport stream. Name another file.`,
      );
    } catch (error) {
      await this.close();
      throw explain(error, `write ${path}`);
    }
  }

  async write(packets: Uint8Array): Promise<void> {
    try {
      const file = this.file ?? (await this.open());
      // A full disk or a kill may have cut the last packet short, which would put all later ones out of step.
      const size = this.extendsPackets ? (await file.stat()).size : 0;
      if (size % PACKET_BYTES !== 0) await file.truncate(size - (size % PACKET_BYTES));
      await file.appendFile(packets);
    } catch (error) {
      throw explain(error, `write ${this.destination}`);
    }
  }

  async close(): Promise<void> {
    await this.file?.close();
    this.file = undefined;
  }
}

async function isTransportStream(file: FileHandle): Promise<boolean> {
  const { size } = await file.stat();
  const start = Buffer.alloc(PACKET_BYTES + 1, SYNC_BYTE);
  await file.read(start, 0, Math.min(size, start.length), 0);
  return size === 0 || (size >= PACKET_BYTES && start[0] === SYNC_BYTE && start[PACKET_BYTES] === SYNC_BYTE);
}

export class UdpSink implements PacketSink {
  private readonly socket: Socket;

  constructor(
    readonly destination: string,
    private readonly endpoint: { address: string; port: number },
  ) {
    // It is never connected, so a player that is not running is no error. Each send reports its own.
    this.socket = createSocket(isIPv6(endpoint.address) ? 'udp6' : 'udp4').on('error', () => {});
  }

  async write(packets: Uint8Array): Promise<void> {
    const { address, port } = this.endpoint;
    const send = (_: unknown, index: number): Promise<void> =>
      new Promise((resolve, reject) => {
        const datagram = packets.subarray(index * DATAGRAM_BYTES, (index + 1) * DATAGRAM_BYTES);
        this.socket.send(datagram, port, address, (error) =>
          error ? reject(explain(error, `send to ${this.destination}`)) : resolve(),
        );
      });
    await Promise.all(Array.from({ length: Math.ceil(packets.length / DATAGRAM_BYTES) }, send));
  }

  async close(): Promise<void> {
    await once(this.socket.close(), 'close');
  }
}

/** Feeds a sink one write at a time. What does not fit, or is not delivered, is dropped and counted. */
export class PacketQueue {
  droppedBytes = 0;
  /** Includes what the sink is writing. */
  queuedBytes = 0;
  /** Why the latest write failed. */
  failure: Error | undefined;
  /** Resolves when the queue is next empty. */
  drained = Promise.resolve();
  private readonly waiting: Uint8Array[] = [];

  constructor(
    readonly sink: PacketSink,
    private readonly capacityBytes: number,
  ) {}

  add(packets: Uint8Array): void {
    if (this.queuedBytes + packets.length > this.capacityBytes)
      return void (this.droppedBytes += packets.length);
    const idle = this.queuedBytes === 0;
    this.waiting.push(packets);
    this.queuedBytes += packets.length;
    if (idle) this.drained = this.drain();
  }

  /** Drops what is still queued. */
  close(): Promise<void> {
    for (const packets of this.waiting.splice(0)) this.droppedBytes += packets.length;
    return this.sink.close();
  }

  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      const packets = Buffer.concat(this.waiting.splice(0));
      this.failure = await this.sink.write(packets).then(
        () => undefined,
        (error: Error) => error,
      );
      if (this.failure) this.droppedBytes += packets.length;
      this.queuedBytes -= packets.length;
    }
  }
}
