import { abortable, checkRange, deferred, MAX_DELAY_MS, remember, SonicHandError } from '../core/index.js';
import type { Clock, Deferred } from '../core/index.js';
import type { Presence } from './presence.js';
import { digestOf, type Sentence, type SentenceMessage } from './sentence.js';
import type { SentenceStatus } from './status.js';

/** An edge agent remembers as many outcomes, so it can still answer for the oldest. */
const MAX_SENTENCES = 4096;
const SILENCE_MS = 120_000;
const FIRST_RESEND_MS = 5000;
const MAX_RESEND_MS = 60_000;

/** How long to wait for a sentence's outcome. */
export interface OutcomeOptions {
  /** The limit of the whole wait. Default: the wait ends when the hand has been silent for two minutes. */
  timeoutMs?: number;
  /** Ends the wait. The sentence may still be signed: `stop()` stops the hand. */
  signal?: AbortSignal;
}

interface Sent {
  message: Sentence;
  outcome: Deferred<SentenceStatus>;
  /** `publishing`: the outbox has it, and resends it by itself. */
  state: 'publishing' | 'published' | 'ended';
  cleared: boolean;
  waiters: number;
  /** Whether any device may get it again, or only an edge agent, which is known to sign an id once. */
  anyDevice: boolean;
}

export interface OutcomesParts {
  clock: Clock;
  publish: (message: SentenceMessage, signal?: AbortSignal) => Promise<void>;
  presence: () => Presence | undefined;
}

/** The sentences that a publisher has sent. Those whose outcome is awaited are sent again until it comes. */
export class Outcomes {
  readonly #parts: OutcomesParts;
  readonly #sent = new Map<string, Sent>();
  readonly #awaited = new Map<string, Sent>();
  #heardAt = -Infinity;
  #cancelResend: (() => void) | undefined;
  #closed: Error | undefined;

  constructor(parts: OutcomesParts) {
    this.#parts = parts;
  }

  /** Whether any outcome is awaited. */
  get waiting(): boolean {
    return this.#awaited.size > 0;
  }

