// The Cranfield collection, with the judgements of Cyril Cleverdon's Cranfield project.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Abstract {
  id: string;
  text: string;
}

export interface Question {
  query: string;
  relevant: string[];
}

export const FOLDER: string = join(process.env.SONIC_HAND_DATA ?? '', 'cranfield');

function lines<T>(name: string): T[] {
  const text = readFileSync(join(FOLDER, name), 'utf8').trim();
  return text.split('\n').map((line) => JSON.parse(line) as T);
}

export const questions = (): Question[] => lines('queries.jsonl');

/** With several copies, each sentence ends in its copy's number, since `LocalIndex` keeps equal texts once. */
export function abstracts(copies: number): Abstract[] {
  const all = lines<Abstract>('documents.jsonl').map(({ id, text }) => ({ id, text }));
  if (copies === 1) return all;
  return Array.from({ length: copies }, (_, copy) =>
    all.map(({ id, text }) => ({
      id: `${id}.${copy}`,
      text: `${text.replaceAll(' . ', ` ${copy} . `)} ${copy}`,
    })),
  ).flat();
}

export function ndcgAt10(found: string[], relevant: string[]): number {
  const gain = (ids: string[]): number =>
    ids.slice(0, 10).reduce((sum, id, at) => sum + (relevant.includes(id) ? 1 / Math.log2(at + 2) : 0), 0);
  return gain(found) / gain(relevant);
}
