import { realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type { Metadata } from '../retriever.js';

export interface SyncedDocument {
  id: string;
  text: string;
  metadata: Metadata;
  /** The key of the folder that it came from. */
  folder: string;
  fingerprint: string;
}

/** What a sync needs of an index. */
export interface SyncStore {
  /** The folder that holds the index's file, if it has one. */
  directory?: string | undefined;
  /** The fingerprint of each document from this folder, by id. */
  known(folder: string): Promise<Map<string, string>>;
  /** Whether any document has this id, wherever it came from. */
  has(id: string): Promise<boolean>;
  put(documents: SyncedDocument[]): Promise<void>;
  remove(ids: string[]): Promise<void>;
}

/** Resolves links in as much of a path as still exists. */
async function real(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    dirname(path) === path ? path : join(await real(dirname(path)), basename(path)),
  );
}

/** Names a folder by the way to it from the index, which stays the same when a project moves as a whole. */
export async function folderKey(folder: string, { directory }: SyncStore): Promise<string> {
  const location = await real(resolve(folder));
  const way = directory ? relative(await real(resolve(directory)), location) : location;
  return way.replaceAll(sep, '/') || '.';
}
