import {
  checkOptionNames,
  abortable,
  Broadcast,
  deferred,
  messageOf,
  SonicHandError,
  throwIfAborted,
} from '../../core/index.js';
import { agentPortOf, sentAfter, type AgentPort, type IotDevice } from '../../iot/index.js';
import type { ReceivedSentence, SentenceStatus, Stop } from '../../iot/index.js';
import { HandSupervisor } from './hand-supervisor.js';
import { settingsOf, type EdgeAgentOptions, type EdgeEvent, type Settings } from './options.js';
import { performSentence } from './perform.js';
import { EdgeQueue, type Gap, type Job } from './queue.js';
import { Recordings } from './recordings.js';
import type { Outcome, SavedSentence } from '../journal/state.js';
import { Journal } from '../journal/journal.js';

/** A sentence during which a servo has failed this often is given up. */
const MAX_FAULTS = 3;

const CLEARED = 'The queue was cleared.';
const STOPPED = 'Stopped on request.';
const FULL = "The hand's queue is full. Send the sentence again when it has caught up.";
const ID_TAKEN = 'This id was already given to another sentence. Send this one with a new id.';

/** Whether a status gives a stop as its reason. On the wire, such a sentence is `failed` or `rejected`. */
export function wasStopped({ reason }: { reason?: string }): boolean {
  return reason === STOPPED || reason === CLEARED;
}

interface Current {
  job: Job;
  stop: AbortController;
  ended?: Promise<void>;
}

/**
 * Signs a device's sentences on a hand, one after another. A sentence is acknowledged only once a crash can no
 * longer lose it.
 *
 * - If the hand is unplugged or a servo is silent, the hand is reopened with a backoff of up to 10 s, and the
 *   sentence starts again. If `hand` is not a function, `closed` rejects instead.
 * - An idle hand is read every 10 s, and its presence says `offline` while its servos are silent.
 * - If a servo stalls, overheats or reports a fault, torque goes off, the status is `failed` and `closed` rejects.
 *   The sentence is kept for the next start.
 * - A sentence in which a servo fails or falls silent three times is given up as `failed`. The journal keeps the
 *   count across restarts.
 * - If the disk is full, `closed` rejects with `overflow`. What was not saved stays unacknowledged.
 */
export class EdgeAgent implements AsyncDisposable {
  readonly #closed = deferred();
  /**
   * Resolves when the edge agent is closed, when its device is closed, or when its hand is closed while idle.
   * Rejects if the hand or the disk fails.
   */
  readonly closed: Promise<void> = this.#closed.promise;
  readonly #settings: Settings;
  readonly #port: AgentPort | undefined;
  readonly #hands: HandSupervisor;
  readonly #queue: EdgeQueue;
  readonly #recordings: Recordings | undefined;
  readonly #events = new Broadcast<EdgeEvent>({ name: 'events()', limit: 4096, keepForFirst: true });
  readonly #closing = new AbortController();
  #current: Current | undefined;
  #failure: Error | undefined;

