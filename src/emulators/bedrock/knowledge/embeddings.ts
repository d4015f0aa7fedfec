import { createHash } from 'node:crypto';
import { z } from 'zod';
import { ServiceError } from '../errors.js';
import { parse, text } from './shapes.js';
import { wordsOf } from './words.js';

const TITAN = 'amazon.titan-embed-text-v2:0';
const NOVA = 'amazon.nova-2-multimodal-embeddings-v1:0';
const RETRIEVALS = ['TEXT', 'GENERIC', 'IMAGE', 'VIDEO', 'AUDIO', 'DOCUMENT'].map(
  (kind) => `${kind}_RETRIEVAL`,
);

const titanBody = z.strictObject({
  inputText: text(50_000),
  dimensions: z.literal([256, 512, 1024]).default(1024),
  normalize: z.boolean().default(true),
  embeddingTypes: z.array(z.literal('float')).min(1).optional(),
});

const novaBody = z.strictObject({
  schemaVersion: z.literal('nova-multimodal-embed-v1').optional(),
  taskType: z.literal('SINGLE_EMBEDDING'),
  singleEmbeddingParams: z.strictObject({
    embeddingPurpose: z.enum(['GENERIC_INDEX', ...RETRIEVALS, 'CLASSIFICATION', 'CLUSTERING']),
    embeddingDimension: z.literal([256, 384, 1024, 3072]).default(3072),
    text: z.strictObject({ truncationMode: z.enum(['START', 'END', 'NONE']), value: text(8192) }),
  }),
});

export function invokeModel(model: string, body: unknown): object {
  if (model === TITAN) return titan(body);
  if (model === NOVA) return nova(body);
  const detail = `The emulator embeds with ${TITAN} and ${NOVA}.`;
  throw new ServiceError('ValidationException', 'The provided model identifier is invalid.', detail);
}

function titan(body: unknown): object {
  const { inputText, dimensions, normalize } = parse(titanBody, body, 'body');
  const sum = sumOfWords(TITAN, inputText, dimensions);
  const embedding = normalize ? unit(sum) : sum;
  return {
    embedding,
    embeddingsByType: { float: embedding },
    inputTextTokenCount: Math.ceil(inputText.length / 4),
  };
}

function nova(body: unknown): object {
  const params = parse(novaBody, body, 'body').singleEmbeddingParams;
  const embedding = unit(sumOfWords(NOVA, params.text.value, params.embeddingDimension));
  return { embeddings: [{ embeddingType: 'TEXT', embedding }] };
}

/** Each word has a fixed random direction, so texts that share words are near. Each model has its own. */
function sumOfWords(model: string, input: string, dimensions: number): number[] {
  const words = wordsOf(input);
  const sum = new Array<number>(dimensions).fill(0);
  for (const word of words.size > 0 ? words : [input]) {
    const bytes = createHash('shake128', { outputLength: dimensions }).update(`${model} ${word}`).digest();
    bytes.forEach((byte, index) => (sum[index] = (sum[index] ?? 0) + byte / 127.5 - 1));
  }
  return sum;
}

function unit(vector: number[]): number[] {
  const length = Math.hypot(...vector);
  return vector.map((value) => value / length);
}
