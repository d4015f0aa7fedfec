import { injectedByWording, type InjectedTurn } from './injected.js';
import type { ScriptStep, ScriptTurn } from './script.js';

export interface SpokenReply {
  text: string;
  durationMs: number;
}

const MAX_REMEMBERED = 100;

/** Whether a turn is the session's own, and asks for words that the emulator knows without a script. */
export function isRecoveryTurn({ injected }: ScriptTurn): boolean {
  return injected !== undefined && (injected.kind === 'resume' || 'say' in injected);
}

/** A slow tool's filler, if the turn asks for it. */
export function fillerStep(turn: ScriptTurn): ScriptStep | undefined {
  const injected = injectedOf(turn);
  return injected?.kind === 'filler' ? { assistant: injected.say } : undefined;
}

/** The answer to a notice or an idle prompt that a script function leaves to the emulator. */
export function acknowledgement({ injected }: ScriptTurn): ScriptStep | undefined {
  return injected?.kind === 'notice' || injected?.kind === 'idle' ? { assistant: 'OK.' } : undefined;
}

/**
 * Answers the turns that a client sends to recover on a new stream, so that a script needs no steps for them:
 * a request to go on with a reply that was cut off, a request to say something in place of what a guardrail
 * withheld, and a second try of a turn that got no answer.
 */
export class Recovery {
  readonly #replies: SpokenReply[] = [];
  #unanswered: { turn: ScriptTurn; step: ScriptStep }[] = [];

  spoke(reply: SpokenReply): void {
    if (this.#replies.push(reply) > MAX_REMEMBERED) this.#replies.shift();
  }

  tookStep(turn: ScriptTurn, step: ScriptStep): void {
    if (step.assistant || step.fail || step.tools?.length) this.#unanswered = [];
    else this.#unanswered.push({ turn, step });
  }

  /** A client does not send a turn again that the content filter has refused. */
  expectNoRetry(): void {
    this.#unanswered = [];
  }

  /** The rest of the reply that the turn's history ends in the middle of, if the turn asks for it. */
  resume(turn: ScriptTurn): ScriptStep | undefined {
    if (injectedOf(turn)?.kind !== 'resume') return undefined;
    const { history } = turn;
    const said = history.at(-1)?.role === 'assistant' ? (history.at(-1)?.text ?? '') : '';
    const lengths = this.#replies.map((reply) => lengthSaid(reply.text, said));
    const length = Math.max(...lengths);
    const reply = this.#replies[lengths.lastIndexOf(length)];
    if (!reply) return undefined;
    const assistant = reply.text.slice(length).trim();
    return { assistant, audioMs: Math.ceil((reply.durationMs * assistant.length) / reply.text.length) };
  }

  /** The words that the turn asks for in place of withheld ones, if it does. */
  dictated(turn: ScriptTurn): ScriptStep | undefined {
    const injected = injectedOf(turn);
    return injected?.kind === 'blocked' || injected?.kind === 'masked'
      ? { assistant: injected.say }
      : undefined;
  }

  /** The silent step that an earlier stream took for this same turn, which the client left out of the history. */
  retry(turn: ScriptTurn): ScriptStep | undefined {
    const tried = this.#unanswered.find(
      ({ turn: first }) =>
        first.streamIndex < turn.streamIndex && first.typed === turn.typed && first.text === turn.text,
    );
    const words = turn.text || tried?.step.user;
    if (!tried || typeof words !== 'string') return undefined;
    const last = turn.history.at(-1);
    if (last?.role === 'user' && last.text.endsWith(words)) return undefined;
    tried.turn = turn;
    return tried.step;
  }
}

function injectedOf({ injected, typed, text }: ScriptTurn): InjectedTurn | undefined {
  return injected ?? (typed ? injectedByWording(text) : undefined);
}

/** How many characters of a reply `said` ends in: whole words, and never the last. */
function lengthSaid(reply: string, said: string): number {
  const wordEnds = [...reply.matchAll(/\s+(?=\S)/g)].map(({ index }) => index);
  return wordEnds.findLast((end) => said.endsWith(reply.slice(0, end))) ?? 0;
}
