import { deferred, type Clock, type Deferred } from '../core/index.js';
import { MAX_SENT_PER_SECOND, type ClientMessage, type ServerMessage } from './messages.js';
import { RateWindow } from './rate.js';

const SHARE_OF_LIMIT = 0.8;

/** What a browser's WebSocket and that of `ws` have in common. */
interface Sink {
  readonly bufferedAmount: number;
  send(frame: string): void;
}

/** Sends messages in order, never faster than AgentCore Runtime allows. Its owner limits `backlogBytes`. */
export class Outbox<Message extends ClientMessage | ServerMessage> {
  readonly #socket: Sink;
  readonly #clock: Clock;
  #rate = new RateWindow(MAX_SENT_PER_SECOND, 1000);
  readonly #frames: string[] = [];
  #queuedBytes = 0;
  #cancelWait: (() => void) | undefined;
  #emptied: Deferred<void> | undefined;

  constructor(socket: Sink, clock: Clock) {
    this.#socket = socket;
    this.#clock = clock;
  }

  /** About how much the network has yet to take. */
  get backlogBytes(): number {
    return this.#queuedBytes + this.#socket.bufferedAmount;
  }

  /** Also keeps under the peer's own limit, with room for the frames that answer its pings. */
  keepUnder(framesPerSecond: number): void {
    const rate = framesPerSecond * SHARE_OF_LIMIT;
    if (rate < MAX_SENT_PER_SECOND) this.#rate = new RateWindow(rate, (Math.ceil(rate) * 1000) / rate);
  }

  send(message: Message): void {
    const frame = JSON.stringify(message);
    this.#frames.push(frame);
    this.#queuedBytes += frame.length;
    if (!this.#cancelWait) this.#flush();
  }

  /** Resolves once the socket has been given every message. */
  async emptied(): Promise<void> {
    if (this.#frames.length > 0) await (this.#emptied ??= deferred()).promise;
  }

  /** Drops what the socket has not been given. */
  clear(): void {
    this.#cancelWait?.();
    this.#frames.length = this.#queuedBytes = 0;
    this.#flush();
  }

  #flush(): void {
    this.#cancelWait = undefined;
    for (let frame; (frame = this.#frames[0]); this.#frames.shift()) {
      const waitMs = this.#rate.take(this.#clock.now());
      if (waitMs > 0) return void (this.#cancelWait = this.#clock.after(waitMs, () => this.#flush()));
      this.#queuedBytes -= frame.length;
      this.#socket.send(frame);
    }
    this.#emptied?.resolve();
    this.#emptied = undefined;
  }
}
