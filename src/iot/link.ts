import { backoffMs, checkRange, deferred, sleep, SonicHandError, systemClock } from '../core/index.js';
import { brokerAt, connectError } from './broker.js';
import { Connection, type ConnectionOptions, type Delivery } from './connection.js';
import type { IotOptions, LinkEvent } from './options.js';
import { Outbox } from './outbox.js';

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 30_000;
/** A link that breaks sooner than this, as when two clients share an id, goes on backing off. */
const STABLE_AFTER_MS = 10_000;
/** How long closing waits for messages that are on their way. */
const DRAIN_MS = 1000;
const MAX_TIMEOUT_MS = 24 * 60 * 60_000;

export interface LinkOptions extends IotOptions {
  clientId: string;
  persistent: boolean;
  subscriptions: string[];
  /** If it throws, the message is reported as unreadable and acknowledged. */
  onMessage: (delivery: Delivery) => void;
  onEvent: (event: LinkEvent) => void;
}

/** A lasting link to a broker: one connection after another, and one outbox across them. */
export class Link {
  readonly #options: LinkOptions;
  readonly #connectionOptions: ConnectionOptions;
  readonly #outbox: Outbox;
  readonly #stop = new AbortController();
  #connection: Connection | undefined;
  #reconnecting: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: LinkOptions) {
    const { clientId, persistent, subscriptions, clock = systemClock } = options;
    const { connectTimeoutMs = 5000, publishTimeoutMs = 10_000 } = options;
    checkRange('connectTimeoutMs', connectTimeoutMs, 1, MAX_TIMEOUT_MS);
    checkRange('publishTimeoutMs', publishTimeoutMs, 1, MAX_TIMEOUT_MS);
    if (!/^[!-~]{1,128}$/.test(clientId)) {
      throw new SonicHandError('invalid_argument', 'clientId must be 1 to 128 visible ASCII characters.');
    }
    const broker = brokerAt(options.url);
    const onMessage = (delivery: Delivery): void => this.#receive(delivery);
    this.#options = options;
    this.#connectionOptions = {
      broker,
      clientId,
      persistent,
      subscriptions,
      connectTimeoutMs,
      clock,
      onMessage,
    };
    this.#outbox = new Outbox(broker.name, publishTimeoutMs, clock);
  }

  /** The first attempt is the only one, so that a wrong address shows at once. */
  async open(): Promise<void> {
    this.#use(await Connection.open(this.#connectionOptions, this.#options.signal));
    this.#reconnecting = this.#stayConnected();
  }

  /** Takes the message or throws, at once. The promise resolves on the broker's acknowledgement. */
  publish(topic: string, payload: string, signal: AbortSignal | undefined): Promise<void> {
    if (this.#closing) throw closedError();
    return this.#outbox.add(topic, payload, signal);
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const connection = this.#connection;
    this.#stop.abort();
    if (connection) {
      const patience = deferred();
      const cancel = this.#connectionOptions.clock.after(DRAIN_MS, patience.resolve);
      await Promise.race([this.#outbox.drained(), connection.ended, patience.promise]);
      cancel();
    }
    this.#outbox.rejectAll(closedError());
    await connection?.close();
    await this.#reconnecting;
  }

  async #stayConnected(): Promise<void> {
    const { broker, clock } = this.#connectionOptions;
    const { signal } = this.#stop;
    for (let attempt = 0; !signal.aborted; attempt++) {
      if (this.#connection) {
        const since = clock.now();
        await this.#connection.ended;
        this.#connection.destroy();
        this.#use(undefined);
        if (signal.aborted) return;
        if (clock.now() - since >= STABLE_AFTER_MS) attempt = 0;
        this.#report({ type: 'offline', error: this.#lostError() });
      }
      try {
        await sleep(clock, backoffMs(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), signal);
        const connection = await Connection.open(this.#connectionOptions, signal);
        if (signal.aborted) return connection.destroy();
        this.#use(connection);
        this.#report({ type: 'online' });
      } catch (error) {
        if (!signal.aborted) this.#report({ type: 'offline', error: connectError(broker, error) });
      }
    }
  }

  #use(connection: Connection | undefined): void {
    this.#connection = connection;
    this.#outbox.use(connection);
  }

  #receive(delivery: Delivery): void {
    try {
      this.#options.onMessage(delivery);
    } catch (error) {
      delivery.ack();
      this.#report({ type: 'invalid-message', topic: delivery.topic, error: error as SonicHandError });
    }
  }

  #report(event: LinkEvent): void {
    if (event.type !== 'online') this.#options.logger?.warn(event.error.message);
    this.#options.onEvent(event);
  }

  #lostError(): SonicHandError {
    const { broker, clientId } = this.#connectionOptions;
    return new SonicHandError(
      'connection',
      `Lost the link to the broker at ${broker.name}; reconnecting. If this repeats, check that no other client has the id ${clientId}.`,
      { retryable: true },
    );
  }
}

function closedError(): SonicHandError {
  return new SonicHandError('closed', 'The link to the broker was closed. Connect again to publish.');
}
