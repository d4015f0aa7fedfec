export { checkAudio, durationMs, type AudioChunk, type AudioInput, type AudioSource } from './chunk.js';
export { bytesToPcm, pcmToBytes, toFloat32, toInt16 } from './pcm.js';
export { Resampler } from './resampler.js';
