export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  presignAgentCoreUrl,
  RemoteSession,
  type AgentCoreUrlOptions,
  type RemoteSessionOptions,
} from '../remote/index.js';
export {
  type FinishOptions,
  type Message,
  type SendAudioOptions,
  type SessionEvent,
  type Usage,
} from '../sonic/index.js';
