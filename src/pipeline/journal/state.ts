import { remember } from '../../core/index.js';
import type { SentenceMessage, SentenceStatus } from '../../iot/index.js';

/** How many outcomes of ended sentences are kept, to answer a second delivery. */
const REMEMBERED_IDS = 4096;
const REMEMBERED_SENDERS = 256;

export type Outcome = Omit<SentenceStatus, 'sentenceId'>;

export interface SavedSentence extends SentenceMessage {
  /** When it arrived, in milliseconds since the epoch. */
  receivedAt: number;
  /** How often a servo has failed during it. */
  faults?: number;
  /** Whether the hand has begun it. */
  begun?: boolean;
}

export interface Ending {
  /** Version 1 kept none. */
  outcome?: Outcome;
  /** Of the sentence's text. Versions 1 and 2 kept none. */
  digest?: string;
  /** Set if the id may be sent again. It names the message that was refused, whose copies are still duplicates. */
  refused?: { sender?: string; seq?: number };
}

export type JournalRecord =
  | ({ type: 'add' } & SavedSentence)
  | ({ type: 'end'; id: string } & Ending)
  | { type: 'next' | 'clear'; sender: string; seq: number };

/** What an agent remembers: the sum of a journal's records. */
export class JournalState {
  /** Sentences that have not ended, in the order of arrival. */
  readonly pending = new Map<string, SavedSentence>();
  readonly ended = new Map<string, Ending>();
  /** The `seq` that is due from each sender. */
  readonly next = new Map<string, number>();
  /** The `seq` below which each sender has cleared its sentences. */
  readonly clears = new Map<string, number>();

  apply(record: JournalRecord): void {
    if (record.type === 'add') {
      this.ended.delete(record.id);
      this.pending.set(record.id, record);
    } else if (record.type === 'end') {
      this.pending.delete(record.id);
      remember(this.ended, record.id, record, REMEMBERED_IDS);
    } else {
      remember(
        record.type === 'next' ? this.next : this.clears,
        record.sender,
        record.seq,
        REMEMBERED_SENDERS,
      );
    }
  }

  /** The fewest records that give this state. */
  *records(): Generator<JournalRecord> {
    for (const [id, ending] of this.ended) yield { type: 'end', id, ...ending };
    for (const [sender, seq] of this.next) yield { type: 'next', sender, seq };
    for (const [sender, seq] of this.clears) yield { type: 'clear', sender, seq };
    for (const sentence of this.pending.values()) yield { type: 'add', ...sentence };
  }
}
