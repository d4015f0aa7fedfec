import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ManualClock } from 'sonic-hand/emulators';

const CHANNELS = ['net.client.socket', 'net.server.socket'];
/** HTTP/2 writes one turn of the event loop late, and the emulator's script takes another. */
const QUIET_TURNS = 3;

/**
 * A manual clock that stands still while this process's sockets are busy. `ManualClock` gives each timer one turn of
 * the event loop, so a long history, which takes thousands, would look like a service that stalls for a minute.
 */
export class SocketClock extends ManualClock implements Disposable {
  readonly #sockets = new Set<Socket>();
  /** When each timer is due. */
  readonly #due = new Set<{ at: number }>();

  constructor() {
    super();
    for (const name of CHANNELS) subscribe(name, this.#watch);
  }

  override after(delayMs: number, callback: () => void): () => void {
    const timer = { at: this.now() + Math.max(0, delayMs) };
    this.#due.add(timer);
    const cancel = super.after(delayMs, () => {
      this.#due.delete(timer);
      callback();
    });
    return () => {
      this.#due.delete(timer);
      cancel();
    };
  }

  override async advance(durationMs: number): Promise<void> {
    const end = this.now() + durationMs;
    while (this.now() < end) {
      await this.#quiet();
      let next = end;
      for (const { at } of this.#due) next = Math.min(next, at);
      await super.advance(Math.max(0, next - this.now()));
    }
  }

  [Symbol.dispose](): void {
    for (const name of CHANNELS) unsubscribe(name, this.#watch);
  }

  readonly #watch = (message: unknown): void => {
    const { socket } = message as { socket: Socket };
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
  };

  async #quiet(): Promise<void> {
    let last = this.#bytesRead;
    for (let turns = 0; turns < QUIET_TURNS; turns++) {
      await nextTurn();
      const read = this.#bytesRead;
      if (read !== last) turns = -1;
      last = read;
    }
  }

  get #bytesRead(): number {
    let bytes = 0;
    for (const socket of this.#sockets) bytes += socket.bytesRead;
    return bytes;
  }
}
