export {
  EdgeAgent,
  SpeechRelay,
  type EdgeAgentOptions,
  type EdgeEvent,
  type RelayedSentence,
  type RelayEvent,
  type SpeechRelayOptions,
} from '../pipeline/index.js';
export { handTools } from '../pipeline/index.js';
