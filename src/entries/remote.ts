export { SonicHandError, type ErrorCode } from '../core/index.js';
export { RemoteSession, type RemoteSessionOptions } from '../remote/index.js';
export type { FinishOptions, Message, SendAudioOptions, SessionEvent, Usage } from '../sonic/index.js';
