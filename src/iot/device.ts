import { Broadcast, Channel, deferred, SonicHandError } from '../core/index.js';
import type { Delivery } from './connection.js';
import { Link } from './link.js';
import type { IotOptions, LinkEvent, PublishOptions } from './options.js';
import { decodeSentence, type Sentence } from './sentence.js';
import { encodeState, type StateMessage } from './state.js';
import { encodeStatus, type SentenceStatus } from './status.js';
import { topicsFor, type Topics } from './topics.js';

/** Options of {@link IotDevice.connect}. */
export interface IotDeviceOptions extends IotOptions {
  /** Whether the broker keeps sentences while the device is away. Default: true. */
  persistent?: boolean;
}

/** A sentence that the broker holds until it is acknowledged. */
export interface ReceivedSentence extends Sentence {
  /**
   * Lets the broker forget the sentence. Without it, the sentence comes again on the next connection.
   * Acknowledgements leave in the order of arrival, so call it for every sentence.
   */
  ack(): void;
}

/** The hand's end of the link: sentences come in, states go out. */
export class IotDevice implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves once the device is closed. A broken link is restored, and does not end it. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #sentences = new Channel<ReceivedSentence>({ name: 'sentences()', limit: 4096 });
  readonly #events = new Broadcast<LinkEvent>({ name: 'events()', limit: 4096 });
  readonly #topics: Topics;
  readonly #link: Link;
  #hasReader = false;

  private constructor(options: IotDeviceOptions) {
    this.#topics = topicsFor(options.device, options.topicPrefix);
    this.#link = new Link({
      ...options,
      clientId: options.clientId ?? `sonic-hand-${options.device}`,
      persistent: options.persistent ?? true,
      subscriptions: [this.#topics.action],
      onMessage: (delivery) => this.#receive(delivery),
      onEvent: (event) => this.#events.push(event),
    });
  }

  /** Connects, and subscribes to the hand's sentences. Rejects if the first attempt fails. */
  static async connect(options: IotDeviceOptions): Promise<IotDevice> {
    const device = new IotDevice(options);
    await device.#link.open();
    return device;
  }

  /**
   * Every sentence since `connect`, for a single reader, which throws if it falls 4,096 behind.
   * A sentence can come twice, with the same `id`.
   */
  sentences(): AsyncIterableIterator<ReceivedSentence> {
    if (this.#hasReader) {
      throw new SonicHandError(
        'busy',
        'sentences() can be read only once. Share that reader, or connect the device again.',
      );
    }
    this.#hasReader = true;
    return this.#sentences;
  }

  /** Reports what the hand shows. Resolves on the broker's acknowledgement. */
  async publishState(state: StateMessage, { signal }: PublishOptions = {}): Promise<void> {
    await this.#link.publish(this.#topics.state, encodeState(state), signal);
  }

  /** Reports how a sentence ended. Resolves on the broker's acknowledgement. */
  async publishStatus(status: SentenceStatus, { signal }: PublishOptions = {}): Promise<void> {
    await this.#link.publish(this.#topics.status, encodeStatus(status), signal);
  }

  /** Link changes and skipped messages from now on. A reader that is 4,096 behind throws. */
  events(): AsyncIterableIterator<LinkEvent> {
    return this.#events.read();
  }

  /** Gives messages on their way up to a second, then disconnects. Unread sentences stay with the broker. */
  async close(): Promise<void> {
    await this.#sentences.return();
    await this.#link.close();
    this.#events.end();
    this.#closed.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #receive({ topic, payload, retained, ack }: Delivery): void {
    // A persistent session can still hold a subscription from an earlier run.
    if (topic !== this.#topics.action) return ack();
    if (retained) {
      throw new SonicHandError(
        'invalid_data',
        'A retained sentence was skipped, since it would be signed at every connection. Publish without retain.',
      );
    }
    this.#sentences.push({ ...decodeSentence(payload), ack });
  }
}
