import { Channel, onAbort, SonicHandError } from '../core/index.js';
import { durationMs, type AudioChunk } from './chunk.js';
import { checkDeviceName, type MicrophoneOptions } from './devices.js';
import { toInt16 } from './pcm.js';
import { Resampler } from './resampler.js';
import { watchForSilence } from './silence.js';
import { checkPage, closeContext, openContext, openWorklet, unlessStalled } from './web-audio.js';
import { openStream, stopStream } from './web-devices.js';

const RATE = 16_000;
const CHUNK_SAMPLES = 512;
const MAX_UNREAD_MS = 300_000;

/** The browser's `microphone()`. Its contract is in `microphone.ts`. */
export function microphone(options: MicrophoneOptions = {}): AsyncIterableIterator<AudioChunk> {
  const { device, signal, logger, workletUrl } = options;
  checkDeviceName('microphone', device);
  const watch = watchForSilence(() => logger?.warn('The microphone gives only silence. Unmute it.'));
  const chunks = new Channel<AudioChunk>(
    { name: 'microphone()', limit: MAX_UNREAD_MS, sizeOf: durationMs },
    free,
  );
  let opening: Promise<void> | undefined;
  let ended = false;
  let stream: MediaStream | undefined;
  let context: AudioContext | undefined;
  let stopListening: (() => void) | undefined;

  function free(): void {
    ended = true;
    stopListening?.();
    stopStream(stream);
    if (context) void closeContext(context);
  }

  function fail(error: Error): void {
    chunks.end(error);
  }

  async function record(): Promise<void> {
    stopListening = onAbort(signal, (error) => {
      chunks.clear();
      fail(error);
    });
    if (ended) return;
    checkPage('microphone');
    stream = await openStream(device);
    // The user may answer the browser's question after the reader has left.
    if (ended) return free();
    stream.getTracks()[0]!.onended = () => {
      const message =
        'The microphone stopped. Check that it is connected, and that this page may still use it.';
      fail(new SonicHandError('hardware', message, { retryable: true }));
    };

    context = openContext();
    const resampler = new Resampler(context.sampleRate, RATE);
    const node = await openWorklet(context, 'microphone', workletUrl);
    const pending: number[] = [];
    node.port.onmessage = ({ data }: MessageEvent<Float32Array>) => {
      pending.push(...toInt16(resampler.push(data)));
      while (pending.length >= CHUNK_SAMPLES) {
        const chunk = { samples: new Int16Array(pending.splice(0, CHUNK_SAMPLES)), sampleRate: RATE };
        watch(chunk);
        chunks.push(chunk);
      }
    };
    context.createMediaStreamSource(stream).connect(node);
  }

  // Not a generator: one that waits for a chunk would not let go on `return`.
  return {
    next() {
      if (!ended) opening ??= record().catch(fail);
      const next = chunks.next();
      // The browser's question may stay open for any time, so the wait for a chunk is timed only after it.
      opening?.then(() => context && unlessStalled(next, context, 'microphone')).catch(fail);
      return next;
    },
    return: () => chunks.return(),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
