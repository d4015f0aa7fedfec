import type { AudioSource } from '../../audio/index.js';
import {
  checkOptionNames,
  abortable,
  Broadcast,
  deferred,
  isRecord,
  randomId,
  systemClock,
  type Deferred,
  type Logger,
} from '../../core/index.js';
import type { SonicHandError } from '../../core/index.js';
import type { IotPublisher, PublisherEvent, SentenceStatus } from '../../iot/index.js';
import { discardInput, NovaSonicSession } from '../../sonic/index.js';
import type {
  FinishOptions,
  SendAudioOptions,
  SessionEvent,
  SessionOptions,
  Usage,
} from '../../sonic/index.js';
import { checkPart } from '../checks.js';
import { Captions } from '../live/captions.js';
import { readLiveOptions, type LiveOptions } from '../live/options.js';
import { WordQueue } from '../live/word-queue.js';
import { RELAY_PROMPT, SEND_TEXT, sendTextTool } from './send-text.js';

/** A publisher knows the outcomes of no more sentences than this. */
const MAX_UNENDED = 4096;

/** Options of {@link SpeechRelay.start}: the session's, except those for tools and for steering a call. `system` replaces the relay's prompt. */
export interface SpeechRelayOptions extends Omit<
  SessionOptions,
  | 'tools'
  | 'toolChoice'
  | 'discardAudio'
  | 'approve'
  | 'approvalTimeoutMs'
  | 'guardrail'
  | 'guardrailTimeoutMs'
  | 'blockedMessage'
  | 'idle'
  | 'maxHandoffsPerTurn'
  | 'memory'
> {
  /** Where sentences go. The relay does not close it. */
  publisher: IotPublisher;
  /**
   * For a talk, which no hand can keep up with: each sentence gives a `caption` event, and only its key words are
   * published, one at a time. `turnSensitivity` then defaults to `high`. Default: false, so that everything is spelled.
   */
  live?: boolean | LiveOptions;
}

/** Options of {@link SpeechRelay.finish}. `timeoutMs` limits the wait for the model, and not that for the hand. */
export interface RelayFinishOptions extends FinishOptions {
  /** Also waits until the hand has ended every sentence, as the publisher's `sign` does. Default: false. */
  signed?: boolean;
}

/** A sentence that the model passed on. */
export interface RelayedSentence {
  /** The id that the hand's states and status carry as `sentenceId`. */
  id: string;
  /** The sentence's text. */
  text: string;
  /** The id of the turn in which the sentence was spoken. */
  turnId: string;
}

/** The session's events, and what becomes of each sentence. */
export type RelayEvent =
  | SessionEvent
  /** In live mode, a sentence has been heard. `words` were chosen for the hand, the most wanted first. */
  | { type: 'caption'; turnId: string; text: string; words: string[] }
  /** In live mode, a chosen word was not begun, since the hand was busy, offline or stopped. Any other gets a `sentence` event. */
  | { type: 'skipped'; turnId: string; word: string; reason: 'busy' | 'offline' | 'stopped' }
  | ({
      /** `sentence`: a sentence is on its way to the broker. `published`: the broker has acknowledged it. */
      type: 'sentence' | 'published';
    } & RelayedSentence)
  | ({
      /** A sentence could not be published. The relay goes on listening. */
      type: 'publish-failed';
      /** Why publishing failed. */
      error: SonicHandError;
    } & RelayedSentence);

/**
 * Turns speech into sentences with Nova Sonic, and publishes them for a hand to sign. Sentences are published in
 * the order of the model's calls. A sentence that the model repeats within a turn is published once, and the same
 * words in another turn are published again.
 */
export class SpeechRelay implements AsyncDisposable {
  readonly #closed = deferred();
  /** Resolves when the relay is closed. Rejects if its session fails. */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #closeCalled = deferred();
  readonly #publisher: IotPublisher;
  readonly #logger: Logger | undefined;
  readonly #events = new Broadcast<RelayEvent>({ name: 'events()', limit: 4096, keepForFirst: true });
  /** The result that each open tool call waits for, by call id. */
  readonly #calls = new Map<string, Deferred<string>>();
  /** The publishes of each open turn, by their words. */
  readonly #turns = new Map<string, Map<string, Promise<void>>>();
  readonly #live: { captions: Captions; queue: WordQueue } | undefined;
  #session!: NovaSonicSession;
  #lastPublish: Promise<unknown> = Promise.resolve();
  #firstFailure: Error | undefined;
  /** The open turns whose words the model has not passed to the tool, and those words. */
  readonly #unrelayed = new Map<string, string>();
  /** Whether such a turn has ended, so that its words went nowhere. */
  #wordsLost = false;
  /** The published sentences whose outcome is not known, and the wait for each. */
  readonly #unended = new Map<RelayedSentence, Promise<void> | 'gave-up'>();
  /** In live mode, what `finish` waits for before the relay closes. */
  #drains: 'published' | 'signed' | undefined;
  /** Whether the hand has ended a sentence without signing it. */
  #unsigned = false;

