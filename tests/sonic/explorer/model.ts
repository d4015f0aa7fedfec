// A model that reacts to what it is sent, behind a client with no socket. Every reply names the input that caused it.
import type { SessionOptions } from '../../../src/entries/index.js';
import type { ManualClock } from '../../../src/emulators/manual-clock.js';

/** Nobody has published what the service does when inputs overlap, so each temper is one thing that it might do. */
export const TEMPERS = [
  /** It answers every input in order, and reports a barge-in at once. The other tempers differ from this one. */
  'in order',
  /** Newer input cancels an answer that has not begun. */
  'drops',
  /** Newer text also ends a reply that has begun, with no marker. */
  'abandons',
  /** Text is no barge-in, so a reply goes on to its end. */
  'talks on',
  'late barge-in',
  'ignores results',
  'answers each result',
  /** It says "Let me check" just after a tool call. */
  'remarks',
  /** The content filter ends the stream for a `block` turn, wherever it stands, and for every filler. */
  'filters',
] as const;
export type Temper = (typeof TEMPERS)[number];

export const RATE = 8000;
export const PIECE_MS = 480;
/** Speech is a level: this much more than the number of its question. */
export const SPEECH_LEVEL = 2000;
const SECOND_PIECE_MS = 200;
const FINAL_LAG_MS = 200;
const TOOLS: Record<string, string[] | undefined> = {
  quick: ['quick'],
  pair: ['short', 'long'],
  slow: ['slow'],
  approval: ['approval'],
  handoff: ['handoff'],
};

interface Job {
  readyAt: number;
  /** Whether it answers the user's text or speech, and not a result. */
  input: boolean;
  run(): void;
}

interface Body {
  role?: string;
  interactive?: boolean;
  content?: string;
  toolResultInputConfiguration?: { toolUseId: string };
}

const audioEvents: Buffer[] = [];

function audioEvent(level: number): Buffer {
  const content = (): string =>
    Buffer.from(new Int16Array((RATE * PIECE_MS) / 1000).fill(level).buffer).toString('base64');
  return (audioEvents[level] ??= Buffer.from(
    JSON.stringify({ event: { audioOutput: { content: content() } } }),
  ));
}

export class Model {
  /** Every piece's text. Its audio is a level, one more than its index here. */
  readonly pieces: string[] = [];
  /** The questions that came as a turn or in a history, and how often as a turn. */
  readonly asked = new Map<string, number>();
  readonly log: string[] = [];
  readonly streams: Stream[] = [];
  /** The longest time for which nothing but silence crossed the wire. */
  longestLullMs = 0;
  /** The tag of the latest reply, for a request to go on with it. */
  lastTag = 'X0';
  #activeAt = 0;

  constructor(
    readonly temper: Temper,
    readonly delayMs: number,
    readonly clock: ManualClock,
  ) {}

  get client(): SessionOptions['client'] {
    const credentials = { accessKeyId: 'none', secretAccessKey: 'none' };
    const config = { region: () => 'us-east-1', credentials: () => credentials };
    const send = (command: { input: { body: never } }, { abortSignal }: { abortSignal: AbortSignal }) => {
      const stream = new Stream(this, command.input.body, abortSignal);
      this.streams.push(stream);
      return Promise.resolve({ body: stream.output() });
    };
    return { config, send } as never;
  }

  get live(): Stream | undefined {
    return this.streams.findLast(({ ended }) => !ended);
  }

  note(what: string): void {
    const now = this.clock.now();
    this.longestLullMs = Math.max(this.longestLullMs, now - this.#activeAt);
    this.#activeAt = now;
    this.log.push(`${now} ${what}`);
  }
}

class Stream {
  ended = false;
  /** Whether the client closed it while it still had something to say. */
  cutShort = false;
  readonly #model: Model;
  readonly #timers = new Set<() => void>();
  readonly #out: (Buffer | Error)[] = [];
  #wake = (): void => {};
  #block: Body = {};
  #system = '';
  #jobs: Job[] = [];
  #speaking: { timers: (() => void)[]; unconfirmed: string[] } | undefined;
  #utterance = 0;
  #audioMs = 0;
  #calls = new Map<string, string>();
  #ids = 0;

