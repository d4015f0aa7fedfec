export {
  EdgeAgent,
  SpeechRelay,
  type EdgeAgentOptions,
  type EdgeEvent,
  type RelayedSentence,
  type RelayEvent,
  type SentenceRecorder,
  type SpeechRelayOptions,
} from '../pipeline/index.js';
export { handTools } from '../pipeline/index.js';
export { videoRecorder, type VideoRecorder, type VideoRecorderOptions } from '../pipeline/index.js';
