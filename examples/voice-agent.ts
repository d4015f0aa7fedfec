// A voice agent in the terminal: npx tsx examples/voice-agent.ts [--bedrock] [--mic] [--half-duplex]
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { endConversationTool, NovaSonicSession, SonicHandError, tool } from 'sonic-hand';
import { microphone, speaker } from 'sonic-hand/audio';
import { BedrockEmulator, type ScriptStep, type ScriptTurn } from 'sonic-hand/emulators';
import { z } from 'zod';

const flag = { type: 'boolean' } as const;
const { values: flags } = parseArgs({ options: { bedrock: flag, mic: flag, 'half-duplex': flag } });
const FILLER = 'Let me look that up.';

const weather = tool({
  name: 'get_weather',
  description: 'Current weather in a city',
  input: z.object({ city: z.string() }),
  filler: FILLER, // spoken once the tool has run for a second
  async run({ city }, { signal }) {
    await delay(2500, undefined, { signal }); // stands for a slow weather service
    return { city, celsius: 21 };
  },
});

/** What the emulator does in place of a model. It cannot understand speech, so any sound asks about Paris. */
function script({ text, typed }: ScriptTurn): ScriptStep {
  if (text.includes(FILLER)) return { assistant: FILLER };
  if (/bye/i.test(text)) return { tools: [{ name: 'end_conversation' }], assistant: 'Goodbye.' };
  const city = typed ? /weather in ([^?.]+)/i.exec(text)?.[1] : 'Paris';
  if (!city) return { assistant: 'I am a script. Try "weather in Paris", or "bye".' };
  return {
    user: typed ? text : '(a sound)',
    tools: [{ name: 'get_weather', input: { city } }],
    assistant: ([result]) => `It is ${String(result?.celsius)} degrees in ${city}.`,
  };
}

async function showTranscript(session: NovaSonicSession): Promise<void> {
  const show = (who: string, text: string): void => console.log(`${who}: ${text.replace(/\p{Cc}/gu, ' ')}`);
  for await (const event of session) {
    if (event.type === 'tool-call') show('tool', `${event.name} ${JSON.stringify(event.input)}`);
    if (event.type === 'interrupted') show('agent', '(interrupted)');
    // The agent's planned words come as it starts to speak, and its final ones only when it has finished.
    if (event.type === 'transcript' && event.role === 'assistant' && !event.final) show('agent', event.text);
    if (event.type === 'transcript' && event.role === 'user' && flags.mic) show('you', event.text);
  }
}

async function sendTyped(session: NovaSonicSession): Promise<void> {
  const lines = createInterface({ input: process.stdin });
  const stop = (): void => lines.close();
  session.closed.then(stop, stop);
  for await (const line of lines) if (line.trim()) await session.sendText(line);
  await session.finish();
}

try {
  await using emulator = flags.bedrock ? undefined : await BedrockEmulator.start({ script, record: false });
  console.log(emulator ? 'The model is scripted. Add --bedrock for Nova Sonic.' : 'The model is Nova Sonic.');
  await using session = await NovaSonicSession.connect({
    ...emulator?.clientOptions,
    system: 'You are a brief, friendly weather assistant.',
    tools: [weather, endConversationTool()],
    halfDuplex: flags['half-duplex'],
  });
  process.on('SIGINT', () => void session.close());

  console.log(flags.mic ? 'Speak. Ctrl-C ends the call.' : 'Type "weather in Paris", or "bye".');
  const talking = flags.mic
    ? [session.sendAudio(microphone()), speaker().play(session.audio())]
    : [sendTyped(session)];
  await Promise.all([showTranscript(session), ...talking]);
  console.log(
    `Cost: $${session.usage.costUsd.toFixed(4)}${emulator ? ' (an estimate; nothing is billed)' : ''}`,
  );
} catch (error) {
  if (!(error instanceof SonicHandError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
