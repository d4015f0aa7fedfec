import { isRecord, SonicHandError } from '../../../core/index.js';
import { ServiceError } from '../errors.js';
import { streamFault, type BedrockFault } from '../faults.js';
import { INJECTED_KINDS, type InjectedTurn } from './injected.js';
import type { BedrockMessage, BedrockSetup, BedrockTool } from './received.js';
import { acknowledgement, fillerStep, Recovery } from './recovery.js';

/** A call that the scripted model makes. */
export interface ScriptToolCall {
  /** The tool. It need not be on offer, so that a made-up call can be tested; see `verify`. */
  name: string;
  /** Its arguments, sent as JSON. Default: `{}`. */
  input?: unknown;
}

/** What the emulator passes to a function that may take its time. */
export interface ScriptContext {
  /**
   * Aborted if the user speaks or types, or the stream ends, while the function is still pending. Its result
   * or rejection is then dropped.
   */
  signal: AbortSignal;
}

/** What the scripted model does: call tools, then speak. With neither, it stays silent. */
export interface ScriptReply {
  /** Calls that are all made at once. The assistant speaks when each has its result. */
  tools?: readonly ScriptToolCall[];
  /**
   * What it says. A function gets the results in the order of `tools`, and may ask for more calls. The emulator
   * always gives it a `context`, which your own code may leave out when it calls the function.
   */
  assistant?:
    | string
    | ((
        results: Record<string, unknown>[],
        context?: ScriptContext,
      ) => string | ScriptReply | Promise<string | ScriptReply>);
  /** How long the speech lasts. Default: `msPerCharacter` for each character. With `speak` it is ignored. */
  audioMs?: number;
  /** Breaks the stream in place of a reply. */
  fail?: BedrockFault;
}

/** One exchange: a turn of the user's, and the reply. */
export interface ScriptStep extends ScriptReply {
  /**
   * What a typed turn must be or match. For speech a string is the transcript, or with `listen` what must be
   * heard, letter case and punctuation aside. Default: any turn.
   */
  user?: string | RegExp;
  /** Takes only a turn of the session's own, of this kind. Default: any turn. */
  injected?: InjectedTurn['kind'];
}

/** A turn of the user's or of the session's own, as a script function sees it. */
export interface ScriptTurn extends ScriptContext, Pick<BedrockSetup, 'system' | 'tools' | 'toolChoice'> {
  /** What was typed or heard. Without `listen` it is empty for speech. */
  text: string;
  /** Whether it was typed, not spoken. */
  typed: boolean;
  /**
   * Set when the session sent the turn by itself, and absent for the user's words. If the function returns
   * `undefined`, the emulator answers every kind but `result` and `handoff`.
   */
  injected?: InjectedTurn;
  /** How long the speech lasted; 0 for a typed turn. */
  speechMs: number;
  /** The history that the client sent, and what has been said on this stream since. */
  history: BedrockMessage[];
  /** The stream's place in `streams`. */
  streamIndex: number;
}

/** Steps to take in order, or a function that makes a step for each turn and refuses one with `undefined`. */
export type BedrockScript =
  readonly ScriptStep[] | ((turn: ScriptTurn) => ScriptStep | undefined | Promise<ScriptStep | undefined>);

/** Told of each call that a script makes, and of the tools that the client offered. */
export type OnToolCall = (name: string, offered: readonly { name: string }[]) => void;

/** A step that a stream has taken. */
export interface Claim {
  step: ScriptStep;
  /** Makes it the next step again, as its stream ended before answering. */
  giveBack?: () => void;
}

/** Only a pattern that takes any text, such as `/./`, matches this. */
const OTHER_TURN = { text: 'x', typed: true };
const STEP_KEYS = ['user', 'injected', 'tools', 'assistant', 'audioMs', 'fail'];

/** Hands out the steps of one script to all the streams of an emulator. */
export class Script {
  readonly recovery = new Recovery();
  readonly #source: BedrockScript;
  readonly #taken = new Set<number>();

  constructor(source: BedrockScript = echo) {
    if (typeof source !== 'function') {
      if (!Array.isArray(source)) throw badScript('script must be an array of steps, or a function.');
      source.forEach(checkStep);
    }
    this.#source = source;
  }

  get unused(): ScriptStep[] {
    return typeof this.#source === 'function' ? [] : this.#source.filter((_, at) => !this.#taken.has(at));
  }

