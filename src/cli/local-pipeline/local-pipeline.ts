import type { AudioChunk } from '../../audio/index.js';
import { deferred, onAbort, randomId, SonicHandError, systemClock } from '../../core/index.js';
import type { ReceivedState, SentenceStatus } from '../../iot/index.js';
import type { SpeechRelay } from '../../pipeline/index.js';
import { handName } from '../broker-flags.js';
import { Backlog } from './backlog.js';
import { outcomeOf } from './events.js';
import { handProblem } from './hand-problem.js';
import { reportFailure, startParts, startRelay, type RunningParts, type PipelineOptions } from './parts.js';
import { PlainStates } from './plain-states.js';

/** Beyond the pace that was asked for, a hand that is silent for this long has stalled. */
const STALL_MS = 30_000;
/** Unpaced audio runs ahead of the recogniser, which may need this long to catch up on a slow machine. */
const FINISH_MS = 300_000;
/** A microphone's speaker is told the hand's lag from this much on, and again each time it has changed by as much. */
const LAG_STEP_MS = 10_000;

/** The whole pipeline in one process, from real or emulated parts. It knows nothing of terminals. */
export class LocalPipeline implements AsyncDisposable {
  readonly #options: PipelineOptions;
  readonly #owned: AsyncDisposable[] = [];
  readonly #backlog: Backlog;
  readonly #plain = new PlainStates();
  /** Rejects when any part fails or the signal fires, which ends every wait. */
  readonly #failed = deferred<never>();
  readonly #stopListening: () => void;
  readonly #ended = new AbortController();
  #parts!: RunningParts;
  /** The relay that takes audio, if the first one cannot. */
  #listener: SpeechRelay | undefined;
  #heardHand = false;
  /** What the device's presence says, if it has shown one. */
  #presence: { problem?: string } | undefined;
  /** The lag that was last reported. It is set while a microphone is heard, and everything is spelled. */
  #toldLagMs: number | undefined;
  #closing: Promise<void> | undefined;

  private constructor(options: PipelineOptions) {
    const { letterMs = 0, spaceMs = 0, signal, clock = systemClock } = options;
    this.#options = options;
    this.#stopListening = onAbort(signal, this.#failed.reject);
    this.#backlog = new Backlog(clock, STALL_MS + letterMs + spaceMs, () => this.#onStall());
  }

