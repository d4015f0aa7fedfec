import { ServiceError } from '../errors.js';
import type { Operation } from '../json-calls.js';
import { baseId, readBases, type Base, type BedrockKnowledgeBase } from './documents.js';
import { invokeModel } from './embeddings.js';
import { generator } from './generate.js';
import { retrieve } from './retrieve.js';
import { parse } from './shapes.js';

const ARN_PREFIX = /^arn:aws[\w-]*:bedrock:[\w-]+:\d{12}:knowledge-base\//;

/** Retrieve, RetrieveAndGenerate, and InvokeModel for embeddings. */
export function knowledgeOperations(option: Record<string, BedrockKnowledgeBase> = {}): Operation[] {
  const bases = readBases(option);
  const find = (id: string): Base => {
    const base = bases.get(parse(baseId, id, 'knowledgeBaseId'));
    if (base) return base;
    const detail = 'Add it to the knowledgeBases option.';
    throw new ServiceError(
      'ResourceNotFoundException',
      `Knowledge Base with id ${id} does not exist.`,
      detail,
    );
  };
  const generate = generator(find);
  return [
    invokeModel,
    {
      name: 'Retrieve',
      path: /^\/knowledgebases\/([^/]+)\/retrieve$/,
      answer: ({ target, body }) => retrieve(find(target.replace(ARN_PREFIX, '')), body),
    },
    { name: 'RetrieveAndGenerate', path: /^\/retrieveAndGenerate$/, answer: ({ body }) => generate(body) },
  ];
}
