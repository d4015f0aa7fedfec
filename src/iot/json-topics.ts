import {
  abortable,
  Channel,
  checker,
  messageOf,
  SonicHandError,
  throwIfAborted,
  tryParseJson,
} from '../core/index.js';
import type { Checked, Parsed, AnySchema } from '../core/index.js';
import type { Delivery } from './connection-options.js';
import type { BrokerClient } from './broker-client.js';
import { decodeText } from './payload.js';
import { checkTopic, matches } from './topics.js';

/** The limit of AWS IoT Core for one connection. */
const MAX_SUBSCRIPTIONS = 50;

/** Options of {@link IotPublisher.publish} and {@link IotPublisher.subscribe}. */
export interface JsonOptions<S = AnySchema | undefined> {
  /** A zod schema, another Standard Schema, or a JSON Schema that each value must pass. */
  schema?: S;
  /** Stops the wait for the broker. A message that has already left may still arrive. */
  signal?: AbortSignal;
}

/** The type of a value that has passed schema `S`, or `unknown` without one. */
export type JsonValue<S> = S extends undefined ? unknown : Parsed<S>;

/** A message on a JSON topic. */
export interface JsonMessage<T = unknown> {
  /** The topic that the message was published to. */
  topic: string;
  /** The payload, as the schema parsed it. */
  value: T;
}

interface Subscription {
  filter: string;
  take: (delivery: Delivery) => void;
  end: () => void;
}

/** Publishes and subscribes to any topic, in JSON. */
export class JsonTopics {
  readonly #client: BrokerClient;
  readonly #reserved: string[];
  readonly #watched = new Set<string>();
  readonly #subscriptions = new Set<Subscription>();
  /** A schema may answer late, and messages must still leave in the order of the calls. */
  #queued: Promise<unknown> = Promise.resolve();

  /** `reserved` holds the filters that the publisher itself subscribes to. */
  constructor(client: BrokerClient, reserved: string[]) {
    this.#client = client;
    this.#reserved = reserved;
  }

  async publish(topic: string, value: unknown, { schema, signal }: JsonOptions): Promise<void> {
    checkTopic(topic, 'topic');
    const payload = toJson(value);
    const queued = this.#queued.then(async () => {
      // The receiver will check the JSON, not the value that it was made from.
      if (schema) passed(await checker(schema)(JSON.parse(payload)), 'invalid_argument');
      return { acknowledged: this.#client.publish(topic, payload, { signal }) };
    });
    this.#queued = queued.catch(() => {});
    const { acknowledged } = await queued;
    await acknowledged;
  }

  async subscribe<T>(
    filter: string,
    { schema, signal }: JsonOptions,
  ): Promise<AsyncIterableIterator<JsonMessage<T>>> {
    checkTopic(filter, 'filter');
    throwIfAborted(signal);
    if (this.#filters().add(filter).size > MAX_SUBSCRIPTIONS) {
      throw new SonicHandError(
        'overflow',
        `A link holds at most ${MAX_SUBSCRIPTIONS} subscriptions. Use a wildcard, or end one.`,
      );
    }
    const check = schema ? checker(schema) : (value: unknown): Checked => ({ value });
    const messages = new Channel<JsonMessage<T>>({ name: 'subscribe()', limit: 4096 }, () => {
      this.#subscriptions.delete(subscription);
      this.#release(filter);
    });
    let previous = Promise.resolve();
    const take = ({ topic, payload }: Delivery): void => {
      previous = previous
        .then(async () =>
          messages.push({ topic, value: passed(await check(fromJson(payload)), 'invalid_data') as T }),
        )
        .catch((cause: unknown) => {
          const error =
            cause instanceof SonicHandError
              ? cause
              : new SonicHandError('invalid_data', `The schema failed: ${messageOf(cause)}`, { cause });
          this.#client.report({ type: 'invalid-message', topic, error });
        });
    };
    const subscription = { filter, take, end: (): void => messages.end() };
    this.#subscriptions.add(subscription);
    try {
      // The broker may still agree after an abort.
      await abortable(
        this.#client.subscribe(filter).then(() => this.#release(filter)),
        signal,
      );
    } catch (error) {
      messages.end();
      throw error;
    }
    return messages;
  }

  /** Subscribes for the publisher itself, which can do without the filter if the broker refuses it. */
  watch(filter: string): void {
    if (this.#watched.has(filter)) return;
    this.#watched.add(filter);
    // After an outage the next call asks again. After a refusal none does.
    this.#client
      .subscribe(filter)
      .catch((error: SonicHandError) => error.retryable && this.#watched.delete(filter));
  }

  receive(delivery: Delivery): void {
    for (const { filter, take } of this.#subscriptions) if (matches(filter, delivery.topic)) take(delivery);
  }

  end(): void {
    for (const { end } of this.#subscriptions) end();
  }

  #filters(): Set<string> {
    return new Set([...this.#reserved, ...[...this.#subscriptions].map(({ filter }) => filter)]);
  }

  /** Unsubscribes, unless someone still reads the filter. */
  #release(filter: string): void {
    if (!this.#filters().has(filter) && !this.#watched.has(filter)) this.#client.unsubscribe(filter);
  }
}

function passed(checked: Checked, code: 'invalid_argument' | 'invalid_data'): unknown {
  if ('value' in checked) return checked.value;
  throw new SonicHandError(code, `The message does not fit its schema (${checked.problem}).`);
}

function toJson(value: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(value) as string | undefined;
    if (json !== undefined) return json;
  } catch (error) {
    cause = error;
  }
  throw new SonicHandError(
    'invalid_argument',
    'The value cannot be written as JSON. Give plain data, without cycles or bigints.',
    { cause },
  );
}

function fromJson(payload: Uint8Array): unknown {
  const value = tryParseJson(decodeText(payload));
  if (value !== undefined) return value;
  throw new SonicHandError('invalid_data', 'The message is not JSON. Check its sender.');
}
