export { TextAgent } from './text-agent.js';
export type * from './types.js';
