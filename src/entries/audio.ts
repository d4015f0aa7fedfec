export {
  bytesToPcm,
  durationMs,
  pcmToBytes,
  Resampler,
  toFloat32,
  toInt16,
  type AudioChunk,
  type AudioInput,
  type AudioSource,
} from '../audio/index.js';
