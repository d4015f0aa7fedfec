export * from './choice.js';
export * from './registry.js';
export * from './result.js';
export { checker, toJsonSchema } from '../core/index.js';
export type { Checked, JsonSchema, Parsed, StandardSchema } from '../core/index.js';
export * from './tool.js';
