import { ServiceError } from '../errors.js';
import type { Operation } from '../json-calls.js';
import { BASE_ID, readBases, type Base, type BedrockKnowledgeBase } from './documents.js';

const ARN_PREFIX = /^arn:aws[\w-]*:bedrock:[\w-]+:\d{12}:knowledge-base\//;

/** Retrieve, RetrieveAndGenerate, and InvokeModel for embeddings. */
export function knowledgeOperations(option: Record<string, BedrockKnowledgeBase> = {}): Operation[] {
  const bases = readBases(option);
  const find = (id: string): Base => {
    if (!BASE_ID.test(id))
      throw new ServiceError('ValidationException', 'knowledgeBaseId: An id has 10 letters or digits.');
    const base = bases.get(id);
    if (base) return base;
    const detail = 'Add it to the knowledgeBases option.';
    throw new ServiceError(
      'ResourceNotFoundException',
      `Knowledge Base with id ${id} does not exist.`,
      detail,
    );
  };
  let generate: ((body: unknown) => object) | undefined;
  // Each is loaded on use, since zod would slow the start of every command.
  return [
    {
      name: 'InvokeModel',
      path: /^\/model\/([^/]+)\/invoke$/,
      answer: async ({ target, body }) => (await import('./embeddings.js')).invokeModel(target, body),
    },
    {
      name: 'Retrieve',
      path: /^\/knowledgebases\/([^/]+)\/retrieve$/,
      answer: async ({ target, body }) =>
        (await import('./retrieve.js')).retrieve(find(target.replace(ARN_PREFIX, '')), body),
    },
    {
      name: 'RetrieveAndGenerate',
      path: /^\/retrieveAndGenerate$/,
      async answer({ body }) {
        const { generator } = await import('./generate.js');
        return (generate ??= generator(find))(body);
      },
    },
  ];
}
