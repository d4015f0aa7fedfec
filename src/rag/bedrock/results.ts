import type {
  KnowledgeBaseRetrievalResult as Result,
  RetrieveAndGenerateResponse,
} from '@aws-sdk/client-bedrock-agent-runtime';
import { SonicHandError } from '../../core/index.js';
import type { Metadata, Passage } from '../retriever.js';
import type { GeneratedAnswer } from './options.js';

/** Reads Bedrock's results as chunks, in order. A result with no score gets 1, so that a floor does not hide it. */
export function readChunks(results: Result[]): Passage[] {
  const chunks: Passage[] = [];
  for (const [index, result] of results.entries()) {
    const chunk = { ...readReference(result, index), score: result.score ?? 1 };
    const last = chunks.at(-1);
    // The rows of one query are one answer, which `perSource` must not cut short.
    if (result.location?.sqlLocation && last?.source === chunk.source) last.text += `\n${chunk.text}`;
    else chunks.push(chunk);
  }
  return chunks;
}

export function readAnswer(reply: RetrieveAndGenerateResponse): GeneratedAnswer {
  const { output, sessionId, citations = [], guardrailAction } = reply;
  if (typeof output?.text !== 'string' || !sessionId) throw unreadable('answer');
  const { text } = output;
  return {
    text,
    sessionId,
    guardrailIntervened: guardrailAction === 'INTERVENED',
    citations: citations.flatMap(({ generatedResponsePart, retrievedReferences = [] }) => {
      if (retrievedReferences.length === 0) return [];
      const { text: cited = '', span } = generatedResponsePart?.textResponsePart ?? {};
      // AWS does not say whether a span includes its end, or what it counts, so the words decide.
      const near = text.indexOf(cited, span?.start);
      const start = near >= 0 ? near : text.lastIndexOf(cited);
      const place = cited && start >= 0 ? { start, end: start + cited.length } : undefined;
      return { text: cited, span: place, references: retrievedReferences.map(readReference) };
    }),
  };
}

export function unreadable(missing: string): SonicHandError {
  return new SonicHandError(
    'invalid_data',
    `The knowledge base's reply has no ${missing}. Check the endpoint.`,
  );
}

function readReference(result: Partial<Result>, index: number): Omit<Passage, 'score'> {
  const metadata = Object.fromEntries(
    Object.entries(result.metadata ?? {}).filter(([, value]) => isAttribute(value)),
  ) as Metadata;
  return {
    source: sourceOf(result, metadata) ?? `result ${index + 1}`,
    text: textOf(result, metadata),
    metadata,
  };
}

function isAttribute(value: unknown): boolean {
  return Array.isArray(value)
    ? value.every((member) => typeof member === 'string')
    : ['string', 'number', 'boolean'].includes(typeof value);
}

/** Each kind of location is an object with one of four fields, so a new kind is likely to be read too. */
function sourceOf({ location, documentId }: Partial<Result>, metadata: Metadata): string | undefined {
  const places = Object.values(location ?? {}) as (Record<string, unknown> | undefined)[];
  return firstText([
    ...places.flatMap((place) => [place?.uri, place?.url, place?.id, place?.query]),
    metadata['x-amz-bedrock-kb-source-uri'],
    metadata._source_uri,
    documentId,
  ]);
}

function textOf({ content = {} }: Partial<Result>, metadata: Metadata): string {
  const { text, row, audio, video, type = 'TEXT' } = content;
  const columns = row?.map(({ columnName = '', columnValue = 'null' }) => `${columnName}: ${columnValue}`);
  const description = metadata['x-amz-bedrock-kb-description'];
  return (
    firstText([text, columns?.join(', '), audio?.transcription, video?.summary, description]) ??
    `[${type.toLowerCase()}]`
  );
}

function firstText(values: unknown[]): string | undefined {
  return values.find((value): value is string => typeof value === 'string' && value !== '');
}
