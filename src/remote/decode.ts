import { SonicHandError, tryParseJson } from '../core/index.js';
import type { SessionEvent } from '../sonic/index.js';
import type { ToolResult } from '../tools/index.js';
import type { ServerMessage, SteeringEvent } from './messages.js';

/** The session's event that a message stands for. */
export function toEvent(message: ServerMessage): SessionEvent {
  switch (message.type) {
    case 'bidi_transcript_stream': {
      const { response_id: turnId, role, text, is_final: final } = message;
      return { type: 'transcript', turnId, role, text, final };
    }
    case 'sonic_hand_speech':
      return { type: message.speaking ? 'speech-start' : 'speech-end', offsetMs: message.offset_ms };
    case 'bidi_interruption':
      return { type: 'interrupted', turnId: message.response_id };
    case 'tool_use_stream': {
      const { toolUseId: callId, name, input } = message.current_tool_use;
      return { type: 'tool-call', turnId: message.response_id, callId, name, input };
    }
    case 'tool_result': {
      const { response_id: turnId, name, code = 'failed' } = message;
      const { toolUseId: callId, status, content } = message.tool_result;
      const [{ text }] = content;
      const result: ToolResult =
        status === 'success'
          ? { ok: true, output: tryParseJson(text) }
          : { ok: false, error: { code, message: text } };
      return { type: 'tool-result', turnId, callId, name, result };
    }
    case 'bidi_response_complete': {
      const { response_id: turnId, stop_reason: reason, usage, latency_ms: latencyMs, failure } = message;
      return {
        type: 'turn-end',
        turnId,
        reason,
        ...(usage && { usage }),
        ...(latencyMs !== undefined && { latencyMs }),
        ...(failure && { failure }),
      };
    }
    case 'sonic_hand_event':
      return fromSteeringEvent(message.event);
    case 'bidi_usage':
      return { type: 'usage', usage: message.usage };
    case 'bidi_connection_restart':
      return {
        type: 'reconnect',
        reason: message.reason,
        forced: message.forced,
        replyCut: message.reply_cut,
      };
    default:
      return { type: 'unknown', name: message.type, body: message };
  }
}

function fromSteeringEvent(event: SteeringEvent): SessionEvent {
  if (event.type !== 'guardrail') return event;
  const { code, ...rest } = event;
  if (!code) return rest;
  return {
    ...rest,
    error: new SonicHandError(
      code,
      "The guardrail failed, or the service's content filter refused the turn. The server's log has the cause.",
    ),
  };
}
