// The thread that empties the sockets into the ring, whatever the rest of the program is doing.
//
// An idle or slow stream waits in the event loop and costs nothing. Once packets come quickly, the thread reads the
// descriptors straight into the ring until they are empty, sleeps for a millisecond or two, and does it again.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { readSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { explain } from '../../../base/errors.js';
import type { Endpoint } from '../../address.js';
import { descriptorOf } from './descriptor.js';
import { senderOf } from '../feed.js';
import { raisePriority } from './priority.js';
import { type RingMemory, RingWriter } from './ring.js';

export interface UdpReceiverOptions {
  addresses: Endpoint[];
  memory: RingMemory;
  direct: boolean;
  /** Whether packets must carry their sender, which only `dgram` can tell. */
  senders: boolean;
  /** The most that the stream can bring, in bytes a second on each socket. */
  bytesPerS: number;
  /** A pause this long lets the reader give up the packets that it is waiting for. */
  silenceMs: number;
  idleTimeoutMs: number;
  /** The same, before the first packet. */
  firstTimeoutMs: number;
}

export type ReceiverReport = { error: string } | { ports: number[]; bufferBytes: number; direct: boolean };

const WANTED_BUFFER_BYTES = 64 * 2 ** 20;
const MIN_BUFFER_BYTES = 2 ** 16;
const MAX_SLEEP_MS = 2;
const MIN_SLEEP_MS = 0.05;
/** The share of a socket's buffer that may fill during one sleep. The rest is for the wait for a core. */
const SLEEP_SHARE = 0.15;
/** Packets this close together are worth polling for. Polling stops after a lull, which is longer than a sender's usual hold-ups. */
const BUSY_MS = 5;
const LULL_MS = 20;
/** Read from one socket before turning to the next, and before waking the reader. */
const BATCH = 256;
/** Room for this much of the stream is made ready before the first packet. */
const PREPARED_S = 0.3;
const MAX_TIMER_MS = 2 ** 31 - 1;

const options = workerData as UdpReceiverOptions;
const ring = new RingWriter(options.memory);
const sockets: Socket[] = [];
const sleeper = new Int32Array(new SharedArrayBuffer(4));
let descriptors: number[] = [];
let sleepMs = MAX_SLEEP_MS;
let lastMs = performance.now();
let timeoutMs = options.firstTimeoutMs;
let timer: NodeJS.Timeout | undefined;
let paused = true;
let announcing = false;

/** Reads up to a batch. Returns how many packets there were, or −1 after one that was too long to measure. */
function drain(port: number): number {
  const { data, slotBytes } = ring;
  let count = 0;
  try {
    for (; count < BATCH; count++) {
      const at = ring.reserve();
      // A datagram is gone after any read, so one that is shed is not copied.
      const length = readSync(descriptors[port], data, at, ring.shedding ? 1 : slotBytes, null);
      ring.commit(length, port, 0);
      if (length === slotBytes) return -1;
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EAGAIN' && code !== 'EINTR') throw error;
  }
  return count;
}

function poll(): void {
  for (;;) {
    let most = 0;
    for (let port = 0; port < descriptors.length; port++) {
      const count = drain(port);
      // `dgram` tells a long packet's true size, which the user will need.
      if (count < 0) return;
      most = Math.max(most, count);
    }
    if (most > 0) {
      lastMs = performance.now();
      ring.announce();
    } else if (performance.now() - lastMs > LULL_MS) {
      // Only empty sockets show a lull. Time alone may mean that this thread was held up, and that they are nearly full.
      return;
    }
    if (most < BATCH) Atomics.wait(sleeper, 0, 0, sleepMs);
  }
}

/** As a capture gives it: the last four bytes of the address, and the port. */
function senderNumber({ address, port }: RemoteInfo): number {
  const dotted = /\d+\.\d+\.\d+\.\d+$/.exec(address)?.[0].split('.');
  const groups = address.split(':').slice(-2);
  const low = dotted
    ? dotted.reduce((sum, byte) => sum * 256 + Number(byte), 0)
    : groups.reduce((sum, group) => sum * 65536 + (parseInt(group, 16) || 0), 0);
  return senderOf(low, port);
}

function onMessage(port: number, message: Buffer, from: RemoteInfo): void {
  const at = ring.reserve();
  if (message.length > 0 && !ring.shedding)
    ring.data.fill(message, at, at + Math.min(message.length, ring.slotBytes));
  ring.commit(message.length, port, options.senders ? senderNumber(from) : 0);
  const nowMs = performance.now();
  const busy = nowMs - lastMs < BUSY_MS;
  lastMs = nowMs;
  if (busy && descriptors.length > 0 && message.length < ring.slotBytes) {
    ring.announce();
    poll();
  }
  if (announcing) return;
  announcing = true;
  setImmediate(afterMessages);
}

function afterMessages(): void {
  announcing = false;
  ring.announce();
  if (!paused) return;
  paused = false;
  timeoutMs = options.idleTimeoutMs;
  watchSilence();
}

function watchSilence(): void {
  clearTimeout(timer);
  const quietMs = performance.now() - lastMs;
  if (quietMs >= timeoutMs) {
    for (const socket of sockets.splice(0)) socket.close();
    return ring.end();
  }
  if (quietMs >= options.silenceMs) {
    paused = true;
    ring.pause();
  }
  const waitMs = (paused ? timeoutMs : Math.min(timeoutMs, options.silenceMs)) - quietMs;
  // The detour lets the sockets be read first, in case it was this thread that had stopped and not the stream.
  if (waitMs < Infinity)
    timer = setTimeout(() => setImmediate(watchSilence), Math.min(waitMs + 1, MAX_TIMER_MS));
}

/** Returns the size that was granted. Linux caps a request that is too large, and other systems refuse it. */
function enlargeBuffer(socket: Socket): number {
  for (let bytes = WANTED_BUFFER_BYTES; bytes >= MIN_BUFFER_BYTES; bytes /= 2) {
    try {
      socket.setRecvBufferSize(bytes);
      break;
    } catch {
      continue;
    }
  }
  // Linux reports double, and charges each packet about double.
  return socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1);
}

async function start(): Promise<ReceiverReport> {
  ring.prepare(PREPARED_S * options.bytesPerS * options.addresses.length);
  for (const { address: host, port } of options.addresses) {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const index = sockets.push(socket) - 1;
    socket.on('message', (message, from) => onMessage(index, message, from));
    try {
      await once(socket.bind(port, host), 'listening');
    } catch (error) {
      return { error: explain(error, `listen on ${host} port ${port}`).message };
    }
  }
  const bufferBytes = Math.min(...sockets.map(enlargeBuffer));
  const found = sockets.map(descriptorOf).filter((descriptor) => descriptor !== undefined);
  if (options.direct && !options.senders && found.length === sockets.length) descriptors = found;
  const fillMs = (1000 * bufferBytes) / options.bytesPerS;
  sleepMs = Math.max(MIN_SLEEP_MS, Math.min(MAX_SLEEP_MS, SLEEP_SHARE * fillMs));
  raisePriority('receiver');
  // Every poll ends in an EAGAIN, and its stack trace would be a third of its cost.
  Error.stackTraceLimit = 0;
  lastMs = performance.now();
  watchSilence();
  return {
    ports: sockets.map((socket) => socket.address().port),
    bufferBytes,
    direct: descriptors.length > 0,
  };
}

parentPort?.postMessage(await start());
