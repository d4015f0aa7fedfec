// Adds documents of 40 chunks without end, and prints each one's number once `add` has resolved.
import { writeSync } from 'node:fs';
import { LocalIndex } from '../../../src/rag/index.js';

const index = await LocalIndex.open(process.argv[2] ?? '', { busyTimeoutMs: 50_000 });
for (let n = 0; ; n++) {
  const sections = Array.from({ length: 40 }, (_, at) => `# Part ${at}\nword${n} part${at}of${n}`);
  await index.add([{ id: `doc${n}`, text: sections.join('\n') }]);
  writeSync(1, `${n}\n`);
}
