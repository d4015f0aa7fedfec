import { pcmToBytes, type AudioChunk } from '../audio/index.js';
import { toBase64, utf8Length, type ErrorCode, type Message } from '../core/index.js';
import type {
  AskResult,
  ReconnectReason,
  SessionEnding,
  SessionEvent,
  TurnFailure,
  Usage,
} from '../sonic/index.js';
import type { ToolErrorCode } from '../tools/index.js';

/** AgentCore Runtime closes a socket on a frame of 32 KB. */
export const MAX_SENT_BYTES = 32_000;
/** It allows 250. The rest is room for frames that the network bunches up. */
export const MAX_SENT_PER_SECOND = 200;
/** The session follows a spoken question with this much silence, which counts as the client's audio. */
export const QUESTION_PADDING_MS = 2500;
/** How a browser, which cannot set headers, gives AgentCore Runtime a bearer token. */
export const BEARER_PROTOCOL = 'base64UrlBearerAuthorization';
/** Marks a handshake as that of a resume, so that a full server lets it in. It is no secret. */
export const RESUME_PROTOCOL = 'sonic-hand-resume';
/** The close code of a client that gives up a socket, but not its call. */
export const ABANDONED = 4000;

/** Version 2 of the `sonic_hand_` messages adds `ask`, `interrupt` and `sonic_hand_event`. */
export const PROTOCOL_VERSION = 2;

/** How a question of `ask` came out. */
export type Answer =
  | { id: number; result: AskResult }
  | { id: number; error: { code: ErrorCode; message: string; retryable: boolean } };

/** The events that Strands has no message for. A guardrail's error travels as its code alone. */
export type SteeringEvent =
  | Extract<SessionEvent, { type: 'state' | 'approval' | 'handoff' | 'idle' }>
  | (Omit<Extract<SessionEvent, { type: 'guardrail' }>, 'error'> & { code?: ErrorCode });

/** How many messages have come since `sonic_hand_link`, of those that {@link isReplayed} picks. */
interface Acknowledgement {
  type: 'sonic_hand_ack';
  received: number;
}

/** Answers a hello that has `resume`, after the history. From here on, both sides count and confirm messages. */
export interface LinkTerms {
  type: 'sonic_hand_link';
  connection_id: string;
  /** Left out if the client will not resume. */
  secret?: string;
  /** How long the server keeps the call once it has lost the client. */
  resume_ms: number;
  /** Whether a new call would go on from this one's history. */
  memory: boolean;
  /** A digest of who the server takes the caller for. A new call must have the same, to go on from this one. */
  caller: string;
}

/** The server's `limits` on how fast a client may send. */
export interface RateLimits {
  frames_per_second: number;
  audio_ahead_ms: number;
}

/** The default limits, which a client also assumes of a server that states none. */
export const DEFAULT_RATE_LIMITS: RateLimits = { frames_per_second: 250, audio_ahead_ms: 120_000 };

/** How the server's session ended. It answers `sonic_hand_finish`, and also comes if the session ends by itself. */
export interface Finished {
  type: 'sonic_hand_finished';
  /** Whether the session had answered all the input that it got. */
  complete: boolean;
  ending?: SessionEnding;
  /** How many `bidi_text_input` messages the session took. Any others were refused, or came too late. */
  typed_turns?: number;
}

interface AudioFields {
  audio: string;
  format: 'pcm';
  sample_rate: number;
  channels: 1;
}

/** The `bidi_` types are those of Strands' first BidiAgent. */
export type ClientMessage =
  /** With `recorded`, the audio is sent again after a resume. Live audio would be stale by then. */
  | ({ type: 'bidi_audio_input'; recorded?: true } & AudioFields)
  | { type: 'bidi_text_input'; text: string }
  /** Asks for the `sonic_hand_` messages, which a Strands front end would not know. With `resume`, also for a link. */
  | { type: 'sonic_hand_hello'; version: number; resume?: boolean }
  /** The first message of a socket that takes over a call. */
  | { type: 'sonic_hand_resume'; connection_id: string; secret: string; received: number }
  /** Is answered with `sonic_hand_ack`. A browser cannot send a ping frame. */
  | { type: 'sonic_hand_ping'; received: number }
  | Acknowledgement
  /** Without `text`, the question is the audio from here to `sonic_hand_ask_end`. */
  | { type: 'sonic_hand_ask'; id: number; text?: string }
  | { type: 'sonic_hand_ask_end' }
  | { type: 'sonic_hand_ask_cancel' }
  | { type: 'sonic_hand_interrupt' }
  | { type: 'sonic_hand_finish' };

