export type { ReconnectReason, SessionEvent } from './events.js';
export * from './options.js';
export { NovaSonicSession } from './session.js';
export type { TokenCounts, Usage } from './usage.js';
export { Playback } from './playback.js';
export { checkText, readPrompt, readSettings } from './settings.js';
export { Tape } from './tape.js';
export { Uplink } from './uplink.js';
export { Meter } from './usage.js';
