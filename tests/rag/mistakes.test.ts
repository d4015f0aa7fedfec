import { BedrockAgentRuntimeClient } from '@aws-sdk/client-bedrock-agent-runtime';
import { answer, KnowledgeBase, ragTool, TitanEmbedder, type LocalIndex } from 'sonic-hand/rag';
import { expect, it } from 'vitest';
import { indexOf } from './local/support.js';

const aws = {
  region: 'us-east-1',
  endpoint: 'http://127.0.0.1:9',
  credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
};
const id = 'ABCDEFGHIJ';
const filter = { equals: { key: 'tenant', value: 'acme' } };

it.each<[string, (index: LocalIndex) => unknown]>([
  ['Use "filter"', (index) => index.retrieve('fig', { filters: filter } as never)],
  ['Use "filter"', (index) => ragTool(index, { description: 'Figs', where: filter } as never)],
  ['Use "scopes"', (index) => ragTool(index, { description: 'Figs', scope: 'read' } as never)],
  ['needs a retriever and a description', (index) => ragTool(index, { description: 1 } as never)],
  ['must be an object', (index) => index.retrieve('fig', 3 as never)],
  ['AbortSignal', (index) => index.retrieve('fig', { signal: new AbortController() as never })],
  ['onProgress', (index) => index.sync('no-such-folder', { onProgress: true as never })],
  ['takes a retriever', (index) => answer('Why?' as never, index as never)],
  ['purpose', () => new TitanEmbedder(aws).embed(['fig'], undefined as never)],
  ['must be a URL', () => new KnowledgeBase({ id, ...aws, endpoint: 'http://127.0.0.1:port' })],
  ['either client', () => new KnowledgeBase({ id, ...aws, client: new BedrockAgentRuntimeClient(aws) })],
])('a mistake in plain JavaScript is told: %s', async (words, mistake) => {
  await expect(indexOf({ a: 'fig' }).then(mistake)).rejects.toMatchObject({
    code: 'invalid_argument',
    message: expect.stringContaining(words) as string,
  });
});
