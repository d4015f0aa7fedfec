// The scripts that the explorer runs: every order of actions, each before, during or after the reply to the last.
import type { Temper } from './model.js';

/** `pair` calls two tools in one turn. `speak` is a barge-in when it comes during a reply. */
const INPUTS = [
  'ask',
  'type',
  'speak',
  'notify',
  'quick',
  'pair',
  'slow',
  'approval',
  'handoff',
  'block',
] as const;
const CONTROLS = ['interrupt', 'update', 'rotation', 'fault'] as const;
const DELAYS_MS = [100, 400, 500, 900, 3000];
const REPLY_MS = 1200;

export type Action =
  (typeof INPUTS)[number] | (typeof CONTROLS)[number] | 'finish' | 'ask slow' | 'ask aloud';

/** A number in `steps` is a wait in milliseconds. A script that has no `finish` gets one at its end. */
export interface Script {
  temper: Temper;
  delayMs: number;
  steps: (Action | number)[];
}

/** The choices at each place of a script. It begins with an input, since the others need something to overlap. */
function choices(depth: number): (readonly Action[])[] {
  const any = [...INPUTS, ...CONTROLS];
  return Array.from({ length: depth }, (_, at) =>
    at === 0 ? INPUTS : at < depth - 1 ? any : [...any, 'finish'],
  );
}

export function countScripts(depth: number): number {
  return choices(depth).reduce((count, { length }) => count * length, 3 ** (depth - 1));
}

/**
 * The script of this number. Its delay, and the moments within "before", "during" and "after", follow from `seed`.
 * The numbers go through every order of actions before any order comes again with other timings.
 */
export function scriptAt(temper: Temper, depth: number, index: number, seed = 0): Script {
  const random = randomFrom(index * 31 + temper.length + seed * 7919);
  const timings = 3 ** (depth - 1);
  const orders = countScripts(depth) / timings;
  const order = index % orders;
  let timing = Math.floor(index / orders) + randomFrom(order + temper.length)(timings);
  let rest = order;
  const pick = <T>(from: readonly T[]): T => {
    const picked = from[rest % from.length] as T;
    rest = Math.floor(rest / from.length);
    return picked;
  };
  const delayMs = DELAYS_MS[random(DELAYS_MS.length)] as number;
  const steps: Script['steps'] = [];
  let replyAt = 0;
  for (const [at, actions] of choices(depth).entries()) {
    const waits = [random(replyAt), replyAt + random(REPLY_MS), replyAt + REPLY_MS + random(4500)];
    const waitMs = at > 0 ? (waits[timing % 3] as number) : 0;
    if (at > 0) timing = Math.floor(timing / 3);
    const action = pick(actions);
    if (at > 0) steps.push(waitMs);
    steps.push(action === 'ask' && random(3) === 0 ? 'ask aloud' : action);
    replyAt = replyTime(action, delayMs) ?? Math.max(replyAt - waitMs, 200);
  }
  return { temper, delayMs, steps };
}

/** When an input's answer would begin if nothing overlapped it. */
function replyTime(action: Action, delayMs: number): number | undefined {
  const toolMs = { quick: 0, handoff: 0, pair: 400, approval: 1500, slow: 3000 }[action as string];
  if (toolMs !== undefined) return 2 * delayMs + toolMs;
  return (INPUTS as readonly Action[]).includes(action)
    ? delayMs + (action === 'speak' ? 320 : 0)
    : undefined;
}

/** Seeded whole numbers below a limit, by Knuth's multiplicative hash. */
export function randomFrom(seed: number): (below: number) => number {
  let state = seed;
  return (below) => {
    state = Math.imul(state ^ (state >>> 15), 2654435761) + 12345;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}
