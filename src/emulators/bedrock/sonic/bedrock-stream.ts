import type { BedrockFault } from '../faults.js';
import type { BedrockStopReason, BedrockTextOptions } from './output.js';
import type { BedrockReceived } from './received.js';

/** How a stream ended. */
export interface BedrockEnding {
  /**
   * - `complete`: the client closed it properly.
   * - `refused`: the client broke a rule, or the script did not expect its turn.
   * - `limit`: a time limit passed, or the credentials expired.
   * - `injected`: a fault that you asked for.
   * - `disconnected`: the client hung up without closing.
   * - `shutdown`: the emulator was closed.
   */
  reason: 'complete' | 'refused' | 'limit' | 'injected' | 'disconnected' | 'shutdown';
  /** The error's text and the emulator's explanation of it, or the name of the fault. */
  message?: string;
}

/** One call to Nova Sonic, seen from the emulator: what it received, and controls to answer by hand. */
export interface BedrockStream extends BedrockReceived {
  /** Its place in `streams`. */
  readonly index: number;
  /** The model that was asked for. */
  readonly model: string;
  /** The key that signed it. */
  readonly accessKeyId: string;
  /** How it ended, once it has. A stalled stream ends when the client hangs up. */
  readonly ending: BedrockEnding | undefined;
  /** Resolves with `ending`. */
  readonly closed: Promise<BedrockEnding>;
  /** Sends any event, adding the session, prompt and completion ids. A `toolUse` opens a call. */
  send(name: string, body?: Record<string, unknown>): void;
  /** Sends a text block. Like the other blocks, it sends `completionStart` first if that is still due. */
  sendText(text: string, options?: BedrockTextOptions): void;
  /** Sends an audio block at once, in chunks of 80 ms. `stopReason` is `END_TURN` by default. */
  sendAudio(durationMs: number, stopReason?: BedrockStopReason): void;
  /** Sends a tool block with `input` as JSON, and returns the call's id (by default a fresh one). */
  sendToolUse(name: string, input?: unknown, id?: string): string;
  /** Sends the block that marks a barge-in. */
  sendInterruption(): void;
  /** Breaks the stream, after what has been sent so far. Once it has ended, this and sending do nothing. */
  fail(fault: BedrockFault): void;
  /**
   * Resolves with the predicate's first truthy value, trying now and after each input event. Rejects if the
   * stream ends first, or after `timeoutMs` of wall time (default 30,000).
   */
  waitFor<T>(
    predicate: (stream: BedrockStream) => T | false | null | undefined,
    timeoutMs?: number,
  ): Promise<T>;
}
