import { isRecord, messageOf } from '../../core/index.js';
import type { Metadata } from '../retriever.js';
import { decodeText } from './decode.js';

/** `a.md.metadata.json` describes `a.md`. Notepad may have added `.txt`, which must not make it a document. */
export const SIDECAR = /\.metadata\.json(?:\.txt)?$/i;
/** Bedrock's limit is 10 kB. This leaves room for the same text in UTF-16. */
export const MAX_SIDECAR_BYTES = 32_768;

const isText = (value: unknown): boolean => typeof value === 'string';
const TYPES = [
  { type: 'STRING', field: 'stringValue', fits: isText },
  { type: 'NUMBER', field: 'numberValue', fits: Number.isFinite },
  { type: 'BOOLEAN', field: 'booleanValue', fits: (value: unknown) => typeof value === 'boolean' },
  {
    type: 'STRING_LIST',
    field: 'stringListValue',
    fits: (value: unknown) => Array.isArray(value) && value.every(isText),
  },
];

/** Takes a plain value, or Bedrock's typed form: `{ value: { type: 'STRING', stringValue: 'a' } }`. */
function valueOf(key: string, attribute: unknown): Metadata[string] {
  if (TYPES.some(({ fits }) => fits(attribute))) return attribute as Metadata[string];
  const typed = isRecord(attribute) && isRecord(attribute.value) ? attribute.value : {};
  const kind = TYPES.find(({ type }) => type === typed.type);
  if (!kind) throw new Error(`"${key}" must be a string, a number, a boolean or a list of strings`);
  if (!kind.fits(typed[kind.field])) throw new Error(`"${key}" needs a ${kind.field} of type ${kind.type}`);
  return typed[kind.field] as Metadata[string];
}

/** The metadata in a sidecar. One bad attribute spoils the whole, since it may be the one that a filter tests. */
export function parseSidecar(bytes: Uint8Array): Metadata {
  const text = decodeText(bytes).normalize('NFC').replaceAll('\x1a', '');
  if (text.includes('\uFFFD')) throw new Error('a character in it is damaged');
  let sidecar: unknown;
  try {
    sidecar = JSON.parse(text);
  } catch (cause) {
    throw new Error(`it is not JSON (${messageOf(cause)})`, { cause });
  }
  if (!isRecord(sidecar) || !isRecord(sidecar.metadataAttributes)) {
    throw new Error('it needs the form { "metadataAttributes": { "key": "value" } }');
  }
  if ('accessControlList' in sidecar) {
    throw new Error(
      'its accessControlList is not enforced here, so put that in attributes and filter on them',
    );
  }
  return Object.fromEntries(
    Object.entries(sidecar.metadataAttributes).map(([key, attribute]) => [key, valueOf(key, attribute)]),
  );
}