  constructor(model: Model, input: AsyncIterable<{ chunk: { bytes: Buffer } }>, signal: AbortSignal) {
    this.#model = model;
    signal.addEventListener('abort', () => this.end());
    void (async () => {
      for await (const { chunk } of input) {
        const { event } = JSON.parse(chunk.bytes.toString()) as { event: Record<string, Body> };
        for (const name in event) if (!this.ended) this.#take(name, event[name] as Body);
      }
    })();
  }

  async *output(): AsyncGenerator<{ chunk: { bytes: Buffer } }> {
    while (!this.ended || this.#out.length > 0) {
      const next = this.#out.shift();
      if (next instanceof Error) throw next;
      if (next) yield { chunk: { bytes: next } };
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  end(message?: string): void {
    if (this.ended) return;
    this.#model.note(`stream ends: ${message ?? 'closed'}`);
    if (message) this.#out.push(Object.assign(new Error(message), { name: 'ValidationException' }));
    this.ended = true;
    for (const cancel of this.#timers) cancel();
    this.#wake();
  }

  send(name: string, body: object = {}): void {
    if (!this.ended) this.#out.push(Buffer.from(JSON.stringify({ event: { [name]: body } })));
    this.#wake();
  }

  #take(name: string, body: Body): void {
    const { content = '' } = body;
    if (name === 'contentStart') this.#block = body;
    if (name === 'promptStart') this.send('usageEvent', { details: { total: {} } });
    if (name === 'audioInput') this.#hear(Buffer.from(content, 'base64'));
    if (name === 'toolResult') this.#takeResult(this.#block.toolResultInputConfiguration?.toolUseId ?? '');
    if (name === 'textInput' && this.#block.interactive) this.#read(content);
    else if (name === 'textInput' && this.#block.role === 'SYSTEM') this.#system = content;
    else if (name === 'textInput') this.#recall(content);
    if (name !== 'sessionEnd') return;
    this.cutShort = this.#jobs.length > 0;
    this.send('completionEnd');
    this.end();
  }

  #recall(text: string): void {
    const { asked, temper } = this.#model;
    for (const [question] of text.matchAll(/Q\d/g)) asked.set(question, asked.get(question) ?? 0);
    if (temper === 'filters' && /Q\d block/.test(text)) this.#after(100, () => this.#filter());
  }

  #hear(audio: Buffer): void {
    const level = audio.readInt16LE(0);
    const offsets = { inputAudioOffsetMs: this.#audioMs, inputAudioDetectionOffsetMs: this.#audioMs };
    this.#audioMs += (audio.length * 500) / RATE;
    if (level === this.#utterance) return;
    const ended = this.#utterance;
    if (ended) {
      const text = `Q${ended - SPEECH_LEVEL} speak`;
      this.#model.note(`hears ${text}`);
      this.send('userSpeechEnd', offsets);
      this.#text(text, 'USER');
      this.#queueAnswer(text);
    }
    this.#utterance = level;
    if (!level) return this.#work();
    this.send('userSpeechStart', offsets);
    this.#bargeIn();
  }

  #read(text: string): void {
    const { temper } = this.#model;
    this.#model.note(`reads ${text}`);
    if (temper === 'abandons') this.#stopSpeaking();
    else if (temper !== 'talks on') this.#bargeIn();
    this.#queueAnswer(text);
  }

  #queueAnswer(text: string): void {
    const { temper, asked } = this.#model;
    const question = /^Q\d/.exec(text)?.[0];
    if (question) asked.set(question, (asked.get(question) ?? 0) + 1);
    if (temper === 'drops' || temper === 'abandons') this.#jobs = this.#jobs.filter(({ input }) => !input);
    this.#queue(true, () => this.#answer(text));
  }

  #answer(text: string): void {
    const [, number, action = ''] = /^Q(\d) (\w+)/.exec(text) ?? [];
    const filler = text.includes('still working');
    const [, tool, late] = /tool (\w+) with {"q":(\d)} has finished/.exec(text) ?? [];
    if (this.#model.temper === 'filters' && (filler || action === 'block')) return this.#filter();
    // After a fault a model may well make the call again, though it is told the result.
    if (tool === 'slow' && late) return this.#call([tool], late);
    if (late) return this.#speak(`A${late}`);
    if (text.includes('passed to you')) return this.#speak(`A${this.#system.at(-1)}`);
    if (text.includes('cut off')) return this.#speak(this.#model.lastTag);
    if (!number) return this.#speak(filler ? 'F0' : 'B0');
    const tools = TOOLS[action];
    if (tools) this.#call(tools, number);
    else this.#speak(`A${number}`);
  }

  #call(tools: string[], number: string): void {
    for (const toolName of tools) {
      const toolUseId = `call-${this.#ids++}`;
      this.#calls.set(toolUseId, number);
      this.#model.note(`calls ${toolName} for Q${number}`);
      this.send('toolUse', { toolName, toolUseId, content: `{"q":${number}}` });
    }
    if (this.#model.temper !== 'remarks') return;
    this.#jobs.unshift({ readyAt: this.#model.clock.now() + 50, input: false, run: () => this.#speak('R0') });
    this.#after(50, () => this.#work());
  }

  #takeResult(id: string): void {
    const { temper } = this.#model;
    const number = this.#calls.get(id);
    this.#model.note(`has a result for Q${number}`);
    if (!this.#calls.delete(id)) return this.end('Invalid input request: unknown toolUseId');
    const last = ![...this.#calls.values()].includes(number ?? '');
    if (temper === 'ignores results' || !(last || temper === 'answers each result')) return;
    this.#queue(false, () => this.#speak(`${last ? 'A' : 'P'}${number}`));
  }

  #queue(input: boolean, run: () => void): void {
    const { clock, delayMs } = this.#model;
    this.#jobs.push({ readyAt: clock.now() + delayMs, input, run });
    this.#after(delayMs, () => this.#work());
  }

  /** The model does one thing at a time, and waits while anybody speaks. */
  #work(): void {
    while (!this.#speaking && !this.#utterance && !this.ended) {
      if ((this.#jobs[0]?.readyAt ?? Infinity) > this.#model.clock.now()) return;
      this.#jobs.shift()?.run();
    }
  }

  /** `A` answers a question, `P` part of one; `F` is a filler, `R` a remark, and `B` stands in for blocked words. */
  #speak(tag: string): void {
    const { pieces } = this.#model;
    const unconfirmed: string[] = [];
    const say = (stopReason: string): void => {
      const text = `${tag}${pieces.length.toString(36)} ${pieces.length.toString(36).padStart(4, 'w')}.`;
      const level = pieces.push(text);
      unconfirmed.push(text);
      this.#model.note(`says ${text}`);
      this.#text(text, 'ASSISTANT', 'SPECULATIVE');
      this.#out.push(audioEvent(level));
      this.send('contentEnd', { type: 'AUDIO', stopReason });
    };
    const confirm = (): void => this.#text(unconfirmed.shift() ?? '', 'ASSISTANT');
    const timers = [
      this.#after(SECOND_PIECE_MS, () => say('END_TURN')),
      this.#after(PIECE_MS + FINAL_LAG_MS, confirm),
      this.#after(2 * PIECE_MS + FINAL_LAG_MS, () => {
        confirm();
        this.#stopSpeaking();
        this.#work();
      }),
    ];
    this.#speaking = { timers, unconfirmed };
    this.#model.lastTag = tag;
    say('PARTIAL_TURN');
  }

