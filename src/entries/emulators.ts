export { scaledClock } from '../core/index.js';
export * from '../emulators/index.js';
