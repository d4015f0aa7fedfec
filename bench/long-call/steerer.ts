import { handoff, tool, type NovaSonicSession, type SessionOptions, type Tool } from 'sonic-hand';
import type { ManualClock } from 'sonic-hand/emulators';
import type { MemoryExchange, MemoryStore } from 'sonic-hand/memory';
import type { Model } from './model.js';
import { inputOf, type Exchange, type Steering } from './plan.js';

/** The frames on each side of a call to `mute` that may go either way. */
const MUTE_MARGIN = 4;

/** The application's side of a steered call: its transfers, its approver, its guardrail and its store. */
export class Steerer {
  readonly problems: string[] = [];
  readonly #plan: Exchange[];
  readonly #clock: ManualClock;
  readonly #model: Model;
  readonly #asked = new Set<number>();
  readonly #granted = new Set<number>();
  readonly #saved = new Map<string, MemoryExchange>();
  #checks = 0;
  #saves = 0;

  constructor(plan: Exchange[], clock: ManualClock, model: Model) {
    this.#plan = plan;
    this.#clock = clock;
    this.#model = model;
  }

  /** The session's options, with `work` as its ordinary tool. `onRun` counts the runs of the others. */
  options(work: Tool, onRun: (input: number) => void): SessionOptions {
    const refund = tool({
      name: 'refund',
      description: 'Refunds',
      approval: true,
      run: (args) => {
        const input = inputOf(args);
        onRun(input);
        if (!this.#granted.has(input)) this.problems.push(`Input ${input}: its tool ran unapproved.`);
        return { done: input };
      },
    });
    const transfer = tool({
      name: 'transfer',
      description: 'Transfers',
      run: (args) => {
        const input = inputOf(args);
        const voice = this.#plan[input]?.steering?.kind === 'handoff' ? 'matthew' : 'nobody';
        onRun(input);
        return handoff({ system: `Agent ${input}.`, voice });
      },
    });
    return {
      tools: [work, refund, transfer],
      approve: ({ input }) => this.#approve(inputOf(input)),
      guardrail: (text, { source }) => this.#check(text, source),
      memory: { store: this.#store(), user: 'caller@example.com' },
    };
  }

  /** Steers at frame `n` of an exchange. Says whether the frame is muted for sure, or may be. */
  steer(session: NovaSonicSession, exchange: Exchange, n: number): 'muted' | 'either' | undefined {
    const { steering, speech, pause } = exchange;
    if (steering?.kind === 'interrupt' && n === speech + Math.floor(steering.at * Math.min(pause, 150)))
      session.interrupt();
    if (steering?.kind !== 'mute' || n < speech) return undefined;
    const fromEdge = Math.min(n - speech, speech + pause - 1 - n);
    session.mute(fromEdge >= MUTE_MARGIN);
    return fromEdge >= 2 * MUTE_MARGIN ? 'muted' : 'either';
  }

  /** Once the session has closed, the store must hold the history's words, and no blocked input. */
  checkMemory({ history }: NovaSonicSession): void {
    const saved = [...this.#saved.values()].flatMap(({ messages }) => messages);
    for (const role of ['user', 'assistant']) {
      // Turns that overlap are saved in the order in which they end, so the order may differ.
      const [stored = [], kept = []] = [saved, history].map((messages) =>
        messages.flatMap((message) => (message.role === role ? message.text.split(' ') : [])).sort(),
      );
      const at = [...kept, undefined].findIndex((word, index) => word !== stored[index]);
      if (at >= 0) this.problems.push(`The store has ${stored[at]} where the history has ${kept[at]}.`);
      const blocked = role === 'user' && kept.find((word) => this.#inputRuling(word));
      if (blocked) this.problems.push(`Input ${blocked} was blocked, but is in the history.`);
    }
  }

  async #approve(input: number): Promise<boolean> {
    const { kind, at } = this.#plan[input]?.steering as Steering;
    if (this.#asked.has(input)) this.problems.push(`Input ${input}: approval was asked for twice.`);
    this.#asked.add(input);
    // The late approver says yes, but after the limit of 60 s.
    await this.#sleep(kind === 'approval late' ? 61_000 : at * at * 55_000);
    if (kind === 'approval throws') throw new Error('The approver is down.');
    if (kind === 'approval granted') this.#granted.add(input);
    return kind !== 'approval refused';
  }

  async #check(text: string, source: 'input' | 'output'): Promise<boolean> {
    const ruling = text
      .split(' ')
      .map((word) => (source === 'input' ? this.#inputRuling(word) : this.#model.banned.get(word)))
      .find(Boolean);
    // The delays differ, so that verdicts come out of order. The late check says yes, but after the limit of 5 s.
    await this.#sleep(ruling === 'output late' ? 6000 : ([20, 150, 1500, 0, 400][this.#checks++ % 5] ?? 0));
    if (ruling?.endsWith('throws')) throw new Error('The guardrail is down.');
    return !ruling?.endsWith('blocked');
  }

  #inputRuling(word: string): Steering['kind'] | undefined {
    const kind = this.#plan[Number(word)]?.steering?.kind;
    return kind?.startsWith('input') ? kind : undefined;
  }

  /** A slow store that fails now and then, before or after it has saved. */
  #store(): MemoryStore {
    return {
      load: () => Promise.resolve({ messages: [] }),
      forget: () => Promise.resolve(this.#saved.clear()),
      append: async (_, exchange) => {
        const turn = ++this.#saves % 12;
        await this.#sleep(200);
        if (turn !== 3) this.#saved.set(exchange.id, exchange);
        if (turn === 3 || turn === 9) throw new Error('The store is down.');
      },
    };
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.#clock.after(ms, resolve));
  }
}
