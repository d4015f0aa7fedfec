import { NovaSonicSession } from 'sonic-hand';
import { TextAgent } from 'sonic-hand/agent';
import { expect, it } from 'vitest';
import { emulator } from '../support/session.js';

it.each([
  ['systemPrompt', 'system'],
  ['instructions', 'system'],
  ['messages', 'history'],
  ['modelId', 'model'],
])("another SDK's %s is refused, not ignored", async (wrong, right) => {
  const bedrock = await emulator();
  const options = { ...bedrock.clientOptions, [wrong]: 'x' };
  await expect(NovaSonicSession.connect(options)).rejects.toThrow(`"${wrong}". Use "${right}"`);
  expect(() => new TextAgent(options)).toThrow(`"${wrong}". Use "${right}"`);
  expect(bedrock.streams).toEqual([]);
});
