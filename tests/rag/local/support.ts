import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LocalIndex, type LocalIndexOptions, type RetrieveOptions } from 'sonic-hand/rag';
import { onTestFinished } from 'vitest';

export async function scratch() {
  const folder = await mkdtemp(join(tmpdir(), 'local-index-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return { folder, path: join(folder, 'index.db') };
}

/** An index in memory, of texts by id. */
export async function indexOf(texts: Record<string, string>, options?: LocalIndexOptions) {
  const index = await LocalIndex.open(':memory:', options);
  onTestFinished(() => index.close());
  await index.add(Object.entries(texts).map(([id, text]) => ({ id, text })));
  return index;
}

export async function found(index: LocalIndex, query: string, options?: RetrieveOptions) {
  return (await index.retrieve(query, options)).map(({ source }) => source);
}
