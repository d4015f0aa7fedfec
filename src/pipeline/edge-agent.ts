import { abortable, Broadcast, Channel, checkRange, deferred, messageOf } from '../core/index.js';
import type { Logger, SonicHandError } from '../core/index.js';
import { servoAngles, type AmazingHand } from '../hand/index.js';
import type { IotDevice, ReceivedSentence, SentenceStatus } from '../iot/index.js';

/** How many ids of signed sentences are kept, to know a second delivery. */
const REMEMBERED_IDS = 4096;

/** Options of {@link EdgeAgent.start}. */
export interface EdgeAgentOptions {
  /** Where sentences come from and states go. The agent does not close it. */
  device: IotDevice;
  /** The hand that signs. The agent does not close it. */
  hand: AmazingHand;
  /** Time for each letter, travel included. Default: 800. */
  letterMs?: number;
  /** The pause between words. Default: 400. */
  spaceMs?: number;
  /** How many sentences may wait. One more is reported as `rejected`. Default: 256. */
  maxQueue?: number;
  /** Told of rejected sentences and of states that did not reach the broker. */
  logger?: Logger;
}

/** What an edge agent does. */
export type EdgeEvent =
  | {
      /** `signing`: the hand begins a sentence. `duplicate`: a sentence came again, and is signed only once. */
      type: 'signing' | 'duplicate';
      /** The sentence's id. */
      sentenceId: string;
      /** Its text. */
      text: string;
    }
  | ({
      /** A sentence has ended. */
      type: 'status';
    } & SentenceStatus)
  | {
      /** A state or a status did not reach the broker. Signing goes on. */
      type: 'publish-failed';
      /** The cause. */
      error: Error;
    };

/** Signs a device's sentences on a hand, one after another, and acknowledges each once it is signed. */
export class EdgeAgent implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves when the agent, its device or its idle hand is closed. Rejects if the hand fails. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #options: EdgeAgentOptions;
  readonly #maxQueue: number;
  readonly #queue: Channel<ReceivedSentence>;
  readonly #events = new Broadcast<EdgeEvent>({ name: 'events()', limit: 4096, keepForFirst: true });
  readonly #stop = new AbortController();
  /** Every delivery of each sentence that is waiting or being signed, by id. */
  readonly #deliveries = new Map<string, ReceivedSentence[]>();
  readonly #signedIds = new Set<string>();

  private constructor(options: EdgeAgentOptions) {
    this.#options = options;
    this.#maxQueue = checkRange('maxQueue', options.maxQueue ?? 256, 1, 100_000);
    for (const name of ['letterMs', 'spaceMs'] as const) checkRange(name, options[name] ?? 0, 0, 60_000);
    this.#queue = new Channel({ name: 'the edge queue', limit: this.#maxQueue });
    this.#run(options.device.sentences()).then(this.#closed.resolve, this.#closed.reject);
  }

  /** Takes the device's `sentences()` and begins to sign. */
  static start(options: EdgeAgentOptions): Promise<EdgeAgent> {
    return new Promise((resolve) => resolve(new EdgeAgent(options)));
  }

  /** What the agent does. The first reader also gets what came before it. One that is 4,096 behind throws. */
  events(): AsyncIterableIterator<EdgeEvent> {
    return this.#events.read();
  }

  /** Stops now. Sentences not yet signed stay with the broker, if the device's session is persistent. */
  async close(): Promise<void> {
    this.#stop.abort();
    await this.closed.catch(() => {});
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #run(sentences: AsyncIterableIterator<ReceivedSentence>): Promise<void> {
    this.#stop.signal.addEventListener('abort', () => {
      void sentences.return?.();
      void this.#queue.return();
    });
    const handClosed = abortable(this.#options.hand.closed, this.#stop.signal).catch(
      (error: SonicHandError) => {
        if (error.code !== 'aborted') throw error;
      },
    );
    const loops = [this.#receive(sentences), this.#signAll(), handClosed];
    const results = await Promise.allSettled(loops.map((loop) => loop.finally(() => this.#stop.abort())));
    this.#events.end();
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  async #receive(sentences: AsyncIterable<ReceivedSentence>): Promise<void> {
    for await (const message of sentences) {
      const { id, sentence } = message;
      const earlier = this.#deliveries.get(id);
      if (earlier || this.#signedIds.has(id)) {
        if (earlier) earlier.push(message);
        else message.ack();
        this.#events.push({ type: 'duplicate', sentenceId: id, text: sentence });
      } else if (this.#queue.size >= this.#maxQueue) {
        const reason = `The hand's queue of ${this.#maxQueue} is full. Send the sentence again when it has caught up.`;
        this.#options.logger?.warn(reason);
        this.#report({ sentenceId: id, status: 'rejected', reason });
        message.ack();
      } else {
        this.#deliveries.set(id, [message]);
        this.#queue.push(message);
      }
    }
  }

  async #signAll(): Promise<void> {
    for await (const { id, sentence } of this.#queue) {
      try {
        await this.#sign(id, sentence);
      } catch (error) {
        if (this.#stop.signal.aborted) return;
        this.#report({ sentenceId: id, status: 'failed', reason: messageOf(error) });
        throw error;
      }
      for (const delivery of this.#deliveries.get(id) ?? []) delivery.ack();
      this.#deliveries.delete(id);
      this.#signedIds.add(id);
      if (this.#signedIds.size > REMEMBERED_IDS)
        this.#signedIds.delete(this.#signedIds.values().next().value as string);
    }
  }

  async #sign(sentenceId: string, text: string): Promise<void> {
    const { device, hand, letterMs, spaceMs } = this.#options;
    this.#events.push({ type: 'signing', sentenceId, text });
    const { signed, skipped } = await hand.fingerspell(text, {
      letterMs,
      spaceMs,
      signal: this.#stop.signal,
      onLetter: ({ letter, pose, index, last }) =>
        this.#inBackground(
          device.publishState({ letter, fingers: servoAngles(pose), sentenceId, index, last }),
        ),
    });
    this.#report({ sentenceId, status: 'done', signed: signed.join(''), skipped });
  }

  #report(status: SentenceStatus): void {
    this.#events.push({ type: 'status', ...status });
    this.#inBackground(this.#options.device.publishStatus(status));
  }

  /** The hand never waits for the network. */
  #inBackground(publish: Promise<void>): void {
    publish.catch((error: Error) => {
      this.#options.logger?.warn(error.message);
      this.#events.push({ type: 'publish-failed', error });
    });
  }
}
