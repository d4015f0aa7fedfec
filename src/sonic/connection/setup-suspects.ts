import type { SonicHandError } from '../../core/index.js';
import type { Settings } from '../config.js';
import type { Conversation } from '../conversation/conversation.js';
import type { HistoryEntry } from '../conversation/history.js';
import { refusedPrompt } from '../protocol/errors.js';
import type { UpdateQueue } from './update-queue.js';

/**
 * Finds out what the service's content filter objects to in a stream's set-up, since its error names no text. Each
 * refusal leaves more out: the newest history first, then the memory's note. What remains is the system prompt.
 */
export class SetupSuspects {
  /** What the memory knows of the user, for the end of every system prompt. */
  promptNote = '';
  readonly #settings: Settings;
  readonly #conversation: Conversation;
  readonly #updates: UpdateQueue;
  /** What was left out since a stream was last accepted. */
  #leftOut = { rounds: 0, entries: [] as HistoryEntry[], note: '' };

  constructor(settings: Settings, conversation: Conversation, updates: UpdateQueue) {
    this.#settings = settings;
    this.#conversation = conversation;
    this.#updates = updates;
  }

  /** The model has answered on a stream, so what is left out stays out. */
  accept(): void {
    this.#leftOut = { rounds: 0, entries: [], note: '' };
    this.#updates.confirm();
  }

  /** Prepares the next attempt, or throws if only the first system prompt is left. Gives the error of an update that it undoes. */
  refuse(error: SonicHandError): SonicHandError | void {
    const { history, pendingEntries } = this.#conversation;
    const leftOut = this.#leftOut;
    const entries = history.withhold(2 ** leftOut.rounds++, pendingEntries);
    leftOut.entries.push(...entries);
    if (entries.length > 0)
      return this.#warn(`The newest ${leftOut.entries.length} messages are left out of its history.`);
    if (this.promptNote !== '') {
      [leftOut.note, this.promptNote] = [this.promptNote, ''];
      return this.#warn('What the memory knows of the user is left out.');
    }
    if (!this.#updates.revert()) throw refusedPrompt(error);
    history.restore(leftOut.entries);
    this.promptNote = leftOut.note;
    this.accept();
    this.#warn('The system prompt of the last update or handoff is at fault, so that change is undone.');
    return refusedPrompt(error);
  }

  #warn(what: string): void {
    this.#settings.logger?.warn(`Bedrock's content filter refused a stream. ${what}`);
  }
}
