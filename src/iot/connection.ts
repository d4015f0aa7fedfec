import type { IPublishPacket, MqttClient } from 'mqtt';
import {
  abortable,
  deferred,
  SonicHandError,
  throwIfAborted,
  withTimeout,
  type Clock,
} from '../core/index.js';
import { connectError, type Broker } from './broker.js';

/** The shortest that AWS IoT Core accepts. */
const KEEP_ALIVE_SECONDS = 30;
const GOODBYE_MS = 1000;
const SUBSCRIPTION_REFUSED = 0x80;
/** Given to MQTT.js's `handleMessage` callback, an error makes it read on without sending the PUBACK. */
const HOLD_ACK = new Error('The receiver acknowledges this message.');

export interface Delivery {
  topic: string;
  payload: Uint8Array;
  /** The broker kept this message from before the subscription. */
  retained: boolean;
  ack: () => void;
}

export interface ConnectionOptions {
  broker: Broker;
  clientId: string;
  persistent: boolean;
  subscriptions: string[];
  connectTimeoutMs: number;
  clock: Clock;
  onMessage: (delivery: Delivery) => void;
}

/** One MQTT connection, from its CONNECT until the socket closes. It never reconnects. */
export class Connection {
  /** Resolves when the socket has closed, with the last error if there was one. */
  readonly ended: Promise<unknown>;
  readonly #client: MqttClient;
  readonly #clock: Clock;
  readonly #unacknowledged: { packetId: number; released: boolean }[] = [];

  private constructor(client: MqttClient, { clock, onMessage }: ConnectionOptions) {
    this.#client = client;
    this.#clock = clock;
    let lastError: unknown;
    client.on('error', (error) => (lastError = error));
    this.ended = new Promise((resolve) => client.once('close', () => resolve(lastError)));
    client.handleMessage = (packet, readOn) => {
      const { topic, payload, retain } = packet;
      onMessage({ topic, payload: payload as Uint8Array, retained: retain, ack: this.#holdAck(packet) });
      readOn(packet.qos === 1 ? HOLD_ACK : undefined);
    };
    // Nagle's algorithm would hold a small packet back for up to 40 ms.
    (client.stream as { setNoDelay?: (on: boolean) => void }).setNoDelay?.(true);
  }

  /** Resolves once the broker has accepted the client and its subscriptions. */
  static async open(options: ConnectionOptions, signal: AbortSignal | undefined): Promise<Connection> {
    const { broker, clientId, persistent, subscriptions, connectTimeoutMs, clock } = options;
    const [{ default: mqtt }, clientOptions] = await Promise.all([import('mqtt'), broker.clientOptions()]);
    throwIfAborted(signal);
    const late = (): Error =>
      new SonicHandError(
        'timeout',
        `The MQTT broker at ${broker.name} did not answer within ${connectTimeoutMs} ms. Check the scheme, host and port.`,
        { retryable: true },
      );

    let connection: Connection | undefined;
    try {
      const client = mqtt.connect({
        ...clientOptions,
        clientId,
        clean: !persistent,
        keepalive: KEEP_ALIVE_SECONDS,
        connectTimeout: 2 * connectTimeoutMs, // Ours comes first.
        reconnectPeriod: 0,
      });
      connection = new Connection(client, options);
      await abortable(
        withTimeout(connection.#handshake(subscriptions), clock, connectTimeoutMs, late),
        signal,
      );
      return connection;
    } catch (error) {
      connection?.destroy();
      throw connectError(broker, error);
    }
  }

  /** Sends at QoS 1. Calls back on the PUBACK, and never if the link breaks first. */
  publish(topic: string, payload: string, onAcknowledged: () => void): void {
    this.#client.publish(topic, payload, { qos: 1 }, (error) => {
      if (!error) onAcknowledged();
    });
  }

  /** Says goodbye, after any acknowledgements that are still on their way out. */
  async close(): Promise<void> {
    const client = this.#client;
    for (const packetId of Object.keys(client.outgoing)) client.removeOutgoingMessage(Number(packetId));
    client.end(!client.connected);
    const cancel = this.#clock.after(GOODBYE_MS, () => client.stream.destroy());
    await this.ended;
    cancel();
  }

  destroy(): void {
    this.#client.end(true);
  }

  #handshake(subscriptions: string[]): Promise<void> {
    const { promise, resolve, reject } = deferred();
    const client = this.#client;
    client.once('error', reject);
    void this.ended.then(reject);
    client.once('connect', () => {
      client.subscribe(subscriptions, { qos: 1 }, (error) => {
        if (!error) return resolve();
        if ((error as { code?: unknown }).code !== SUBSCRIPTION_REFUSED) return reject(error);
        const message = `The broker refused a subscription to ${subscriptions.join(' and ')}. Allow it in the broker's policy.`;
        reject(new SonicHandError('access_denied', message));
      });
    });
    return promise;
  }

  /** MQTT wants PUBACKs in the order of arrival, so an early `ack()` waits for those before it. */
  #holdAck({ qos, messageId }: IPublishPacket): () => void {
    if (qos !== 1 || messageId === undefined) return () => {};
    const queue = this.#unacknowledged;
    const held = { packetId: messageId, released: false };
    queue.push(held);
    return () => {
      held.released = true;
      while (queue[0]?.released && this.#client.connected && this.#client.stream.writable) {
        const { packetId } = queue.shift() as typeof held;
        this.#client.stream.write(Uint8Array.of(0x40, 2, packetId >> 8, packetId & 0xff));
      }
    };
  }
}
