import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { giveTalk } from './live/talk.js';
import type { Figure } from './support/figure.js';
import { memoryMb } from './support/memory.js';

const FILE = join(process.env.SONIC_HAND_DATA ?? '', 'talk.txt');
const TALKS_IN_AN_HOUR = 12;

export default async function live(): Promise<Figure[]> {
  if (!existsSync(FILE)) {
    console.error(
      'Skipped: SONIC_HAND_DATA must name a folder with talk.txt in it. See docs/reference/benchmarks.md.',
    );
    return [];
  }
  const sentences = readFileSync(FILE, 'utf8').trim().split('\n');
  const { captions, lagMs, partWords, spelled } = await giveTalk(sentences);
  // A name is a run of words with capitals inside a sentence. It counts if any of them was spelled.
  const names = [
    ...new Set(sentences.flatMap((text) => text.match(/(?<= )\p{Lu}\p{L}+(?:\.? \p{Lu}\p{L}+)*/gu) ?? [])),
  ];
  const missed = names.filter((name) => !name.split(/\.? /).some((word) => spelled.has(word)));
  console.error(`Spelled: ${[...spelled].join(' ')}\nNames left out: ${missed.join(', ')}`);

  const hour = Array.from({ length: TALKS_IN_AN_HOUR }, () => sentences).flat();
  const memory: number[] = [];
  const long = await giveTalk(hour, {}, (index) => {
    if (index === hour.length / 4 || index === hour.length - 1) memory.push(memoryMb());
  });
  const missing = sentences.length - captions + hour.length - long.captions;
  return [
    {
      name: `Missing captions, of ${sentences.length} and ${hour.length}`,
      unit: 'captions',
      value: missing,
      target: { value: 0 },
    },
    {
      name: 'Longest lag of a word',
      unit: 'ms',
      value: Math.max(lagMs, long.lagMs),
      target: { value: 5000 },
    },
    { name: 'Words spelled in part', unit: 'words', value: partWords + long.partWords, target: { value: 0 } },
    { name: `Names left out, of ${names.length}`, unit: 'names', value: missed.length },
    {
      name: 'Memory growth over the last 45 minutes',
      unit: 'MB',
      value: (memory[1] ?? NaN) - (memory[0] ?? NaN),
      target: { value: 4 },
    },
  ];
}
