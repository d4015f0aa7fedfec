// Made version-1.db, which stays as it is. For a new format, give a new name:
// npx tsx tests/rag/local/make-fixture.ts tests/rag/local/version-2.db
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { LocalIndex } from '../../../src/rag/index.js';
import { Topics } from './topics.js';

const [path = ''] = process.argv.slice(2);
const embedder = new Topics();
await using index = await LocalIndex.open(path, { embedder });

const folder = join(dirname(path), 'synced');
await mkdir(folder);
await writeFile(join(folder, 'hours.txt'), 'We open at nine.');
await index.sync(folder);
await rm(folder, { recursive: true });

const metadata = { shop: 'leeds', days: 30, free: true, tags: ['a', 'b'] };
await index.add([
  { id: 'returns', text: '# Returns\nRefunds take a week.\n# Sales\nNo returns on sale items.', metadata },
  { id: 'menu', text: 'Crème brûlée. 東京の寿司。' },
]);
embedder.refuses = /parcel/;
await index.add([{ id: 'unembedded', text: 'A parcel takes two days.' }]);
