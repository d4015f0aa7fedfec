import type { BedrockStream, ManualClock, ScriptStep, ScriptTurn } from 'sonic-hand/emulators';
import { inputOf, toolOf, type Exchange, type Steering } from './plan.js';

export const MS_PER_CHARACTER = 60;
const LATE_MS = 12_000;

/** Three quiet samples mark each frame with its number and its utterance. */
export function mark(samples: Int16Array, frame: number, utterance: number | undefined): void {
  samples.set([1 + (frame % 200), Math.floor(frame / 200) % 200, Math.floor(frame / 40_000)]);
  if (utterance !== undefined) samples[3] = utterance + 1;
}

/** The emulator's side of the call. No word is ever planned twice, so each can be traced to its input. */
export class Model {
  readonly frameArrived: Uint8Array;
  /** For each input, whether its tool's result reached the model: as a result, as text, or in a history. */
  readonly gotResult: Uint8Array;
  /** The replies that have been planned and not yet checked. A filler has no `input`. */
  readonly replies: { input: number | undefined; words: string[] }[] = [];
  /** The words that the guardrail must not pass, and how it treats each. */
  readonly banned = new Map<string, Steering['kind']>();
  /** The system prompts under which the model has been given a turn. */
  readonly prompted = new Set<string | undefined>();
  readonly #plan: Exchange[];
  readonly #clock: ManualClock;
  /** For each open stream, the utterances that it has received and not yet taken as turns. */
  readonly #utterances = new Map<number, { waiting: number[]; last: number }>();
  #firstOpen = 0;
  #words = 0;
  /** The first word of the latest reply. */
  #latest = '';

  constructor(plan: Exchange[], clock: ManualClock) {
    this.#plan = plan;
    this.#clock = clock;
    this.frameArrived = new Uint8Array(plan.reduce((sum, { speech, pause }) => sum + speech + pause, 0));
    this.gotResult = new Uint8Array(plan.length);
  }

  /** Reads the marks in what the streams have recorded, and drops the records so that they take no memory. */
  read(streams: readonly BedrockStream[]): void {
    for (const stream of streams.slice(this.#firstOpen)) {
      const record = stream as unknown as { chunks: Int16Array[]; events: unknown[]; history: unknown[] };
      const heard = this.#utterances.get(stream.index) ?? { waiting: [], last: 0 };
      this.#utterances.set(stream.index, heard);
      record.events.length = 0;
      for (const [low = 0, middle = 0, high = 0, utterance = 0] of record.chunks.splice(0)) {
        if (low > 0) this.frameArrived[low - 1 + middle * 200 + high * 40_000] = 1;
        if (utterance > 0 && utterance !== heard.last) heard.waiting.push(utterance - 1);
        heard.last = utterance || heard.last;
      }
      if (!stream.ending || stream.index !== this.#firstOpen) continue;
      for (const [, input] of JSON.stringify(record.history).matchAll(/done\\":(\d+)/g))
        this.gotResult[Number(input)] = 1;
      record.history = [];
      this.#utterances.delete(stream.index);
      this.#firstOpen++;
    }
  }

  /** A request to resume gets no step, so the emulator goes on with the reply by itself. */
  async answer(turn: ScriptTurn): Promise<ScriptStep | undefined> {
    const { typed, text, history, injected, streamIndex, system } = turn;
    this.prompted.add(system);
    if (injected?.kind === 'resume') return undefined;
    if (injected?.kind === 'result')
      return { assistant: this.#answerResult(inputOf(injected.input), injected.result) };
    if (injected?.kind === 'handoff')
      return { assistant: this.#say(Number(/\d+/.exec(system ?? '')?.[0]), [3]) };
    if (injected) return { assistant: this.#say(undefined, [2]) };

    const input = typed ? Number(text) : (this.#utterances.get(streamIndex)?.waiting.shift() ?? NaN);
    const exchange = this.#plan[input] as Exchange;
    const { model, sentences } = exchange;
    const name = toolOf(exchange);
    const user = String(input);
    if (model === 'silent') return { user };
    if (name) {
      const assistant = (results: unknown[]): string => this.#answerResult(input, results[0]);
      return { user, tools: [{ name, input: { input } }], assistant };
    }
    // An earlier reply that is still unsaid is said now, usually joined to this one. If this one came 12 s
    // after it, the wire would show a whole answer and then silence, and no client could know that more was owed.
    const joined = !history.some((message) => message.text.includes(this.#latest));
    const assistant = async (): Promise<string> => {
      if (model === 'late' && !joined)
        await new Promise<void>((resolve) => this.#clock.after(LATE_MS, resolve));
      return this.#say(input, sentences);
    };
    return Promise.resolve({ user, assistant });
  }

  #answerResult(input: number, result: unknown): string {
    if (JSON.stringify(result).includes('"blocked"')) return this.#say(undefined, [2]);
    this.gotResult[input] = 1;
    return this.#say(input, (this.#plan[input] as Exchange).sentences);
  }

  #say(input: number | undefined, sentences: number[]): string {
    const word = (last: boolean): string =>
      `${(this.#words++).toString(36).padStart(4, '0')}${last ? '.' : ','}`;
    const sentence = (length: number): string[] => Array.from({ length }, (_, at) => word(at === length - 1));
    const said = sentences.map(sentence);
    const steering = this.#plan[input ?? -1]?.steering;
    if (steering?.kind.startsWith('output')) {
      // A banned sentence is long, so that its audio cannot hide in the allowance for a cut.
      const banned = sentence(8);
      for (const each of banned) this.banned.set(each, steering.kind);
      said.splice(Math.floor(steering.at * (said.length + 1)), 0, banned);
    }
    const words = said.flat();
    this.replies.push({ input, words });
    this.#latest = words[0] ?? '';
    return words.join(' ');
  }
}
