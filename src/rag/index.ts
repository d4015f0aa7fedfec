export type { Comparison, Filter } from './filter.js';
export type { Embedder, Metadata, Passage, RetrieveOptions, Retriever } from './retriever.js';
export { ragTool, type RagToolOptions } from './rag-tool.js';
export type { EmbedderOptions } from './bedrock/embedder.js';
export { NovaEmbedder, type NovaEmbedderOptions } from './bedrock/nova.js';
export { TitanEmbedder, type TitanEmbedderOptions } from './bedrock/titan.js';
export { LocalIndex } from './local/local-index.js';
export type { AddResult, IndexDocument, LocalIndexEvent, LocalIndexOptions } from './local/options.js';
export type { SkippedFile, SkipReason, SyncOptions, SyncProgress, SyncResult } from './documents/index.js';
