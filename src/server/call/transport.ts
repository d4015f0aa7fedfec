import type { AudioChunk } from '../../audio/index.js';
import type { SonicHandError } from '../../core/index.js';
import type { Answer } from '../../remote/index.js';
import type { NovaSonicSession, NotifyOptions, SessionEnding, SessionEvent } from '../../sonic/index.js';
import type { Limits } from '../limits.js';
import type { CloseCause } from './close-cause.js';

/** How a caller reached the server. */
export type TransportName = 'websocket' | 'webrtc' | 'twilio' | 'asterisk';

/** What a caller sends or asks for. */
export type CallInput =
  | { type: 'audio'; chunk: AudioChunk }
  | { type: 'text'; text: string }
  /** Something for the model that the caller did not say, such as the cue for a greeting. */
  | { type: 'notice'; text: string; options?: NotifyOptions }
  /** Without `text`, the question is the audio from here to `ask-end`. */
  | { type: 'ask'; id: number; text: string | undefined }
  | { type: 'ask-end' }
  | { type: 'ask-cancel' }
  /** The caller has heard this much of the audio that was sent since the last `clearAudio`. */
  | { type: 'played'; playedMs: number }
  | { type: 'interrupt' }
  | { type: 'finish' };

/** The first event of a call: the model is listening. */
export interface CallStart {
  type: 'start';
  id: string;
  model: string;
  outputSampleRate: number;
  /** Whether the session has `memory`, from which a later call could go on. */
  memory: boolean;
  limits: Limits;
  session: Pick<NovaSonicSession, 'id' | 'history' | 'state'>;
}

/** What a caller may be shown. A phone ignores most of it. */
export type CallEvent =
  | SessionEvent
  | CallStart
  | { type: 'answer'; answer: Answer }
  /** Answers each `interrupt`. With `cut`, the audio sent before it must not play. */
  | { type: 'interrupt-result'; cut: boolean }
  /** An input could not be used, and the call goes on. */
  | { type: 'input-refused'; error: SonicHandError }
  /** How the session ended, just before the call closes. With `asked`, it answers `finish`. */
  | {
      type: 'finished';
      asked: boolean;
      complete: boolean;
      ending: SessionEnding | undefined;
      typedTurns: number;
    };

/** One caller's medium. It owns the codec, the framing, the heartbeat and the close codes. */
export interface Transport {
  /** Read from `start` on. The transport keeps a bounded amount of earlier input. */
  readonly input: AsyncIterable<CallInput>;
  /** Resolves when the caller has hung up, is lost or has broken a limit, even while the session is opening. */
  readonly ended: Promise<CloseCause>;
  /** How far ahead of playback the transport may be sent audio. */
  readonly leadMs: number;
  /** Whether `input` says what has `played`. Turns and history then follow that, and not the clock. */
  readonly reportsPlayback?: boolean;
  /** The rates that the medium fixes. They replace those in the session's options. */
  readonly inputSampleRate?: 8000 | 16_000 | 24_000;
  readonly outputSampleRate?: 8000 | 16_000 | 24_000;
  sendAudio(chunk: AudioChunk): void;
  /** Drops the audio that has not played. */
  clearAudio(): void;
  sendEvent(event: CallEvent): void;
  /** Called once, after the session has closed. It ends `input`, frees everything, and never rejects. */
  close(cause: CloseCause): Promise<void>;
}
