import { abortable, deferred, SonicHandError, throwIfAborted, withTimeout } from '../core/index.js';
import type { Clock, Deferred } from '../core/index.js';
import type { Connection } from './connection.js';
import { checkPayloadSize } from './payload.js';

/** Room for every state of the longest sentence, twice. */
const MAX_WAITING = 4096;
/** AWS IoT Core allows no more unacknowledged messages. */
const MAX_IN_FLIGHT = 100;

interface Outgoing {
  topic: string;
  payload: string;
  acknowledged: Deferred<void>;
}

/** Messages that the broker has not acknowledged. They leave in order, and again on each new connection. */
export class Outbox {
  readonly #brokerName: string;
  readonly #timeoutMs: number;
  readonly #clock: Clock;
  readonly #messages = new Set<Outgoing>();
  readonly #inFlight = new Set<Outgoing>();
  #connection: Connection | undefined;

  constructor(brokerName: string, timeoutMs: number, clock: Clock) {
    this.#brokerName = brokerName;
    this.#timeoutMs = timeoutMs;
    this.#clock = clock;
  }

  /** Takes the message or throws, at once. The promise resolves on the broker's acknowledgement. */
  add(topic: string, payload: string, signal: AbortSignal | undefined): Promise<void> {
    throwIfAborted(signal);
    checkPayloadSize(new TextEncoder().encode(payload).length);
    if (this.#messages.size >= MAX_WAITING) {
      const text = `${MAX_WAITING} messages already wait for the broker at ${this.#brokerName}. Publish more slowly, or check the link.`;
      throw new SonicHandError('overflow', text, { retryable: true });
    }
    const message = { topic, payload, acknowledged: deferred() };
    this.#messages.add(message);
    this.#send();
    const acknowledged = abortable(message.acknowledged.promise, signal);
    return withTimeout(acknowledged, this.#clock, this.#timeoutMs, () => this.#late(topic)).finally(() =>
      this.#messages.delete(message),
    );
  }

  /** Sends through this connection from now on, or holds everything while there is none. */
  use(connection: Connection | undefined): void {
    this.#connection = connection;
    this.#inFlight.clear();
    this.#send();
  }

  /** Resolves when all that is here now has been acknowledged. */
  async drained(): Promise<void> {
    await Promise.allSettled([...this.#messages].map(({ acknowledged }) => acknowledged.promise));
  }

  rejectAll(error: Error): void {
    for (const { acknowledged } of this.#messages) acknowledged.reject(error);
  }

  #send(): void {
    for (const message of this.#messages) {
      if (!this.#connection || this.#inFlight.size >= MAX_IN_FLIGHT) return;
      if (this.#inFlight.has(message)) continue;
      this.#inFlight.add(message);
      this.#connection.publish(message.topic, message.payload, () => {
        this.#messages.delete(message);
        this.#inFlight.delete(message);
        message.acknowledged.resolve();
        this.#send();
      });
    }
  }

  #late(topic: string): SonicHandError {
    return new SonicHandError(
      'timeout',
      `The broker at ${this.#brokerName} did not acknowledge a message within ${this.#timeoutMs} ms. Check that it is up, and that its policy allows publishing to ${topic}.`,
      { retryable: true },
    );
  }
}
