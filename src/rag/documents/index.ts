export { chunkText } from './chunk.js';
export type { SkippedFile, SkipReason } from './skip.js';
export type { SyncedDocument, SyncStore } from './store.js';
export { syncFolder, type SyncOptions, type SyncProgress, type SyncResult } from './sync.js';
