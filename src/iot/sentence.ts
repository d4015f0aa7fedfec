import { isRecord, SonicHandError, tryParseJson, randomId } from '../core/index.js';
import { asNumber, asString, decodeText } from './payload.js';

/** About half an hour of signing at the default pace. */
const MAX_SENTENCE_LENGTH = 2000;
const MAX_ID_LENGTH = 128;

/** A sentence for a hand to sign, as carried by the `action` topic. */
export interface Sentence {
  /** The id that the sender gave the sentence, or a new one if the message had none. */
  id: string;
  /** The text to sign, of at most 2,000 characters. */
  sentence: string;
  /** When the sentence was sent, in seconds since the epoch. */
  ts?: number;
  /** Identifies the `IotPublisher` that sent the sentence. */
  sender?: string;
  /** The sentence's number among those of its sender, from 0. */
  seq?: number;
}

/** A sentence with the fields that a publisher adds while it awaits outcomes. */
export interface SentenceMessage extends Sentence {
  /** The `seq` of the sender's oldest sentence without an outcome, which it will send again. */
  pendingFrom?: number;
  /** The sentence is sent again only to learn its outcome, and must not be signed. */
  cleared?: boolean;
}

/** Throws unless this is a sentence that may be published. */
export function checkSentence(sentence: string): void {
  if (typeof sentence !== 'string' || sentence.trim() === '') {
    throw new SonicHandError('invalid_argument', 'The sentence is empty. Give some text to sign.');
  }
  checkLength('sentence', sentence, MAX_SENTENCE_LENGTH);
}

export function encodeSentence({ pendingFrom, ...message }: SentenceMessage): string {
  checkSentence(message.sentence);
  if (asString(message.id) === undefined) {
    throw new SonicHandError('invalid_argument', 'id must be a string that is not empty. Or leave it out.');
  }
  checkLength('id', message.id, MAX_ID_LENGTH);
  return JSON.stringify({ ...message, pending_from: pendingFrom });
}

/** Reads a JSON object, a JSON string or plain text. */
export function decodeSentence(payload: Uint8Array): SentenceMessage {
  const text = decodeText(payload).trim();
  const json = tryParseJson(text);
  // Broken JSON is refused: a hand should not spell out its keys and ids.
  const fields = text.startsWith('{') ? json : { sentence: typeof json === 'string' ? json : text };
  if (!isRecord(fields) || typeof fields.sentence !== 'string') {
    throw new SonicHandError(
      'invalid_data',
      'The message holds no sentence. Send {"sentence":"hello"} or plain text.',
    );
  }
  const id = asString(fields.id) ?? asNumber(fields.id)?.toString() ?? randomId();
  checkLength('sentence', fields.sentence, MAX_SENTENCE_LENGTH);
  checkLength('id', id, MAX_ID_LENGTH);
  const pendingFrom = asNumber(fields.pending_from);
  return {
    id,
    sentence: fields.sentence,
    ts: asNumber(fields.ts),
    sender: asString(fields.sender),
    seq: asNumber(fields.seq),
    ...(pendingFrom !== undefined && { pendingFrom }),
    ...(fields.cleared === true && { cleared: true }),
  };
}

/** Tells apart two sentences that were given one id: the 32-bit FNV-1a hash of the text in UTF-8, in hex. */
export function digestOf(sentence: string): string {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(sentence)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

function checkLength(name: string, text: string, limit: number): void {
  if (text.length <= limit) return;
  throw new SonicHandError(
    'overflow',
    `The ${name} has ${text.length} characters, and the limit is ${limit}. Send a shorter one.`,
  );
}
