export { EdgeAgent, type EdgeAgentOptions, type EdgeEvent } from './edge-agent.js';
export {
  SpeechRelay,
  type RelayedSentence,
  type RelayEvent,
  type SpeechRelayOptions,
} from './speech-relay.js';
export { handTools } from './hand-tools.js';
