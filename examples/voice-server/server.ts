// A voice server and its page: npx tsx examples/voice-server/server.ts [--bedrock]
// HOST and PORT say where it listens. It signs nobody in, so keep it on loopback or behind something that does.
import { parseArgs } from 'node:util';
import { tool, type ToolCall } from 'sonic-hand';
import { BedrockEmulator, type ScriptStep, type ScriptTurn } from 'sonic-hand/emulators';
import { VoiceServer } from 'sonic-hand/server';
import { z } from 'zod';
import { servePage } from './serve-page.js';

const { values: flags } = parseArgs({ options: { bedrock: { type: 'boolean' } } });

interface Visitor {
  notes: string[];
}

const takeNote = tool({
  name: 'take_note',
  description: "Adds a note to the caller's list, and returns the list",
  input: z.object({ note: z.string().max(200) }),
  run({ note }, { context }: ToolCall<Visitor>) {
    context.notes = [...context.notes, note].slice(-20);
    return { notes: context.notes };
  },
});

/** What the emulator does in place of a model. It cannot understand speech, and its voice is a tone. */
function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return { assistant: 'Noted.' };
  if (injected) return undefined; // The emulator answers the session's other turns.

  if (/story/i.test(text))
    return { assistant: 'Once upon a time... Speak or type to cut in.', audioMs: 120_000 };
  const note = /^note (.+)/i.exec(text)?.[1];
  if (note) return { tools: [{ name: 'take_note', input: { note } }], assistant: 'Noted.' };
  return { user: typed ? text : '(a sound)', assistant: 'Type "note buy milk", or "tell a story".' };
}

const emulator = flags.bedrock
  ? undefined
  : await BedrockEmulator.start({ script, timing: 'real', record: false });

const server = await VoiceServer.start({
  host: process.env.HOST || '127.0.0.1',
  port: Number(process.env.PORT || 8080),
  // A real one checks the caller's token here, and returns nothing to refuse the call.
  authenticate: (): Visitor => ({ notes: [] }),
  session: { ...emulator?.clientOptions, system: 'You take notes. Be brief.', tools: [takeNote] },
  onRequest: servePage,
  logger: { debug() {}, warn: console.warn },
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void server.close());

console.log(emulator ? 'The model is scripted. Add --bedrock for Nova Sonic.' : 'The model is Nova Sonic.');
console.log(`Open http://${new URL(server.url).host}/`);
await server.closed;
await emulator?.close();
