import { isRecord } from '../../core/index.js';
import {
  acknowledgement,
  stepMatches,
  type BedrockScript,
  type ScriptReply,
  type ScriptStep,
  type ScriptTurn,
} from '../../emulators/index.js';
import type { PageRequests } from './page-requests.js';

export type ScriptFunction = Extract<BedrockScript, (turn: ScriptTurn) => unknown>;

/** A script that asks the person at the page for each move. */
export function personScript(requests: PageRequests): ScriptFunction {
  return ({ text, tools, signal }) => {
    async function move(stop: AbortSignal, results?: unknown[]): Promise<ScriptReply> {
      const answer = await requests.ask({ type: 'move', text, tools, results }, stop);
      const { say, tool, input } = isRecord(answer) ? answer : { say: '', tool: undefined, input: undefined };
      if (typeof tool !== 'string') return { assistant: String(say) };
      return { tools: [{ name: tool, input }], assistant: (next, call) => move(call?.signal ?? stop, next) };
    }
    return move(signal);
  };
}

/** A list of steps as a function. Someone who is trying an agent may take the steps in any order, and again. */
export function stepScript(steps: readonly ScriptStep[]): ScriptFunction {
  let next = 0;
  return (turn) => {
    const step = [...steps.slice(next), ...steps.slice(0, next)].find((each) => stepMatches(each, turn));
    if (step) next = steps.indexOf(step) + 1;
    return step;
  };
}

/** Runs each move of a script through `around`: its answer to a turn, and each answer to tool results. */
export function aroundMoves(
  script: ScriptFunction,
  around: (move: () => Promise<ScriptStep>, signal: AbortSignal) => Promise<ScriptStep>,
): (turn: ScriptTurn) => Promise<ScriptStep> {
  async function run(
    move: () => ReturnType<ScriptFunction> | string | Promise<string | ScriptReply>,
    signal: AbortSignal,
  ): Promise<ScriptStep> {
    const step = await around(async () => {
      const made = await move();
      if (made === undefined) throw new Error('The script has no step for this turn.');
      return typeof made === 'string' ? { assistant: made } : made;
    }, signal);
    const { assistant } = step;
    if (typeof assistant !== 'function') return step;
    return {
      ...step,
      assistant: (results, call) => run(() => assistant(results, call), call?.signal ?? signal),
    };
  }
  return (turn) => run(async () => (await script(turn)) ?? acknowledgement(turn), turn.signal);
}
