import type { InputAudioBuffer } from '../../audio/index.js';
import type { StepContext } from './step.js';
import { BACKLOG_MS, END_OF_TURN_MS, MAX_SPEECH_MS, NOISE_MS, REPLAY_MS, TRANSCRIPT_MS } from './timeouts.js';

type SpeechState =
  | { name: 'idle' }
  | { name: 'speaking'; since: number; transcribed: boolean }
  | { name: 'awaiting-transcript'; since: number }
  /** The stream was lost during speech, and the next has yet to hear it again. */
  | { name: 'replaying'; since: number };

const WAIT_MS = { speaking: MAX_SPEECH_MS, 'awaiting-transcript': TRANSCRIPT_MS, replaying: REPLAY_MS };

/** Follows the user's speech from the input buffer up to its answer. Positions are those of that buffer. */
export class UserSpeech {
  readonly #context: StepContext;
  readonly #audio: InputAudioBuffer;
  #state: SpeechState = { name: 'idle' };
  /** Where unanswered speech ends: the latest with no transcript yet, and the latest with one. */
  #unanswered: { endedMs?: number; transcribedMs?: number } = {};
  /** What has been reported, so that replayed speech is not reported twice. */
  #reported = { speaking: false, endMs: -Infinity };
  /** Where an utterance began that has had no transcript yet. */
  #startMs: number | undefined;
  /** Set while the service works through a backlog of audio that may hold speech which it has not reported. */
  #backlog: { since: number; waitMs: number } | undefined;
  #answeredMs = 0;
  #outputAt = -Infinity;

  constructor(context: StepContext, audio: InputAudioBuffer) {
    this.#context = context;
    this.#audio = audio;
  }

  /** Whether the user is speaking, or has spoken and the transcript is still to come. */
  get busy(): boolean {
    return this.#state.name !== 'idle';
  }

  /** Like `busy`, but false for a sound that has ended and is by now unlikely to have had words. */
  get mayHaveWords(): boolean {
    const state = this.#state;
    return state.name === 'awaiting-transcript' ? !this.#context.reached(state.since + NOISE_MS) : this.busy;
  }

  /** Whether text sent now would cut no reply to speech, not even to speech that the service has yet to report. */
  get isQuiet(): boolean {
    const context = this.#context;
    const backlog = this.#backlog;
    return (
      !this.busy && (!backlog || context.reached(context.serviceDeadline(backlog.since, backlog.waitMs)))
    );
  }

  /** When it gives up waiting for the service's next word on this speech. */
  get busyUntil(): number {
    const state = this.#state;
    return state.name === 'idle'
      ? -Infinity
      : this.#context.serviceDeadline(state.since, WAIT_MS[state.name]);
  }

  /** When the service last reported the end of a sound. */
  get outputAt(): number {
    return this.#outputAt;
  }

  /** The position up to which audio has had its answer. */
  get answeredMs(): number {
    return this.#answeredMs;
  }

  /** Returns false if this speech was reported before, and is now replayed. */
  start(offsetMs: number): boolean {
    this.#state = { name: 'speaking', since: this.#context.now, transcribed: false };
    this.#startMs = offsetMs;
    if (this.#reported.speaking || offsetMs < this.#reported.endMs) return false;
    this.#reported.speaking = true;
    this.#context.emit({ type: 'speech-start', offsetMs });
    return true;
  }

  end(offsetMs: number, detectedMs: number): void {
    const { now } = this.#context;
    const reported = this.#reported;
    const state = this.#state;
    // Speech that was answered before its end was reported has had its transcript too.
    const transcribed = state.name === 'speaking' ? state.transcribed : reported.speaking && !this.busy;
    if (transcribed) this.#unanswered.transcribedMs = detectedMs;
    else this.#unanswered.endedMs = detectedMs;
    this.#state = transcribed ? { name: 'idle' } : { name: 'awaiting-transcript', since: now };
    this.#outputAt = now;
    const unheard = this.#audio.endMs - detectedMs > END_OF_TURN_MS && this.#audio.hasSoundAfter(detectedMs);
    this.#backlog = unheard ? { since: now, waitMs: TRANSCRIPT_MS } : undefined;
    if (!reported.speaking || offsetMs <= reported.endMs) return;
    this.#reported = { speaking: false, endMs: offsetMs };
    this.#context.emit({ type: 'speech-end', offsetMs });
  }

  /** A transcript has come, just after the end of its speech or just before. Only an utterance's first has a `startMs`. */
  transcribe(): { startMs: number | undefined; endedAt: number } {
    const state = this.#state;
    const { endedMs, transcribedMs } = this.#unanswered;
    const startMs = this.#startMs;
    this.#startMs = undefined;
    this.#unanswered = { transcribedMs: state.name === 'speaking' ? endedMs : (endedMs ?? transcribedMs) };
    this.#state = state.name === 'speaking' ? { ...state, transcribed: true } : { name: 'idle' };
    return { startMs, endedAt: state.name === 'awaiting-transcript' ? state.since : this.#context.now };
  }

  /** Speech that was answered, or given up on, is never replayed. The model may answer speech with no transcript. */
  release(transcribed: boolean): void {
    const { endedMs, transcribedMs } = this.#unanswered;
    const endMs = transcribed ? transcribedMs : endedMs;
    this.#unanswered = transcribed ? { endedMs } : {};
    if (endMs !== undefined) this.#erase(endMs);
    // The service has not said where the speech ended, and may never.
    else if (transcribed || this.#state.name !== 'speaking') this.releaseAll();
  }

  /** Nothing that a stream has read is ever replayed. */
  releaseAll(): void {
    this.#state = { name: 'idle' };
    this.#erase(this.#audio.readMs);
  }

  /** A new stream is about to read the buffer from its oldest unanswered audio on. */
  attach(): void {
    const unheard = this.#audio.hasSoundAfter(this.#audio.readMs - END_OF_TURN_MS);
    this.#backlog = unheard ? { since: -Infinity, waitMs: BACKLOG_MS } : undefined;
  }

  loseStream(): void {
    if (this.busy) this.#state = { name: 'replaying', since: this.#context.now };
    this.#unanswered = { transcribedMs: this.#unanswered.transcribedMs };
  }

  advance(): void {
    if (this.busy && this.#context.reached(this.busyUntil)) this.#state = { name: 'idle' };
  }

  #erase(endMs: number): void {
    this.#answeredMs = endMs;
    this.#audio.eraseUpTo(endMs);
  }
}
