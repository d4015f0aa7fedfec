export { defineAmazingHand } from './define.js';
export type { AmazingHandElement } from './types.js';
