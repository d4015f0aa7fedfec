import { readFile } from 'node:fs/promises';
import { decodeSavedText, messageOf, tryParseJson } from '../core/index.js';
import { isCommon, type LiveOptions } from '../pipeline/index.js';
import { UsageError } from './usage.js';

const MAX_BYTES = 1_000_000;
/** A comma between digits belongs to a number. */
const SEPARATOR = /[\n;\t|、，]|(?<!\d)\/|(?<!\d),|,(?!\d{3}\b)/;
const HEADING = /^(?:(?:key ?)?words?|terms?|names?|never|sep=)$/i;

export interface LiveFlags {
  live?: boolean;
  words?: string;
  never?: string;
}

/** Gives the relay's `live` option, or undefined without `--live`. */
export async function readLiveFlags({ live, words, never }: LiveFlags): Promise<LiveOptions | undefined> {
  if (live) return { words: await readList('--words', words), never: await readList('--never', never) };
  if ((words ?? never) === undefined) return undefined;
  throw new UsageError(`${words === undefined ? '--never' : '--words'} is for live mode. Add --live.`);
}

async function readList(flag: string, file: string | undefined): Promise<string[]> {
  if (file === undefined) return [];
  const refuse = (problem: string): UsageError =>
    new UsageError(`${flag} ${JSON.stringify(file)} ${problem}`);
  const bytes = await readFile(file).catch((error: unknown) => {
    throw refuse(`cannot be read. It must be a text file with a word on each line. ${messageOf(error)}`);
  });
  if (bytes.length > MAX_BYTES) throw refuse(`is over ${MAX_BYTES} bytes. List only the key words.`);
  const text = decodeSavedText(bytes);
  if (/^(?:PK\W|%PDF|{\\rtf|<[!?a-z])/i.test(text) || text.includes('\0')) {
    throw refuse('is not plain text. Save it as a text or CSV file, with a word on each line.');
  }
  const entries = parseWordList(text);
  const pattern = entries.find((entry) => /[\p{L}\p{N}]\*$|^\*[\p{L}\p{N}]/u.test(entry));
  if (pattern)
    throw refuse(`has ${JSON.stringify(pattern)}, but a * matches nothing. List each form of the word.`);
  if (entries.length === 0) throw refuse('has no words. Put a word or a phrase on each line.');
  return entries;
}

/** Reads lines, a list with commas, a spreadsheet's export, a list with bullets or numbers, or a JSON array. */
export function parseWordList(text: string): string[] {
  const json = tryParseJson(text);
  const lines = text.replace(/(?:^|\s)(?:#|\/\/).*$|\([^()\n]*\)/gm, '');
  const entries = (Array.isArray(json) ? json.map(String) : lines.split(SEPARATOR))
    .map((entry) =>
      entry.replace(/^\s*(?:[-*•–·]|\d+[.)])\s+/, '').replace(/^[\s"'“”‘’[]+|[\s"'“”‘’\]]+$/g, ''),
    )
    .filter((entry) => /[\p{L}\p{N}]/u.test(entry));
  while (entries.length > 1 && HEADING.test(entries[0] ?? '')) entries.shift();
  // One line with only spaces in it may be a phrase, or several words.
  const parts = entries.length === 1 ? (entries[0] ?? '').split(/\s+/) : [];
  return [...new Set([...entries, ...parts.filter((word) => !isCommon(word.toLowerCase()))])];
}
