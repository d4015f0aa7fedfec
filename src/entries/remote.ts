/**
 * The client of the voice server.
 * @module sonic-hand/remote
 */
export { SonicHandError, type ErrorCode, type Message } from '../core/index.js';
export {
  presignAgentCoreUrl,
  RemoteSession,
  type AgentCoreUrlOptions,
  type RemoteSessionOptions,
} from '../remote/index.js';
export {
  type AskOptions,
  type AskResult,
  type AskToolCall,
  type FinishOptions,
  type SendAudioOptions,
  type SessionEnding,
  type SessionEvent,
  type SessionState,
  type TurnFailure,
  type Usage,
  type VoiceSession,
} from '../sonic/index.js';
