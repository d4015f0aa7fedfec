// A voice agent in the terminal: npx tsx examples/voice-agent.ts [--bedrock] [--mic] [--half-duplex]
import { setTimeout as delay } from 'node:timers/promises';
import { endConversationTool, NovaSonicSession, tool } from 'sonic-hand';
import type { ScriptStep, ScriptTurn } from 'sonic-hand/emulators';
import { z } from 'zod';
import { emulatorFor, flags, run, talk } from './terminal.js';

const weather = tool({
  name: 'get_weather',
  description: 'Current weather in a city',
  input: z.object({ city: z.string() }),
  filler: 'Let me look that up.', // spoken once the tool has run for a second
  async run({ city }, { signal }) {
    await delay(2500, undefined, { signal }); // stands for a slow weather service
    return { city, celsius: 21 };
  },
});

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks about Paris. */
function script({ text, typed, injected }: ScriptTurn): ScriptStep | undefined {
  if (injected?.kind === 'result') return { assistant: replyTo(injected.name, injected.result) };
  if (injected) return undefined; // The emulator answers the session's other turns, such as a filler.

  if (/bye/i.test(text)) return { tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.' };
  const city = typed ? /weather in ([^?.]+)/i.exec(text)?.[1] : 'Paris';
  if (!city) return { assistant: 'I am a script. Try "weather in Paris", or "bye".' };
  return {
    user: typed ? text : '(a sound)',
    tools: [{ name: 'get_weather', input: { city } }],
    assistant: ([result = {}]) => replyTo('get_weather', result),
  };
}

function replyTo(tool: string, { city, celsius }: Record<string, unknown>): string {
  return tool === 'get_weather' ? `It is ${String(celsius)} degrees in ${String(city)}.` : 'Goodbye.';
}

await run(async () => {
  await using emulator = await emulatorFor(script);
  await using session = await NovaSonicSession.connect({
    ...emulator?.clientOptions,
    system: 'You are a brief, friendly weather assistant.',
    tools: [weather, endConversationTool()],
    halfDuplex: flags['half-duplex'],
  });
  await talk(session, '"weather in Paris", or "bye"');
});
