import type { BedrockRuntimeClient } from '@aws-sdk/client-bedrock-runtime';
import type { AwsOptions, Clock, Logger, GuardrailOption, Message, SonicHandError } from '../core/index.js';
import type { MemoryOption } from '../memory/index.js';
import type { ApprovalOptions, Tool, ToolChoice, ToolRegistry, ToolResult } from '../tools/index.js';

/** Options of a {@link TextAgent}. */
export interface TextAgentOptions<Context = unknown> extends AwsOptions, ApprovalOptions<Context> {
  /** The system prompt. Default: none. */
  system?: string;
  /** The tools that the model may call. Default: none. */
  tools?: Iterable<Tool<Context>> | ToolRegistry<Context>;
  /**
   * Whether the model must call a tool in the first reply of each run. Later replies are not forced. Default:
   * `'auto'`.
   */
  toolChoice?: ToolChoice;
  /** Nova's built-in tools, which Bedrock runs itself. They need `bedrock:InvokeTool`. Default: none. */
  systemTools?: readonly ('nova_grounding' | 'nova_code_interpreter' | (string & {}))[];
  /**
   * A model id, inference profile or ARN. Default: Nova 2 Lite, under the profile that fits the region.
   *
   * That profile is `us.`, `eu.` or `jp.`, and elsewhere `global.`. Nova is recognised by `amazon.nova-` in
   * this value, so an ARN that does not name its model counts as another model. A tool result has a `status`
   * only for Nova and Claude 3 and 4. Reasoning blocks go back to the model unchanged within a run, and are
   * never part of `text`.
   */
  model?: string;
  /** Sampling settings for each reply. Default: the model's own, except for a `temperature` of 0 with Nova. */
  inference?: { maxTokens?: number; topP?: number; temperature?: number; stopSequences?: readonly string[] };
  /**
   * Checks the messages and the replies: a Bedrock guardrail, which needs `bedrock:ApplyGuardrail`, or a
   * function that returns `true` to allow a text. Default: none.
   *
   * A function gets your message before anything is sent, and each whole reply before any of it is yielded or
   * its tools run. It does not see `history`, attachments, tool arguments or tool results. Its block says
   * "Sorry, I can't help with that." Bedrock's stop reason is `guardrail_intervened` for masking and blocking
   * alike, so read the result's `guardrail`. Masking does not stop tool calls.
   */
  guardrail?: GuardrailOption<Context>;
  /** How long a `guardrail` function may take before the text is blocked. Default: 5,000. */
  guardrailTimeoutMs?: number;
  /**
   * Puts the message, the answer, and tools' arguments and results on spans. Default: false.
   *
   * Without it, spans hold the model, tokens, the stop reason, `sonic_hand.guardrail` and a call's id. A
   * `retrieval` span holds only the count `sonic_hand.retrieval.passages`. A span that failed has the error's
   * code in `error.type`, and never its message.
   */
  traceContent?: boolean;
  /**
   * The most tool calls in one run. Further calls get the error `too_many_calls`. Default: 10. The model then
   * gets one more reply.
   */
  maxToolCallsPerTurn?: number;
  /** How long Bedrock may stay silent, before a reply or within one. Default: 60,000. */
  timeoutMs?: number;
  /** An AWS client of your own, in place of `region` and the other AWS options. `close()` leaves it open. */
  client?: BedrockRuntimeClient;
  /** The clock for request and tool timeouts. Default: real time. */
  clock?: Clock;
  /** A logger that is warned when a tool throws, or runs on after its call was given up. Default: none. */
  logger?: Logger;
}

/**
 * An image or a document for the model to read.
 *
 * The format is told from the bytes. An image may have 3.75 MB and 8,000 pixels a side, and a document 4.5
 * MB. With Nova, PDF and DOCX files share 25 MB instead. A file that breaks a limit throws `invalid_argument`
 * before any request. The model knows the documents as `document 1`, `document 2` and so on.
 */
