import { BedrockEmulator } from 'sonic-hand/emulators';
import { expect, it, vi } from 'vitest';

vi.mock('zod', () => Promise.reject(new Error('zod would slow the start of every command.')));

it('starts without loading zod', async () => {
  const documents = [{ uri: 's3://a/b', text: 'Figs.' }];
  await using bedrock = await BedrockEmulator.start({ knowledgeBases: { ABCDEFGHIJ: { documents } } });
  expect(bedrock.endpoint).toMatch(/^http:/);
});
