import { tryParseJson } from '../core/index.js';

// A JSON string holds no line break, so a tag or a fence that starts a line is never part of the data.
const THINKING = /^[ \t]*<thinking>[^]*?(<\/thinking>|$(?![^]))/gm;
const FENCED = /^[ \t]*```\w*[ \t]*\r?\n([^]*?)^[ \t]*```/gm;
/** Unlike a bracket in prose. */
const JSON_START = /\{\s*["}]|\[\s*(["[\]{\d-]|true|false|null)/g;

/** The JSON values in a model's reply: all of it, or else what is in code fences, or else what is in its prose. */
export function findJson(reply: string): unknown[] {
  const text = reply.replace(THINKING, '');
  const fenced = [...text.matchAll(FENCED)].map(([, code = '']) => code);
  for (const parts of [[text], fenced, outermost(text)]) {
    const values = parts.map(tryParseJson).filter((value) => value !== undefined);
    if (values.length > 0) return values;
  }
  return [];
}

/** Never looks inside a value, since a whole part of a broken one would pass for the answer. */
function outermost(text: string): string[] {
  const spans: string[] = [];
  let end = 0;
  for (const { index } of text.matchAll(JSON_START)) {
    if (index < end) continue;
    end = endOfValue(text, index);
    if (end > text.length) return [];
    spans.push(text.slice(index, end));
  }
  return spans;
}

function endOfValue(text: string, start: number): number {
  let depth = 0;
  let quoted = false;
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') quoted = !quoted;
    else if (quoted) at += Number(character === '\\');
    else if ('{['.includes(character)) depth++;
    else if ('}]'.includes(character) && --depth === 0) return at + 1;
  }
  return Infinity;
}
