import { splitUtf8, utf8Length, type SonicHandError, type Message } from '../../../core/index.js';
import { fitsInFrame, MAX_SENT_BYTES, type Answer, type ServerMessage } from '../../../remote/index.js';
import type { AskToolCall, SessionEvent } from '../../../sonic/index.js';

/** Fits in a frame three times over, even if JSON escapes every byte as six. */
const PIECE_BYTES = 1500;
const OMITTED = { omitted: 'This is too large for a frame, or is not JSON.' };

/** The messages that stand for an event, each small enough for a frame. */
export function toMessages(event: SessionEvent): ServerMessage[] {
  switch (event.type) {
    case 'transcript':
      return inPieces(event.text, (text) => ({
        type: 'bidi_transcript_stream',
        delta: { text },
        text,
        role: event.role,
        is_final: event.final,
        current_transcript: text,
        response_id: event.turnId,
      }));
    case 'speech-start':
    case 'speech-end':
      return [
        { type: 'sonic_hand_speech', speaking: event.type === 'speech-start', offset_ms: event.offsetMs },
      ];
    case 'interrupted':
      return [{ type: 'bidi_interruption', reason: 'user_speech', response_id: event.turnId }];
    case 'tool-call':
      return wholeOrOmitted(event.input, (input) => ({
        type: 'tool_use_stream',
        delta: { toolUse: { input: JSON.stringify(input) } },
        current_tool_use: { toolUseId: event.callId, name: event.name, input },
        response_id: event.turnId,
      }));
    case 'tool-result': {
      const { result, callId: toolUseId, turnId: response_id, name } = event;
      const code = result.ok ? undefined : result.error.code;
      const text = (output: unknown): string => (code ? failureText(code) : JSON.stringify(output));
      return wholeOrOmitted(result.ok ? (result.output ?? null) : null, (output) => ({
        type: 'tool_result',
        tool_result: { toolUseId, status: code ? 'error' : 'success', content: [{ text: text(output) }] },
        response_id,
        name,
        code,
      }));
    }
    case 'turn-end': {
      const { turnId: response_id, reason: stop_reason, usage, latencyMs: latency_ms, failure } = event;
      return [{ type: 'bidi_response_complete', response_id, stop_reason, usage, latency_ms, failure }];
    }
    case 'usage': {
      const { usage } = event;
      const { tokens, totalTokens } = usage;
      const inputTokens = tokens.inputSpeech + tokens.inputText;
      return [
        { type: 'bidi_usage', inputTokens, outputTokens: totalTokens - inputTokens, totalTokens, usage },
      ];
    }
    case 'reconnect': {
      const { reason, forced, replyCut } = event;
      return [{ type: 'bidi_connection_restart', timeout_error: null, reason, forced, reply_cut: replyCut }];
    }
    case 'state':
    case 'approval':
    case 'handoff':
    case 'idle':
      return [{ type: 'sonic_hand_event', event }];
    case 'guardrail': {
      const { error, ...rest } = event;
      return [{ type: 'sonic_hand_event', event: { ...rest, code: error?.code } }];
    }
    case 'memory-error':
    case 'unknown':
      return [];
  }
}

/** The messages that turn one history into another. They are few, since audio waits behind them. */
export function historyChanges(before: Message[], after: Message[]): ServerMessage[] {
  const differs = after.findIndex(
    ({ role, text }, at) => role !== before[at]?.role || text !== before[at].text,
  );
  if (differs < 0 && after.length === before.length) return [];
  const index = differs < 0 ? after.length : differs;
  return jsonPieces(after.slice(index)).map((piece) => ({ type: 'sonic_hand_history', index, ...piece }));
}

/** The messages that carry an answer. It shows no more of the tools than their events do. */
export function answerMessages(answer: Answer): ServerMessage[] {
  if ('result' in answer) {
    const toolCalls = answer.result.toolCalls.map(shownCall);
    answer = { ...answer, result: { ...answer.result, toolCalls } };
  }
  return jsonPieces(answer).map((piece) => ({ type: 'sonic_hand_answer', ...piece }));
}

export function errorMessage({ code, message, retryable }: SonicHandError, fatal: boolean): ServerMessage {
  return { type: 'bidi_error', message, code, details: { retryable, fatal } };
}

function jsonPieces(value: unknown): { json: string; last: boolean }[] {
  // Each byte of JSON text is escaped as two at most.
  const pieces = splitUtf8(JSON.stringify(value), MAX_SENT_BYTES / 2 - 100);
  return pieces.map((json, at) => ({ json, last: at === pieces.length - 1 }));
}

/** A failure's own message may be an exception's, with anything in it. */
function failureText(code: string): string {
  return `The tool failed (${code}).`;
}

function shownCall({ name, input, result }: AskToolCall): AskToolCall {
  const call = { name, input: shownValue(input) };
  if (!result) return call;
  if (result.ok) return { ...call, result: { ok: true, output: shownValue(result.output ?? null) } };
  const { code } = result.error;
  return { ...call, result: { ok: false, error: { code, message: failureText(code) } } };
}

function shownValue(value: unknown): unknown {
  try {
    return utf8Length(JSON.stringify(value)) <= MAX_SENT_BYTES ? value : OMITTED;
  } catch {
    // A cycle or a BigInt.
    return OMITTED;
  }
}

function inPieces(text: string, build: (text: string) => ServerMessage): ServerMessage[] {
  const whole = build(text);
  return fitsInFrame(whole) ? [whole] : splitUtf8(text, PIECE_BYTES).map(build);
}

function wholeOrOmitted(value: unknown, build: (value: unknown) => ServerMessage): ServerMessage[] {
  try {
    const whole = build(value);
    if (fitsInFrame(whole)) return [whole];
  } catch {
    // A cycle or a BigInt.
  }
  return [build(OMITTED)].filter(fitsInFrame);
}
