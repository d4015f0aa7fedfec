/** Node 20 has no WebSocket of its own. */
export async function socketClass(): Promise<typeof WebSocket> {
  return globalThis.WebSocket ?? (await import('ws')).WebSocket;
}
