import { abortable } from '../core/index.js';
import { installEngine } from './install.js';
import { StreamListener } from './listener.js';
import type { Recognizer, RecognizerOptions } from './types.js';
import { ModelWorker } from './worker.js';

/** Starts on-device speech recognition, and first fetches the engine if this machine lacks it. */
export async function openRecognizer(options: RecognizerOptions = {}): Promise<Recognizer> {
  return startRecognizer(await installEngine(options), options.signal);
}

/** Starts the engine that is in `dir`. Never downloads. */
export async function startRecognizer(dir: string, signal?: AbortSignal): Promise<Recognizer> {
  const worker = new ModelWorker(dir);
  const close = (): Promise<void> => worker.close();
  try {
    await abortable(worker.ready(), signal);
  } catch (error) {
    await close();
    throw error;
  }
  return { listen: (pauseMs) => new StreamListener(worker, pauseMs), close, [Symbol.asyncDispose]: close };
}
