/**
 * The 3D hand, as a custom element.
 * @module sonic-hand/hand-element
 */
export { SonicHandError, type ErrorCode } from '../core/index.js';
export { defineAmazingHand, type AmazingHandElement } from '../hand-element/index.js';
