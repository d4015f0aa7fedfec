export { installEngine } from './install.js';
export { openRecognizer } from './recognizer.js';
export type { Listener, Recognizer, RecognizerOptions, SpeechEvent } from './types.js';
