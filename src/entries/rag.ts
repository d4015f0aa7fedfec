export { SonicHandError, type ErrorCode } from '../core/index.js';
export type {
  Comparison,
  Embedder,
  Filter,
  Metadata,
  Passage,
  RetrieveOptions,
  Retriever,
} from '../rag/index.js';
export { ragTool, type RagToolOptions } from '../rag/index.js';
export {
  KnowledgeBase,
  NovaEmbedder,
  TitanEmbedder,
  type EmbedderOptions,
  type GeneratedAnswer,
  type GenerateOptions,
  type KnowledgeBaseOptions,
  type NovaEmbedderOptions,
  type TitanEmbedderOptions,
} from '../rag/index.js';
export {
  LocalIndex,
  type AddResult,
  type IndexDocument,
  type LocalIndexEvent,
  type LocalIndexOptions,
} from '../rag/index.js';
export type { SkippedFile, SkipReason, SyncOptions, SyncProgress, SyncResult } from '../rag/index.js';
export { answer, type Answer, type AnswerOptions, type Citation, type RefusalReason } from '../rag/index.js';
