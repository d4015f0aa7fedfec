import {
  checkOptionNames,
  Broadcast,
  deferred,
  randomId,
  remember,
  SonicHandError,
  systemClock,
} from '../core/index.js';
import type { AnySchema } from '../core/index.js';
import type { Delivery } from './connection-options.js';
import { JsonTopics, type JsonMessage, type JsonOptions, type JsonValue } from './json-topics.js';
import { BrokerClient } from './broker-client.js';
import { decodeNotice, type LossEvent } from './notice.js';
import { Outcomes, type OutcomeOptions } from './outcomes.js';
import type { IotOptions, LinkEvent, PublishOptions } from './options.js';
import { epochSeconds } from './payload.js';
import { PresenceWatch } from './presence-watch.js';
import { decodePresence, type Presence } from './presence.js';
import { encodeSentence, type Sentence } from './sentence.js';
import { decodeState, type ReceivedState } from './state.js';
import { decodeStatus, type SentenceStatus } from './status.js';
import { StopSender, type StopOptions } from './stop-sender.js';
import { decodeClear, PING } from './stop.js';
import { topicsOf, type Topics } from './topics.js';

const REMEMBERED_CLEARS = 1024;

/** An event from `IotPublisher.events()`, about the connection or the hand. Events come in the order of arrival. */
export type PublisherEvent =
  | LinkEvent
  | LossEvent
  | ({
      /** The hand shows a letter. */
      type: 'state';
    } & ReceivedState)
  | ({
      /** A sentence has ended. */
      type: 'status';
    } & SentenceStatus)
  | {
      /**
       * The sentences sent so far are cleared, so drop any that wait to be sent. It comes within this publisher's
       * own call of `stop({ clear: true })`, and once for another's, as soon as it is heard of.
       */
      type: 'cleared';
    };

/** Options of {@link IotPublisher.publishSentence}. */
export interface PublishSentenceOptions extends PublishOptions {
  /**
   * The sentence's id, of up to 128 characters. Give the same id when you retry, and the sentence is signed
   * only once. Another text under an id that the hand remembers is `rejected`. Default: a new UUID.
   */
  id?: string;
}

/** Options of {@link IotPublisher.sign}. */
export interface SignOptions extends OutcomeOptions, Pick<PublishSentenceOptions, 'id'> {}

/**
 * The MQTT client for a server or a page that drives one hand. It publishes sentences and receives states.
 * Without `device` or `topic`, it offers only {@link publish} and {@link subscribe}.
 */
