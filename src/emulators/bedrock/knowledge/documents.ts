import { z } from 'zod';
import { messageOf, SonicHandError } from '../../../core/index.js';
import { count, parse, text } from './shapes.js';

/** A document in an emulated knowledge base. */
export interface BedrockDocument {
  /** Its URI, URL or id. For the location `SQL`, the query. */
  uri: string;
  /** Blank lines divide it into chunks. For an image, audio or video, it is the description. */
  text: string;
  /** What filters test. Default: none. */
  metadata?: Record<string, string | number | boolean | readonly string[]>;
  /** How its chunks are returned. A `ROW` has a line `column: value` for each column. Default: `TEXT`. */
  type?: 'TEXT' | 'IMAGE' | 'AUDIO' | 'VIDEO' | 'ROW';
  /** The kind of data source. Results from `SQL` have no score. Default: `S3`. */
  location?:
    | 'S3'
    | 'WEB'
    | 'CONFLUENCE'
    | 'SALESFORCE'
    | 'SHAREPOINT'
    | 'ONEDRIVE'
    | 'GOOGLEDRIVE'
    | 'KENDRA'
    | 'CUSTOM'
    | 'SQL';
}

/** An emulated knowledge base. */
export interface BedrockKnowledgeBase {
  /** What it holds. They are read at the start. */
  documents: readonly BedrockDocument[];
  /** The last two refuse `startsWith` and `stringContains`, and `managed` has its own request. Default: `vector`. */
  kind?: 'vector' | 's3-vectors' | 'managed';
  /** The most results in one reply, from 1 to 100. Default: 100. */
  pageSize?: number;
  /** A guardrail that requests may name. It blocks a query that holds one of `blocks`, in any letter case. */
  guardrail?: { id: string; blocks: readonly string[] };
}

export interface Chunk {
  text: string;
  scored: boolean;
  reference: { content: object; location: object; metadata: Record<string, unknown> };
}

export type Base = Omit<BedrockKnowledgeBase, 'documents'> & { chunks: Chunk[] };

const LOCATIONS: Record<NonNullable<BedrockDocument['location']>, (uri: string) => object> = {
  S3: (uri) => ({ s3Location: { uri } }),
  WEB: (url) => ({ webLocation: { url } }),
  CONFLUENCE: (url) => ({ confluenceLocation: { url } }),
  SALESFORCE: (url) => ({ salesforceLocation: { url } }),
  SHAREPOINT: (url) => ({ sharePointLocation: { url } }),
  ONEDRIVE: (url) => ({ oneDriveLocation: { url } }),
  GOOGLEDRIVE: (url) => ({ googleDriveLocation: { url } }),
  KENDRA: (uri) => ({ kendraDocumentLocation: { uri } }),
  CUSTOM: (id) => ({ customDocumentLocation: { id } }),
  SQL: (query) => ({ sqlLocation: { query } }),
};

const CONTENTS: Record<NonNullable<BedrockDocument['type']>, (chunk: string, uri: string) => object> = {
  TEXT: (chunk) => ({ text: chunk }),
  IMAGE: (chunk) => ({ byteContent: `data:image/png;base64,${Buffer.from(chunk).toString('base64')}` }),
  AUDIO: (transcription, s3Uri) => ({ audio: { s3Uri, transcription } }),
  VIDEO: (summary, s3Uri) => ({ video: { s3Uri, summary } }),
  ROW: (chunk) => ({
    row: chunk.split('\n').map((line) => {
      const [columnName, ...rest] = line.split(': ');
      return { columnName, columnValue: rest.join(': '), type: 'STRING' };
    }),
  }),
};

export const baseId: z.ZodString = z.string().regex(/^[\da-z]{10}$/i, 'An id has 10 letters or digits');

const attribute = z.union([z.string(), z.number(), z.boolean(), z.array(z.string())]);

const documentShape = z.strictObject({
  uri: text(2048),
  text: z.string(),
  metadata: z.record(z.string(), attribute).optional(),
  type: z.enum(Object.keys(CONTENTS)).optional(),
  location: z.enum(Object.keys(LOCATIONS)).optional(),
});

const baseShape = z.strictObject({
  documents: z.array(documentShape),
  kind: z.enum(['vector', 's3-vectors', 'managed']).optional(),
  pageSize: count.optional(),
  guardrail: z.strictObject({ id: text(64), blocks: z.array(text(1000)) }).optional(),
});

/** Checks the `knowledgeBases` option, and cuts its documents into chunks. */
export function readBases(option: Record<string, BedrockKnowledgeBase>): Map<string, Base> {
  const bases = new Map<string, Base>();
  for (const [id, base] of Object.entries(option)) {
    try {
      parse(baseId, id, `knowledgeBases.${id}`);
      parse(baseShape, base, `knowledgeBases.${id}`);
    } catch (error) {
      throw new SonicHandError('invalid_argument', messageOf(error));
    }
    const { documents, ...settings } = base;
    const uriKey = base.kind === 'managed' ? '_source_uri' : 'x-amz-bedrock-kb-source-uri';
    bases.set(id, { ...settings, chunks: documents.flatMap((document) => chunksOf(document, uriKey)) });
  }
  return bases;
}

function chunksOf(document: BedrockDocument, uriKey: string): Chunk[] {
  const { uri, type = 'TEXT', location = 'S3' } = document;
  const chunks = document.text.split(/\n\s*\n/).map((chunk) => chunk.trim());
  return chunks.filter(Boolean).map((chunk) => ({
    text: chunk,
    scored: location !== 'SQL',
    reference: {
      content: { type, ...CONTENTS[type](chunk, uri) },
      location: { type: location, ...LOCATIONS[location](uri) },
      metadata: {
        ...document.metadata,
        [uriKey]: uri,
        ...(type === 'IMAGE' && { 'x-amz-bedrock-kb-description': chunk }),
      },
    },
  }));
}
