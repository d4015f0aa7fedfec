import { tool } from 'sonic-hand';
import { TextAgent, type TextAgentOptions } from 'sonic-hand/agent';
import { BedrockEmulator, type ConverseScript } from 'sonic-hand/emulators';
import { onTestFinished } from 'vitest';
import { z } from 'zod';

export const weather = tool({
  name: 'get-weather',
  description: 'Weather in a city',
  input: z.object({ city: z.string() }),
  run: ({ city }) => ({ city, celsius: 21 }),
});

export const askWeather = (city: unknown) => ({ name: 'get_weather', input: { city } });

export async function scripted(converse?: ConverseScript, options: TextAgentOptions<any> = {}) {
  const bedrock = await BedrockEmulator.start({ converse });
  const agent = new TextAgent<any>({ ...bedrock.clientOptions, ...options });
  onTestFinished(() => agent.close().then(() => bedrock.close()));
  return { bedrock, agent, bodies: () => bedrock.calls.map(({ body }) => body as any) };
}
