import {
  checkOptionNames,
  Broadcast,
  Channel,
  deferred,
  SonicHandError,
  systemClock,
  VERSION,
} from '../core/index.js';
import { AGENT_PORT, type AgentPort } from './agent-port.js';
import type { Delivery } from './connection-options.js';
import { BrokerClient } from './broker-client.js';
import { encodeNotice, type Notice } from './notice.js';
import type { IotOptions, LinkEvent, PublishOptions } from './options.js';
import { decodePresence, type Presence } from './presence.js';
import { ReplayWait } from './replay-wait.js';
import { decodeSentence, digestOf, type Sentence } from './sentence.js';
import { encodeState, type StateMessage } from './state.js';
import { encodeStatus, type SentenceStatus } from './status.js';
import { StopReceiver } from './stop-receiver.js';
import { decodeControl } from './stop.js';
import { topicsOf, type Topics } from './topics.js';

const HEARTBEAT_MS = 30_000;

/** Options of {@link IotDevice.connect}. */
export interface IotDeviceOptions extends IotOptions {
  /** Whether the broker keeps sentences while the device is away. Default: true. */
  persistent?: boolean;
}

/** Options of {@link IotDevice.publishStatus}. */
export interface PublishStatusOptions extends PublishOptions {
  /** The sentence's text. With it, a publisher that gave the same id to another text ignores this status. */
  sentence?: string;
}

/** A sentence that the broker holds until it is acknowledged. */
export interface ReceivedSentence extends Sentence {
  /**
   * Acknowledges the sentence, so that the broker forgets it. An unacknowledged sentence is delivered again
   * on the next connection. Acknowledgements are sent in the order of arrival, so call this for every
   * sentence.
   */
  ack(): void;
}

/** An event from `IotDevice.events()`: a connection change, a skipped message or a publisher's request to stop. */
export type DeviceEvent =
  | LinkEvent
  | {
      /** A publisher asks the hand to stop the current sentence. */
      type: 'stop';
      /** Whether the queued sentences are to be dropped too. */
      clear: boolean;
    }
  | {
      /** The broker forgot the device's MQTT session, and with it any sentences that waited there. */
      type: 'session-lost';
    };

