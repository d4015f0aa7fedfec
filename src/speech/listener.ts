import { toFloat32 } from '../audio/index.js';
import { SonicHandError } from '../core/index.js';
import { DetectorGain, levelled } from './level.js';
import type { DetectorState, Models } from './models.js';
import { FRAME, Segmenter } from './segmenter.js';
import type { Listener, SpeechEvent } from './types.js';

/** About a second. Other listeners get their turn at the models between batches. */
const BATCH = 32 * FRAME;
const MAX_BACKLOG_MINUTES = 10;

export class StreamListener implements Listener {
  readonly #models: Models;
  readonly #segmenter: Segmenter;
  readonly #gain = new DetectorGain();
  #state: DetectorState | undefined;
  /** Less than a frame, left over from the last push. */
  #rest = new Float32Array(0);
  #queue: Promise<unknown> = Promise.resolve();
  #backlog = 0;
  #closed = false;

  constructor(models: Models, pauseMs?: number) {
    this.#segmenter = new Segmenter(pauseMs);
    this.#models = models;
  }

  async push(samples: Int16Array): Promise<SpeechEvent[]> {
    if (this.#backlog > MAX_BACKLOG_MINUTES * 60 * 16_000) {
      const message = `The speech recogniser is over ${MAX_BACKLOG_MINUTES} minutes behind. Send audio more slowly.`;
      throw new SonicHandError('overflow', message);
    }
    const audio = new Float32Array(this.#rest.length + samples.length);
    audio.set(this.#rest);
    audio.set(toFloat32(samples), this.#rest.length);
    const whole = audio.length - (audio.length % FRAME);
    this.#rest = audio.slice(whole);

    this.#backlog += whole;
    const events = this.#queue.then(() => this.#hear(audio.subarray(0, whole)));
    this.#queue = events.catch(() => {}).then(() => (this.#backlog -= whole));
    return events;
  }

  /** Audio that still waits is dropped, and its calls resolve with no events. */
  close(): void {
    this.#closed = true;
  }

  async #hear(audio: Float32Array): Promise<SpeechEvent[]> {
    const events: SpeechEvent[] = [];
    for (let at = 0; at < audio.length && !this.#closed; at += BATCH) {
      const batch = audio.slice(at, at + BATCH);
      const raised = batch.slice();
      for (let i = 0; i < raised.length; i += FRAME) this.#gain.raise(raised.subarray(i, i + FRAME));
      const { scores, state } = await this.#models.detect(raised, this.#state);
      this.#state = state;
      const boundaries = scores.flatMap((score, index) =>
        this.#segmenter.push(batch.subarray(index * FRAME, (index + 1) * FRAME), score),
      );
      for (const boundary of boundaries) {
        if (boundary.type === 'start') events.push(boundary);
        else {
          const { samples, ...end } = boundary;
          const text = await this.#models.transcribe(levelled(samples));
          events.push({ ...end, text: /[\p{L}\p{N}]/u.test(text) ? text : '' });
        }
      }
    }
    return this.#closed ? [] : events;
  }
}
