/**
 * Microphone, speaker, audio files and resampling.
 * @module sonic-hand/audio
 */
export { SonicHandError, type ErrorCode } from '../core/index.js';
export {
  bytesToPcm,
  durationMs,
  encodeWav,
  microphone,
  pcmToBytes,
  readAudio,
  Resampler,
  speaker,
  toFloat32,
  toInt16,
  type AudioBytes,
  type AudioChunk,
  type AudioInput,
  type AudioSource,
  type MicrophoneOptions,
  type PlayOptions,
  type RawFormat,
  type ReadAudioOptions,
  type SampleEncoding,
  type Speaker,
  type SpeakerOptions,
} from '../audio/index.js';
