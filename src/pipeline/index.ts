export { EdgeAgent, wasStopped } from './edge/edge-agent.js';
export { isTransient } from './edge/hand-supervisor.js';
export { modelPerformer } from './edge/model-performer.js';
export type { EdgeAgentOptions, EdgeEvent, SentenceRecorder } from './edge/options.js';
export {
  SpeechRelay,
  type RelayedSentence,
  type RelayEvent,
  type RelayFinishOptions,
  type SpeechRelayOptions,
} from './relay/speech-relay.js';
export { isCommon } from './live/common-words.js';
export { WordList } from './live/key-words.js';
export type { LiveOptions } from './live/options.js';
export { handTools } from './hand-tools.js';
export { reserveStateDir } from './journal/journal.js';
export { videoRecorder } from './video/recorder.js';
export type { VideoRecorder, VideoRecorderOptions } from './video/options.js';
