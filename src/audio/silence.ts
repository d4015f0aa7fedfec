import { durationMs, type AudioChunk } from './chunk.js';

const SILENT_START_MS = 3000;

/** Give the result each chunk of a stream. It calls back, once, if the stream starts with 3 s of zeros. */
export function watchForSilence(onSilence: () => void): (chunk: AudioChunk) => void {
  /** How long the stream has been all zeros, until that is settled either way. */
  let silentMs: number | undefined = 0;
  return (chunk) => {
    if (silentMs === undefined) return;
    silentMs = chunk.samples.some(Boolean) ? undefined : silentMs + durationMs(chunk);
    if (silentMs === undefined || silentMs < SILENT_START_MS) return;
    silentMs = undefined;
    onSilence();
  };
}
