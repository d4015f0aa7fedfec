import { tool, type SessionOptions } from 'sonic-hand';
import type { BedrockScript } from 'sonic-hand/emulators';
import { z } from 'zod';

const weather = tool({
  name: 'get_weather',
  description: 'Current weather in a city',
  input: z.object({ city: z.string() }),
  // A made-up reading. Call a weather service here.
  run: ({ city }) => ({ city, celsius: 21 }),
});

/** Your agent. Pass it to `NovaSonicSession.connect`, or as the `session` of a `VoiceServer`. */
export default {
  system: 'You tell callers the weather. Answer in one short sentence.',
  tools: [weather],
} satisfies SessionOptions;

/** Stands in for the model, so that no account is needed. Delete it to play the model yourself in the page. */
export const script: BedrockScript = ({ text, injected }) => {
  // The session sends turns of its own too, such as a tool's result after a reconnection.
  if (injected?.kind === 'result') return { assistant: report(injected.result) };
  if (injected && injected.kind !== 'handoff') return undefined; // The emulator answers these.

  const request = injected?.request ?? text;
  if (/thank/i.test(request)) return { assistant: 'You are welcome.' };
  const city = /\b(?:in|for) (\p{L}[\p{L} ]*)/iu.exec(request)?.[1] ?? 'Lisbon';
  return { tools: [{ name: 'get_weather', input: { city } }], assistant: ([result]) => report(result) };
};

function report({ city, celsius, error }: Record<string, unknown> = {}): string {
  if (error) return 'Sorry, that did not work.';
  return typeof celsius === 'number' ? `It is ${celsius} degrees in ${String(city)}.` : 'Done.';
}