  #bargeIn(): void {
    const speaking = this.#speaking;
    const report = (): void => {
      if (!speaking || speaking !== this.#speaking) return;
      this.#model.note('reports a barge-in');
      this.#text('{ "interrupted" : true }', 'ASSISTANT', 'FINAL', 'INTERRUPTED');
      this.#text(speaking.unconfirmed[0] ?? '', 'ASSISTANT', 'FINAL', 'PARTIAL_TURN');
      this.#stopSpeaking();
      this.#after(0, () => this.#work());
    };
    if (this.#model.temper === 'late barge-in') this.#after(700, report);
    else report();
  }

  #stopSpeaking(): void {
    for (const cancel of this.#speaking?.timers ?? []) cancel();
    this.#speaking = undefined;
  }

  #filter(): void {
    this.end('This request has been blocked by our content filters.');
  }

  #text(content: string, role: string, generationStage = 'FINAL', stopReason = 'END_TURN'): void {
    const contentId = `block-${this.#ids++}`;
    const additionalModelFields = `{"generationStage":"${generationStage}"}`;
    this.send('contentStart', { contentId, type: 'TEXT', role, additionalModelFields });
    this.send('textOutput', { contentId, content });
    this.send('contentEnd', { contentId, type: 'TEXT', stopReason });
  }

  #after(delayMs: number, callback: () => void): () => void {
    const cancel = this.#model.clock.after(delayMs, callback);
    this.#timers.add(cancel);
    return cancel;
  }
}