export interface Attachment {
  /** The file: PNG, JPEG, GIF, WebP, PDF, Word, Excel or UTF-8 text. */
  bytes: Uint8Array;
  /** The file's name. Its ending tells CSV, HTML and Markdown from plain text. The model does not see it. */
  name?: string;
}

/** What `extract` takes. */
export interface ExtractOptions {
  /** Up to 20 images and 5 documents that go with the text. `history` does not keep them. Default: none. */
  attachments?: readonly Attachment[];
  /** Replaces the agent's system prompt for this call. */
  system?: string;
  /** Ends the call with the error `aborted`. */
  signal?: AbortSignal;
}

/** What `run` and `stream` take beside `context`. */
export interface RunOptions extends ExtractOptions {
  /** The conversation so far, from an earlier result or from a voice session. Default: none. */
  history?: readonly Message[];
  /**
   * In place of `history`: loads the conversation from a store, and saves this exchange to it. Default: none.
   *
   * The exchange is saved before the run resolves. A run that fails, is stopped early or is blocked by a
   * guardrail saves nothing. When a guardrail masks, the user's message is still saved as it was typed.
   */
  memory?: MemoryOption;
}

/** Tokens, summed over the requests of a run. */
export interface AgentUsage {
  /** The tokens that the model read. */
  inputTokens: number;
  /** The tokens that the model wrote, thinking included. */
  outputTokens: number;
  /** All tokens that Bedrock counted. */
  totalTokens: number;
}

/** A call that the model made, and how it ended. */
export interface AgentToolCall {
  /** An id that is unique to this tool call. */
  callId: string;
  /** The tool's name as defined. */
  name: string;
  /** The tool's input as the model sent it, before validation. */
  input: unknown;
  /** The output, or the error that the model was told. */
  result: ToolResult;
}

/** Why a run ended. Only `end_turn` and `stop_sequence` mean that the answer is complete. */
export type StopReason =
  | 'end_turn'
  | 'stop_sequence'
  | 'max_tokens'
  | 'model_context_window_exceeded'
  | 'guardrail_intervened'
  | 'content_filtered'
  /** The model went on calling tools after it was told that it had passed `maxToolCallsPerTurn`. */
  | 'too_many_calls';

/** The result of a text agent's run. */
export interface AgentResult {
  /**
   * All that the model said, without its thinking: the `text` events, joined. A blank line separates what it
   * said before and after a call.
   */
  text: string;
  /** The given history and this exchange, as text only. Pass it to the next run. */
  history: Message[];
  /** The calls to your tools, in the order that the model made them. */
  toolCalls: AgentToolCall[];
  /** The URLs that `nova_grounding` cited. */
  sources: string[];
  /** The tokens that the run used. */
  usage: AgentUsage;
  /** Why the run ended. */
  stopReason: StopReason;
  /**
   * Set if the guardrail acted. `blocked`: `text` ends with the guardrail's message, and `history` leaves
   * the exchange out. `masked`: `text` is the answer, with private data replaced.
   */
  guardrail?: 'blocked' | 'masked';
  /** Set if the text was blocked because a `guardrail` function threw or timed out. */
  guardrailError?: SonicHandError;
  /** Set if the store of `memory` failed, so that history was not loaded or this exchange was not saved. */
  memoryError?: SonicHandError;
}

/** What happens in a run. Further types may be added. */
export type AgentEvent =
  /** New text only. */
  | { type: 'text'; text: string }
  /** The model called a tool. `input` is not checked yet. */
  | { type: 'tool-call'; callId: string; name: string; input: unknown }
  /** Once for each call, as soon as it ends. */
  | { type: 'tool-result'; callId: string; name: string; result: ToolResult }
  /** The totals so far, after each reply. */
  | { type: 'usage'; usage: AgentUsage }
  /** The store of `memory` failed, and the run goes on. */
  | { type: 'memory-error'; operation: 'load' | 'save'; error: SonicHandError }
  /** The last event of a run that did not fail. */
  | { type: 'turn-end'; result: AgentResult };
