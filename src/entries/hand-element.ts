export { SonicHandError, type ErrorCode } from '../core/index.js';
export { defineAmazingHand, type AmazingHandElement } from '../hand-element/index.js';
