import {
  callBedrock,
  checkRange,
  SILENT_AWS_LOGGER,
  SonicHandError,
  systemClock,
  type Advice,
  type AwsOptions,
  type Clock,
} from '../../core/index.js';

export interface ConnectionOptions<Client> extends AwsOptions {
  client?: Client;
  timeoutMs: number;
  clock?: Clock;
}

type Config = AwsOptions & { logger: typeof SILENT_AWS_LOGGER };
type Send<Client, T> = (client: Client, options: { abortSignal: AbortSignal }) => Promise<T>;

/** An AWS client that is the user's, or is made on first use. Closing ends the calls that are under way. */
export class Connection<Client extends { destroy(): void }> {
  readonly #options: ConnectionOptions<Client>;
  readonly #load: () => Promise<new (config: Config) => Client>;
  readonly #calls = new Set<AbortController>();
  #own: Client | undefined;
  #closed = false;

  constructor(options: ConnectionOptions<Client>, load: () => Promise<new (config: Config) => Client>) {
    checkRange('timeoutMs', options.timeoutMs, 1, 3_600_000);
    if (options.endpoint !== undefined && !/^https?:\/\/./.test(options.endpoint)) {
      throw new SonicHandError(
        'invalid_argument',
        'endpoint must be a URL that begins with http:// or https://.',
      );
    }
    this.#options = options;
    this.#load = load;
  }

  /** Runs `send`, which may make several requests, under one deadline. */
  async call<T>(send: Send<Client, T>, advice: Advice, signal: AbortSignal | undefined): Promise<T> {
    const { timeoutMs, clock = systemClock } = this.#options;
    const stop = new AbortController();
    this.#calls.add(stop);
    try {
      return await callBedrock(
        async ({ abortSignal }) => {
          abortSignal.addEventListener('abort', () => stop.abort());
          return send(await this.#client(), { abortSignal: stop.signal });
        },
        { timeoutMs, clock, signal, advice },
      );
    } catch (error) {
      this.#throwIfClosed();
      throw error;
    } finally {
      this.#calls.delete(stop);
    }
  }

  close(): void {
    this.#closed = true;
    for (const call of this.#calls) call.abort();
    this.#own?.destroy();
    this.#own = undefined;
  }

  async #client(): Promise<Client> {
    const AwsClient = await this.#load();
    this.#throwIfClosed();
    const { client, region, credentials, endpoint } = this.#options;
    return (
      client ?? (this.#own ??= new AwsClient({ region, credentials, endpoint, logger: SILENT_AWS_LOGGER }))
    );
  }

  #throwIfClosed(): void {
    if (this.#closed) throw new SonicHandError('closed', 'This Bedrock client is closed. Make a new one.');
  }
}
