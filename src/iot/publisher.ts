import { Broadcast, deferred, randomId } from '../core/index.js';
import type { Delivery } from './connection.js';
import { Link } from './link.js';
import type { IotOptions, LinkEvent, PublishOptions } from './options.js';
import { epochSeconds } from './payload.js';
import { encodeSentence, type Sentence } from './sentence.js';
import { decodeState, type ReceivedState } from './state.js';
import { decodeStatus, type SentenceStatus } from './status.js';
import { topicsFor, type Topics } from './topics.js';

/** What a publisher hears from its link and from the hand, in the order of arrival. */
export type PublisherEvent =
  | LinkEvent
  | ({
      /** The hand shows a letter. */
      type: 'state';
    } & ReceivedState)
  | ({
      /** A sentence has ended. */
      type: 'status';
    } & SentenceStatus);

/** Options of {@link IotPublisher.publishSentence}. */
export interface PublishSentenceOptions extends PublishOptions {
  /** Default: a new UUID. Give the same id when you retry, and the sentence is signed only once. */
  id?: string;
}

/** The cloud's or the page's end of the link to one hand: sentences go out, states come back. */
export class IotPublisher implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves once the publisher is closed. A broken link is restored, and does not end it. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #states = new Broadcast<ReceivedState>({ name: 'states()', limit: 4096, dropOldest: true });
  readonly #events = new Broadcast<PublisherEvent>({ name: 'events()', limit: 4096 });
  readonly #sender = randomId();
  readonly #topics: Topics;
  readonly #link: Link;
  #seq = 0;

  private constructor(options: IotOptions) {
    this.#topics = topicsFor(options.device, options.topicPrefix);
    this.#link = new Link({
      ...options,
      clientId: options.clientId ?? `sonic-hand-${this.#sender}`,
      persistent: false,
      subscriptions: [this.#topics.state, this.#topics.status],
      onMessage: (delivery) => this.#receive(delivery),
      onEvent: (event) => this.#events.push(event),
    });
  }

  /** Connects, and subscribes to the hand's states. Rejects if the first attempt fails. */
  static async connect(options: IotOptions): Promise<IotPublisher> {
    const publisher = new IotPublisher(options);
    await publisher.#link.open();
    return publisher;
  }

  /**
   * Sends a sentence of at most 2,000 characters, and resolves on the broker's acknowledgement.
   * Sentences leave in the order of the calls, also across a reconnect.
   */
  async publishSentence(sentence: string, options: PublishSentenceOptions = {}): Promise<Sentence> {
    const id = options.id ?? randomId();
    const message = { id, sentence, ts: epochSeconds(), sender: this.#sender, seq: this.#seq };
    const acknowledged = this.#link.publish(this.#topics.action, encodeSentence(message), options.signal);
    this.#seq++; // Only now, so that a refused call leaves no gap.
    await acknowledged;
    return message;
  }

  /** The hand's states from now on. A reader that is 4,096 behind loses the oldest. */
  states(): AsyncIterableIterator<ReceivedState> {
    return this.#states.read();
  }

  /** States, statuses and link changes from now on. A reader that is 4,096 behind throws. */
  events(): AsyncIterableIterator<PublisherEvent> {
    return this.#events.read();
  }

  /** Gives messages on their way up to a second, then disconnects and ends the readers. */
  async close(): Promise<void> {
    await this.#link.close();
    this.#states.end();
    this.#events.end();
    this.#closed.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #receive({ topic, payload, ack }: Delivery): void {
    ack();
    if (topic === this.#topics.state) {
      const state = decodeState(payload);
      this.#states.push(state);
      this.#events.push({ type: 'state', ...state });
    } else {
      const status = decodeStatus(payload);
      if (status) this.#events.push({ type: 'status', ...status });
    }
  }
}
