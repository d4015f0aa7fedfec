/**
 * From speech to MQTT, and from MQTT to the hand.
 * @module sonic-hand/pipeline
 */
export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  EdgeAgent,
  handTools,
  SpeechRelay,
  videoRecorder,
  type EdgeAgentOptions,
  type EdgeEvent,
  type LiveOptions,
  type RelayedSentence,
  type RelayEvent,
  type RelayFinishOptions,
  type SentenceRecorder,
  type SpeechRelayOptions,
  type VideoRecorder,
  type VideoRecorderOptions,
} from '../pipeline/index.js';