  static async start(options: PipelineOptions): Promise<LocalPipeline> {
    const pipeline = new LocalPipeline(options);
    try {
      pipeline.#parts = await startParts(options, pipeline.#own);
    } catch (error) {
      await pipeline.close();
      throw error;
    }
    const { relay, edge } = pipeline.#parts;
    for (const work of [
      pipeline.#followRelay(relay),
      reportFailure(options, 'broker', pipeline.#followHand()),
      pipeline.#followPresence(),
      edge && reportFailure(options, 'hand', edge.closed),
    ]) {
      work?.catch(pipeline.#failed.reject);
    }
    return pipeline;
  }

  /** Rejects when a part fails or the signal fires. */
  get failed(): Promise<never> {
    return this.#failed.promise;
  }

  /** Makes a pipeline that started without `listen` ready for audio. Text goes on meanwhile, and if this fails. */
  async listen(): Promise<void> {
    if (this.#options.bedrock) return;
    const options = { ...this.#options, listen: true, signal: this.#ended.signal };
    this.#listener = await startRelay(options, this.#parts.publisher, this.#own);
    this.#followRelay(this.#listener).catch(this.#failed.reject);
  }

  sendText(text: string): Promise<void> {
    return this.#unlessFailed(this.#parts.relay.sendText(text));
  }

  /** Publishes text straight to the hand, with no caption. */
  async spell(text: string): Promise<void> {
    const id = randomId();
    this.#expect(id, text);
    await this.#unlessFailed(this.#parts.publisher.publishSentence(text, { id }));
  }

  /** Sends a recording no faster than the hand can follow, so that any length fits the queues. Live, it plays in real time. */
  sendAudio(source: AsyncIterable<AudioChunk>, signal?: AbortSignal): Promise<void> {
    const { fast, bedrock, live } = this.#options;
    if (live) return this.#unlessFailed(this.#audioRelay.sendAudio(source, { signal }));
    const paced = bedrock || !fast;
    return this.#unlessFailed(this.#audioRelay.sendAudio(this.#backlog.holdBack(source), { paced, signal }));
  }

  /** Sends a microphone's audio until it ends. Listening never waits for the hand, whose agent rejects what does not fit its queue. */
  sendLive(source: AsyncIterable<AudioChunk>, signal?: AbortSignal): Promise<void> {
    if (!this.#options.live) this.#toldLagMs ??= 0;
    return this.#unlessFailed(this.#audioRelay.sendAudio(source, { signal }));
  }

  /** Stops the sentence in progress, and with `clear` all that waits. Each sentence gives an `unsigned` event. */
  stop(options: { clear?: boolean } = {}): Promise<void> {
    const { edge, publisher, relay } = this.#parts;
    if (options.clear) for (const each of [relay, this.#listener]) each?.clear();
    // A local edge agent stops at once, but only the publisher's clear covers sentences that are on their way.
    if (edge && options.clear) publisher.stop(options).catch(() => {}); // It is sent again after an outage.
    return this.#unlessFailed((edge ?? publisher).stop(options));
  }

  /** Resolves when all input is answered and its last sentence is signed. */
  async finish(): Promise<void> {
    const limit = this.#options.bedrock ? {} : { timeoutMs: FINISH_MS };
    const answered = await this.#unlessFailed(this.#parts.relay.finish(limit));
    await this.#unlessFailed(this.#backlog.fewerThan(1));
    if (!answered) {
      throw new SonicHandError(
        'timeout',
        'The model did not pass on all of the input, so some of it was not signed. Try again.',
      );
    }
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #audioRelay(): SpeechRelay {
    return this.#listener ?? this.#parts.relay;
  }

  readonly #own = <T extends AsyncDisposable>(resource: T): T => {
    this.#owned.unshift(resource);
    return resource;
  };

  async #close(): Promise<void> {
    this.#stopListening();
    // All at once, so that a stuck network cannot delay the release of the hand. The edge agent stops first.
    await this.#parts?.edge?.close();
    this.#ended.abort();
    await Promise.allSettled(this.#owned.map(async (resource) => resource[Symbol.asyncDispose]()));
    this.#backlog.clear();
  }

  #unlessFailed<T>(work: Promise<T>): Promise<T> {
    return Promise.race([this.#failed.promise, work]);
  }

  async #followRelay(relay: SpeechRelay): Promise<void> {
    const { onEvent, onPart, live, waitForHand } = this.#options;
    reportFailure(this.#options, 'model', relay.closed).catch(() => {}); // Its events throw the same error.
    for await (const event of relay.events()) {
      if (event.type === 'publish-failed') {
        const outlasted = waitForHand && event.error.retryable;
        // An outage has been reported already, and may be over.
        if (!outlasted) onPart?.('broker', event.error.message);
        if (!live && !outlasted) throw event.error;
        this.#onStatus({ sentenceId: event.id, status: 'rejected', reason: event.error.message });
      }
      if (event.type === 'transcript' && event.role === 'user' && event.final && !live)
        onEvent({ type: 'heard', text: event.text });
      if (event.type === 'caption') onEvent({ type: 'caption', text: event.text, words: event.words });
      if (event.type === 'skipped') onEvent({ type: 'skipped', word: event.word });
      if (event.type === 'sentence') this.#expect(event.id, event.text);
      if (event.type === 'published' && waitForHand && !live) void this.#awaitOutcome(event.id);
    }
  }

  #expect(id: string, text: string): void {
    this.#backlog.add(id);
    this.#plain.expect(id, text);
    this.#options.onEvent({ type: 'sentence', id, text });
    this.#tellLag();
  }

  #tellLag(): void {
    const { lagMs } = this.#backlog;
    const size = this.#backlog.ids.length;
    const told = this.#toldLagMs;
    if (told === undefined || (size === 0 ? told === 0 : Math.abs(lagMs - told) < LAG_STEP_MS)) return;
    this.#toldLagMs = size === 0 ? 0 : Math.max(lagMs, 1);
    const behind = `The hand is ${Math.round(lagMs / 1000)} s behind, with ${size} to sign. To keep up with a talk, use --live.`;
    this.#options.onEvent({ type: 'warning', message: size === 0 ? 'The hand has caught up.' : behind });
  }

  async #followHand(): Promise<void> {
    for await (const event of this.#parts.publisher.events()) {
      if (event.type === 'offline') this.#options.onPart?.('broker', event.error.message);
      if (event.type === 'online') this.#options.onPart?.('broker');
      if (event.type !== 'state' && event.type !== 'status') continue;
      this.#heardHand = true;
      // A state that names no sentence is from the original's agent, of which a presence says nothing.
      this.#options.onPart?.('hand', event.sentenceId ? this.#presence?.problem : undefined);
      this.#backlog.noteProgress();
      this.#tellLag();
      if (event.type === 'state') this.#onState(event);
      else this.#onStatus(event);
    }
  }

  /** Only a warning, since the original's agent may have taken the place of one that signed off. */
  async #followPresence(): Promise<void> {
    const { onEvent, onPart, onOther, remote, waitForHand, extraTopics = true } = this.#options;
    if (!extraTopics || !(remote || waitForHand)) return;
    for await (const presence of this.#parts.publisher.presence()) {
      if (presence.queue === 0) onOther?.({ type: 'idle' });
      // A local edge agent reports its own failure.
      const problem = remote ? handProblem(presence, handName(this.#options)) : undefined;
      if (problem && problem !== this.#presence?.problem) onEvent({ type: 'warning', message: problem });
      this.#presence = { problem };
      if (remote || presence.hand === 'ready') onPart?.('hand', problem);
    }
  }

  #onStall(): void {
    const { onPart, live, waitForHand } = this.#options;
    const message = this.#heardHand
      ? 'The hand has stopped reporting. Check its edge agent and the broker.'
      : `No hand answered as ${handName(this.#options)}. Check that its edge agent runs on this broker under that name, and that the policy allows its topics. The broker may keep the sentence for it.`;
    onPart?.('hand', this.#presence?.problem ?? message);
    // A device with a presence will be seen to return, and can then be asked for each outcome.
    if (waitForHand && this.#presence && !live) return;
    if (!live) return this.#failed.reject(new SonicHandError('timeout', message));
    // Captions go on without the hand.
    for (const id of this.#backlog.ids) this.#onStatus({ sentenceId: id, status: 'failed', reason: message });
  }

  /** The publisher sends a sentence again only while its outcome is awaited, and the relay gives that up in time. */
  async #awaitOutcome(id: string): Promise<void> {
    while (this.#backlog.has(id)) {
      try {
        return void (await this.#parts.publisher.outcome(id));
      } catch (error) {
        if (!(error instanceof SonicHandError && error.code === 'timeout')) return;
      }
    }
  }

  #onState({ sentenceId, letter, index, fingers, videoUrl }: ReceivedState): void {
    const { onEvent, onOther, remote, extraTopics = true } = this.#options;
    if (videoUrl) return onEvent({ type: 'video', sentenceId, url: videoUrl });
    if (!letter) return;
    if (sentenceId && extraTopics) {
      const report = this.#backlog.has(sentenceId) ? onEvent : onOther;
      return report?.({ type: 'letter', sentenceId, letter, index, fingers });
    }
    // No status will come, so the letters must show where a sentence ends.
    const placed = remote && this.#plain.place(letter);
    if (!placed) return;
    const { signed, ...place } = placed;
    onEvent({ type: 'letter', ...place, letter, fingers });
    if (signed) this.#onStatus({ sentenceId: place.sentenceId, status: 'done', signed });
    for (const id of this.#plain.silent()) this.#onStatus({ sentenceId: id, status: 'done' });
  }

  #onStatus(status: SentenceStatus): void {
    if (!this.#backlog.has(status.sentenceId)) return this.#options.onOther?.(outcomeOf(status));

    this.#options.onEvent(outcomeOf(status));
    this.#plain.forget(status.sentenceId);
    this.#backlog.remove(status.sentenceId);
    this.#tellLag();
  }
}
