// A TCP connection that is made again whenever it ends.
import { connect, type Socket } from 'node:net';
import { messageOf } from '../../base/errors.js';
import type { Endpoint } from '../address.js';
import { TICK_S } from './receiver.js';
import type { RadioSettings } from './settings.js';

const RETRY_MS = 100;
/** The wait doubles after each try that brings no samples, up to this. */
const LONGEST_RETRY_MS = 400;
const READ_BYTES = 2 ** 18;

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'nothing is listening there',
  ECONNRESET: 'the server closed the connection',
  EPIPE: 'the server closed the connection',
  ENOTFOUND: 'there is no such host',
  EAI_AGAIN: 'the host name could not be looked up',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'the network cannot be reached',
};

/** Why a connection failed, as words that complete a sentence. */
export const causeOf = (error: unknown): string =>
  CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);

export interface Conversation {
  connected(): void;
  /** The bytes are good only during the call. */
  received(bytes: Buffer): void;
  /** `cause` completes a sentence, such as "nothing is listening there". */
  dropped(cause: string): void;
}

export class Redialler {
  /** Why the last connection, or the last try, ended. */
  cause = 'it has sent no samples';
  private socket?: Socket;
  private retry?: NodeJS.Timeout;
  private retryMs = RETRY_MS;
  private quietS = 0;
  private readonly silenceS: number;
  private readonly buffer = Buffer.allocUnsafe(READ_BYTES);

  /** A connection that brings nothing for `silenceS` is taken to be dead. */
  constructor(
    private readonly endpoint: Endpoint,
    silenceS: number,
    { idleTimeoutS = 0 }: RadioSettings,
    private readonly conversation: Conversation,
  ) {
    // A silent connection is not made again before the idle timeout has had time to end the source.
    this.silenceS = Math.max(silenceS, idleTimeoutS + 1);
    this.dial();
  }

  send(bytes: Uint8Array | string): void {
    this.socket?.write(bytes);
  }

  /** While held, nothing is read, and so the server must wait. */
  hold(held: boolean): void {
    if (held) this.socket?.pause();
    else if (this.socket?.isPaused()) this.socket.resume();
  }

  /** Says that the connection works, so that the next try comes promptly. */
  succeed(): void {
    this.retryMs = RETRY_MS;
  }

  tick(): void {
    if (!this.socket || this.socket.isPaused()) return;
    this.quietS += TICK_S;
    if (this.quietS > this.silenceS) this.hangUp(`it sent nothing for ${this.silenceS} s`);
  }

  hangUp(cause: string): void {
    if (!this.socket) return;
    this.close();
    this.cause = cause;
    this.retry = setTimeout(() => this.dial(), this.retryMs);
    this.retryMs = Math.min(LONGEST_RETRY_MS, 2 * this.retryMs);
    this.conversation.dropped(cause);
  }

  close(): void {
    clearTimeout(this.retry);
    this.socket?.destroy();
    this.socket = undefined;
  }

  private dial(): void {
    const { buffer, conversation } = this;
    const callback = (count: number): boolean => {
      this.quietS = 0;
      if (this.socket === socket) conversation.received(buffer.subarray(0, count));
      return true;
    };
    const socket: Socket = connect({
      host: this.endpoint.address,
      port: this.endpoint.port,
      noDelay: true,
      onread: { buffer, callback },
    });
    const end = (cause: string): void => void (this.socket === socket && this.hangUp(cause));
    socket.on('connect', () => conversation.connected());
    socket.on('end', () => end(CAUSES.ECONNRESET));
    socket.on('error', (error) => end(causeOf(error)));
    [this.socket, this.quietS] = [socket, 0];
  }
}
