import { isRecord, tryParseJson } from '../../../core/index.js';
import { unparsable, type ServiceError } from '../errors.js';
import { decodeFrame, encodeFrame, encodeHeaders } from './frames.js';

/** An event of the Nova Sonic protocol, in either direction. */
export interface BedrockWireEvent {
  /** Such as `contentStart`. */
  name: string;
  /** Its fields. */
  body: Record<string, unknown>;
}

const CHUNK = { ':event-type': 'chunk', ':message-type': 'event', ':content-type': 'application/json' };
const CHUNK_ENTRIES = Object.entries(CHUNK);
const CHUNK_HEADERS = encodeHeaders(CHUNK);

export function eventFrame(name: string, body: object): Buffer {
  const bytes = Buffer.from(JSON.stringify({ event: { [name]: body } })).toString('base64');
  return encodeFrame(CHUNK_HEADERS, `{"bytes":"${bytes}"}`);
}

export function exceptionFrame(error: ServiceError): Buffer {
  const headers = encodeHeaders({
    ':message-type': 'exception',
    ':exception-type': error.type.replace(/^./, (first) => first.toLowerCase()),
    ':content-type': 'application/json',
  });
  return encodeFrame(headers, error.body);
}

export function errorFrame(code: string, message: string): Buffer {
  return encodeFrame(
    encodeHeaders({ ':message-type': 'error', ':error-code': code, ':error-message': message }),
    '',
  );
}

/** Takes the event out of a signed frame's payload. */
export function openEnvelope(signed: Buffer): BedrockWireEvent {
  const { headers, payload } = decodeFrame(signed);
  for (const [name, value] of CHUNK_ENTRIES) {
    if (headers.get(name)?.toString() !== value) throw unparsable(`The header ${name} must be ${value}.`);
  }
  const [field, bytes] = onlyEntry(tryParseJson(payload.toString()));
  if (field !== 'bytes' || typeof bytes !== 'string') throw unparsable('A chunk must be {"bytes":"..."}.');

  const [key, event] = onlyEntry(tryParseJson(Buffer.from(bytes, 'base64').toString()));
  const [name, body] = onlyEntry(event);
  if (key === 'event' && name && isRecord(body)) return { name, body };
  throw unparsable('A chunk must hold one event, as {"event":{"<name>":{...}}}.');
}

function onlyEntry(value: unknown): [string?, unknown?] {
  const entries = isRecord(value) ? Object.entries(value) : [];
  return (entries.length === 1 && entries[0]) || [];
}
