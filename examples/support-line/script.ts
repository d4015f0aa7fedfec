import type { ScriptStep, ScriptTurn } from 'sonic-hand/emulators';

const WHICH_ORDER = 'Billing here. Which order is it?';

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks for a refund. */
export function script({ text, typed, injected, system, history }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return { assistant: replyTo(injected.name, injected.result) };
  if (injected?.kind === 'handoff') return { assistant: WHICH_ORDER };
  if (injected) return undefined; // The emulator answers the session's other turns, such as a blocked message.

  const user = typed ? text : 'Refund A1.';
  if (/\bbye\b/i.test(user)) return { tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.' };

  if (/last time/i.test(user)) {
    const earlier = history.find(({ text }) => /refund/i.test(text));
    return { assistant: earlier ? 'You asked about a refund.' : 'I have no note of an earlier request.' };
  }
  if (!system.includes('You work in billing')) {
    if (/refund|charge/i.test(user)) return { user, tools: [{ name: 'transfer_to_billing' }] };
    return { assistant: 'This is the support line. How can I help?' };
  }

  const [, orderId] = /^(?:refund )?(A\d+)\b/i.exec(user) ?? [];
  if (!orderId) return { assistant: WHICH_ORDER };
  return {
    user,
    tools: [{ name: 'refund', input: { orderId: orderId.toUpperCase() } }],
    assistant: ([result = {}]) => replyTo('refund', result),
  };
}

function replyTo(tool: string, { error, dollars }: Record<string, unknown>): string {
  if (tool === 'end_conversation') return 'Goodbye.';
  return error ? 'I could not refund that order.' : `I have refunded ${String(dollars)} dollars.`;
}
