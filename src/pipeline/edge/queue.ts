import { abortable, deferred, throwIfAborted, type Clock } from '../../core/index.js';
import { digestOf, sentBeforeClear, type LossEvent, type ReceivedSentence } from '../../iot/index.js';
import type { SentenceMessage, Stop } from '../../iot/index.js';
import {
  JournalState,
  type Ending,
  type JournalRecord,
  type Outcome,
  type SavedSentence,
} from '../journal/state.js';
import type { Journal } from '../journal/journal.js';

/** How long a sentence waits for an earlier one from its sender. */
const GAP_MS = 1000;
/** How long it waits if its sender has said that it will send the earlier one again. */
const RESEND_GAP_MS = 30_000;
/** How many sentences may wait unacknowledged, beyond `maxQueue`. A broker's own window is far smaller. */
const MAX_HELD = 4096;
const MAX_SENDER_LENGTH = 128;

const OUTCOME_NOT_KEPT: Outcome = {
  status: 'rejected',
  reason:
    'A sentence with this id ended under an older release, which kept no outcome. This copy was not signed.',
};

/** A sentence that has not ended. */
export interface Job {
  saved: SavedSentence;
  /** The time on the clock when it joined the queue. */
  queuedAt: number;
  /** One for each delivery that is not yet acknowledged. */
  acks: (() => void)[];
  /** The write that puts it in the journal, once there is room. */
  written?: Promise<void>;
}

export interface QueueOptions {
  journal: Journal | undefined;
  maxQueue: number;
  clock: Clock;
  onDiskError: (error: unknown) => void;
  onGap: (gap: Gap) => void;
}

export type Gap = Extract<LossEvent, { type: 'gap' }>;

/** What became of a delivery. A `cleared` or `full` one is not queued, and is the caller's to end. */
export type Admission =
  | { type: 'added' }
  | { type: 'cleared' | 'full'; job: Job }
  | { type: 'id-taken' }
  | { type: 'duplicate'; /** Set if the sentence has ended. */ outcome?: Promise<Outcome> };

/** Sentences in the order in which to sign them. Each is acknowledged once it is in the journal, or has ended. */
export class EdgeQueue {
  readonly #options: QueueOptions;
  readonly #journalState: JournalState;
  readonly #jobs = new Map<string, Job>();
  /** The jobs that are not in the journal, in the order of arrival. */
  readonly #held = new Set<Job>();
  readonly #waiting: Job[] = [];
  #wake = (): void => {};
  #lastWrite: Promise<void> = Promise.resolve();

  constructor(options: QueueOptions) {
    this.#options = options;
    this.#journalState = options.journal?.state ?? new JournalState();
    for (const saved of this.#journalState.pending.values()) {
      this.#insert({ saved, queuedAt: options.clock.now(), acks: [], written: this.#lastWrite });
    }
  }

  /** How many sentences have not ended. */
  get size(): number {
    return this.#jobs.size;
  }

