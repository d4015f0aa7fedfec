import { decodeSavedText, isRecord, SonicHandError, tryParseJson } from '../../core/index.js';
import { JournalState, type JournalRecord } from './state.js';

const FORMAT = 'sonic-hand-journal';
/** Each version only adds fields and records to the one before, so one reader serves all. */
const VERSION = 3;
const HEADER_START = `{"format":"${FORMAT}","version":`;
const NEWLINE = 0x0a;

export const formatRecord = (record: JournalRecord): string => `${JSON.stringify(record)}\n`;

export function formatJournal(state: JournalState): string {
  const header = `${JSON.stringify({ format: FORMAT, version: VERSION })}\n`;
  return header + Array.from(state.records(), formatRecord).join('');
}

/** `damaged` lists the unreadable lines, from 1, except a last one that a crash cut short. */
export function parseJournal(bytes: Uint8Array, path: string): { state: JournalState; damaged: number[] } {
  const state = new JournalState();
  const rest = afterZeroedHeader(bytes);
  const damaged = rest ? [1] : [];
  const lines = rest ? decodeLines(rest) : decodeFile(bytes);
  const first = rest ? -1 : lines.findIndex((line) => line.trim() !== '');
  for (const [index, line] of lines.entries()) {
    if (line.trim() === '') continue;
    const value = tryParseJson(line);
    if (index === first) checkHeader(value, path);
    else if (isJournalRecord(value)) state.apply(value);
    else if (index > 0 && index < lines.length - 1) damaged.push(index + 1);
  }
  return { state, damaged };
}

/** What follows the zeros, if a power cut has left them in place of the header or a part of it. */
function afterZeroedHeader(bytes: Uint8Array): Uint8Array | undefined {
  const from = bytes.indexOf(0);
  // A single zero is half of a character in UTF-16.
  if (from === -1 || bytes[from + 1]) return undefined;
  const before = new TextDecoder().decode(bytes.subarray(0, from));
  if (before.includes('\n') || !HEADER_START.startsWith(before.slice(0, HEADER_START.length)))
    return undefined;
  const to = bytes.findIndex((byte, at) => at > from && byte !== 0);
  return bytes.subarray(to === -1 ? bytes.length : to);
}

/** An editor may have saved the whole file in another encoding. */
function decodeFile(bytes: Uint8Array): string[] {
  const edited = bytes[0] !== '{'.charCodeAt(0) || bytes[1] === 0;
  return edited ? decodeSavedText(bytes).split('\n') : decodeLines(bytes);
}

/** Lines are decoded apart, so that a cut character or zeros from a crash cannot change how the others read. */
function decodeLines(bytes: Uint8Array): string[] {
  const lines: string[] = [];
  for (let start = 0, end = 0; end !== -1; start = end + 1) {
    end = bytes.indexOf(NEWLINE, start);
    const line = decodeSavedText(bytes.subarray(start, end === -1 ? undefined : end));
    for (const part of line.replace(/\n$/, '').split('\n')) lines.push(part);
  }
  return lines;
}

function checkHeader(header: unknown, path: string): void {
  if (!isRecord(header) || header.format !== FORMAT || typeof header.version !== 'number') {
    const message = `${JSON.stringify(path)} is not a sonic-hand journal. Move it away, or use another state folder.`;
    throw new SonicHandError('invalid_data', message);
  }
  if (![1, 2, VERSION].includes(header.version)) {
    const message = `The journal ${JSON.stringify(path)} has version ${header.version}, and this release reads up to version ${VERSION}. Upgrade sonic-hand, or use another state folder.`;
    throw new SonicHandError('invalid_data', message);
  }
}

function isJournalRecord(value: unknown): value is JournalRecord {
  if (!isRecord(value)) return false;
  const has = (type: string, ...keys: string[]): boolean => keys.every((key) => typeof value[key] === type);
  const mayHave = (type: string, ...keys: string[]): boolean =>
    keys.every((key) => value[key] === undefined || has(type, key));
  if (value.type === 'end')
    return (
      has('string', 'id') &&
      mayHave('string', 'digest') &&
      (value.outcome === undefined || isOutcome(value.outcome))
    );
  if (value.type === 'next' || value.type === 'clear') return has('string', 'sender') && has('number', 'seq');
  return (
    value.type === 'add' &&
    has('string', 'id', 'sentence') &&
    has('number', 'receivedAt') &&
    mayHave('string', 'sender') &&
    mayHave('number', 'ts', 'seq', 'faults', 'pendingFrom')
  );
}

function isOutcome(value: unknown): boolean {
  return isRecord(value) && ['done', 'rejected', 'failed'].some((status) => status === value.status);
}
