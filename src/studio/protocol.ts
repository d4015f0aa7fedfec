import type { Handedness } from '../hand/index.js';
import type { FingerAngles } from '../iot/index.js';

/** Audio goes to the server in binary frames of 16-bit samples, at this rate. */
export const SAMPLE_RATE = 16_000;
export const MAX_FRAME_BYTES = 64 * 1024;
export const MAX_RECORDING_MINUTES = 10;

export type PartName = 'model' | 'broker' | 'hand';
export type AudioKind = 'microphone' | 'recording';

export interface Part {
  real: boolean;
  detail?: string;
  /** Why it is disconnected. */
  problem?: string;
}

export interface SentenceView {
  id: string;
  /** Absent for another sender's sentence, of which the hand reports only the letters. */
  text?: string;
  /** The letters that the hand has shown, with a space between words. */
  signed: string;
  /** The next few, while it is being signed. */
  next: string;
  status: 'waiting' | 'signing' | 'done' | 'stopped' | 'failed';
  /** Stop was pressed, and the hand has not answered yet. */
  stopping?: boolean;
  note?: string;
}

export interface Caption {
  id: string;
  text: string;
  /** The key words that the hand has spelled or is to spell, in live mode. */
  words: string[];
}

/** All that a page shows. It is sent whole, so that a new tab and a reconnected one need no replay. */
export interface StudioState {
  ready: boolean;
  parts: Record<PartName, Part>;
  speech: { status: 'loading' | 'ready' | 'failed'; message?: string };
  handedness: Handedness;
  /** Whether the hand spells only key words. */
  live?: boolean;
  /** Whether the hand has an edge agent of its own, elsewhere. */
  remote?: boolean;
  captions: Caption[];
  /** The audio that some tab is sending. */
  audio?: AudioKind;
  /** The last utterance, until it becomes a sentence. */
  heard?: string;
  sentences: SentenceView[];
  /** Sentences that are not signed yet, including typed ones that the model has still to see. */
  pending: number;
  /** `count` tells a repeated letter from the one before. The letter stands in `word` at the index `at`. */
  shown?: { letter: string; fingers: FingerAngles; count: number; word: string[]; at: number };
  video?: string;
  warning?: string;
  /** Of the latest sentence, in milliseconds. */
  timings: { model?: number; delivery?: number; signing?: number };
}

export type PageMessage =
  | { type: 'text'; text: string }
  /** Goes straight to the hand, since live mode would not take one letter for a key word. */
  | { type: 'letter'; text: string }
  | { type: 'audio-start'; kind: AudioKind }
  | { type: 'audio-end' }
  | { type: 'stop' };

export type ServerMessage =
  | { type: 'state'; state: StudioState }
  /** The list for practice. It is sent once, because it can be long. */
  | { type: 'words'; words: readonly string[] }
  | { type: 'refused'; message: string; text?: string }
  /** The server takes no more of this tab's audio. */
  | { type: 'audio-closed' };
