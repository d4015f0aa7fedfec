import { SonicHandError } from '../../core/index.js';
import type { Embedder } from '../retriever.js';
import type { Database } from './database.js';

/** "SHix" in ASCII. */
const APPLICATION_ID = 0x53486978;
/** Covers the tables, and what `indexTerms` puts in them. */
const VERSION = 1;

const TABLES = `
  CREATE TABLE kept.embedder (id TEXT NOT NULL, dimensions INTEGER NOT NULL);
  CREATE TABLE kept.documents (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    source TEXT NOT NULL UNIQUE,
    metadata TEXT NOT NULL,
    folder TEXT,
    fingerprint TEXT
  );
  -- Each distinct text is kept, and embedded, once.
  CREATE TABLE kept.texts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    hash TEXT NOT NULL UNIQUE,
    text TEXT NOT NULL,
    failures INTEGER NOT NULL DEFAULT 0,
    vector BLOB
  );
  CREATE INDEX kept.unembedded ON texts (failures) WHERE vector IS NULL;
  CREATE TABLE kept.chunks (
    text INTEGER NOT NULL,
    document INTEGER NOT NULL,
    PRIMARY KEY (text, document)
  ) WITHOUT ROWID;
  CREATE INDEX kept.chunks_of_document ON chunks (document);
  -- Its rowid is that of texts.
  CREATE VIRTUAL TABLE kept.keywords USING fts5 (terms, tokenize = 'porter ascii');
  PRAGMA kept.application_id = ${APPLICATION_ID};
  PRAGMA kept.user_version = ${VERSION};
`;

/** Makes an empty file an index, and binds it to its first embedder. Writes nothing to a file that it refuses. */
export async function prepareFile(db: Database, embedder?: Embedder, signal?: AbortSignal): Promise<void> {
  if ((await db.read(() => inspect(db, embedder), signal)) === 'ready') return;
  await db.write(() => {
    // Another process may have come first.
    const state = inspect(db, embedder);
    if (state === 'empty') db.exec(TABLES);
    if (state !== 'ready' && embedder) {
      db.all('INSERT INTO embedder VALUES (?, ?)', embedder.id, embedder.dimensions);
    }
  }, signal);
}

function inspect(db: Database, embedder: Embedder | undefined): 'empty' | 'unbound' | 'ready' {
  const pragma = (name: string): number =>
    db.all<Record<string, number>>(`PRAGMA kept.${name}`)[0]?.[name] ?? 0;
  const [application, version] = [pragma('application_id'), pragma('user_version')];
  if (!application && !version && !pragma('schema_version')) return 'empty';
  if (application !== APPLICATION_ID) {
    throw new SonicHandError(
      'invalid_data',
      `${db.path} is another program's database. Choose another path.`,
    );
  }
  if (version !== VERSION) {
    throw new SonicHandError(
      'invalid_data',
      `${db.path} is an index of version ${version}, and this release reads version ${VERSION}. Upgrade sonic-hand.`,
    );
  }
  if (!embedder) return 'ready';
  const [bound] = db.all<{ id: string; dimensions: number }>('SELECT id, dimensions FROM embedder');
  if (!bound) return 'unbound';
  if (bound.id === embedder.id && bound.dimensions === embedder.dimensions) return 'ready';
  throw new SonicHandError(
    'invalid_argument',
    `${db.path} was built with the embedder "${bound.id}" (${bound.dimensions} dimensions), not "${embedder.id}" ` +
      `(${embedder.dimensions}). Open it with that one or with none, or index again at another path.`,
  );
}
