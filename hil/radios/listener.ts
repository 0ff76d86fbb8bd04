// A TCP port that serves one client at a time, and that can be shut and opened again, as a restarted server's is.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { explain } from '../../host/base/errors.js';
import { type Endpoint, formatEndpoint } from '../../host/capture/address.js';

export class Listener {
  client?: Socket;
  private server?: Server;
  private readonly waiting: Socket[] = [];

  constructor(
    readonly endpoint: Endpoint,
    private readonly serve: (client: Socket) => void,
  ) {}

  /** Port 0 is replaced by the port that was bound, which is then kept. */
  async start(): Promise<void> {
    if (this.server) return;
    const server = createServer({ noDelay: true }, (socket) => {
      this.waiting.push(socket.on('error', () => {}));
      this.next();
    });
    try {
      await once(server.listen(this.endpoint.port, this.endpoint.address), 'listening');
    } catch (error) {
      throw explain(error, `listen on ${formatEndpoint(this.endpoint)}`);
    }
    this.endpoint.port = (server.address() as AddressInfo).port;
    this.server = server;
  }

  /** With `politely`, the client first gets all that was written to it. */
  async stop(politely = false): Promise<void> {
    const { server, client } = this;
    this.server = undefined;
    for (const socket of this.waiting.splice(0)) socket.destroy();
    if (politely) client?.destroySoon();
    else client?.destroy();
    if (server) await once(server.close(), 'close');
  }

  private next(): void {
    if (this.client) return;
    const client = (this.client = this.waiting.shift());
    if (!client) return;
    if (client.destroyed) return this.drop();
    client.on('close', () => this.drop());
    this.serve(client);
  }

  private drop(): void {
    this.client = undefined;
    this.next();
  }
}
