export type { Caller } from './caller.js';
export { hostNameOf, isCrossOrigin, pathOf, queryOf, refuseUpgrade, type Refusal } from './handshake.js';
export type { CallOptions, VoiceServerEvent, VoiceServerOptions } from './options.js';
export type { VoiceServerLimits } from './limits.js';
export { VoiceServer, type Health } from './server.js';
