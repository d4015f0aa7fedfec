import { abortable, checkRange, deferred, MAX_DELAY_MS, SonicHandError, withTimeout } from '../core/index.js';
import type { Clock, Deferred } from '../core/index.js';
import type { BrokerClient } from './broker-client.js';
import type { PublishOptions } from './options.js';
import { encodeStop, type Stop } from './stop.js';

/** Options of {@link IotPublisher.stop}. */
export interface StopOptions extends PublishOptions {
  /** Also drops the queued sentences. Default: false. */
  clear?: boolean;
  /** Waits until the device reports that the hand has stopped. Default: false. */
  confirm?: boolean;
  /** How long `confirm` waits. Default: 10,000. */
  timeoutMs?: number;
}

type Numbered = Stop & { id: string };

/** Sends a publisher's stops, and sends again those that the device has not answered. */
export class StopSender {
  readonly #client: BrokerClient;
  readonly #topic: string;
  readonly #clock: Clock;
  readonly #awaited = new Map<string, { stop: Numbered; answered: Deferred<void> }>();
  /** The latest clear, until it is answered. It is kept past any wait, so that it outlives an outage. */
  #unansweredClear: Numbered | undefined;

  constructor(client: BrokerClient, topic: string, clock: Clock) {
    this.#client = client;
    this.#topic = topic;
    this.#clock = clock;
  }

  /** Takes the stop or throws, at once. */
  send(stop: Numbered, { confirm, timeoutMs = 10_000, signal }: StopOptions): Promise<void> {
    checkRange('timeoutMs', timeoutMs, 1, MAX_DELAY_MS);
    const acknowledged = this.#publish(stop, signal);
    if (stop.clear) this.#unansweredClear = stop;
    if (!confirm) return acknowledged;

    const answered = deferred();
    let cause: Error | undefined = new SonicHandError('timeout', 'The broker has not acknowledged it.');
    acknowledged.then(
      () => (cause = undefined),
      (error: SonicHandError) => (error.retryable ? (cause = error) : answered.reject(error)),
    );
    const late = (): Error => {
      const known = cause?.message ?? 'The broker has it, and keeps it for a device that is away.';
      const message = `The device did not confirm the stop within ${timeoutMs} ms, so the hand may still be moving. ${known}`;
      return new SonicHandError('timeout', message, { retryable: true, cause });
    };
    this.#awaited.set(stop.id, { stop, answered });
    return withTimeout(abortable(answered.promise, signal), this.#clock, timeoutMs, late).finally(() =>
      this.#awaited.delete(stop.id),
    );
  }

  /** Sends another publisher's clear again, as if it were this one's, until the device answers it. */
  adopt(clear: Numbered): void {
    this.#unansweredClear ??= clear;
  }

  answer(id: string): void {
    this.#awaited.get(id)?.answered.resolve();
    if (this.#unansweredClear?.id === id) this.#unansweredClear = undefined;
  }

  /** For a new connection at either end, before which a stop or its answer may have been lost. */
  resendAll(): void {
    const awaited = [...this.#awaited.values()].map(({ stop }) => stop);
    for (const stop of new Set([this.#unansweredClear, ...awaited])) {
      // The next connection tries again.
      if (stop) (async () => this.#publish(stop))().catch(() => {});
    }
  }

  close(): void {
    const error = new SonicHandError('closed', 'The publisher was closed before the stop was confirmed.');
    for (const { answered } of this.#awaited.values()) answered.reject(error);
  }

  /** At QoS 1 the broker keeps a stop for an absent device. The copy at QoS 0 overtakes waiting sentences. */
  #publish(stop: Stop, signal?: AbortSignal): Promise<void> {
    const payload = encodeStop(stop);
    const acknowledged = this.#client.publish(this.#topic, payload, { signal, urgent: true });
    this.#client.publishOnce(this.#topic, payload);
    return acknowledged;
  }
}
