import { writeFileSync } from 'node:fs';
import { chartFiles } from './files.js';

for (const [path, content] of Object.entries(await chartFiles())) writeFileSync(path, content);
