import { WebSocket as NodeSocket } from 'ws';

/** Node 20 has no WebSocket, and that of later versions does not say why a handshake failed. */
export function createSocket(url: string, protocols: string[]): WebSocket {
  return new NodeSocket(url, protocols, { maxPayload: 1 << 20 }) as unknown as WebSocket;
}

/** Closes without waiting for a peer that may be gone. */
export function dropSocket(socket: WebSocket): void {
  (socket as unknown as NodeSocket).terminate();
}
