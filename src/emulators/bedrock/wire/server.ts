import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo, Socket } from 'node:net';
import { messageOf, SonicHandError, systemCode } from '../../../core/index.js';
import { ServiceError } from '../errors.js';

export interface Request {
  headers: IncomingHttpHeaders;
  stream: ServerHttp2Stream;
  socket: Socket;
}

/** Serves the POST requests whose path matches. It refuses one by throwing a `ServiceError`. */
export interface Route {
  path: RegExp;
  serve(request: Request, ...parameters: string[]): void;
}

/** A cleartext HTTP/2 server on loopback that routes by path. */
export class Http2Server {
  readonly #server = createServer({ maxSessionMemory: 100 });
  /** By remote port, since an HTTP/2 session hides the socket that a TCP fault needs. */
  readonly #sockets = new Map<number | undefined, Socket>();

  constructor(routes: Route[], onRefused: (error: ServiceError) => void) {
    this.#server.on('connection', (socket: Socket) => {
      const port = socket.remotePort;
      this.#sockets.set(port, socket);
      socket.on('close', () => this.#sockets.delete(port));
    });
    this.#server.on('stream', (stream, headers) => {
      // A broken stream also emits `close`, which is what routes listen for.
      stream.on('error', () => {});
      const socket = this.#sockets.get(stream.session?.socket.remotePort);
      if (!socket) return stream.destroy();
      try {
        dispatch(routes, { headers, stream, socket });
      } catch (thrown) {
        const error =
          thrown instanceof ServiceError
            ? thrown
            : new ServiceError('ValidationException', messageOf(thrown));
        onRefused(error);
        refuse(stream, error);
      }
    });
  }

  get connections(): number {
    return this.#sockets.size;
  }

  /** Resolves with the server's URL. */
  async listen(port: number): Promise<string> {
    try {
      await once(this.#server.listen(port, '127.0.0.1'), 'listening');
    } catch (cause) {
      const message = `The Bedrock emulator cannot listen on port ${port} (${systemCode(cause)}). Choose another, or 0 for any free one.`;
      throw new SonicHandError('busy', message, { cause });
    }
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      this.#server.close(() => resolve());
      for (const socket of this.#sockets.values()) socket.destroy();
    });
  }
}

function dispatch(routes: Route[], request: Request): void {
  const { ':method': method, ':path': path = '' } = request.headers;
  for (const route of method === 'POST' ? routes : []) {
    const match = route.path.exec(path);
    if (match) return route.serve(request, ...match.slice(1).map(decodeURIComponent));
  }
  const message = `The Bedrock emulator does not serve ${method} ${path.split('?')[0]}.`;
  throw new ServiceError('ResourceNotFoundException', message);
}

export function refuse(stream: ServerHttp2Stream, error: ServiceError): void {
  if (stream.destroyed || stream.closed) return;
  stream.respond({
    ':status': error.status,
    'content-type': 'application/json',
    'x-amzn-errortype': error.type,
  });
  stream.resume().end(error.body);
}
