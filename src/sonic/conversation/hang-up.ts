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
  /** The latest time for the end, once a tool has ended the conversation. */
  #goodbyeBy = Infinity;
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
  takeInput(turn: Turn | undefined): void {
    this.#lastInput = turn;
    this.#goodbyeBy = Infinity;
    this.#unanswered = 0;
  }

  /** A tool that ends the conversation has succeeded. It does not count if the user has said more since they asked. */
  takeGoodbye(turn: Turn): void {
    const spokeAgain =
      this.#lastInput !== undefined && this.#lastInput !== turn && this.#lastInput.beganAt > turn.beganAt;
    if (!spokeAgain) this.#goodbyeBy = this.#context.now + GOODBYE_MS;
  }

  /** `assistantDone`: the assistant has nothing more to say or do. */
  advance(assistantDone: boolean): void {
    const context = this.#context;
    const { idle } = context.settings;
    const quiet = assistantDone && !this.#userSpeech.mayHaveWords;
    if (this.#goodbyeBy < Infinity) {
      if (quiet || context.reached(this.#goodbyeBy)) this.#hangUp('goodbye');
      return;
    }
    if (!idle) return;
    this.#quietSince = assistantDone && context.link ? Math.min(this.#quietSince, context.now) : Infinity;
    if (!quiet || !context.link) return;
    if (this.#unanswered > idle.times) return this.#hangUp('idle');
    if (!context.reached(this.#quietSince + idle.afterMs)) return;
    const last = ++this.#unanswered > idle.times;
    context.emit({ type: 'idle', last });
    this.#requests.add({
      kind: 'idle',
      turn: this.#turns.create('notice'),
      text: last ? idle.goodbye : idle.prompt,
    });
  }

  #hangUp(ending: 'goodbye' | 'idle'): void {
    this.takeInput(undefined);
    this.#context.effects.push({ type: 'hang-up', ending });
  }
}
