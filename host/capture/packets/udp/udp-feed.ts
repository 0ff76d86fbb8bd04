// Packets from UDP sockets, by way of the receiving thread and its ring.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { LnbeamError, messageOf, type Warn } from '../../../base/errors.js';
import { builtFile } from '../../../base/package-files.js';
import { formatEndpoint, parseUdpAddress } from '../../address.js';
import { type FeedEvent, Packet, type PacketFeed } from '../feed.js';
import { layoutOf, packetLength } from '../layouts/layout.js';
import type { UdpReceiverOptions, ReceiverReport } from './receiver.js';
import { allocateRing, RingReader } from './ring.js';
import { DEFAULT_QUEUE_BYTES } from '../../shed.js';
import type { PacketSettings, PacketTally } from '../settings.js';

const MIB = 2 ** 20;
/** The longest that Ethernet's jumbo frames carry. */
const JUMBO_BYTES = 9216;
/** Room for a header that is longer than the settings say. */
const HEADER_ROOM_BYTES = 256;
const SILENCE_MS = 500;
/** However short the idle timeout, a sender gets this long to start. */
const MIN_FIRST_TIMEOUT_S = 10;
/** A thread on a busy machine can wait this long for its turn. */
const MIN_BUFFER_MS = 10;
const ADVISED_BUFFER_BYTES = 64 * MIB;

export interface UdpOptions {
  settings: PacketSettings;
  /** True when several streams come to one port. */
  senders: boolean;
  /** On each socket. */
  bytesPerS: number;
  tally: PacketTally;
  warn: Warn;
}

/** The warning for a socket buffer that is too small for the stream, if it is. */
export function bufferWarning(bufferBytes: number, bytesPerS: number): string | undefined {
  const holdsMs = (1000 * bufferBytes) / bytesPerS;
  if (holdsMs >= MIN_BUFFER_MS || bufferBytes >= ADVISED_BUFFER_BYTES) return undefined;
  const limit = process.platform === 'linux' ? 'net.core.rmem_max' : 'kern.ipc.maxsockbuf';
  return (
    `The socket buffer is ${Math.round(bufferBytes / 1024)} KiB, only ${holdsMs.toPrecision(2)} ms of this stream, ` +
    `so packets may be lost. Raise it with: sudo sysctl -w ${limit}=${ADVISED_BUFFER_BYTES}`
  );
}

export class UdpFeed implements PacketFeed {
  readonly kind = 'live';
  name = '';
  /** The addresses as they were bound. */
  names: string[] = [];
  ports: number[] = [];
  private failure: LnbeamError | undefined;
  private closing: Promise<unknown> | undefined;
  private finished = false;
  private overflow = 0;

  private constructor(
    private readonly ring: RingReader,
    private readonly worker: Worker,
    private readonly options: UdpOptions,
  ) {
    worker.on('error', (error) => this.fail(messageOf(error)));
    worker.on('exit', () => this.closing ?? this.fail('it was stopped'));
  }

  /** Resolves once every address is bound. */
  static async open(names: readonly string[], options: UdpOptions): Promise<UdpFeed> {
    const { settings, senders, bytesPerS, warn } = options;
    const { queueBytes = DEFAULT_QUEUE_BYTES, idleTimeoutS = Infinity } = settings;
    const addresses = names.map(parseUdpAddress);
    const stated = packetLength(layoutOf(settings)) + HEADER_ROOM_BYTES;
    const memory = allocateRing(queueBytes, settings.packetBytes ? stated : Math.max(stated, JUMBO_BYTES));
    const workerData: UdpReceiverOptions = {
      addresses,
      memory,
      direct: settings.receiver !== 'dgram',
      senders,
      bytesPerS,
      silenceMs: SILENCE_MS,
      idleTimeoutMs: 1000 * idleTimeoutS,
      firstTimeoutMs: 1000 * Math.max(idleTimeoutS, MIN_FIRST_TIMEOUT_S),
    };
    const worker = new Worker(builtFile('host/capture/packets/udp/receiver.js'), {
      workerData,
      name: 'receiver',
    });
    const feed = new UdpFeed(new RingReader(memory), worker, options);
    const stopped = new Promise<[ReceiverReport]>((resolve) =>
      worker.once('exit', () =>
        resolve([{ error: 'The thread that receives packets stopped as it began.' }]),
      ),
    );
    const [report] = await Promise.race([once(worker, 'message') as Promise<[ReceiverReport]>, stopped]);
    if ('error' in report) {
      await feed.close();
      throw new LnbeamError(report.error);
    }
    feed.ports = report.ports;
    feed.names = addresses.map(
      ({ address }, i) => `udp://${formatEndpoint({ address, port: feed.ports[i] })}`,
    );
    feed.name = feed.names.join(' and ');
    const warning = bufferWarning(report.bufferBytes, bytesPerS);
    if (warning) warn(warning);
    settings.onListening?.(`listening on ${feed.name}`);
    return feed;
  }

  get lastPacketMs(): number | undefined {
    return this.ring.lastPacketMs;
  }

  next(): FeedEvent {
    const event = this.ring.next();
    if (event instanceof Packet) this.options.tally.total++;
    if (this.ring.overflow !== this.overflow) this.noteOverflow();
    if (event === 'wait' && this.finished) return 'end';
    if (event === 'wait' && this.failure) throw this.failure;
    if (event === 'end' && this.options.tally.total === 0) {
      throw new LnbeamError(
        `No packets came to ${this.name}. Check that the sender is running, its destination, and any firewall.`,
      );
    }
    return event;
  }

  fill(): Promise<void> {
    return this.ring.wait();
  }

  /** Empties the ring, and wakes a reader that is waiting on it. */
  discard(): void {
    const { tally } = this.options;
    for (let event = this.ring.next(); event !== 'wait' && event !== 'end'; event = this.ring.next()) {
      if (event === 'silence') continue;
      tally.total++;
      tally.discarded++;
    }
    this.ring.signal();
  }

  /** Stops receiving. The end follows what is in the ring. */
  async finish(): Promise<void> {
    await this.close();
    this.finished = true;
    this.ring.signal();
  }

  async close(): Promise<void> {
    this.closing ??= this.worker.terminate();
    this.ring.signal();
    await this.closing;
  }

  private noteOverflow(): void {
    const { tally, warn } = this.options;
    if (this.overflow === 0) {
      warn(
        `Packets from ${this.name} came faster than they were used, and some were dropped (see "overflow").`,
      );
    }
    const { overflow } = this.ring;
    tally.total += overflow - this.overflow;
    tally.overflow = this.overflow = overflow;
  }

  private fail(cause: string): void {
    this.failure ??= new LnbeamError(
      `The thread that receives from ${this.name} died: ${cause}. Start again.`,
    );
    this.ring.signal();
  }
}
