import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { Aedes } from 'aedes';
import { checkRange, messageOf, SonicHandError } from '../../core/index.js';

/** Options of {@link BrokerEmulator.start}. */
export interface BrokerEmulatorOptions {
  /** The loopback port to listen on. Default: any free one. */
  port?: number;
}

/** An MQTT 3.1.1 broker in this process, on loopback. It keeps sessions in memory and lets anyone in. */
export class BrokerEmulator implements AsyncDisposable {
  /** The address to give to clients, such as `mqtt://127.0.0.1:49152`. */
  readonly url: string;
  readonly #broker: Aedes;
  readonly #server: Server;
  readonly #sockets = new Set<Socket>();
  #closing: Promise<void> | undefined;

  private constructor(broker: Aedes, server: Server) {
    this.#broker = broker;
    this.#server = server;
    this.url = `mqtt://127.0.0.1:${(server.address() as AddressInfo).port}`;
    server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
      broker.handle(socket);
    });
  }

  /** Resolves once the broker takes connections. */
  static async start({ port = 0 }: BrokerEmulatorOptions = {}): Promise<BrokerEmulator> {
    checkRange('port', port, 0, 65_535);
    const { Aedes } = await import('aedes');
    const broker = await Aedes.createBroker();
    const server = createServer({ noDelay: true });
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
    } catch (cause) {
      broker.close();
      const message = `The broker emulator cannot listen on port ${port} (${messageOf(cause)}). Choose another port.`;
      throw new SonicHandError('busy', message, { cause });
    }
    return new BrokerEmulator(broker, server);
  }

  /** Cuts every client's link, as a network fault would. Persistent sessions are kept. */
  dropConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Cuts every link and frees the port. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    const stopped = once(this.#server.close(), 'close');
    this.dropConnections();
    await Promise.all([stopped, new Promise<void>((resolve) => this.#broker.close(resolve))]);
  }
}
