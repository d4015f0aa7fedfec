export * from './choice.js';
export * from './registry.js';
export * from './result.js';
export * from './schema.js';
export * from './tool.js';
