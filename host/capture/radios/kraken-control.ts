// Tunes a KrakenSDR through Heimdall's control port. Each message is 128 bytes, and is answered with "FNSD".
import { once } from 'node:events';
import { connect } from 'node:net';
import { LnbeamError } from '../../base/errors.js';
import { type Endpoint, formatEndpoint } from '../address.js';
import { causeOf } from './redialler.js';

const MESSAGE_BYTES = 128;
const DONE = 'FNSD';
/** The firmware answers between two frames, and not while it is calibrating. */
const TIMEOUT_MS = 60_000;
/** The R820T's gains in tenths of a dB. The firmware ignores any other. */
// prettier-ignore
const GAINS = [
  0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496,
];

export interface KrakenTuning {
  channels: number;
  tunerHz?: number;
  gainDb?: number | 'auto';
}

function messagesOf({ channels, tunerHz, gainDb }: KrakenTuning): Buffer[] {
  const messages: Buffer[] = [];
  const add = (command: string): Buffer => {
    const message = Buffer.alloc(MESSAGE_BYTES);
    message.write(command);
    messages.push(message);
    return message.subarray(command.length);
  };
  add('INIT');
  if (tunerHz !== undefined) add('FREQ').writeBigUInt64LE(BigInt(tunerHz));
  if (gainDb === 'auto') add('AGC ');
  else if (gainDb !== undefined) {
    const [nearest] = GAINS.toSorted((a, b) => Math.abs(a - 10 * gainDb) - Math.abs(b - 10 * gainDb));
    const gains = add('GAIN');
    for (let at = 0; at < Math.min(4 * channels, gains.length); at += 4) gains.writeUInt32LE(nearest, at);
  }
  return messages;
}

/** `data` is the port of the samples; the control port is the next one. */
export async function tuneKraken(data: Endpoint, tuning: KrakenTuning, signal: AbortSignal): Promise<void> {
  const control = { address: data.address, port: data.port + 1 };
  let socket;
  try {
    socket = connect({ host: control.address, port: control.port, signal, timeout: TIMEOUT_MS });
    socket.on('timeout', socket.destroy.bind(socket, new Error('it did not answer')));
    await once(socket, 'connect');
    const replies = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    for (const message of messagesOf(tuning)) {
      socket.write(message);
      for (let reply = ''; reply.length < MESSAGE_BYTES;) {
        const { value } = await replies.next();
        if (!value) throw new Error('it closed the connection');
        reply += value.toString('latin1');
        if (!DONE.startsWith(reply.slice(0, DONE.length))) throw new Error(`it does not answer "${DONE}"`);
      }
    }
  } catch (error) {
    throw new LnbeamError(
      `Cannot tune the KrakenSDR through ${formatEndpoint(control)}: ${causeOf(error)}. ` +
        'Stop any other program that controls it, or leave out --frequency and --tuner-gain.',
    );
  } finally {
    socket?.destroy();
  }
}
