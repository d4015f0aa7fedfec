import { abortable, throwIfAborted, type Guardrail, type Message, type Verdict } from '../core/index.js';
import {
  failure,
  forcedChoice,
  type ToolCallOptions,
  type ToolChoice,
  type ToolRegistry,
  type ToolResult,
} from '../tools/index.js';
import { AnswerText } from './answer-text.js';
import { attachmentBlocks } from './attachments.js';
import { resultsMessage, toMessages, toolSpecs, withoutToolBlocks } from './messages.js';
import type { Model } from './model.js';
import { Reply, type Call } from './reply.js';
import { traceTool, type Tracing } from './tracing.js';
import type { AgentEvent, AgentResult, AgentToolCall, AgentUsage, Attachment } from './types.js';

/** A guardrail function has no message of its own. */
const BLOCKED_TEXT = "Sorry, I can't help with that.";

export interface Turn extends Tracing {
  model: Model;
  /** Set for a guardrail function only. Bedrock applies its own guardrails within Converse. */
  guardrail: Guardrail | undefined;
  toolOptions: ToolCallOptions;
  registry: ToolRegistry;
  toolChoice: ToolChoice;
  systemTools: readonly string[];
  maxToolCallsPerTurn: number;
  system: string | undefined;
  history: readonly Message[];
  attachments: readonly Attachment[] | undefined;
  context: unknown;
  signal: AbortSignal;
}

/** The tool loop: asks the model, runs its calls, and asks again until it answers. */
export async function* takeTurn(text: string, turn: Turn): AsyncGenerator<AgentEvent, AgentResult> {
  const { model, registry, systemTools, maxToolCallsPerTurn, system, context, signal } = turn;
  const messages = toMessages(turn.history, text, attachmentBlocks(turn.attachments, model.isNova));
  const history: Message[] = [...turn.history, { role: 'user', text }];
  const visible = await abortable(registry.list({ context }), signal);
  const tools = toolSpecs(visible, systemTools);
  const answer = new AnswerText();
  const toolCalls: AgentToolCall[] = [];
  const sources = new Set<string>();
  let guardrail: AgentResult['guardrail'];
  let usage: AgentUsage = { inputTokens: 0, outputTokens: 0, totalTokens: 0 };

  function* block(said: string, { error }: Blocked): Generator<AgentEvent, AgentResult> {
    const text = said ? `\n\n${BLOCKED_TEXT}` : BLOCKED_TEXT;
    yield { type: 'text', text };
    return {
      text: said + text,
      history: [...turn.history],
      toolCalls,
      sources: [...sources],
      usage,
      stopReason: 'guardrail_intervened',
      guardrail: 'blocked',
      ...(error && { guardrailError: error }),
    };
  }

  const blockedInput = await screen(text, 'input', turn);
  if (blockedInput) return yield* block('', blockedInput);

  // A choice that stayed forced would never let the model answer.
  for (let toolChoice = forcedChoice(turn.toolChoice, visible); ; toolChoice = undefined) {
    const reply = new Reply(systemTools);
    const said = answer.text;
    const prompt = { system, messages, toolConfig: tools && { tools, toolChoice } };
    for await (const event of model.stream(prompt, signal, turn.span)) {
      const piece = answer.push(reply.add(event));
      if (!turn.guardrail) yield* textEvent(piece);
    }
    const ending = reply.ending();
    const lastPiece = answer.endReply();
    // Under a guardrail function, the whole reply was held back.
    const unsent = turn.guardrail ? answer.text.slice(said.length) : lastPiece;
    const blockedOutput = await screen(unsent.trim(), 'output', turn);
    if (!blockedOutput) yield* textEvent(unsent);
    usage = addUsage(usage, reply.usage);
    yield { type: 'usage', usage };
    if (blockedOutput) return yield* block(said, blockedOutput);
    for (const url of reply.sources) sources.add(url);
    guardrail = reply.guardrail ?? guardrail;

    if (ending !== 'tool_use' || toolCalls.length > maxToolCallsPerTurn) {
      if (answer.text) history.push({ role: 'assistant', text: answer.text });
      const stopReason = ending === 'tool_use' ? 'too_many_calls' : ending;
      return {
        text: answer.text,
        // A blocked message that stayed in the history would block every later run.
        history: guardrail === 'blocked' ? [...turn.history] : history,
        toolCalls,
        sources: [...sources],
        usage,
        stopReason,
        ...(guardrail && { guardrail }),
      };
    }
    const done = yield* runCalls(reply.calls, maxToolCallsPerTurn - toolCalls.length, turn);
    toolCalls.push(...done);
    const round = [
      { role: 'assistant' as const, content: reply.content },
      resultsMessage(done, model.takesStatus),
    ];
    messages.push(...(tools ? round : round.map(withoutToolBlocks)));
  }
}

type Blocked = Extract<Verdict, { action: 'blocked' }>;

/** The verdict of the guardrail function, if there is one and it blocks the text. */
export async function screen(
  text: string,
  source: 'input' | 'output',
  { guardrail, context, signal }: Pick<Turn, 'guardrail' | 'context' | 'signal'>,
): Promise<Blocked | undefined> {
  if (!guardrail || !text) return undefined;
  const verdict = await guardrail.check(text, { source, context, signal });
  throwIfAborted(signal);
  return verdict.action === 'blocked' ? verdict : undefined;
}

/** Runs the first `allowed` calls at once, and refuses the rest. */
async function* runCalls(
  asked: Call[],
  allowed: number,
  turn: Turn,
): AsyncGenerator<AgentEvent, AgentToolCall[]> {
  const { model, registry, maxToolCallsPerTurn, context, signal } = turn;
  const calls = asked.map((call) => ({ ...call, name: registry.get(call.name)?.name ?? call.name }));
  for (const call of calls) yield { type: 'tool-call', ...call };

  const refusal = failure(
    'too_many_calls',
    `The limit of ${maxToolCallsPerTurn} tool calls is reached. Answer with what you have.`,
  );
  const running = calls.map(async (call, index): Promise<AgentToolCall> => {
    const options = { ...turn.toolOptions, context, signal, callId: call.callId, clock: model.clock };
    const run = async (): Promise<ToolResult> =>
      index < allowed ? await registry.call(call.name, call.input, options) : refusal;
    return { ...call, result: await traceTool(turn, call, run) };
  });
  const pending = new Map(running.map((call, index) => [index, call.then((done) => ({ ...done, index }))]));
  while (pending.size > 0) {
    const { index, callId, name, result } = await Promise.race(pending.values());
    pending.delete(index);
    throwIfAborted(signal);
    yield { type: 'tool-result', callId, name, result };
  }
  return Promise.all(running);
}

function textEvent(text: string): AgentEvent[] {
  return text ? [{ type: 'text', text }] : [];
}

function addUsage(sum: AgentUsage, more: AgentUsage): AgentUsage {
  return {
    inputTokens: sum.inputTokens + more.inputTokens,
    outputTokens: sum.outputTokens + more.outputTokens,
    totalTokens: sum.totalTokens + more.totalTokens,
  };
}
