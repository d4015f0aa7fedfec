import type { Filter } from './filter.js';

/** What a filter can test. These are the types that Bedrock allows. */
export type Metadata = Record<string, string | number | boolean | string[]>;

/** What one source says about a query. */
export interface Passage {
  /** The document's id or URI. */
  source: string;
  /** The source's best chunks, joined by blank lines. */
  text: string;
  /** Higher is better. It orders one result, and does not compare between retrievers. */
  score: number;
  /** The source's metadata. */
  metadata: Metadata;
}

/** What every retriever takes. */
export interface RetrieveOptions {
  /** How many sources, from 1 to 100. Default: 5. */
  topK?: number;
  /** How many chunks a passage may join, from 1 to 20. Default: 3. */
  perSource?: number;
  /** Only sources whose metadata passes. Default: all. */
  filter?: Filter;
  /** Drops chunks that score less. Default: none. */
  minScore?: number;
  /** Ends the search. */
  signal?: AbortSignal;
}

/** Anything that finds passages, best first. */
export interface Retriever {
  /** Gives none for a blank query. A query is only text, of at most 20,000 characters. */
  retrieve(query: string, options?: RetrieveOptions): Promise<Passage[]>;
}

/** Turns text into vectors. */
export interface Embedder {
  /** Names the model and its settings. An index opens only with the id that built it. */
  readonly id: string;
  /** The length of each vector. */
  readonly dimensions: number;
  /** One vector for each text, in order. Some models embed a query and a document differently. */
  embed(
    texts: readonly string[],
    options: { purpose: 'index' | 'query'; signal?: AbortSignal },
  ): Promise<Float32Array[]>;
}
