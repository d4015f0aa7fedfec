export type { ReconnectReason, SessionEvent } from './events.js';
export type { Message } from './history.js';
export * from './options.js';
export { NovaSonicSession } from './session.js';
export type { TokenCounts, Usage } from './usage.js';
