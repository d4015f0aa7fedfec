import {
  abortable,
  backoffMs,
  sleep,
  SonicHandError,
  throwIfAborted,
  withTimeout,
  type AwsCredentials,
} from '../../core/index.js';
import { streamClients, type StreamClient } from '../bedrock/clients.js';
import { SonicStream, type StreamHooks } from '../bedrock/stream.js';
import type { Settings } from '../config.js';
import { OUTAGE_MS } from '../conversation/timeouts.js';
import type { SessionOptions } from '../options.js';
import { CREDENTIALS_EXPIRED } from '../protocol/errors.js';
import type { StreamSetup } from '../protocol/input-events.js';

const DEFAULT_ATTEMPTS = 10;
const FIRST_BACKOFF_MS = 200;
const MAX_BACKOFF_MS = 5000;
/** An endpoint that has never answered is more likely wrong than down, so the session says so soon. */
const MAX_UNREACHED_ATTEMPTS = 3;

/** Opens a session's streams, counts their failures, and closes whichever are left at the end. */
export class StreamOpener {
  readonly #settings: Settings;
  readonly #makeClient: (refresh: boolean) => Promise<StreamClient>;
  readonly #hooks: StreamHooks;
  readonly #streams = new Set<SonicStream>();
  readonly #closed = new AbortController();
  /** The failures since a stream last proved itself, and whether one of them was retried with fresh credentials. */
  #failures = { count: 0, since: Infinity, refreshed: false };
  #reached = false;
  #lastCredentials: AwsCredentials | undefined;
  /** A client with renewed credentials, kept for the next stream. */
  #renewed: StreamClient | undefined;

  constructor(options: SessionOptions, settings: Settings, hooks: StreamHooks) {
    this.#settings = settings;
    this.#makeClient = streamClients(options);
    this.#hooks = hooks;
  }

  /** Makes one attempt, within the connect timeout. */
  async open(setup: () => Promise<StreamSetup>): Promise<SonicStream> {
    const renewed = this.#renewed;
    this.#renewed = undefined;
    const [client, opening] = await this.#limit(Promise.all([renewed ?? this.#makeClient(false), setup()]));
    throwIfAborted(this.#closed.signal);
    const stream = new SonicStream(this.#settings, client, opening, this.#hooks);
    this.#lastCredentials = client.credentials;
    this.#streams.add(stream);
    void stream.ended.then(() => this.#streams.delete(stream));
    try {
      await this.#limit(stream.opened);
    } catch (error) {
      await stream.close();
      throw error;
    }
    this.#reached = true;
    return stream;
  }

  /** Asks the provider again. Resolves to true if it has other credentials, which the next stream then gets. */
  async renewCredentials(old: AwsCredentials): Promise<boolean> {
    const client = await this.#limit(this.#makeClient(true));
    const { accessKeyId, sessionToken, expiration } = client.credentials;
    const lastsLonger = (expiration ?? Infinity) > (old.expiration ?? Infinity);
    if (accessKeyId === old.accessKeyId && sessionToken === old.sessionToken && !lastsLonger) {
      client.release();
      return false;
    }
    this.#renewed?.release();
    this.#renewed = client;
    return true;
  }

  /** Resolves to true if the error is that of expired credentials, and fresh ones are ready for one more attempt. */
  async refreshAfter(error: SonicHandError): Promise<boolean> {
    if (!CREDENTIALS_EXPIRED.test(error.message) || this.#failures.refreshed || !this.#lastCredentials)
      return false;
    this.#failures.refreshed = true;
    return this.renewCredentials(this.#lastCredentials);
  }

  /** Waits before the next attempt, or throws if there have been too many. */
  async backOff(error: SonicHandError): Promise<void> {
    const { clock, logger, maxAttempts } = this.#settings;
    const unreached = !this.#reached && ['connection', 'timeout'].includes(error.code);
    const count = ++this.#failures.count;
    this.#failures.since = Math.min(this.#failures.since, clock.now());
    const limit = Math.min(maxAttempts ?? DEFAULT_ATTEMPTS, unreached ? MAX_UNREACHED_ATTEMPTS : Infinity);
    // A caller who is already talking would rather wait out an outage than be hung up on.
    const waitsOut =
      this.#reached && maxAttempts === undefined && clock.now() < this.#failures.since + OUTAGE_MS;
    if (count >= limit && !waitsOut) {
      const message = count > 1 ? `${error.message} Gave up after ${count} attempts.` : error.message;
      throw new SonicHandError(error.code, message, { retryable: error.retryable, cause: error.cause });
    }
    logger?.warn(`Opening a new stream. ${error.message}`);
    await sleep(clock, backoffMs(count - 1, FIRST_BACKOFF_MS, MAX_BACKOFF_MS), this.#closed.signal);
  }

  /** A stream has proved itself. Opening alone does not count, or one that always fails next would loop. */
  forgetFailures(): void {
    this.#failures = { count: 0, since: Infinity, refreshed: false };
  }

  async close(): Promise<void> {
    const closing = [...this.#streams].map((stream) => stream.close());
    this.#closed.abort();
    this.#renewed?.release();
    await Promise.all(closing);
  }

  #limit<T>(work: Promise<T>): Promise<T> {
    const { clock, connectTimeoutMs } = this.#settings;
    return withTimeout(abortable(work, this.#closed.signal), clock, connectTimeoutMs, () => {
      const message = `No stream to Bedrock opened within ${connectTimeoutMs} ms. Check the network and the credentials' source.`;
      return new SonicHandError('timeout', message, { retryable: true });
    });
  }
}