export class IotPublisher implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves once the publisher is closed. A broken connection is restored, and does not close the publisher. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #states = new Broadcast<ReceivedState>({ name: 'states()', limit: 4096, dropOldest: true });
  readonly #events = new Broadcast<PublisherEvent>({ name: 'events()', limit: 4096 });
  readonly #sender = randomId();
  readonly #presence: PresenceWatch;
  readonly #outcomes: Outcomes;
  readonly #stops: StopSender | undefined;
  readonly #topics: Topics | undefined;
  readonly #json: JsonTopics;
  readonly #client: BrokerClient;
  /** The topic on which other publishers' clears can be heard. */
  readonly #control: string | undefined;
  #seq = 0;
  #connections = 0;
  /** The device's connection, while nothing can have been lost on the way to it or back. */
  #synced: { connectionId?: string; withAgent: boolean } | undefined;
  /** The ids of other publishers' clears. Each is heard several times: as a request, its copies and its answer. */
  readonly #foreignClears = new Map<string, true>();

  private constructor(options: IotOptions) {
    this.#topics = (options.device ?? options.topic) === undefined ? undefined : topicsOf(options);
    const { state, extra } = this.#topics ?? {};
    const own = [state, extra?.status, extra?.presence].filter((topic) => topic !== undefined);
    this.#client = new BrokerClient({
      ...options,
      clientId: options.clientId ?? `sonic-hand-${this.#sender}`,
      persistent: false,
      subscriptions: new Map(own.map((topic) => [topic, 1])),
      extras: Object.values(extra ?? {}),
      onMessage: (delivery) => this.#receive(delivery),
      onAccepted: () => {
        this.#connections++;
        this.#synced = undefined;
      },
      onEvent: (event) => {
        if (event.type === 'offline') this.#presence.loseLink();
        this.#events.push(event);
      },
    });
    const { clock = systemClock } = options;
    this.#presence = new PresenceWatch({
      clock,
      ping: () => this.#client.publishWhenConnected(this.#extra('presence()').control, PING),
      onPresence: (presence) => this.#sync(presence),
    });
    this.#outcomes = new Outcomes({
      clock,
      publish: (message, signal) =>
        this.#client.publish(this.#hand().action, encodeSentence(message), { signal }),
      presence: () => this.#presence.current,
    });
    this.#stops = extra && new StopSender(this.#client, extra.control, clock);
    this.#json = new JsonTopics(this.#client, own);
    // AWS IoT Core loses no stop to a restart, and a publisher's policy there need not allow this topic.
    this.#control = options.aws ? undefined : extra?.control;
  }

  /** Connects, and subscribes to the hand's states. Rejects if the first attempt fails. */
  static async connect(options: IotOptions): Promise<IotPublisher> {
    checkOptionNames(
      'IotPublisher.connect',
      options,
      'url tls aws device topic extraTopics topicPrefix clientId connectTimeoutMs publishTimeoutMs signal',
    );
    const publisher = new IotPublisher(options ?? {});
    await publisher.#client.open();
    return publisher;
  }

  /**
   * Sends a sentence of at most 2,000 characters, and resolves on the broker's acknowledgement.
   * Sentences leave in the order of the calls, also across a reconnect.
   */
  async publishSentence(sentence: string, options: PublishSentenceOptions = {}): Promise<Sentence> {
    checkOptionNames('IotPublisher.publishSentence', options, 'id signal');
    const { message, acknowledged } = this.#send(sentence, options);
    await acknowledged;
    return message;
  }

  /**
   * Sends a sentence, and resolves with its outcome once the hand has ended it: check its `status`. Until then the
   * sentence is sent again, under the same id, whenever it may have been lost. Rejects if no outcome comes in time.
   *
   * The sentence is sent again after each new connection at either end. The oldest sentence is also sent again
   * after 5 s, with a backoff of up to 60 s. Nothing is sent again to a device that shows no presence, since it
   * might sign each copy. After a `timeout` the sentence may still be signed: call again with the same `id` to
   * learn its outcome, or clear the queue.
   */
  async sign(sentence: string, options: SignOptions = {}): Promise<SentenceStatus> {
    checkOptionNames('IotPublisher.sign', options, 'timeoutMs signal id');
    this.#extra('sign()');
    this.#outcomes.check(options);
    this.#listenForClears();
    const { message } = this.#send(sentence, options);
    this.#presence.use();
    return this.#outcomes.wait(message.id, options, true);
  }

  /** Waits, as {@link sign} does, for the outcome of one of the last 4,096 sentences of {@link publishSentence}. */
  async outcome(id: string, options: OutcomeOptions = {}): Promise<SentenceStatus> {
    checkOptionNames('IotPublisher.outcome', options, 'timeoutMs signal');
    this.#extra('outcome()');
    this.#outcomes.check(options);
    this.#listenForClears();
    this.#presence.use();
    return this.#outcomes.wait(id, options, false);
  }

  /**
   * Asks the hand to stop its current sentence. The request is sent ahead of any queued messages, and the broker
   * keeps it for a device that is away. Resolves on the broker's acknowledgement, or rejects within 5 s. With
   * `confirm`, resolves only once the device reports that the hand has stopped.
   *
   * The request's age and the sender's clock do not matter. A clear that the device has not answered is sent again
   * whenever either end reconnects, until the publisher is closed. It also rejects this publisher's earlier
   * sentences that arrive late, and spares its later ones. If it overtakes a backlog at the broker, the device
   * rejects what arrives until the broker pauses, and confirms only then; after 60 s it gives up unconfirmed.
   *
   * Other publishers that hear a clear keep it for their own sentences, in case the broker loses it. They do not
   * hear it while disconnected, or on AWS IoT Core, so only a confirmed clear is certain.
   */
  async stop(options: StopOptions = {}): Promise<void> {
    checkOptionNames('IotPublisher.stop', options, 'clear confirm timeoutMs signal');
    this.#extra('stop()');
    const { clear = false } = options;
    const id = `${this.#sender}-${randomId()}`;
    const sent = this.#stops?.send({ id, clear, sender: this.#sender, seq: this.#seq }, options);
    if (clear) this.#noteClear();
    this.#presence.use();
    await sent;
  }

  /**
   * Yields whether the device is connected, and how its hand is: first the current status, if it is known, and then
   * each change. Yields nothing for a device that has never connected.
   */
  presence(): AsyncIterableIterator<Presence> {
    this.#extra('presence()');
    return this.#presence.read();
  }

  /** Sends any value as JSON, if it passes `schema`. Resolves on the broker's acknowledgement. */
  publish(topic: string, value: unknown, options: JsonOptions = {}): Promise<void> {
    return this.#json.publish(topic, value, options);
  }

  /**
   * Subscribes to a topic or filter. Once the broker has accepted, resolves to a stream of its JSON messages. Leave
   * the loop to unsubscribe. A message that fails `schema` becomes an `invalid-message` event. A reader that falls
   * 4,096 messages behind throws. The subscription is restored after a reconnect.
   */
  subscribe<S extends AnySchema | undefined = undefined>(
    filter: string,
    options: JsonOptions<S> = {},
  ): Promise<AsyncIterableIterator<JsonMessage<JsonValue<S>>>> {
    return this.#json.subscribe(filter, options);
  }

  /**
   * Yields the hand's states from now on. A reader that falls 4,096 states behind loses the oldest. A state that
   * the broker delivers twice is given twice: `sentenceId` and `index` identify it.
   */
  states(): AsyncIterableIterator<ReceivedState> {
    this.#hand();
    return this.#states.read();
  }

  /**
   * Yields states, sentence statuses, clears and connection changes from now on. A reader that falls 4,096 events
   * behind throws. A state or status that the broker delivers twice is given twice.
   */
  events(): AsyncIterableIterator<PublisherEvent> {
    return this.#events.read();
  }

  /** Waits up to a second for outgoing messages, then disconnects and ends the readers. */
  async close(): Promise<void> {
    await this.#client.close();
    this.#outcomes.close();
    this.#stops?.close();
    this.#json.end();
    this.#presence.end();
    this.#states.end();
    this.#events.end();
    this.#closed.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #send(
    sentence: string,
    options: PublishSentenceOptions,
  ): { message: Sentence; acknowledged: Promise<void> } {
    const id = options.id ?? randomId();
    const message = { id, sentence, ts: epochSeconds(), sender: this.#sender, seq: this.#seq };
    const acknowledged = this.#outcomes.send(message, options.signal);
    this.#seq++; // Only now, so that a refused call leaves no gap.
    return { message, acknowledged };
  }

  /** Sends again what has no answer, once after each new connection at either end. */
  #sync({ online, connectionId, hand }: Presence): void {
    const withAgent = hand !== undefined;
    const synced = this.#synced;
    if (!online || (synced && synced.connectionId === connectionId && (synced.withAgent || !withAgent)))
      return;
    this.#synced = { connectionId, withAgent };
    this.#stops?.resendAll();
    this.#outcomes.resendAll();
  }

  #hand(): Topics {
    if (this.#topics) return this.#topics;
    throw new SonicHandError('invalid_argument', 'This publisher has no hand. Connect with device or topic.');
  }

  #extra(caller: string): NonNullable<Topics['extra']> {
    const { extra } = this.#hand();
    if (extra) return extra;
    throw new SonicHandError(
      'invalid_argument',
      `${caller} needs a topic that extraTopics: false turns off. Connect without that option.`,
    );
  }

  #receive(delivery: Delivery): void {
    const { topic, payload, ack } = delivery;
    ack();
    this.#json.receive(delivery);
    if (topic === this.#topics?.state) {
      const state = decodeState(payload);
      this.#outcomes.noteProgress();
      this.#states.push(state);
      this.#events.push({ type: 'state', ...state });
    } else if (topic === this.#topics?.extra?.presence) {
      const presence = decodePresence(payload);
      // The device was connected before this publisher was, so it has missed nothing.
      if (delivery.retained && this.#connections === 1) this.#synced ??= { ...presence, withAgent: true };
      this.#presence.receive(presence, delivery.retained);
      if (!presence.online) this.#listenForClears();
    } else if (topic === this.#topics?.extra?.status) {
      this.#receiveStatus(payload);
    } else if (topic === this.#topics?.extra?.control && !delivery.retained) {
      this.#receiveControl(payload);
    }
  }

  /** Called only once a lost clear could matter, since a broker may hang up on a topic that it forbids. */
  #listenForClears(): void {
    if (this.#control) this.#json.watch(this.#control);
  }

  /** The broker may lose a clear that waits for the device, and its sender may have left by then. */
  #receiveControl(payload: Uint8Array): void {
    const clear = decodeClear(payload);
    if (!clear) return;
    const { id } = clear;
    // Without an id the request cannot be matched to its answer, so only the answer becomes an event.
    if (id === undefined) return this.#outcomes.clear();
    if (this.#noteForeignClear(id) && this.#outcomes.waiting)
      this.#stops?.adopt({ id, clear: true, sender: this.#sender, seq: this.#seq });
  }

  #receiveStatus(payload: Uint8Array): void {
    const message = decodeStatus(payload);
    if (message) {
      const { digest, ...status } = message;
      if (this.#outcomes.isForOtherText(status.sentenceId, digest)) return;
      this.#events.push({ type: 'status', ...status });
      return this.#outcomes.receive(status);
    }
    const notice = decodeNotice(payload);
    if (notice?.type !== 'stopped') return notice && this.#events.push(notice);
    const { stopId = randomId(), clear } = notice;
    this.#stops?.answer(stopId);
    if (clear) this.#noteForeignClear(stopId);
  }

  /** Returns whether the clear is another publisher's, and new. */
  #noteForeignClear(id: string): boolean {
    if (id.startsWith(this.#sender) || this.#foreignClears.has(id)) return false;
    remember(this.#foreignClears, id, true, REMEMBERED_CLEARS);
    this.#noteClear();
    return true;
  }

  #noteClear(): void {
    this.#outcomes.clear();
    this.#events.push({ type: 'cleared' });
  }
}
