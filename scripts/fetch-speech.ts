// Fetches the offline speech engine ahead of its first use, and prints its folder.
// Usage: npx tsx scripts/fetch-speech.ts [FOLDER]
import { messageOf } from '../src/core/index.js';
import { installEngine } from '../src/speech/index.js';

try {
  console.log(await installEngine({ dir: process.argv[2], onProgress: console.error }));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
