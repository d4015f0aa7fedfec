export type { Caller } from './caller.js';
export type { CallOptions, VoiceServerEvent, VoiceServerOptions } from './options.js';
export type { VoiceServerLimits } from './limits.js';
export { VoiceServer, type Health } from './server.js';
