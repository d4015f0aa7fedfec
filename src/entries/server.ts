/**
 * The WebSocket voice server.
 * @module sonic-hand/server
 */
export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  VoiceServer,
  type Caller,
  type CallOptions,
  type Health,
  type VoiceServerEvent,
  type VoiceServerLimits,
  type VoiceServerOptions,
} from '../server/index.js';
