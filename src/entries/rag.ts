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
