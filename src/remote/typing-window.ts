import { deferred, type Deferred } from '../core/index.js';
import type { ClientMessage } from './messages.js';

/** How much typed text may be on its way before the server must confirm it. */
const WINDOW_LENGTH = 8000;
/** What a short turn counts as, since the server answers even that with several messages. */
const MIN_TURN_LENGTH = 400;

/**
 * Holds a burst of typed turns back, with the messages that follow them, until the server has confirmed the turns
 * before. The server answers a turn with many times its size, and ends a call whose output piles up. Its confirmation
 * queues behind that output, and so sets the pace.
 */
export class TypingWindow {
  readonly #write: (message: ClientMessage) => void;
  readonly #ping: () => void;
  readonly #held: ClientMessage[] = [];
  #unconfirmedLength = 0;
  #emptied: Deferred<void> | undefined;

  constructor(write: (message: ClientMessage) => void, ping: () => void) {
    this.#write = write;
    this.#ping = ping;
  }

  send(message: ClientMessage): void {
    if (this.#held.push(message) === 1) this.#flush();
  }

  /** The server has confirmed all but this many of the messages that `send` was given. */
  confirm(unconfirmed: number): void {
    if (unconfirmed > this.#held.length) return;
    this.#unconfirmedLength = 0;
    this.#flush();
  }

  /** Resolves once nothing is held. */
  async emptied(): Promise<void> {
    if (this.#held.length > 0) await (this.#emptied ??= deferred()).promise;
  }

  /** Drops what is held, and starts afresh. */
  clear(): void {
    this.#held.length = 0;
    this.confirm(0);
  }

  #flush(): void {
    for (let message; (message = this.#held[0]); this.#held.shift()) {
      if (message.type === 'bidi_text_input') {
        if (this.#unconfirmedLength >= WINDOW_LENGTH) return this.#ping();
        this.#unconfirmedLength += Math.max(message.text.length, MIN_TURN_LENGTH);
      }
      this.#write(message);
    }
    this.#emptied?.resolve();
    this.#emptied = undefined;
  }
}
