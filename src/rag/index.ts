export type { Comparison, Filter } from './filter.js';
export type { Embedder, Metadata, Passage, RetrieveOptions, Retriever } from './retriever.js';
