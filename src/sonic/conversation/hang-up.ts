import type { Requests } from './requests.js';
import type { StepContext } from './step.js';
import { GOODBYE_MS } from './timeouts.js';
import type { Turn, Turns } from './turn.js';
import type { UserSpeech } from './user-speech.js';

/** Ends the call after a tool's goodbye, or after prompting a user who has gone quiet. Only words call either off. */
export class HangUp {
  readonly #context: StepContext;
  readonly #turns: Turns;
  readonly #requests: Requests;
  readonly #userSpeech: UserSpeech;
  #lastInput: Turn | undefined;
  /** Set once the agent has been told to say goodbye. */
  #goodbye: { ending: 'goodbye' | 'idle'; since: number } | undefined;
  #quietSince = Infinity;
  /** How many idle prompts, the goodbye included, have had no answer. */
  #unanswered = 0;

  constructor(context: StepContext, turns: Turns, requests: Requests, userSpeech: UserSpeech) {
    this.#context = context;
    this.#turns = turns;
    this.#requests = requests;
    this.#userSpeech = userSpeech;
  }

  /** The user has spoken words, or typed. */
  takeInput(turn: Turn): void {
    this.#lastInput = turn;
    this.#goodbye = undefined;
    this.#unanswered = 0;
  }

  /** A tool that ends the conversation has succeeded. It does not count if the user has said more since they asked. */
  takeGoodbye(turn: Turn): void {
    const spokeAgain =
      this.#lastInput !== undefined && this.#lastInput !== turn && this.#lastInput.beganAt > turn.beganAt;
    if (!spokeAgain) this.#goodbye = { ending: 'goodbye', since: this.#context.now };
  }

  /** `assistantDone`: the assistant has nothing more to say or do. */
  advance(assistantDone: boolean): void {
    const context = this.#context;
    const { idle } = context.settings;
    const { mayHaveWords, busy } = this.#userSpeech;
    if (this.#goodbye) {
      const { ending, since } = this.#goodbye;
      this.#quietSince = Infinity;
      const late = context.reached(since + (mayHaveWords ? 2 : 1) * GOODBYE_MS);
      if (!late && (busy || !assistantDone)) return;
      this.#goodbye = undefined;
      return void context.effects.push({ type: 'hang-up', ending });
    }
    this.#quietSince = assistantDone && context.link ? Math.min(this.#quietSince, context.now) : Infinity;
    if (!idle || mayHaveWords || !context.reached(this.#quietSince + idle.afterMs)) return;
    const last = ++this.#unanswered > idle.times;
    if (last) this.#goodbye = { ending: 'idle', since: context.now };
    context.emit({ type: 'idle', last });
    this.#requests.add({
      kind: 'idle',
      turn: this.#turns.create('notice'),
      text: last ? idle.goodbye : idle.prompt,
    });
  }
}
