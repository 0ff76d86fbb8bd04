// The ROACH stand-in's control port: KATCP over TCP, on loopback.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { encode, KatcpDecoder } from '../../host/devices/roach/katcp.js';
import { LOOPBACK } from '../../host/station/settings/names.js';
import type { Transmitter } from './gateware.js';
import { type Dialect, Requests, type Word } from './requests.js';

export class RoachServer {
  /** Every request so far, by name. */
  readonly heard = new Set<string>();
  private readonly server = createServer((socket) => this.serve(socket));
  private readonly sockets = new Set<Socket>();
  readonly requests: Requests;
  private powered = true;

  private constructor(
    private readonly dialect: Dialect,
    transmitter: Transmitter,
  ) {
    this.requests = new Requests(dialect, transmitter);
  }

  static async start(dialect: Dialect, transmitter: Transmitter): Promise<RoachServer> {
    const roach = new RoachServer(dialect, transmitter);
    await once(roach.server.listen(0, LOOPBACK), 'listening');
    return roach;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  /**
   * Cuts the power: the gateware is lost and nothing is sent, not even a close. The port stays bound, so that no
   * other program can take it and be spoken to.
   */
  powerOff(): void {
    this.powered = false;
    this.requests.unload();
  }

  /** Boots with an empty FPGA, and knows nothing of earlier connections. */
  powerOn(): void {
    this.powered = true;
    for (const socket of this.sockets) socket.resetAndDestroy();
  }

  async close(): Promise<void> {
    this.powerOff();
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private serve(socket: Socket): void {
    const inform = (name: string, ...args: Word[]): void => void socket.write(encode('#', name, args));
    const decoder = new KatcpDecoder();
    if (this.powered) {
      for (const other of this.sockets)
        other.write(encode('#', 'client-connected', [`${LOOPBACK}:${socket.remotePort}`]));
      inform('version', this.dialect === 'roach2' ? 'stand-in-tcpborphserver3' : 'stand-in-tcpborphserver2');
      inform('build-state', 'lnbeam-rig');
    }
    this.sockets.add(socket);
    socket.setNoDelay();
    socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
    socket.on('data', (chunk) => {
      if (!this.powered) return;
      try {
        for (const { kind, name, args } of decoder.push(chunk)) {
          if (kind !== '?') continue;
          this.heard.add(name);
          socket.write(encode('!', name, this.requests.answer(name, args, inform)));
        }
      } catch {
        socket.destroy();
      }
    });
  }
}