/** The MQTT client beside the hand. It receives sentences and publishes states. */
export class IotDevice implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves once the device is closed. A broken connection is restored, and does not close the device. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #sentences = new Channel<ReceivedSentence>({ name: 'sentences()', limit: 4096 });
  readonly #events = new Broadcast<DeviceEvent>({ name: 'events()', limit: 4096 });
  readonly #topics: Topics;
  readonly #client: BrokerClient;
  readonly #options: IotDeviceOptions;
  readonly #replay: ReplayWait;
  readonly #stops: StopReceiver;
  #condition: Pick<Presence, 'hand' | 'queue'> = {};
  #state: 'connecting' | 'open' | 'closed' = 'connecting';
  #hasReader = false;
  #cancelHeartbeat = (): void => {};

  private constructor(options: IotDeviceOptions) {
    this.#options = options;
    this.#topics = topicsOf(options);
    const { clock = systemClock } = options;
    this.#replay = new ReplayWait(clock);
    this.#stops = new StopReceiver(clock, ({ id, clear }) =>
      this.#publishNotice({ type: 'stopped', stopId: id, clear }),
    );
    const { device, action, extra } = this.#topics;
    const subscriptions = new Map<string, 0 | 1>(
      extra && [
        [extra.control, 1],
        [extra.presence, 0],
      ],
    );
    this.#client = new BrokerClient({
      ...options,
      clientId: options.clientId ?? `sonic-hand-${device}`,
      persistent: options.persistent ?? true,
      subscriptions: subscriptions.set(action, 1),
      urgentFilter: extra?.control,
      presenceDetails: () => ({ ...this.#condition, version: VERSION, heartbeatMs: HEARTBEAT_MS }),
      onAccepted: (sessionPresent) => this.#accepted(sessionPresent),
      presenceTopic: extra?.presence,
      extras: Object.values(extra ?? {}),
      onMessage: (delivery) => this.#receive(delivery),
      onEvent: (event) => this.#events.push(event),
    });
    const port: AgentPort = {
      attach: (onStop) => this.#stops.attach(onStop),
      isCleared: (sentence) => this.#stops.isCleared(sentence),
      replayed: () => this.#replay.ended,
      setCondition: (condition) => this.#setCondition(condition),
      publishLoss: (loss) => this.#publishNotice(loss),
    };
    Object.defineProperty(this, AGENT_PORT, { value: port });
  }

  /** Connects, and subscribes to the hand's sentences. Rejects if the first attempt fails. */
  static async connect(options: IotDeviceOptions): Promise<IotDevice> {
    checkOptionNames(
      'IotDevice.connect',
      options,
      'persistent url tls aws device topic extraTopics topicPrefix clientId connectTimeoutMs publishTimeoutMs signal',
    );
    const device = new IotDevice(options ?? {});
    await device.#client.open();
    device.#state = 'open';
    device.#beat();
    return device;
  }

  /**
   * Yields every sentence received since `connect`, except those that a stop has cleared. There can be only one reader, which throws if it falls
   * 4,096 sentences behind. A sentence can be delivered twice, with the same `id`.
   */
  sentences(): AsyncIterableIterator<ReceivedSentence> {
    if (this.#hasReader) {
      throw new SonicHandError(
        'busy',
        'sentences() can be read only once. Share that reader, or connect the device again.',
      );
    }
    this.#hasReader = true;
    return {
      next: () => this.#nextSentence(),
      return: () => this.#sentences.return(),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Reports what the hand shows. Resolves on the broker's acknowledgement. */
  async publishState(state: StateMessage, { signal }: PublishOptions = {}): Promise<void> {
    await this.#client.publish(this.#topics.state, encodeState(state), { signal });
  }

  /** Reports how a sentence ended, unless `extraTopics` is off. Resolves on the broker's acknowledgement. */
  async publishStatus(
    status: SentenceStatus,
    { signal, sentence }: PublishStatusOptions = {},
  ): Promise<void> {
    const { extra } = this.#topics;
    const digest = sentence === undefined ? undefined : digestOf(sentence);
    if (extra) await this.#client.publish(extra.status, encodeStatus(status, digest), { signal });
  }

  /**
   * Tells publishers that the stops received so far have been obeyed, which `stop({ confirm: true })` waits for.
   * An `EdgeAgent` does this by itself.
   */
  confirmStop(): void {
    this.#stops.confirm();
  }

  /**
   * Yields stop requests, connection changes and skipped messages from now on. A reader that falls 4,096
   * events behind throws.
   */
  events(): AsyncIterableIterator<DeviceEvent> {
    return this.#events.read();
  }

  /** Waits up to a second for outgoing messages, then disconnects. Unread sentences stay with the broker. */
  async close(): Promise<void> {
    this.#state = 'closed';
    this.#cancelHeartbeat();
    this.#stops.close();
    await this.#sentences.return();
    await this.#client.close();
    this.#replay.end();
    this.#events.end();
    this.#closed.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #receive(delivery: Delivery): void {
    const { topic, payload, retained, ack } = delivery;
    const { action, extra } = this.#topics;
    if (retained && (topic === action || topic === extra?.control)) {
      throw new SonicHandError(
        'invalid_data',
        'A retained message was skipped, since it would act at every connection. Publish without retain.',
      );
    }
    if (topic === action) return this.#receiveSentence(delivery);
    if (topic === extra?.control) return this.#receiveControl(delivery);
    ack(); // Whatever the topic: a persistent session can still hold a subscription from an earlier run.
    // The late will of an earlier connection has overwritten the retained presence.
    if (topic === extra?.presence && !retained && !decodePresence(payload).online)
      this.#client.announceAgain();
  }

  #receiveControl({ payload, ack }: Delivery): void {
    const request = decodeControl(payload);
    if (request === 'ping') {
      ack();
      return this.#client.announceOnce();
    }
    this.#replay.extend();
    if (this.#stops.receive(request, ack)) this.#events.push({ type: 'stop', clear: request.clear });
  }

  #receiveSentence({ payload, ack }: Delivery): void {
    this.#replay.extend();
    const { cleared = false, ...sentence } = decodeSentence(payload);
    if (this.#state === 'closed') return;
    const untrack = this.#stops.track(sentence, cleared);
    this.#sentences.push({
      ...sentence,
      ack() {
        untrack();
        ack();
      },
    });
  }

  /** An agent gets cleared sentences too, since only its journal knows whether one was signed before. */
  async #nextSentence(): Promise<IteratorResult<ReceivedSentence>> {
    for (;;) {
      const next = await this.#sentences.next();
      if (next.done || this.#stops.attached || !this.#stops.isCleared(next.value)) return next;
      next.value.ack();
      const reason = 'A stop cleared the queue.';
      this.publishStatus({ sentenceId: next.value.id, status: 'rejected', reason }).catch(() => {}); // The client reports its own faults.
    }
  }

  #accepted(sessionPresent: boolean): void {
    const { persistent = true, logger } = this.#options;
    const reconnected = this.#state === 'open';
    if (this.#topics.extra && (sessionPresent || reconnected)) this.#replay.begin();
    if (!reconnected || !persistent || sessionPresent) return;
    logger?.warn("The broker has lost this device's session, and any sentences that waited in it.");
    this.#events.push({ type: 'session-lost' });
    this.#publishNotice({ type: 'session-lost' }).catch(() => {}); // The client reports its own faults.
  }

  #setCondition(condition: Pick<Presence, 'hand' | 'queue'>): void {
    const before = this.#condition;
    this.#condition = condition;
    if (condition.hand !== before.hand) this.#client.announceOnce();
    if (condition.hand !== before.hand || condition.queue !== before.queue) this.#client.announceAgain();
  }

  #beat(): void {
    const { clock = systemClock } = this.#options;
    if (!this.#topics.extra) return;
    this.#cancelHeartbeat = clock.after(HEARTBEAT_MS, () => {
      this.#client.announceOnce();
      this.#beat();
    });
  }

  async #publishNotice(notice: Notice): Promise<void> {
    const { extra } = this.#topics;
    if (extra) await this.#client.publish(extra.status, encodeNotice(notice), {});
  }
}
