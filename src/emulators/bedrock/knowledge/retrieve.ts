import { createHash } from 'node:crypto';
import type { Base } from './documents.js';
import { anyText, invalid, object, oneOf, text } from './rules.js';
import {
  guard,
  guardrailShape,
  retrievalShape,
  search,
  type GuardrailConfiguration,
  type RetrievalConfiguration,
} from './search.js';

interface Body {
  retrievalQuery: { text: string };
  retrievalConfiguration?: RetrievalConfiguration;
  guardrailConfiguration?: GuardrailConfiguration;
  nextToken?: string;
}

const shape = object(
  { retrievalQuery: object({ text: text(20_000) }, { type: oneOf('TEXT') }) },
  { retrievalConfiguration: retrievalShape, guardrailConfiguration: guardrailShape, nextToken: anyText },
);

export function retrieve(base: Base, body: unknown): object {
  shape(body, 'body');
  const { nextToken, ...request } = body as Body;
  const query = request.retrievalQuery.text;
  const found = search(base, query, request.retrievalConfiguration);
  const guardrailAction = guard(base, query, request.guardrailConfiguration);
  if (guardrailAction === 'INTERVENED') return { retrievalResults: [], guardrailAction };

  const tokenAt = (offset: number): string =>
    createHash('sha256')
      .update(JSON.stringify([request, offset]))
      .digest('base64');
  const start = nextToken === undefined ? 0 : found.findIndex((_, offset) => tokenAt(offset) === nextToken);
  if (start < 0) throw invalid('nextToken does not belong to this request.');
  const end = start + (base.pageSize ?? 100);
  return {
    retrievalResults: found
      .slice(start, end)
      .map(({ reference, scored, score }) => ({ ...reference, ...(scored && { score }) })),
    guardrailAction,
    nextToken: end < found.length ? tokenAt(end) : undefined,
  };
}
