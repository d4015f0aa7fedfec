export type { Desk, StudioPipeline } from './desk.js';
export type { PartName } from './protocol.js';
export { startStudio } from './server.js';
