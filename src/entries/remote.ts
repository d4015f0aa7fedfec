export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  presignAgentCoreUrl,
  RemoteSession,
  type AgentCoreUrlOptions,
  type RemoteSessionOptions,
} from '../remote/index.js';
export type { FinishOptions, Message, SendAudioOptions, SessionEvent, Usage } from '../sonic/index.js';
