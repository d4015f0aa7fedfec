import type { FingerAngles, SentenceStatus } from '../../iot/index.js';

/** The three outside parts, and whether each is the real thing. */
export type Parts = Record<'model' | 'broker' | 'hand', { real: boolean; detail?: string }>;

/** The stages of a sentence, and news of the parts. Letters and `signed` have come back over MQTT. */
export type PipelineEvent =
  | { type: 'heard'; text: string }
  | { type: 'caption'; text: string; words: string[] }
  | { type: 'skipped'; word: string }
  | { type: 'sentence'; id: string; text: string }
  | { type: 'letter'; sentenceId: string; letter: string; index?: number; fingers: FingerAngles }
  | { type: 'signed'; sentenceId: string; signed: string; skipped: string[] }
  | { type: 'unsigned'; sentenceId: string; status: SentenceStatus['status']; reason?: string }
  | { type: 'video'; sentenceId?: string; url: string }
  | { type: 'progress' | 'warning'; message: string };

export function outcomeOf({
  sentenceId,
  status,
  signed = '',
  skipped = [],
  reason,
}: SentenceStatus): PipelineEvent {
  return status === 'done'
    ? { type: 'signed', sentenceId, signed, skipped }
    : { type: 'unsigned', sentenceId, status, reason };
}
