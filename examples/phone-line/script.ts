import type { ScriptStep, ScriptTurn } from 'sonic-hand/emulators';
import { GREETING } from './line.js';

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks about the hours. */
export function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return { assistant: replyTo(injected.name, injected.result) };
  if (injected?.kind === 'notice') return { assistant: GREETING };
  if (injected) return undefined; // The emulator answers the session's other turns, such as a filler.

  if (/keypad: 0/.test(text)) return call('transfer_call', {});
  if (typed) return { assistant: 'Ask me anything.' };
  return { user: 'When are you open?', ...call('search_documents', { query: 'opening hours' }) };
}

function call(name: string, input: object): ScriptStep {
  return { tools: [{ name, input }], assistant: ([result = {}]) => replyTo(name, result) };
}

function replyTo(tool: string, { passages = [] }: Record<string, unknown>): string {
  if (tool === 'transfer_call') return 'One moment, please.';
  const [best] = passages as { text: string }[];
  return best?.text.split('\n').at(-1) ?? 'I do not know.';
}
