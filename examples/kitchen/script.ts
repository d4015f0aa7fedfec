import type { ScriptStep, ScriptTurn } from 'sonic-hand/emulators';

type Result = Record<string, unknown>;

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks about pancakes. */
export function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result')
    return { assistant: replyTo(injected.name, injected.input, injected.result) };
  // A timer's notice is the news, and then an order to pass it on.
  if (injected?.kind === 'notice') return { assistant: text.split(/(?<=\.) /)[0] };
  if (injected) return undefined; // The emulator answers the session's other turns, such as a filler.

  const call = (name: string, input: object): ScriptStep => ({
    user: typed ? text : '(a sound)',
    tools: [{ name, input }],
    assistant: ([result = {}]) => replyTo(name, input, result),
  });
  if (/bye/i.test(text)) return call('end_conversation', {});

  const [, count, span] = /timer for ([\d.]+) (second|minute)/i.exec(text) ?? [];
  const seconds = Number(count) * (span === 'minute' ? 60 : 1);
  if (count) return call('start_timer', { label: `${count} ${span}`, seconds });

  const [, amount, from, to] = /([\d.]+) (\w+) (?:in|to) (\w+)/.exec(text.toLowerCase()) ?? [];
  if (amount) return call('convert_units', { amount: Number(amount), from, to });

  return call('search_documents', { query: typed ? text : 'pancakes' });
}

function replyTo(tool: string, input: unknown, result: Result): string {
  if (result.error) return (result.error as Error).message;
  if (tool === 'end_conversation') return 'Enjoy your meal.';
  if (tool === 'start_timer') return 'It is running.';
  if (tool === 'convert_units') return `That is ${String(result.amount)} ${(input as { to: string }).to}.`;
  const [best] = (result.passages ?? []) as { text: string }[];
  return best?.text ?? 'I have no recipe for that.';
}
