import { isRecord, SonicHandError, tryParseJson } from '../core/index.js';
import { asString, decodeText, epochSeconds } from './payload.js';

const OUTCOMES = ['done', 'rejected', 'failed'] as const;

/** How a sentence ended, as carried by the `status` topic. */
export interface SentenceStatus {
  /** The sentence's id. */
  sentenceId: string;
  /**
   * The outcome. `done`: the sentence was signed, even if it had nothing to sign. `rejected`: the hand never
   * began it. `failed`: the hand stopped partway.
   */
  status: 'done' | 'rejected' | 'failed';
  /** With `done`: the letters and digits that the hand spelled, without spaces. */
  signed?: string;
  /** With `done`: the characters that have no handshape. */
  skipped?: string[];
  /** With `rejected` and `failed`: why the sentence was not signed in full. */
  reason?: string;
}

export interface StatusMessage extends SentenceStatus {
  /** Of the sentence's text. Earlier releases and other devices send none. */
  digest?: string;
}

export function encodeStatus(message: SentenceStatus, digest?: string): string {
  if (!asString(message?.sentenceId) || !OUTCOMES.includes(message.status)) {
    const text = `A status needs a sentenceId, and as its status one of ${OUTCOMES.join(', ')}.`;
    throw new SonicHandError('invalid_argument', text);
  }
  const { sentenceId, status, signed, skipped, reason } = message;
  return JSON.stringify({
    status,
    sentence_id: sentenceId,
    signed,
    skipped,
    reason,
    digest,
    ts: epochSeconds(),
  });
}

/** Gives `undefined` for a status that is not a sentence's, so that the topic can carry other kinds. */
export function decodeStatus(payload: Uint8Array): StatusMessage | undefined {
  const fields = tryParseJson(decodeText(payload));
  if (!isRecord(fields)) {
    throw new SonicHandError('invalid_data', 'The status is not a JSON object. Check its sender.');
  }
  const sentenceId = asString(fields.sentence_id);
  const status = OUTCOMES.find((outcome) => outcome === fields.status);
  if (!sentenceId || !status) return undefined;
  return {
    sentenceId,
    status,
    signed: typeof fields.signed === 'string' ? fields.signed : undefined,
    skipped: Array.isArray(fields.skipped)
      ? fields.skipped.flatMap((item) => asString(item) ?? [])
      : undefined,
    reason: asString(fields.reason),
    digest: asString(fields.digest),
  };
}