  /** Takes the sentence or throws, at once. The promise resolves on the broker's acknowledgement. */
  send(message: Sentence, signal?: AbortSignal): Promise<void> {
    const earlier = this.#awaited.get(message.id);
    if (earlier && earlier.message.sentence !== message.sentence) {
      const text = `The id ${JSON.stringify(message.id)} belongs to another sentence, which has not ended. Give each sentence its own id.`;
      throw new SonicHandError('invalid_argument', text);
    }
    const fresh = { outcome: deferred<SentenceStatus>(), waiters: 0, anyDevice: false };
    const sent: Sent = earlier ?? { ...fresh, message, state: 'published', cleared: false };
    const acknowledged = this.#publish(sent, message, signal);
    remember(this.#sent, message.id, sent, MAX_SENTENCES);
    return acknowledged;
  }

  /** Throws unless one more outcome can be awaited with these options. */
  check({ timeoutMs = 1 }: OutcomeOptions): void {
    checkRange('timeoutMs', timeoutMs, 1, MAX_DELAY_MS);
    if (this.#awaited.size < MAX_SENTENCES) return;
    const message = `${MAX_SENTENCES} sentences already wait for the hand. Await some before sending more.`;
    throw new SonicHandError('overflow', message, { retryable: true });
  }

  async wait(id: string, { timeoutMs, signal }: OutcomeOptions, anyDevice: boolean): Promise<SentenceStatus> {
    const sent = this.#awaited.get(id) ?? this.#sent.get(id);
    if (!sent) {
      const message = `${JSON.stringify(id)} is not among this publisher's last ${MAX_SENTENCES} sentences. Give an id that publishSentence() returned.`;
      throw new SonicHandError('not_found', message);
    }
    if (sent.state === 'ended') return sent.outcome.promise;
    if (this.#closed) throw this.#closed;
    sent.waiters++;
    sent.anyDevice ||= anyDevice;
    this.#awaited.set(id, sent);
    if (!this.#cancelResend) this.#resendOldestAfter(FIRST_RESEND_MS);
    const late = deferred<never>();
    const cancel = this.#deadline(timeoutMs, (why) => late.reject(this.#lateError(id, why)));
    try {
      return await abortable(Promise.race([sent.outcome.promise, late.promise]), signal);
    } finally {
      cancel();
      sent.waiters--;
      if (sent.waiters === 0) this.#stopAwaiting(sent);
    }
  }

  /** The hand has shown a letter, so the queue is moving. */
  noteProgress(): void {
    this.#heardAt = this.#parts.clock.now();
  }

  /** Whether this publisher gave the id to another text than the one with this digest. */
  isForOtherText(id: string, digest: string | undefined): boolean {
    const sent = this.#awaited.get(id) ?? this.#sent.get(id);
    return sent !== undefined && digest !== undefined && digest !== digestOf(sent.message.sentence);
  }

  receive(status: SentenceStatus): void {
    this.noteProgress();
    const sent = this.#awaited.get(status.sentenceId) ?? this.#sent.get(status.sentenceId);
    if (!sent) return;
    sent.state = 'ended';
    sent.outcome.resolve(status);
    this.#stopAwaiting(sent);
  }

  /** Marks every sentence so far as cleared, so that sending one again cannot get it signed. */
  clear(): void {
    for (const sent of [...this.#sent.values(), ...this.#awaited.values()]) sent.cleared = true;
  }

  /** For a new connection at either end, before which sentences or their outcomes may have been lost. */
  resendAll(): void {
    for (const sent of this.#awaited.values()) this.#resend(sent);
  }

  close(): void {
    this.#closed = new SonicHandError('closed', 'The publisher was closed before the hand had answered.');
    for (const { outcome } of this.#awaited.values()) outcome.reject(this.#closed);
  }

  #publish(sent: Sent, message: Sentence, signal?: AbortSignal): Promise<void> {
    const [oldest] = this.#awaited.values();
    const pendingFrom = oldest === sent ? undefined : oldest?.message.seq;
    const cleared = (sent.cleared && message === sent.message) || undefined;
    const acknowledged = this.#parts.publish({ ...message, pendingFrom, cleared }, signal);
    const settled = (): void => void (sent.state === 'publishing' && (sent.state = 'published'));
    sent.state = 'publishing';
    acknowledged.then(settled, (error: SonicHandError) => {
      settled();
      if (!error.retryable && error.code !== 'aborted') sent.outcome.reject(error);
    });
    return acknowledged;
  }

  #resend(sent: Sent): void {
    const presence = this.#parts.presence();
    // The original project's agent has no presence, and would sign each copy.
    if (sent.state !== 'published' || !presence?.online || !(sent.anyDevice || presence.hand)) return;
    try {
      void this.#publish(sent, sent.message);
    } catch {
      // The outbox is full or closed. The timer tries again.
    }
  }

  /** Finds what no reconnection shows: a dropped message, or a half-open link. */
  #resendOldestAfter(delayMs: number): void {
    this.#cancelResend = this.#parts.clock.after(delayMs, () => {
      this.#resendOldestAfter(Math.min(2 * delayMs, MAX_RESEND_MS));
      const [oldest] = this.#awaited.values();
      // An edge agent with nothing to do has none of them.
      if (this.#parts.presence()?.queue === 0) this.resendAll();
      else if (oldest) this.#resend(oldest);
    });
  }

  #stopAwaiting(sent: Sent): void {
    if (this.#awaited.get(sent.message.id) !== sent) return;
    const [oldest] = this.#awaited.values();
    this.#awaited.delete(sent.message.id);
    if (oldest !== sent) return;
    this.#cancelResend?.();
    this.#cancelResend = undefined;
    if (this.#awaited.size > 0) this.#resendOldestAfter(FIRST_RESEND_MS);
  }

  #deadline(timeoutMs: number | undefined, expire: (why: string) => void): () => void {
    const { clock } = this.#parts;
    if (timeoutMs !== undefined) return clock.after(timeoutMs, () => expire(`within ${timeoutMs} ms`));
    const check = (): void => {
      const leftMs = this.#heardAt + SILENCE_MS - clock.now();
      if (leftMs > 0) cancel = clock.after(leftMs, check);
      else expire(`and the hand has been silent for ${SILENCE_MS / 1000} s`);
    };
    let cancel = clock.after(SILENCE_MS, check);
    return () => cancel();
  }

  #lateError(id: string, why: string): SonicHandError {
    const presence = this.#parts.presence();
    let advice = 'Check that its edge agent runs on this broker under this name.';
    if (presence?.online)
      advice = presence.hand === 'offline' ? 'The hand is unplugged.' : 'Its edge agent is online.';
    const message = `Sentence ${JSON.stringify(id)} had no outcome ${why}. ${advice} It may still be signed: retry with the same id, or clear the queue.`;
    return new SonicHandError('timeout', message, { retryable: true });
  }
}