export type CloseReason = 'client_disconnect' | 'timeout' | 'error' | 'complete' | 'user_request';

/** The fields after each blank line are additions to what Strands sends. */
export type ServerMessage =
  | {
      type: 'bidi_connection_start';
      connection_id: string;
      model: string;

      output_sample_rate: number;
      /** The `id` of the server's session. */
      session_id?: string;
      limits?: RateLimits;
      /** A server of version 1 leaves it out. */
      sonic_hand_version?: number;
      /** Whether this transport answers a hello with `sonic_hand_link`. */
      sonic_hand_link?: true;
    }
  | LinkTerms
  | Acknowledgement
  /** With `ended`, the call is over, and only its last messages follow. */
  | { type: 'sonic_hand_resumed'; received: number; ended: boolean }
  | { type: 'sonic_hand_resume_refused' }
  /** Answers the `config` of AWS's AgentCore sample page. */
  | { type: 'system'; message: string }
  | { type: 'bidi_response_start'; response_id: string }
  | ({ type: 'bidi_audio_stream' } & AudioFields)
  | {
      type: 'bidi_transcript_stream';
      delta: { text: string };
      text: string;
      role: Message['role'];
      is_final: boolean;
      current_transcript: string;

      response_id: string;
    }
  | {
      type: 'bidi_interruption';
      reason: 'user_speech';

      response_id: string;
    }
  | {
      type: 'bidi_response_complete';
      response_id: string;
      stop_reason: 'complete' | 'interrupted' | 'error';

      usage?: Usage;
      latency_ms?: number;
      failure?: TurnFailure;
    }
  | {
      type: 'bidi_usage';
      inputTokens: number;
      outputTokens: number;
      totalTokens: number;

      usage: Usage;
    }
  | {
      type: 'tool_use_stream';
      delta: { toolUse: { input: string } };
      current_tool_use: { toolUseId: string; name: string; input: unknown };

      response_id: string;
    }
  | {
      type: 'tool_result';
      tool_result: { toolUseId: string; status: 'success' | 'error'; content: [{ text: string }] };

      response_id: string;
      name: string;
      code?: ToolErrorCode;
    }
  | {
      type: 'bidi_connection_restart';
      timeout_error: null;

      reason: ReconnectReason;
      forced: boolean;
      reply_cut: boolean;
    }
  | { type: 'bidi_connection_close'; connection_id: string; reason: CloseReason }
  | { type: 'bidi_error'; message: string; code: ErrorCode; details: { retryable: boolean; fatal: boolean } }
  | { type: 'sonic_hand_speech'; speaking: boolean; offset_ms: number }
  /** The pieces of `json`, up to the `last`, are a list of messages. It replaces the history from `index` on. */
  | { type: 'sonic_hand_history'; index: number; json: string; last: boolean }
  | { type: 'sonic_hand_event'; event: SteeringEvent }
  /** The pieces of `json`, up to the `last`, are an {@link Answer}. */
  | { type: 'sonic_hand_answer'; json: string; last: boolean }
  /** Answers each `sonic_hand_interrupt`. With `cut`, the audio that came before it must not play. */
  | { type: 'sonic_hand_interrupt_result'; cut: boolean }
  | Finished;

export function audioFields({ samples, sampleRate }: AudioChunk): AudioFields {
  return { audio: toBase64(pcmToBytes(samples)), format: 'pcm', sample_rate: sampleRate, channels: 1 };
}

export function fitsInFrame(message: ClientMessage | ServerMessage): boolean {
  return utf8Length(JSON.stringify(message)) <= MAX_SENT_BYTES;
}

/** Whether a message is counted, and is sent again after a resume if it did not arrive. */
export function isReplayed(message: { type?: unknown; recorded?: unknown }): boolean {
  if (message.type === 'bidi_audio_input') return message.recorded === true;
  return !['bidi_audio_stream', 'sonic_hand_ack', 'sonic_hand_ping'].includes(message.type as string);
}
