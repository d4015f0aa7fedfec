export { defineAmazingHand, type AmazingHandElement } from '../hand-element/index.js';
