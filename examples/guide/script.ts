import type { ScriptReply, ScriptStep, ScriptTurn } from 'sonic-hand/emulators';

type Result = Record<string, unknown>;

/** What the last search found. It is said after the gesture, which may end on a later stream. */
let found: string | undefined;

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks about servos. */
export function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return replyTo(injected.name, injected.result);
  if (injected) return undefined; // The emulator answers the session's other turns, such as a filler.

  if (/bye/i.test(text)) return call('end_conversation', {});
  const word = /spell (\w+)/i.exec(text)?.[1];
  if (word) return call('fingerspell', { text: word });
  return {
    user: typed ? text : '(a sound)',
    ...call('search_documents', { query: typed ? text : 'servos' }),
  };
}

function call(name: string, input: object): ScriptReply {
  return { tools: [{ name, input }], assistant: ([result = {}]) => replyTo(name, result) };
}

function replyTo(tool: string, result: Result): ScriptReply {
  if (tool === 'end_conversation') return { assistant: 'Goodbye.' };
  if (tool === 'search_documents') {
    found = (result.passages as { text: string }[] | undefined)?.[0]?.text;
    return call('gesture', { name: found ? 'perfect' : 'no' });
  }
  if (result.error) return { assistant: 'The hand could not.' };
  if (tool === 'fingerspell') return { assistant: `That was ${String(result.signed)}.` };
  return { assistant: found ?? 'My notes do not say.' };
}
