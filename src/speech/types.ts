import type { AudioChunk } from '../audio/index.js';

/** Where the speech engine is kept, and how its first download is shown and stopped. */
export interface RecognizerOptions {
  /** Gets one line for each step of the download on first use. */
  onProgress?: ((message: string) => void) | undefined;
  /** Stops the download or the start. */
  signal?: AbortSignal | undefined;
  /** The engine's folder. Default: `SONIC_HAND_SPEECH_DIR`, or else the user's cache. */
  dir?: string | undefined;
}

/** Offsets count the listener's own input. Every `start` is followed by one `end`, given enough silence. */
export type SpeechEvent =
  | { type: 'start'; offsetMs: number }
  /** Speech ended at `offsetMs`, which was known at `detectedMs`. `text` is empty if there were no words. */
  | { type: 'end'; offsetMs: number; detectedMs: number; text: string };

/** Finds and transcribes the utterances of one audio stream. */
export interface Listener {
  /** Takes 16 kHz audio of any length. Calls are answered in order. */
  push(samples: Int16Array): Promise<SpeechEvent[]>;
  close(): void;
}

/** On-device recognition of English, for any number of streams at once. */
export interface Recognizer extends AsyncDisposable {
  /** `pauseMs` is the silence that ends an utterance. */
  listen(pauseMs?: number): Listener;
  close(): Promise<void>;
}

/** On-device speech in English. */
export interface Synthesizer {
  /** Speaks about a sentence of plain text. Calls are answered in order. */
  speak(text: string): Promise<AudioChunk>;
  close(): Promise<void>;
}

/** What this machine has of the speech engine. */
export interface EngineStatus {
  /** The engine's folder, which may not exist yet. */
  dir: string;
  /** Whether every file of the recogniser is there with the expected hash. */
  recognizer: boolean;
  /** The same for the voice. */
  voice: boolean;
}