  async claim(turn: ScriptTurn): Promise<Claim> {
    const rest = this.recovery.resume(turn) ?? this.recovery.dictated(turn);
    if (typeof this.#source === 'function') {
      const step =
        this.#source === echo && rest
          ? rest
          : ((await this.#source(turn)) ?? rest ?? fillerStep(turn) ?? acknowledgement(turn));
      if (!step) throw unexpected(turn, 'the script function returned no step');
      checkStep(step);
      return { step };
    }
    const at = this.#source.findIndex((_, index) => !this.#taken.has(index));
    const step = this.#source[at];
    const recovery = rest ?? this.recovery.retry(turn);
    if (recovery && !(step && namesTurn(step, turn, recovery))) return { step: recovery };
    const filler = fillerStep(turn);
    if (filler && !(step && stepMatches(step, turn))) return { step: filler };
    if (!step) throw unexpected(turn, 'the script has no step left');
    if (!stepMatches(step, turn)) throw unexpected(turn, `step ${at + 1} expects ${describeStep(step)}`);
    this.#taken.add(at);
    this.recovery.tookStep(turn, step);
    return { step, giveBack: () => this.#taken.delete(at) };
  }
}

export function describeStep({ user, injected }: ScriptStep): string {
  if (injected) return `the session's ${injected} turn`;
  return typeof user === 'string' ? JSON.stringify(user) : String(user ?? 'any turn');
}

function badScript(message: string): SonicHandError {
  return new SonicHandError('invalid_argument', message);
}

function checkStep(step: ScriptStep): void {
  if (typeof step !== 'object' || !step) throw badScript('A step must be an object, such as { assistant }.');
  const unknown = Object.keys(step).find((key) => !STEP_KEYS.includes(key));
  if (unknown) throw badScript(`A script step has no key "${unknown}". Use: ${STEP_KEYS.join(', ')}.`);
  const { tools = [] } = step;
  if (!Array.isArray(tools) || !tools.every((call) => isRecord(call) && typeof call.name === 'string')) {
    throw badScript("A step's tools must be an array of { name, input }.");
  }
  if (step.injected !== undefined && !INJECTED_KINDS.includes(step.injected)) {
    throw badScript(`A step's injected must be one of: ${INJECTED_KINDS.join(', ')}.`);
  }
  if (step.fail) streamFault(step.fail);
}

export function stepMatches(
  { user, injected: kind }: ScriptStep,
  { text, typed, injected }: Pick<ScriptTurn, 'text' | 'typed' | 'injected'>,
): boolean {
  if (kind && kind !== injected?.kind) return false;
  if (user === undefined) return true;
  if (typeof user !== 'string') return text.search(user) >= 0;
  const letters = (said: string): string => said.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  return typed ? text === user : text === '' || letters(text) === letters(user);
}

/** Whether a step was written for a turn that `recovery` would otherwise answer. One that takes any turn was not. */
function namesTurn(step: ScriptStep, turn: ScriptTurn, recovery: ScriptStep): boolean {
  if (step.injected) return stepMatches(step, turn);
  if (step.user === undefined) return false;
  return turn.text === ''
    ? step.user === recovery.user
    : stepMatches(step, turn) && !stepMatches(step, OTHER_TURN);
}

function unexpected({ text, typed }: ScriptTurn, reason: string): ServiceError {
  const turn = typed ? `the typed turn ${JSON.stringify(text)}` : `speech${text && ` ("${text}")`}`;
  return new ServiceError('ValidationException', `The Bedrock emulator got ${turn}, but ${reason}.`);
}

/** The tools of which the model must call one. There are none if it may choose. */
export function forcedTools({ tools, toolChoice }: ScriptTurn): BedrockTool[] {
  return tools.filter(({ name }) =>
    typeof toolChoice === 'string' ? toolChoice === 'any' : name === toolChoice.name,
  );
}

/** The model with no script: it passes the user's words to a forced tool, or says them back. */
export function echo(turn: ScriptTurn): ScriptStep {
  const user = turn.text || `(${turn.speechMs} ms of speech)`;
  const [tool] = forcedTools(turn);
  if (!tool) return { user, assistant: `You said ${user}` };

  const { properties } = tool.inputSchema;
  const parameters = Object.entries(isRecord(properties) ? properties : {});
  const [key] = parameters.find(([, schema]) => isRecord(schema) && schema.type === 'string') ?? [];
  return { user, tools: [{ name: tool.name, input: key ? { [key]: user } : {} }], assistant: 'OK.' };
}