  private constructor({ publisher, logger, live = false, clock = systemClock }: SpeechRelayOptions) {
    this.#publisher = publisher;
    this.#logger = logger;
    if (live === false) return;
    const options = readLiveOptions(live);
    const queue = new WordQueue(clock, options.maxLagMs, {
      publish: (id, { word, turnId }) => this.#publish({ id, text: word, turnId }),
      onSkipped: ({ word, turnId }, reason) => {
        this.#unsigned ||= reason !== 'busy';
        this.#events.push({ type: 'skipped', turnId, word, reason });
      },
      onUnsigned: () => void (this.#unsigned = true),
    });
    this.#live = { captions: new Captions(options, logger), queue };
  }

  /** Opens the session. The model's spoken replies are discarded. */
  static async start(options: SpeechRelayOptions): Promise<SpeechRelay> {
    checkOptionNames(
      'SpeechRelay.start',
      options,
      'publisher live history context model inputSampleRate outputSampleRate turnSensitivity inference rotation maxAttempts connectTimeoutMs maxToolCallsPerTurn halfDuplex echoTailMs prices traceContent client signal system voice',
    );
    checkPart('publisher', options?.publisher);
    const relay = new SpeechRelay(options);
    const session: SessionOptions = { ...options, ...{ publisher: undefined, live: undefined } };
    relay.#session = await NovaSonicSession.connect({
      ...session,
      turnSensitivity: options.turnSensitivity ?? (options.live ? 'high' : undefined),
      system: options.system ?? RELAY_PROMPT,
      tools: [sendTextTool((callId) => relay.#call(callId).promise)],
      toolChoice: 'any',
      discardAudio: true,
    });
    relay.#run().then(relay.#closed.resolve, relay.#closed.reject);
    return relay;
  }

  /** Tokens and cost so far, as the session counts them. */
  get usage(): Usage {
    return this.#session.usage;
  }

  /** Sends speech, as the session's `sendAudio` does. */
  sendAudio(source: AudioSource, options?: SendAudioOptions): Promise<void> {
    return this.#session.sendAudio(source, options);
  }

  /** Sends typed words, which the model treats as it does speech. */
  sendText(text: string): Promise<void> {
    return this.#session.sendText(text);
  }

  /**
   * Drops all speech and text that has not been published yet, even if the model has it. This happens by itself
   * when the hand's queue is cleared through a publisher. A source that is still being sent goes on.
   */
  clear(): void {
    this.#unrelayed.clear();
    this.#live?.queue.clear();
    if (!this.#session.ending) discardInput(this.#session);
  }

  /**
   * Yields what is heard and published. The first reader also gets earlier events. A reader that falls 4,096
   * events behind throws.
   */
  events(): AsyncIterableIterator<RelayEvent> {
    return this.#events.read();
  }

  /**
   * Closes the relay once all input is answered and published. Resolves to false if it had to close before that, or
   * if the model did not pass on some turn's words. Rejects if a sentence could not be published. With `signed`, it
   * resolves to false too if the hand did not sign some sentence, and rejects if the hand never says. A sentence
   * counts as not signed if it was stopped, was rejected or had nothing that the hand can sign. Silence makes no
   * sentence, so it resolves to true: count the `sentence` events if you expect speech. In live mode it also waits
   * until each word is published or skipped, and a word that a busy hand skips is no failure.
   */
  async finish({ signed = false, ...options }: RelayFinishOptions = {}): Promise<boolean> {
    this.#drains = signed ? 'signed' : 'published';
    const complete = await this.#session.finish(options);
    await abortable(this.closed, options.signal).finally(() => options.signal?.aborted && this.close());
    if (this.#firstFailure) throw this.#firstFailure;
    if (signed) {
      // A wait that ran out earlier in the call gets one more try, since the hand may be back.
      const waits = [...this.#unended].map(([sentence, wait]) =>
        wait === 'gave-up' ? this.#awaitOutcome(sentence) : wait,
      );
      await abortable(Promise.race([Promise.all(waits), this.#closeCalled.promise]), options.signal);
    }
    return complete && !this.#wordsLost && !(signed && (this.#unsigned || this.#unended.size > 0));
  }

  /**
   * Stops listening now. Sentences that are already being published have until the publisher's timeout to
   * finish. A {@link finish} that waits for the hand resolves to false, and the hand goes on signing.
   */
  async close(): Promise<void> {
    this.#closeCalled.resolve();
    await this.#session.close();
    await this.closed.catch(() => {});
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #run(): Promise<void> {
    const stopFollowing = this.#followPublisher();
    try {
      for await (const event of this.#session.events()) {
        this.#events.push(this.#live?.captions.hide(event) ?? event);
        if (event.type === 'tool-call' && event.name === SEND_TEXT) this.#relay(event);
        if (event.type === 'tool-result') this.#calls.delete(event.callId);
        if (event.type === 'transcript' && event.role === 'user') {
          this.#unrelayed.set(
            event.turnId,
            `${this.#unrelayed.get(event.turnId) ?? ''} ${event.text}`.trim(),
          );
        }
        if (event.type === 'turn-end') this.#endTurn(event.turnId);
      }
      await this.#session.closed;
      if (this.#drains)
        await Promise.race([this.#live?.queue.drained(this.#drains === 'signed'), this.#closeCalled.promise]);
    } catch (error) {
      this.#events.end(error as Error);
      await this.#session.close();
      throw error;
    } finally {
      stopFollowing();
      this.#live?.queue.clear(true);
    }
    await this.#lastPublish;
    this.#events.end();
  }

  /** Watches for a clear, and in live mode tells the queue what the hand is doing. Returns a function that stops. */
  #followPublisher(): () => void {
    const queue = this.#live?.queue;
    const readers: AsyncIterator<unknown>[] = [];
    const follow = async <T>(
      read: () => AsyncIterableIterator<T>,
      take: (item: T) => void,
    ): Promise<void> => {
      const reader = read();
      readers.push(reader);
      for await (const item of reader) take(item);
    };
    const take = (event: PublisherEvent): void =>
      event.type === 'cleared' ? this.clear() : queue?.takeEvent(event);
    // A publisher without its extra topics has no presence, and its hand is then taken to be there.
    void Promise.allSettled([
      follow(() => this.#publisher.events(), take),
      queue &&
        follow(
          () => this.#publisher.presence(),
          (presence) => queue.takePresence(presence),
        ),
    ]);
    return () => readers.forEach((reader) => void reader.return?.());
  }

  /** Publishing starts from the event, not from the tool: events come in the order of the calls, and name the turn. */
  #relay({ turnId, callId, input }: Extract<SessionEvent, { type: 'tool-call' }>): void {
    const text = isRecord(input) && typeof input.sentence === 'string' ? input.sentence.trim() : '';
    const { resolve, reject } = this.#call(callId);
    if (isRecord(input) && typeof input.sentence === 'string') this.#unrelayed.delete(turnId);
    if (text === '') return resolve(text);

    // A forced tool choice also applies to the reply to the tool's result, so the model may repeat itself.
    const publishes = this.#turns.get(turnId) ?? new Map<string, Promise<void>>();
    const words = text
      .toLowerCase()
      .replace(/[\p{P}\s]+/gu, ' ')
      .trim();
    const published = publishes.get(words) ?? this.#passOn(text, turnId);
    this.#turns.set(turnId, publishes.set(words, published));
    published.then(() => resolve(text), reject);
  }

  #endTurn(turnId: string): void {
    this.#turns.delete(turnId);
    const heard = this.#unrelayed.get(turnId);
    this.#unrelayed.delete(turnId);
    if (heard === undefined) return;
    // The transcript is a rougher caption than the model's sentence, but better than none.
    if (this.#live) return void this.#passOn(heard, turnId);
    this.#wordsLost = true;
    this.#logger?.warn('The model did not pass on the words of a turn.');
  }

  #passOn(sentence: string, turnId: string): Promise<void> {
    if (!this.#live) return this.#publish({ id: randomId(), text: sentence, turnId });
    const { text, words } = this.#live.captions.of(sentence);
    this.#events.push({ type: 'caption', turnId, text, words: words.map(({ word }) => word) });
    this.#live.queue.add(words, turnId);
    return Promise.resolve();
  }

  #publish(sentence: RelayedSentence): Promise<void> {
    this.#events.push({ type: 'sentence', ...sentence });
    const published = this.#publisher.publishSentence(sentence.text, { id: sentence.id }).then(
      () => {
        this.#events.push({ type: 'published', ...sentence });
        // A lost word is not sent again, since it would come too late.
        if (!this.#live) this.#track(sentence);
      },
      (error: SonicHandError) => {
        this.#firstFailure ??= error;
        this.#logger?.warn(`A sentence was not published. ${error.message}`);
        this.#events.push({ type: 'publish-failed', ...sentence, error });
        throw error;
      },
    );
    this.#lastPublish = Promise.allSettled([this.#lastPublish, published]).then(() => {});
    return published;
  }

  /** Waiting from the start lets the publisher send a lost sentence again in its turn. */
  #track(sentence: RelayedSentence): void {
    if (this.#unended.size >= MAX_UNENDED) {
      this.#unended.delete(this.#unended.keys().next().value as RelayedSentence);
      this.#unsigned = true;
    }
    const wait = this.#awaitOutcome(sentence);
    this.#unended.set(sentence, wait);
    wait.catch(() => this.#unended.has(sentence) && this.#unended.set(sentence, 'gave-up'));
  }

  async #awaitOutcome(sentence: RelayedSentence): Promise<void> {
    const outcome = await this.#publisher.outcome(sentence.id);
    this.#unended.delete(sentence);
    if (wasSigned(outcome)) return;
    this.#unsigned = true;
    const why = outcome.reason ?? 'It had no character that the hand can sign.';
    this.#logger?.warn(`Sentence ${JSON.stringify(sentence.id)} was not signed. ${why}`);
  }

  /** The tool and the event meet here, whichever comes first. */
  #call(callId: string): Deferred<string> {
    const call = this.#calls.get(callId) ?? deferred<string>();
    this.#calls.set(callId, call);
    return call;
  }
}

function wasSigned({ status, signed, skipped = [] }: SentenceStatus): boolean {
  return status === 'done' && (signed !== '' || skipped.length === 0);
}
