export type { Listener, Recognizer, RecognizerOptions, SpeechEvent } from './types.js';
