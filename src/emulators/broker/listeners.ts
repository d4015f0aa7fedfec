import { createServer as createHttpServer, type IncomingMessage, type Server as HttpServer } from 'node:http';
import { createServer, type Server } from 'node:net';
import type { Duplex } from 'node:stream';
import { createServer as createTlsServer, type TLSSocket } from 'node:tls';
import type { IotCore } from './iot-core.js';
import type { BrokerTls } from './options.js';
import { signatureProblem } from './signature.js';

const MQTT_ALPN = 'x-amzn-mqtt-ca';

export type Scheme = 'mqtt' | 'ws' | 'mqtts' | 'wss';

interface Setup {
  tls: BrokerTls | undefined;
  core: IotCore | undefined;
  /** Takes the MQTT stream of a client that has passed sign-in. */
  accept: (stream: Duplex) => void;
  refuse: (reason: string) => void;
}

/** A server for each scheme, not yet listening. `mqtts` stands for IoT Core's port 8883, and `wss` for its 443. */
export async function createListeners({ tls, core, accept, refuse }: Setup): Promise<Map<Scheme, Server>> {
  const { WebSocketServer, createWebSocketStream } = await import('ws');
  const upgrader = new WebSocketServer({
    noServer: true,
    handleProtocols: (offered) => offered.has('mqtt') && 'mqtt',
  });
  const web = (problemWith?: (request: IncomingMessage) => string | undefined): HttpServer =>
    createHttpServer((_request, response) => response.writeHead(426).end()).on(
      'upgrade',
      (request, socket, head) => {
        const problem = problemWith?.(request);
        if (problem) {
          refuse(problem);
          socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\nContent-Length: 0\r\n\r\n');
          return;
        }
        upgrader.handleUpgrade(request, socket, head, (webSocket) => {
          const stream = createWebSocketStream(webSocket).on('error', () => {});
          accept(stream.on('end', () => stream.destroy()));
        });
      },
    );

  const servers = new Map<Scheme, Server>([
    ['mqtt', createServer({ noDelay: true }, accept)],
    ['ws', web()],
  ]);
  if (!tls) return servers;

  const secureWeb = web(core && ((request) => signatureProblem(request, core.options)));
  const needsCertificate = tls.ca !== undefined || core !== undefined;
  const settings = { ...tls, noDelay: true, requestCert: tls.ca !== undefined, rejectUnauthorized: false };
  const admit = (socket: TLSSocket, carriesMqtt: boolean): void => {
    socket.on('error', () => {});
    const hangUp = (reason: string): void => {
      refuse(reason);
      socket.destroy();
    };
    if (core && !socket.servername) hangUp('the TLS handshake has no SNI');
    else if (!carriesMqtt) secureWeb.emit('connection', socket);
    else if (needsCertificate && !socket.authorized) hangUp('the client certificate is missing or unknown');
    else accept(socket);
  };
  const shared = { ...settings, ALPNProtocols: [MQTT_ALPN, 'http/1.1'] };
  return servers
    .set(
      'mqtts',
      createTlsServer(settings, (socket) => admit(socket, true)),
    )
    .set(
      'wss',
      createTlsServer(shared, (socket) => admit(socket, socket.alpnProtocol === MQTT_ALPN)),
    );
}
