export function socketClass(): Promise<typeof WebSocket> {
  return Promise.resolve(WebSocket);
}
