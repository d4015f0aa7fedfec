import { tryParseJson } from '../core/index.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The object, array or string that a text holds as JSON, if any. Integers that would be rounded become strings. */
export function parseJsonText(text: string): unknown {
  if (!/^\s*[{["]/.test(text)) return undefined;
  const value = tryParseJson(text);
  if (value === undefined || !/\d{16}/.test(text)) return value;
  const keep = (token: string): string =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  return JSON.parse(text.replace(STRING_OR_NUMBER, keep));
}
