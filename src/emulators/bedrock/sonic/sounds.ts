import type { AudioChunk } from '../../../audio/index.js';
import { checkRange } from '../../../core/index.js';

/** A whole number of its periods fits a chunk, so chunks join without a click. */
const TONE_HERTZ = 250;
const tones = new Map<number, Buffer>();

/** Up to a second of the tone that stands in for the assistant's voice, in base64. */
export function toneChunk(durationMs: number, sampleRate: number): string {
  let tone = tones.get(sampleRate);
  if (!tone) {
    const sample = (_: unknown, at: number): number =>
      4000 * Math.sin((2 * Math.PI * TONE_HERTZ * at) / sampleRate);
    tone = Buffer.from(Int16Array.from({ length: sampleRate }, sample).buffer);
    tones.set(sampleRate, tone);
  }
  return tone.toString('base64', 0, 2 * Math.round((durationMs * sampleRate) / 1000));
}

/**
 * A hum with the loudness and rhythm of speech, which triggers the next step of a Bedrock emulator's script.
 * The utterance ends once 500 ms of silence follow, which a session sends by itself.
 *
 * @param durationMs - Default: 500. Less than 60 is not taken for speech.
 * @param sampleRate - In hertz. Default: 16,000.
 */
export function fakeSpeech(durationMs = 500, sampleRate = 16_000): AudioChunk {
  checkRange('durationMs', durationMs, 0, 3_600_000);
  checkRange('sampleRate', sampleRate, 1000, 384_000);
  const samples = new Int16Array(Math.round((durationMs * sampleRate) / 1000)).map((_, at) => {
    const phase = (2 * Math.PI * at) / sampleRate;
    const syllables = 0.7 + 0.3 * Math.sin(4 * phase);
    return syllables * (6000 * Math.sin(140 * phase) + 3000 * Math.sin(420 * phase));
  });
  return { samples, sampleRate };
}
