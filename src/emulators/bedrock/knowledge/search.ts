import { isRecord } from '../../../core/index.js';
import { ServiceError } from '../errors.js';
import type { Base, Chunk } from './documents.js';
import { compileFilter } from './filters.js';
import { count, invalid, matching, object, oneOf, rule, text, type Rule } from './rules.js';
import { likeness } from './words.js';

interface Settings {
  numberOfResults?: number;
  filter?: unknown;
  overrideSearchType?: string;
  rerankingModelType?: string;
  rerankingConfiguration?: { bedrockRerankingConfiguration: { numberOfRerankedResults?: number } };
}

export interface RetrievalConfiguration {
  vectorSearchConfiguration?: Settings;
  managedSearchConfiguration?: Settings;
}

export interface GuardrailConfiguration {
  guardrailId: string;
}

const modelArn = matching(
  /^arn:aws[\w-]*:bedrock:[\w-]+::foundation-model\/(cohere\.rerank-v3-5|amazon\.rerank-v1):0$/,
  'the ARN of cohere.rerank-v3-5:0 or amazon.rerank-v1:0',
);

const shared = {
  numberOfResults: count,
  filter: rule('an object', isRecord),
  rerankingConfiguration: object({
    type: oneOf('BEDROCK_RERANKING_MODEL'),
    bedrockRerankingConfiguration: object(
      { modelConfiguration: object({ modelArn }) },
      { numberOfRerankedResults: count },
    ),
  }),
};

export const retrievalShape: Rule = object(
  {},
  {
    vectorSearchConfiguration: object({}, { ...shared, overrideSearchType: oneOf('HYBRID', 'SEMANTIC') }),
    managedSearchConfiguration: object(
      {},
      { ...shared, rerankingModelType: oneOf('CUSTOM', 'MANAGED', 'NONE') },
    ),
  },
);

export const guardrailShape: Rule = object({
  guardrailId: text(64),
  guardrailVersion: matching(/^([1-9]\d{0,7}|DRAFT)$/, 'a version number or DRAFT'),
});

/** The nearest chunks, best first. Like a vector store, it gives them however far they are. */
export function search(
  base: Base,
  query: string,
  configuration: RetrievalConfiguration = {},
): (Chunk & { score: number })[] {
  const { kind = 'vector' } = base;
  const settings = settingsFor(kind, configuration);
  const passes = settings.filter === undefined ? (): boolean => true : compileFilter(settings.filter, kind);
  const hybrid = kind === 'vector' && settings.overrideSearchType === 'HYBRID';
  const nearest = base.chunks
    .filter(({ reference }) => passes(reference.metadata))
    .map((chunk) => {
      const { cosine, coverage } = likeness(query, chunk.text);
      return { ...chunk, coverage, score: hybrid ? (cosine + coverage) / 2 : cosine };
    })
    .sort((a, b) => b.score - a.score)
    .slice(0, settings.numberOfResults ?? 5);

  const reranking = settings.rerankingConfiguration?.bedrockRerankingConfiguration;
  if (!reranking && settings.rerankingModelType !== 'MANAGED') return nearest;
  return nearest
    .map((chunk) => ({ ...chunk, score: chunk.coverage }))
    .sort((a, b) => b.score - a.score)
    .slice(0, reranking?.numberOfRerankedResults);
}

/** What the guardrail that a request names, if any, does about its query. */
export function guard(
  { guardrail }: Base,
  query: string,
  asked?: GuardrailConfiguration,
): 'INTERVENED' | 'NONE' | undefined {
  if (!asked) return undefined;
  if (asked.guardrailId !== guardrail?.id) {
    throw new ServiceError('ResourceNotFoundException', `The guardrail ${asked.guardrailId} does not exist.`);
  }
  return guardrail.blocks.some((words) => query.toLowerCase().includes(words.toLowerCase()))
    ? 'INTERVENED'
    : 'NONE';
}

function settingsFor(kind: string, configuration: RetrievalConfiguration): Settings {
  const { vectorSearchConfiguration: vector, managedSearchConfiguration: managed } = configuration;
  if (kind === 'managed' && vector) {
    throw invalid(
      'Incompatible configuration: vectorSearchConfiguration is not supported for managed knowledge bases. ' +
        'Use managedSearchConfiguration instead.',
    );
  }
  if (kind !== 'managed' && managed)
    throw invalid('managedSearchConfiguration needs a managed knowledge base.');
  if (managed && (managed.rerankingModelType === 'CUSTOM') !== Boolean(managed.rerankingConfiguration)) {
    throw invalid('rerankingConfiguration and the rerankingModelType CUSTOM need each other.');
  }
  return vector ?? managed ?? {};
}
