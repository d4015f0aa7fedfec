export { chunkText } from './chunk.js';
