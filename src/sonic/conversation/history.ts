import { checkHistory, OPENING_MESSAGE, splitUtf8, utf8Length, type Message } from '../../core/index.js';

/** The service takes 200 KB of history. The rest is room for the opening line. */
const MAX_BYTES = 199_000;
const MIN_BYTES = 1000;
const MAX_RESULT_BYTES = 4000;
const CLIPPED = ' (cut short)';

/** Each kind has a budget of its own, so that a long conversation or large results never push out a notice. */
const BUDGET_BYTES = { conversation: MAX_BYTES, notice: 16_000, 'tool-result': 16_000 };
type Budget = keyof typeof BUDGET_BYTES;

/** An entry takes its place when its speaker begins. Its text may come later, through `History.write`. */
export interface HistoryEntry {
  readonly kind: Message['role'] | 'notice' | 'tool-result';
}

interface Text {
  text: string;
  /** Its size in UTF-8, with one byte for the space that may join it to the next. */
  bytes: number;
}

/** The log of a call: what was said, and the notices and tool results that only the model was told. */
export class History {
  /** Oldest first. */
  readonly #log = new Map<HistoryEntry, Text>();
  readonly #bytes: Record<Budget, number> = { conversation: 0, notice: 0, 'tool-result': 0 };
  #sendableBytes = MAX_BYTES;
  /** The entries that no stream is sent, since the service's content filter may be refusing one of them. */
  readonly #withheld = new WeakSet<HistoryEntry>();

  constructor(messages: readonly Message[] = []) {
    for (const { role, text } of merged(checkHistory(messages))) this.add(role, text);
  }

  /** The public view: only what the user and the assistant said. */
  get messages(): Message[] {
    return toMessages([...this.#log].filter(([entry]) => budgetOf(entry) === 'conversation'));
  }

  /** Puts an earlier conversation before the messages so far. Call it before any turn has begun. */
  prepend(earlier: readonly Message[]): void {
    const messages = merged([...earlier, ...this.messages]);
    this.#log.clear();
    this.#bytes.conversation = 0;
    for (const { role, text } of messages) this.add(role, text);
  }

  textOf(entry: HistoryEntry): string {
    return this.#log.get(entry)?.text ?? '';
  }

  add(kind: HistoryEntry['kind'], text = ''): HistoryEntry {
    const entry = { kind };
    this.#log.set(entry, { text: '', bytes: 0 });
    this.write(entry, text);
    return entry;
  }

  /** Replaces an entry's text, and drops the oldest entries that no longer fit beside it. */
  write(entry: HistoryEntry, text: string): void {
    const old = this.#log.get(entry);
    if (!old) return;
    const budget = budgetOf(entry);
    const fitted = fit(entry, text, entry.kind === 'tool-result' ? MAX_RESULT_BYTES : BUDGET_BYTES[budget]);
    this.#log.set(entry, fitted);
    this.#bytes[budget] += fitted.bytes - old.bytes;
    for (const [oldest, { bytes }] of this.#log) {
      if (this.#bytes[budget] <= BUDGET_BYTES[budget]) return;
      if (budgetOf(oldest) !== budget) continue;
      this.#log.delete(oldest);
      this.#bytes[budget] -= bytes;
    }
  }

  /** The history for a new stream, without the entries that it will be sent as turns. */
  forStream(without: readonly HistoryEntry[]): Message[] {
    const log = this.#sendable(without);
    const kept = new Map<HistoryEntry, Text>();
    let leftBytes = this.#sendableBytes;
    for (const budget of ['notice', 'tool-result', 'conversation'] as const) {
      const maxBytes = budget === 'conversation' ? leftBytes : Math.floor(this.#sendableBytes / 4);
      const entries = log.filter(([entry]) => budgetOf(entry) === budget);
      for (const [entry, text] of newest(entries, maxBytes)) {
        kept.set(entry, text);
        leftBytes -= text.bytes;
      }
    }
    const messages = toMessages(
      log.flatMap(([entry]) => (kept.has(entry) ? [[entry, kept.get(entry) as Text]] : [])),
    );
    return messages[0]?.role === 'assistant' ? [OPENING_MESSAGE, ...messages] : messages;
  }

  /** Halves what is sent, after the service refused it. Returns false if there is too little left to halve. */
  shrink(): boolean {
    const bytes = Object.values(this.#bytes).reduce((total, each) => total + each);
    const half = Math.floor(Math.min(bytes, this.#sendableBytes) / 2);
    if (half >= MIN_BYTES) this.#sendableBytes = half;
    return half >= MIN_BYTES;
  }

  /** Keeps this many of the newest exchanges from later streams, and returns their entries. */
  withhold(exchanges: number, without: readonly HistoryEntry[]): HistoryEntry[] {
    const entries = this.#sendable(without).map(([entry]) => entry);
    const starts = entries.flatMap(({ kind }, at) => (kind === 'user' ? at : []));
    const withheld = entries.slice(starts.at(-exchanges) ?? 0);
    for (const entry of withheld) this.#withheld.add(entry);
    return withheld;
  }

  restore(entries: readonly HistoryEntry[]): void {
    for (const entry of entries) this.#withheld.delete(entry);
  }

  #sendable(without: readonly HistoryEntry[]): [HistoryEntry, Text][] {
    return [...this.#log].filter(
      ([entry, { text }]) => text !== '' && !without.includes(entry) && !this.#withheld.has(entry),
    );
  }
}

function budgetOf({ kind }: HistoryEntry): Budget {
  return kind === 'user' || kind === 'assistant' ? 'conversation' : kind;
}

/** Shortens a text that is over the limit by itself. Speech keeps its end, and anything else its start. */
function fit(entry: HistoryEntry, text: string, maxBytes: number): Text {
  const bytes = utf8Length(text) + 1;
  if (bytes <= maxBytes) return { text, bytes };
  const tenths = splitUtf8(text, Math.floor(maxBytes / 10));
  const speech = budgetOf(entry) === 'conversation';
  return fit(entry, speech ? tenths.slice(-9).join('') : tenths.slice(0, 9).join('') + CLIPPED, maxBytes);
}

/** The newest entries that fit. If not even one does, a shortened copy of the last. */
function newest(entries: [HistoryEntry, Text][], maxBytes: number): [HistoryEntry, Text][] {
  let total = 0;
  const firstOver = entries.findLastIndex(([, { bytes }]) => {
    total += bytes;
    return total > maxBytes;
  });
  const last = entries.at(-1);
  if (!last || firstOver < entries.length - 1) return entries.slice(firstOver + 1);
  return [[last[0], fit(last[0], last[1].text, maxBytes)]];
}

/** Notices and tool results go in the user's role, as they did when they were first sent. */
function toMessages(log: [HistoryEntry, Text][]): Message[] {
  return merged(log.map(([{ kind }, { text }]) => ({ role: kind === 'assistant' ? kind : 'user', text })));
}

/** Copies messages, with empty ones dropped and neighbours of one role joined, so that roles alternate. */
function merged(entries: readonly Message[]): Message[] {
  const messages: Message[] = [];
  for (const entry of entries) {
    const text = entry.text.trim();
    const last = messages.at(-1);
    if (text === '') continue;
    if (last?.role === entry.role) last.text += ` ${text}`;
    else messages.push({ role: entry.role, text });
  }
  return messages;
}
