export { EdgeAgent } from './edge-agent.js';
export { modelPerformer } from './edge-model.js';
export type { EdgeAgentOptions, EdgeEvent, SentenceRecorder } from './edge-options.js';
export {
  SpeechRelay,
  type RelayedSentence,
  type RelayEvent,
  type SpeechRelayOptions,
} from './speech-relay.js';
export { handTools } from './hand-tools.js';
export { reserveStateDir } from './journal.js';
export { videoRecorder } from './video.js';
export type { VideoRecorder, VideoRecorderOptions } from './video-options.js';
