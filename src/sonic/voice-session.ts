import type { AudioChunk, AudioSource, SendAudioOptions } from '../audio/index.js';
import type { Message } from '../core/index.js';
import type { AskResult } from './ask.js';
import type { SessionEvent, SessionState } from './events.js';
import type { AskOptions, FinishOptions } from './options.js';
import type { Usage } from './telemetry/usage.js';

/** Why a session ended. */
export type SessionEnding =
  /** `close()` was called. */
  | 'closed'
  /** `finish()` was called. */
  | 'finished'
  /** A tool ended the conversation. */
  | 'goodbye'
  /** The user stayed quiet. */
  | 'idle'
  /** The session's `signal` fired. */
  | 'aborted'
  /** An error ended it, and `closed` rejects with that error. */
  | 'error';

/**
 * What `NovaSonicSession` and `RemoteSession` share, for code that takes either.
 *
 * @example
 * ```ts
 * async function talk(session: VoiceSession): Promise<void> {
 *   await Promise.all([session.sendAudio(microphone()), speaker().play(session.audio())]);
 * }
 * ```
 */
export interface VoiceSession extends AsyncIterable<SessionEvent>, AsyncDisposable {
  /** Names the call in logs, traces and the voice server's events. It is no secret. */
  readonly id: string;
  /** Why the session ended. It is undefined while the session is open. */
  readonly ending: SessionEnding | undefined;
  /** The words of the user and the assistant so far. */
  readonly history: Message[];
  /** Tokens and cost so far. */
  readonly usage: Usage;
  /** What the agent is doing. Each change is also a `state` event. */
  readonly state: SessionState;
  /** Whether {@link mute} is on. */
  readonly muted: boolean;
  /** Resolves when the session has closed, and rejects if an error ended it. */
  readonly closed: Promise<void>;
  /** Sends a chunk, or an iterable of chunks, at any sample rate. Resolves when all is sent, or on a clean close. */
  sendAudio(source: AudioSource, options?: SendAudioOptions): Promise<void>;
  /** Sends a typed turn. Use {@link ask} to wait for its answer. */
  sendText(text: string): Promise<void>;
  /** Sends text or a recording as one turn, and resolves with the answer once it has played. Rejects if there is none. */
  ask(input: string | AudioSource, options?: AskOptions): Promise<AskResult>;
  /** Stops the reply now, and drops the rest of it. */
  interrupt(): void;
  /** Sends silence in place of the user's audio, until `mute(false)`. The source keeps running. */
  mute(on?: boolean): void;
  /** The reply's audio, at real time and cut at a barge-in. With `paced: false`, all of it as it arrives. */
  audio(options?: { paced?: boolean }): AsyncIterableIterator<AudioChunk>;
  /** The session's events from now on. The first reader also gets the events since `connect`. */
  events(): AsyncIterableIterator<SessionEvent>;
  /** Closes once all input is answered, tools are done and the reply has played. Resolves to false if anything was lost. */
  finish(options?: FinishOptions): Promise<boolean>;
  /** Stops the session now: readers end and sources are released. */
  close(): Promise<void>;
}
