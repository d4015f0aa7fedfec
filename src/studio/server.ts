import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import { WebSocketServer, type WebSocket } from 'ws';
import { isLoopback, systemClock } from '../core/index.js';
import { pathOf, refuseUpgrade } from '../server/index.js';
import { StudioController, type StudioSetup } from './controller.js';
import { pageServer, PRESENTER_FILES } from './files.js';
import { refusalOf } from './guard.js';
import { listen } from './listen.js';
import { MAX_FRAME_BYTES } from './protocol.js';
import { serveTab, tell } from './tab.js';

const DEFAULT_PORT = 7446;
const MAX_TABS = 32;
const PING_MS = 15_000;

export interface StudioOptions extends StudioSetup {
  /** The words to practise. Default: the page's own. */
  words?: readonly string[];
  /** The folder of the built page. */
  page: URL;
  /** Default: 127.0.0.1. */
  host?: string;
  /** Default: 7446, or a free one if that is taken. */
  port?: number;
  /** Default: none on loopback, and a random one beyond it. */
  token?: string;
}

export interface Studio extends AsyncDisposable {
  /** The page's address, with the token if there is one. */
  url: string;
  controller: StudioController;
}

/** Serves the page at once. A pipeline is attached to its controller later. */
export async function startStudio(options: StudioOptions): Promise<Studio> {
  const { page, parts, handedness, live, remote, words = [], host = '127.0.0.1' } = options;
  const token = options.token ?? (isLoopback(host) ? undefined : randomBytes(24).toString('base64url'));
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_FRAME_BYTES });
  let pendingUpdate: NodeJS.Immediate | undefined;
  const controller: StudioController = new StudioController(
    { parts, handedness, live, remote },
    systemClock,
    () => {
      pendingUpdate ??= setImmediate(() => {
        pendingUpdate = undefined;
        for (const socket of sockets.clients) tell(socket, { type: 'state', state: controller.state });
      });
    },
  );

  const server = await pageServer(page, { host, token }, PRESENTER_FILES);
  server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => {});
    const refusal = refusalOf(request, { host, token });
    if (refusal) refuseUpgrade(socket, refusal);
    else if (pathOf(request) !== '/ws')
      refuseUpgrade(socket, { status: 404, message: 'The socket is at /ws.' });
    else if (sockets.clients.size >= MAX_TABS)
      refuseUpgrade(socket, { status: 503, message: 'Too many tabs are open.' });
    else sockets.handleUpgrade(request, socket, head, (tab) => serveTab(tab, controller, words));
  });
  const port = await listen(server, host, options.port, DEFAULT_PORT);
  // Such as running out of file descriptors, which would otherwise end the process.
  server.on('error', ({ message }) => controller.report({ type: 'warning', message }));
  const heartbeat = dropSilent(sockets);

  const name = ['0.0.0.0', '::'].includes(host) ? hostname() : isIPv6(host) ? `[${host}]` : host;
  return {
    url: `http://${name}:${port}/${token === undefined ? '' : `?token=${encodeURIComponent(token)}`}`,
    controller,
    async [Symbol.asyncDispose]() {
      clearInterval(heartbeat);
      for (const socket of sockets.clients) socket.terminate();
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

/** A phone that has left the network would otherwise keep the microphone's place. */
function dropSilent(sockets: WebSocketServer): NodeJS.Timeout {
  const asked = new WeakSet<WebSocket>();
  return setInterval(() => {
    for (const socket of sockets.clients) {
      if (asked.has(socket)) socket.terminate();
      else socket.once('pong', () => asked.delete(socket)).ping();
      asked.add(socket);
    }
  }, PING_MS);
}