  add(message: ReceivedSentence & SentenceMessage, cleared: boolean): Admission {
    const { id, sentence, ts, sender, seq, pendingFrom } = message;
    const saved = { id, sentence, ts, sender, seq, pendingFrom, receivedAt: Date.now() };
    const ack = (): void => message.ack();
    if ((saved.sender?.length ?? 0) > MAX_SENDER_LENGTH) saved.sender = undefined;
    const known = this.#jobs.get(id);
    const ending = known ? undefined : this.#endingOf(saved);
    // A sentence that will not be signed leaves no gap: a retry, for one, has the old id and a new number.
    const skip = (): void => void (saved.seq === this.#nextFrom(saved) && this.#passed(saved));
    if (known || ending) {
      skip();
      const digest = known ? digestOf(known.saved.sentence) : ending?.digest;
      const isOtherText = digest !== undefined && digest !== digestOf(sentence);
      if (known && !known.written && !isOtherText) known.acks.push(ack);
      else this.#lastWrite.then(ack, () => {});
      if (isOtherText) return { type: 'id-taken' };
      const outcome = ending && this.#lastWrite.then(() => ending.outcome ?? OUTCOME_NOT_KEPT);
      return { type: 'duplicate', outcome };
    }
    const job: Job = { saved, queuedAt: this.#options.clock.now(), acks: [ack] };
    const isCleared = cleared || sentBeforeClear(this.#journalState.clears, saved);
    if (isCleared || this.#jobs.size >= this.#options.maxQueue + MAX_HELD) {
      skip();
      return { type: isCleared ? 'cleared' : 'full', job };
    }
    this.#insert(job);
    this.#held.add(job);
    this.#admit();
    return { type: 'added' };
  }

  /** Waits for a sentence whose turn has come, and hands it over in the same tick as it leaves the queue. */
  async take<T>(signal: AbortSignal, use: (job: Job) => Promise<T>): Promise<T> {
    const { clock, onGap } = this.#options;
    for (;;) {
      throwIfAborted(signal);
      const [job] = this.#waiting;
      const dueAt = job ? this.#dueAt(job) : Infinity;
      if (job && clock.now() >= dueAt) {
        const { sender, seq = 0 } = job.saved;
        const firstSeq = this.#nextFrom(job.saved);
        if (sender !== undefined && seq > firstSeq)
          onGap({ type: 'gap', sender, firstSeq, lastSeq: seq - 1 });
        this.#waiting.shift();
        this.#passed(job.saved);
        return use(job);
      }
      const changed = deferred();
      this.#wake = changed.resolve;
      const cancel = job && clock.after(dueAt - clock.now(), changed.resolve);
      await abortable(changed.promise, signal).finally(cancel);
    }
  }

  /** Removes the waiting sentences that pass a test, for the caller to end. */
  remove(test: (sentence: SavedSentence, position: number) => boolean): Job[] {
    const removed: Job[] = [];
    for (const [position, job] of this.#waiting.splice(0).entries()) {
      (test(job.saved, position) ? removed : this.#waiting).push(job);
    }
    for (const job of removed) {
      this.#held.delete(job);
      this.#passed(job.saved);
    }
    this.#wake();
    return removed;
  }

  /** Resolves once the sentences that a clear has overtaken would be refused after a restart too. */
  async recordClear({ sender, seq = 0 }: Stop): Promise<void> {
    if (sender === undefined || sender.length > MAX_SENDER_LENGTH) return;
    if (seq <= (this.#journalState.clears.get(sender) ?? 0)) return;
    if (seq > (this.#journalState.next.get(sender) ?? 0)) void this.#write({ type: 'next', sender, seq });
    this.#wake();
    await this.#write({ type: 'clear', sender, seq });
  }

  /** Resolves once the sentence cannot come back. With `mayRetry`, its sender may send the id again. */
  async end(job: Job, outcome: Outcome, mayRetry: boolean): Promise<void> {
    const { id, sentence, sender, seq } = job.saved;
    this.#jobs.delete(id);
    this.#held.delete(job);
    const written = this.#write({
      type: 'end',
      id,
      outcome,
      digest: digestOf(sentence),
      refused: mayRetry ? { sender, seq } : undefined,
    });
    this.#admit();
    await written;
    acknowledge(job);
  }

  /**
   * Notes that the hand begins a sentence, which can then no longer be called `rejected`. Returns a promise if a
   * kill could still lose that note.
   */
  recordStart(job: Job): Promise<void> | undefined {
    if (job.saved.begun) return undefined;
    job.saved = { ...job.saved, begun: true };
    if (!job.written) return undefined;
    void this.#write({ type: 'add', ...job.saved });
    return this.#options.journal?.handOver();
  }

  /** Counts a servo's failure against a sentence, across restarts, and gives the total. */
  async recordFault(job: Job): Promise<number> {
    const faults = (job.saved.faults ?? 0) + 1;
    job.saved = { ...job.saved, faults };
    if (job.written) await this.#write({ type: 'add', ...job.saved });
    return faults;
  }

  /** How the sentence with this id ended, unless this message is a permitted retry of it. */
  #endingOf({ id, sender, seq }: SavedSentence): Ending | undefined {
    const ending = this.#journalState.ended.get(id);
    if (!ending?.refused) return ending;
    const isCopy = sender !== undefined && sender === ending.refused.sender && seq === ending.refused.seq;
    return isCopy ? ending : undefined;
  }

  /** The time on the clock after which a sentence waits for no earlier one. */
  #dueAt({ saved, queuedAt }: Job): number {
    const { seq = 0, pendingFrom = Infinity } = saved;
    if (seq <= this.#nextFrom(saved)) return -Infinity;
    return queuedAt + (pendingFrom < seq ? RESEND_GAP_MS : GAP_MS);
  }

  #insert(job: Job): void {
    const { id, sender, seq = Infinity } = job.saved;
    const later = this.#waiting.findIndex(
      ({ saved: other }) => sender !== undefined && other.sender === sender && (other.seq ?? -1) > seq,
    );
    this.#waiting.splice(later === -1 ? this.#waiting.length : later, 0, job);
    this.#jobs.set(id, job);
    this.#wake();
  }

  /** Moves held sentences into the journal, as far as there is room. */
  #admit(): void {
    if (!this.#options.journal) return;
    for (const job of this.#held) {
      if (this.#journalState.pending.size >= this.#options.maxQueue) return;
      this.#held.delete(job);
      job.written = this.#write({ type: 'add', ...job.saved });
      job.written.then(
        () => acknowledge(job),
        () => {},
      );
    }
  }

  #nextFrom({ sender }: SavedSentence): number {
    return sender === undefined ? Infinity : (this.#journalState.next.get(sender) ?? 0);
  }

  #passed(saved: SavedSentence): void {
    const { sender, seq } = saved;
    if (sender === undefined || seq === undefined || seq < this.#nextFrom(saved)) return;
    void this.#write({ type: 'next', sender, seq: seq + 1 });
    this.#wake();
  }

  #write(record: JournalRecord): Promise<void> {
    const { journal, onDiskError } = this.#options;
    if (journal) (this.#lastWrite = journal.write(record)).catch(onDiskError);
    else this.#journalState.apply(record);
    return this.#lastWrite;
  }
}

function acknowledge({ acks }: Job): void {
  for (const ack of acks.splice(0)) ack();
}
