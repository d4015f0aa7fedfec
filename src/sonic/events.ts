import type { SonicHandError } from '../core/index.js';
import type { ToolResult } from '../tools/index.js';
import type { Usage } from './telemetry/usage.js';

/**
 * Why a session moved to a new stream: its age, its credentials, a long silence, `update`, or a failure.
 * Only a `RemoteSession` gives `resume` (the same call, on a new link) and `restart` (a new call, from memory).
 */
export type ReconnectReason = 'rotation' | 'credentials' | 'idle' | 'update' | 'error' | 'resume' | 'restart';

/** What the agent is doing. It is `thinking` from the end of the user's turn to its first sound, and while a tool runs. */
export type SessionState = 'listening' | 'thinking' | 'speaking';

/** Why a turn ended with the reason `error`. */
export type TurnFailure =
  /** The model gave no answer, or only part of one, on either of two streams. */
  | 'no-answer'
  /** The service's own content filter refused the turn. Its words are never sent again, or saved. */
  | 'content-filter'
  /** Your guardrail blocked the turn, and nothing safe could be said in its place. */
  | 'guardrail'
  /** The model would not stop calling tools. */
  | 'tool-loop'
  /** The turn needed text of the session's own, which a forced `toolChoice` rules out. */
  | 'forced-tool'
  /** An error ended the session first. */
  | 'session';

/** What happens in a session. Further types may be added. */
export type SessionEvent =
  /** Words that were not reported before. `final: false` is planned speech, which the turn's final text replaces. */
  | { type: 'transcript'; turnId: string; role: 'user' | 'assistant'; text: string; final: boolean }
  /**
   * The user began to speak, `offsetMs` into the audio that the session has sent. AWS does not document the
   * service's event behind this one and `speech-end`.
   */
  | { type: 'speech-start'; offsetMs: number }
  /** The user stopped speaking. */
  | { type: 'speech-end'; offsetMs: number }
  /**
   * The user cut in. Paced audio has already stopped; an unpaced sink should drop what it holds. If a reply
   * reached the session late, the service signals no barge-in, and the user's transcript cuts it. Its final
   * transcript may have been reported by then, so only `history` is trimmed.
   */
  | { type: 'interrupted'; turnId: string }
  /** The model called a tool. `input` is not checked yet. */
  | { type: 'tool-call'; turnId: string; callId: string; name: string; input: unknown }
  /** A tool call has its result. This comes once for each call, even if its turn or its stream has ended. */
  | { type: 'tool-result'; turnId: string; callId: string; name: string; result: ToolResult }
  /**
   * A turn is over: its audio would have played and its text is in `history`. This comes once for each turn. The
   * reason `error` means that the turn got no whole answer, and `failure` then says why. `usage` is what was
   * used since the last turn ended. `latencyMs` runs from the end of the user's turn to the first audio, if it had any.
   *
   * A turn is also `interrupted` if the user moved on before it had a reply. The model has 20 s to begin an
   * answer, and a reply may stop for 10 s before its last final text. After either, the turn gets one more
   * try on a new stream. These waits pause while the connection takes no input.
   */
  | {
      type: 'turn-end';
      turnId: string;
      reason: 'complete' | 'interrupted' | 'error';
      usage?: Usage;
      latencyMs?: number;
      failure?: TurnFailure;
    }
  /** The session's `state` has changed. */
  | { type: 'state'; state: SessionState }
  /** A tool call waits for approval, or has got its answer. */
  | {
      type: 'approval';
      turnId: string;
      callId: string;
      name: string;
      status: 'requested' | 'granted' | 'refused';
    }
  /** The agent that the tool `name` handed the call to is live. */
  | { type: 'handoff'; turnId: string; callId: string; name: string }
  /** The guardrail blocked or masked the user's words or the agent's. With `error`, its check failed, or the service's content filter refused the turn. */
  | {
      type: 'guardrail';
      turnId: string;
      source: 'input' | 'output';
      action: 'blocked' | 'masked';
      error?: SonicHandError;
    }
  /** The user has been quiet, so the agent prompts them. With `last` it says goodbye. */
  | { type: 'idle'; last: boolean }
  /** The memory's store failed, and the call goes on. */
  | { type: 'memory-error'; operation: 'load' | 'save'; error: SonicHandError }
  /** The tokens and cost so far, over all streams. */
  | { type: 'usage'; usage: Usage }
  /** A new stream has taken over. `forced`: it did not wait for a quiet moment. `replyCut`: a reply broke off, and is resumed. */
  | { type: 'reconnect'; reason: ReconnectReason; forced: boolean; replyCut: boolean; error?: SonicHandError }
  /** An event of the service that this version does not know. */
  | { type: 'unknown'; name: string; body: unknown };

export type TurnEndReason = Extract<SessionEvent, { type: 'turn-end' }>['reason'];

export type Emit = (event: SessionEvent) => void;
