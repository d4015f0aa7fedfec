import type { AudioChunk } from '../../audio/index.js';
import { deferred, onAbort, SonicHandError, systemClock } from '../../core/index.js';
import { Backlog } from './backlog.js';
import { startPipeline, type Pipeline, type RigOptions } from './parts.js';

/** Beyond the pace that was asked for, a hand that is silent for this long has stalled. */
const STALL_MS = 30_000;
/** Unpaced audio runs ahead of the recogniser, which may need this long to catch up on a slow machine. */
const FINISH_MS = 300_000;

/** The whole pipeline in one process, from real or emulated parts. It knows nothing of terminals. */
export class Rig implements AsyncDisposable {
  readonly #options: RigOptions;
  readonly #owned: AsyncDisposable[] = [];
  readonly #backlog: Backlog;
  /** Rejects when any part fails or the signal fires, which ends every wait. */
  readonly #failed = deferred<never>();
  readonly #stopListening: () => void;
  #pipeline!: Pipeline;
  #closing: Promise<void> | undefined;

  private constructor(options: RigOptions) {
    const { letterMs = 0, spaceMs = 0, signal } = options;
    this.#options = options;
    this.#stopListening = onAbort(signal, this.#failed.reject);
    this.#backlog = new Backlog(systemClock, STALL_MS + letterMs + spaceMs, () => {
      const message =
        'The hand has stopped reporting. Check the broker, and that its policy allows the topics of the device.';
      this.#failed.reject(new SonicHandError('timeout', message));
    });
  }

  static async start(options: RigOptions): Promise<Rig> {
    const rig = new Rig(options);
    try {
      rig.#pipeline = await startPipeline(options, (resource) => {
        rig.#owned.unshift(resource);
        return resource;
      });
    } catch (error) {
      await rig.close();
      throw error;
    }
    for (const work of [rig.#followRelay(), rig.#followHand(), rig.#pipeline.edge.closed]) {
      work.catch(rig.#failed.reject);
    }
    return rig;
  }

  sendText(text: string): Promise<void> {
    return this.#unlessFailed(this.#pipeline.relay.sendText(text));
  }

  /** Sends audio no faster than the hand can follow, so that a recording of any length fits the queues. */
  sendAudio(source: AsyncIterable<AudioChunk>): Promise<void> {
    const { fast, bedrock } = this.#options;
    const paced = bedrock || !fast;
    return this.#unlessFailed(this.#pipeline.relay.sendAudio(this.#backlog.holdBack(source), { paced }));
  }

  /** Sends live audio until it ends. What is said while the hand is far behind is dropped, with a warning. */
  sendLive(source: AsyncIterable<AudioChunk>): Promise<void> {
    const audio = this.#backlog.muteWhileBehind(source, (muted) => {
      const message = muted
        ? 'The hand is far behind. What you say now is not signed, until it catches up.'
        : 'The hand has caught up. Listening again.';
      this.#options.onEvent({ type: 'warning', message });
    });
    return this.#unlessFailed(this.#pipeline.relay.sendAudio(audio));
  }

  /** Resolves when all input is answered and its last sentence is signed. */
  async finish(): Promise<void> {
    const limit = this.#options.bedrock ? {} : { timeoutMs: FINISH_MS };
    const answered = await this.#unlessFailed(this.#pipeline.relay.finish(limit));
    await this.#unlessFailed(this.#backlog.fewerThan(1));
    if (!answered) {
      throw new SonicHandError(
        'timeout',
        'The model did not answer the end of the input in time. Try again.',
      );
    }
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(): Promise<void> {
    this.#stopListening();
    // All at once, so that a stuck network cannot delay the release of the hand. The agent stops first.
    await this.#pipeline?.edge.close();
    await Promise.allSettled(this.#owned.map(async (resource) => resource[Symbol.asyncDispose]()));
    this.#backlog.clear();
  }

  #unlessFailed<T>(work: Promise<T>): Promise<T> {
    return Promise.race([this.#failed.promise, work]);
  }

  async #followRelay(): Promise<void> {
    const { onEvent } = this.#options;
    for await (const event of this.#pipeline.relay.events()) {
      if (event.type === 'publish-failed') throw event.error;
      if (event.type === 'transcript' && event.role === 'user' && event.final) {
        onEvent({ type: 'heard', text: event.text });
      } else if (event.type === 'sentence') {
        this.#backlog.add(event.id);
        onEvent({ type: 'sentence', id: event.id, text: event.text });
      }
    }
  }

  async #followHand(): Promise<void> {
    const { onEvent } = this.#options;
    for await (const event of this.#pipeline.publisher.events()) {
      if (event.type !== 'state' && event.type !== 'status') continue;
      this.#backlog.noteProgress();
      const { sentenceId } = event;
      if (!sentenceId || !this.#backlog.has(sentenceId)) continue;
      if (event.type === 'state') {
        const { letter, index, fingers, repeat } = event;
        if (letter && !repeat) onEvent({ type: 'letter', sentenceId, letter, index, fingers });
      } else if (event.status === 'done') {
        onEvent({ type: 'signed', sentenceId, signed: event.signed ?? '', skipped: event.skipped ?? [] });
        this.#backlog.remove(sentenceId);
      } else {
        throw new SonicHandError(
          'hardware',
          event.reason ?? 'The hand did not sign a sentence. Check its agent.',
        );
      }
    }
  }
}