  private constructor(settings: Settings, hands: HandSupervisor, journal: Journal | undefined) {
    const { maxQueue, clock, video } = settings;
    this.#settings = settings;
    this.#hands = hands;
    this.#port = agentPortOf(settings.device);
    this.#queue = new EdgeQueue({
      journal,
      maxQueue,
      clock,
      onDiskError: (error) => this.#fail(error),
      onGap: (gap) => this.#reportGap(gap),
    });
    this.#recordings =
      video && new Recordings(video, clock, this.#closing.signal, (event) => this.#emit(event));
  }

  /**
   * Opens the journal and the hand, and becomes the reader of the device's `sentences()`. Sentences left
   * unsigned by an earlier run are signed first.
   */
  static async start(options: EdgeAgentOptions): Promise<EdgeAgent> {
    checkOptionNames(
      'EdgeAgent.start',
      options,
      'device hand waitForHand stateDir maxAgeMs maxQueue video letterMs spaceMs perform signal',
    );
    const settings = settingsOf(options);
    const { device, stateDir, logger, signal } = settings;
    throwIfAborted(signal);

    const notices = device.events();
    let journal: Journal | undefined;
    let hands: HandSupervisor | undefined;
    try {
      if (stateDir !== undefined) journal = await Journal.open(stateDir, logger);
      hands = await HandSupervisor.open(options);
      throwIfAborted(signal);
      const sentences = device.sentences();
      const agent = new EdgeAgent(settings, hands, journal);
      agent.#run(sentences, notices, journal).then(agent.#closed.resolve, agent.#closed.reject);
      return agent;
    } catch (error) {
      await Promise.allSettled([notices.return?.(), journal?.close(), hands?.close()]);
      throw error;
    }
  }

  /**
   * Yields what the edge agent does. The first reader also gets earlier events. A reader throws if it falls 4,096
   * events behind, or if an error ends the edge agent.
   */
  events(): AsyncIterableIterator<EdgeEvent> {
    return this.#events.read();
  }

  /**
   * Stops the current sentence, which ends as `failed`, or as `rejected` if the hand had not begun it. With
   * `clear`, every queued sentence ends too. Resolves once the hand stands still, and a restart would not bring
   * those sentences back.
   */
  stop({ clear = false }: { clear?: boolean } = {}): Promise<void> {
    return this.#stop({ clear });
  }

  /** Stops now. Unsigned sentences stay in the journal or with the broker. Unfinished videos are cancelled. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.closed.catch(() => {});
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #run(
    sentences: AsyncIterableIterator<ReceivedSentence>,
    notices: ReturnType<IotDevice['events']>,
    journal: Journal | undefined,
  ): Promise<void> {
    const { signal } = this.#closing;
    signal.addEventListener('abort', () => {
      void sentences.return?.();
      void notices.return?.();
      this.#current?.stop.abort();
    });
    this.#port?.attach((stop) => this.#stop(stop));
    this.#publishCondition();
    const loops = [
      this.#hands.run(this.#settings.clock, signal, (event) => this.#emit(event)),
      this.#hands.watch(
        this.#settings.clock,
        signal,
        () => !this.#current,
        (event) => this.#emit(event),
      ),
      this.#receive(sentences),
      this.#follow(notices),
      this.#signAll(),
    ];
    await Promise.all(
      loops.map((loop) => loop.catch((error) => this.#fail(error)).then(() => this.#closing.abort())),
    );
    await journal?.close().catch((error) => this.#fail(error));
    this.#port?.setCondition(this.#failure ? { hand: 'fault' } : {});
    this.#events.end(this.#failure);
    if (this.#failure) throw this.#failure;
  }

  async #receive(sentences: AsyncIterable<ReceivedSentence>): Promise<void> {
    for await (const message of sentences) {
      const { id: sentenceId, sentence: text } = message;
      const admission = this.#queue.add(message, this.#port?.isCleared(message) ?? false);
      if (admission.type === 'duplicate') {
        this.#emit({ type: 'duplicate', sentenceId, text });
        admission.outcome?.then(
          (outcome) =>
            this.#inBackground(
              this.#settings.device.publishStatus({ sentenceId, ...outcome }, { sentence: text }),
            ),
          () => {}, // A failed write ends the edge agent.
        );
      } else if (admission.type === 'id-taken') {
        this.#report({ sentenceId, status: 'rejected', reason: ID_TAKEN }, text);
      } else if (admission.type !== 'added') {
        const full = admission.type === 'full';
        const outcome = { status: 'rejected', reason: full ? FULL : CLEARED } as const;
        this.#end(admission.job, outcome, full).catch((error) => this.#fail(error));
      }
      this.#publishCondition();
    }
  }

  async #follow(notices: ReturnType<IotDevice['events']>): Promise<void> {
    for await (const event of notices) {
      // The device has logged these.
      if (event.type === 'invalid-message' || event.type === 'session-lost') this.#events.push(event);
      if (event.type === 'stop' && !this.#port && !this.#closing.signal.aborted) await this.#stop(event);
    }
  }

  async #stop(stop: Stop): Promise<void> {
    if (this.#closing.signal.aborted) {
      throw new SonicHandError('closed', 'The edge agent is closed. Start it again to clear its queue.');
    }
    const signing = this.#current;
    const current = signing && !sentAfter(stop, signing.job.saved) ? signing : undefined;
    const removed = this.#queue.remove(
      (sentence, position) => !sentAfter(stop, sentence) && (stop.clear || (!signing && position === 0)),
    );
    current?.stop.abort();
    await Promise.all([
      // The hand runs its calls in turn, so an empty one ends once it has halted. A fault there switches torque off.
      current?.job.saved.begun && this.#hands.hand?.fingerspell('').catch(() => {}),
      current && this.#endCurrent(current, unsigned(current.job, STOPPED)),
      ...removed.map((job) => this.#end(job, unsigned(job, stop.clear ? CLEARED : STOPPED))),
      stop.clear && this.#queue.recordClear(stop),
    ]);
  }

  async #signAll(): Promise<void> {
    for (;;) await this.#queue.take(this.#closing.signal, (job) => this.#sign(job));
  }

  /** The next sentence waits until this one's end is on the disk, so that a crash repeats no more than one. */
  async #sign(job: Job): Promise<void> {
    const current: Current = (this.#current = { job, stop: new AbortController() });
    try {
      let outcome: Outcome | undefined;
      while (!outcome) outcome = await this.#attempt(current);
      await this.#endCurrent(current, outcome);
    } catch (error) {
      if (!isAbort(error) || !current.ended) throw error;
      await current.ended;
    } finally {
      this.#current = undefined;
    }
  }

  /** Gives nothing if the sentence is to be tried again: on a reopened hand, or after the broker's replay. */
  async #attempt(current: Current): Promise<Outcome | undefined> {
    const { device, maxAgeMs = Infinity } = this.#settings;
    const { saved } = current.job;
    const { signal } = current.stop;
    const hand = await this.#hands.ready(signal);
    const replayed = this.#port?.replayed();
    if (replayed) return abortable(replayed, signal).then(() => undefined);
    throwIfAborted(signal);
    if (ageMs(saved) > maxAgeMs) {
      const outcome = unsigned(current.job, `The sentence is over ${maxAgeMs} ms old. Send it again.`);
      await this.#endCurrent(current, outcome, true);
      return outcome;
    }
    const recorded = this.#queue.recordStart(current.job);
    if (recorded) await abortable(recorded, signal);
    this.#emit({ type: 'signing', sentenceId: saved.id, text: saved.sentence });
    try {
      return await performSentence(saved, {
        ...this.#settings,
        hand,
        signal,
        recordings: this.#recordings,
        publish: (state) => this.#inBackground(device.publishState(state)),
      });
    } catch (error) {
      throwIfAborted(signal);
      const { code } = error as SonicHandError;
      const failed: Outcome = { status: 'failed', reason: messageOf(error) };
      // A silent servo may only lack power. One that stalls or overheats needs a person.
      const recovers = this.#hands.reopens && (code === 'connection' || code === 'timeout');
      if (recovers) this.#hands.replace(hand, error as SonicHandError);
      const isServo = code === 'hardware' || code === 'timeout';
      const givenUp = isServo && (await this.#queue.recordFault(current.job)) >= MAX_FAULTS;
      if (recovers) return givenUp ? failed : undefined;
      if (givenUp) await this.#endCurrent(current, failed);
      else
        this.#report(
          {
            sentenceId: saved.id,
            ...failed,
            reason: `${failed.reason} The sentence is kept for the edge agent's next start.`,
          },
          saved.sentence,
        );
      throw error;
    }
  }

  /** The first outcome counts, as when a stop comes just after the last letter. */
  #endCurrent(current: Current, outcome: Outcome, mayRetry = false): Promise<void> {
    return (current.ended ??= this.#end(current.job, outcome, mayRetry));
  }

  async #end(job: Job, { status, signed, skipped, reason }: Outcome, mayRetry = false): Promise<void> {
    const outcome = status === 'done' ? { status, signed, skipped } : { status, reason };
    await this.#queue.end(job, outcome, mayRetry);
    this.#report({ sentenceId: job.saved.id, ...outcome }, job.saved.sentence);
  }

  #reportGap(gap: Gap): void {
    this.#settings.logger?.warn(
      `Sentences ${gap.firstSeq} to ${gap.lastSeq} of sender ${JSON.stringify(gap.sender)} have not arrived. Going on without them.`,
    );
    this.#emit(gap);
    if (this.#port) this.#inBackground(this.#port.publishLoss(gap));
  }

  #publishCondition(): void {
    if (this.#closing.signal.aborted) return;
    this.#port?.setCondition({ hand: this.#hands.answers ? 'ready' : 'offline', queue: this.#queue.size });
  }

  #report(status: SentenceStatus, sentence: string): void {
    if (status.reason)
      this.#settings.logger?.warn(`Sentence ${JSON.stringify(status.sentenceId)}: ${status.reason}`);
    this.#emit({ type: 'status', ...status });
    this.#inBackground(this.#settings.device.publishStatus(status, { sentence }));
  }

  /** The hand never waits for the network. */
  #inBackground(publish: Promise<void>): void {
    publish.catch((error: SonicHandError) => this.#emit({ type: 'publish-failed', error }));
  }

  #emit(event: EdgeEvent): void {
    const retry = event.type === 'hand-offline' ? ' Trying again.' : '';
    if ('error' in event) this.#settings.logger?.warn(`${messageOf(event.error)}${retry}`);
    this.#events.push(event);
    this.#publishCondition();
  }

  #fail(error: unknown): void {
    if (!isAbort(error)) this.#failure ??= error as Error;
    this.#closing.abort();
  }
}

/** The outcome of a sentence that is ended early. */
const unsigned = ({ saved }: Job, reason: string): Outcome => ({
  status: saved.begun ? 'failed' : 'rejected',
  reason,
});

const isAbort = (error: unknown): boolean => error instanceof SonicHandError && error.code === 'aborted';

/** `ts` is in whole seconds, so it counts from the end of its second. A sender's clock may also be ahead. */
function ageMs({ ts = Infinity, receivedAt }: SavedSentence): number {
  return Date.now() - Math.min((ts + 1) * 1000, receivedAt);
}
