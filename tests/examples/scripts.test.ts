import type { InjectedTurn, ScriptTurn } from 'sonic-hand/emulators';
import { expect, it } from 'vitest';
import { script as guide } from '../../examples/guide/script.js';
import { script as kitchen } from '../../examples/kitchen/script.js';
import { script as phoneLine } from '../../examples/phone-line/script.js';
import { script as supportLine } from '../../examples/support-line/script.js';

const SCRIPTS = { guide, kitchen, phoneLine, supportLine };

/** Its text would end the call if a script took it for the user's. */
function turn(injected: InjectedTurn): ScriptTurn {
  const setup = { system: '', tools: [], toolChoice: 'auto' as const, history: [], streamIndex: 1 };
  return { ...setup, text: 'bye', typed: true, speechMs: 0, signal: new AbortController().signal, injected };
}

it.each([
  ['guide', 'fingerspell', { text: 'hi' }, { signed: 'HI' }, 'That was HI.'],
  ['kitchen', 'convert_units', { to: 'ml' }, { amount: 473 }, 'That is 473 ml.'],
  ['phoneLine', 'search_documents', {}, { passages: [{ text: 'Nine to five.' }] }, 'Nine to five.'],
  ['supportLine', 'refund', { orderId: 'A1' }, { dollars: 40 }, 'I have refunded 40 dollars.'],
] as const)('%s answers from a late result of %s', (example, name, input, result, assistant) => {
  expect(SCRIPTS[example](turn({ kind: 'result', name, input, result }))).toEqual({ assistant });
});

it.each(Object.entries(SCRIPTS))('%s leaves a cut reply to the emulator', (_, script) => {
  expect(script(turn({ kind: 'resume' }))).toBeUndefined();
});
