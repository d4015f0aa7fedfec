import { isRecord } from '../../core/index.js';
import {
  decodeInput,
  failure,
  handoffChanges,
  resultJson,
  type Tool,
  type ToolResult,
} from '../../tools/index.js';
import type { ModelEvent } from '../protocol/output-events.js';
import type { Moderation } from './moderation.js';
import { fillerPrompt, HANDOFF_FILLER, HANDOFF_PROMPT, lateResultPrompt, resultNote } from './prompts.js';
import { isWaiting } from './request.js';
import type { Requests } from './requests.js';
import type { Link, StepContext } from './step.js';
import { HANDOFF_FILLER_MS } from './timeouts.js';
import type { Turn } from './turn.js';

/** How many calls past the cap show that the model will not stop by itself. */
const LOOP_CALLS = 10;

const BLOCKED = failure('blocked', "The user's request did not pass a content filter. Nothing happened.");
const TRANSFERRED_ALREADY = failure(
  'unknown_tool',
  'The call has gone to another agent, so this did not take effect.',
);

type CallState =
  /** It waits for the guardrail's verdict on what led to it. */
  | { name: 'checking' }
  /** If it is still running at `fillerAt`, the agent says its filler. */
  | { name: 'running' | 'handing-off'; fillerAt: number }
  /** No filler is said meanwhile, and the stream may be replaced. */
  | { name: 'awaiting-approval' }
  /** The model has made an earlier call again, and gets that one's result. */
  | { name: 'repeating'; first: ToolCall }
  | { name: 'done'; result: ToolResult; handedOff: boolean };

/** One call that the model made. */
export interface ToolCall {
  readonly id: string;
  readonly turn: Turn;
  readonly name: string;
  readonly input: unknown;
  /** The same for two calls with the same name and input. */
  readonly key: string;
  readonly tool: Tool | undefined;
  /** The only stream that will take a result for this id. */
  readonly link: Link;
  readonly startedAt: number;
  state: CallState;
  /** Whether a repeat of it tells the model its result, so that the model is told only once. */
  repeated?: boolean;
  /** Whether the call has gone to another agent since it began. An approval then comes too late. */
  orphaned?: boolean;
}

/** Decides whether each of the model's tool calls runs, and gets its result to the model. */
export class ToolCalls {
  readonly #context: StepContext;
  readonly #requests: Requests;
  readonly #moderation: Moderation;
  /** The calls with no result yet. They may outlive their turns. */
  readonly #running = new Set<ToolCall>();
  /** The calls since the last request. A new stream may well make them again. */
  #recent: ToolCall[] = [];
  /** The handoffs since the last request. */
  #handoffs = 0;
  /** The streams of agents that have handed the call on, or are doing so. */
  readonly #retired = new WeakSet<Link>();
  /** The prompts for fillers that the service's content filter has refused. */
  readonly refusedFillers = new Set<string>();

  constructor(context: StepContext, requests: Requests, moderation: Moderation) {
    this.#context = context;
    this.#requests = requests;
    this.#moderation = moderation;
  }

  get running(): ToolCall[] {
    return [...this.#running];
  }

  /** Whether the model answers every result of a turn with another call, which only a new stream stops. */
  isLooping({ state, calls }: Turn): boolean {
    return state === 'open' && calls.length >= this.#context.settings.maxToolCallsPerTurn + LOOP_CALLS;
  }

  /** From here on, a call like one whose result has had its reply is a new request, and runs again. */
  newRequest(): void {
    this.#recent = this.#recent.filter(
      (call) => this.#running.has(call) || this.#requests.all.some((each) => each.call === call),
    );
    this.#handoffs = 0;
  }

  start(event: Extract<ModelEvent, { type: 'tool-use' }>, link: Link): void {
    const context = this.#context;
    const { maxToolCallsPerTurn: cap } = context.settings;
    if ([...this.#recent, ...this.#running].some((call) => call.id === event.callId && call.link === link))
      return;
    const turn = this.#requests.turnForToolCall();
    const tool = link.config.tools.get(event.name);
    const name = tool?.name ?? event.name;
    const input = decodeInput(event.input);
    const key = canonicalJson([name, input]);
    const call: ToolCall = {
      id: event.callId,
      turn,
      name,
      input,
      key,
      tool,
      link,
      startedAt: context.now,
      state: { name: 'checking' },
    };
    const earlier = [...turn.requestCalls, ...this.#recent].filter((other) => this.#repeats(call, other));
    turn.requestCalls.push(call);
    this.#running.add(call);
    this.#recent = [...this.#recent.slice(-cap * 2), call];
    context.emit({ type: 'tool-call', ...named(call), input });
    if (turn.calls.push(call) > cap) {
      return this.#finish(
        call,
        failure('too_many_calls', `A turn may make ${cap} tool calls. Answer with what you have.`),
      );
    }
    for (const other of earlier) {
      other.repeated = true;
      for (const request of this.#requests.all)
        if (request.call === other && isWaiting(request)) this.#requests.remove(request);
    }
    if (earlier[0]) call.state = { name: 'repeating', first: earlier[0] };
  }

  takeApproval(call: ToolCall, status: 'requested' | 'granted' | 'refused'): void {
    if (this.#running.has(call))
      call.state = status === 'requested' ? { name: 'awaiting-approval' } : this.#runningState(call);
    this.#context.emit({ type: 'approval', ...named(call), status });
  }

  takeResult(call: ToolCall, result: ToolResult): void {
    const { maxHandoffsPerTurn: cap } = this.#context.settings;
    const changes = result.ok && handoffChanges(result.output);
    if (!changes) return this.#finish(call, result);
    if (this.#retired.has(call.link)) return this.#finish(call, TRANSFERRED_ALREADY);
    if (this.#handoffs >= cap) {
      const message = `The call was not transferred: a turn may have ${cap} handoffs. Help the user yourself.`;
      return this.#finish(call, failure('too_many_calls', message));
    }
    this.#handoffs++;
    this.#retired.add(call.link);
    for (const other of this.#running) other.orphaned = true;
    call.state = { name: 'handing-off', fillerAt: this.#context.now + HANDOFF_FILLER_MS };
    this.#context.effects.push({ type: 'hand-off', call, changes });
  }

  takeHandoff(call: ToolCall, problem: string | undefined): void {
    if (problem === undefined) {
      this.#context.emit({ type: 'handoff', ...named(call) });
      return this.#finish(call, { ok: true, output: { status: 'transferred' } }, true);
    }
    this.#retired.delete(call.link);
    for (const other of this.#running) other.orphaned = false;
    this.#finish(call, notTransferred(problem));
  }

  /** The old agent is back before the new one has spoken, so it is told why, and not that the call was passed to it. */
  undoHandoff(problem: string): void {
    const request = this.#requests.all.find(({ kind }) => kind === 'handoff');
    if (!request?.call) return;
    const text = this.lateResult(request.call, resultJson(notTransferred(problem)));
    this.#requests.requeue(request, { kind: 'result', text });
  }

  /** The text that tells a later stream a call's result. That stream would refuse the call's id. */
  lateResult({ tool, name, input }: ToolCall, json: string): string {
    return lateResultPrompt(tool?.modelName ?? name, input, json);
  }

  /** Starts the calls that may start, and offers the fillers that are due. With `closed`, none may start. */
  advance(closed = false): void {
    for (const call of this.#running) {
      const { state, tool } = call;
      if (state.name === 'checking') this.#admit(call, !closed && this.#moderation.allows(call));
      if (state.name === 'repeating' && state.first.state.name === 'done') {
        this.#finish(call, state.first.state.result, state.first.state.handedOff);
      }
      if (!('fillerAt' in call.state) || !this.#context.reached(call.state.fillerAt)) continue;
      call.state.fillerAt = Infinity;
      const phrases = tool?.fillers.length ? tool.fillers : [HANDOFF_FILLER];
      const prompts = phrases.map(fillerPrompt).filter((text) => !this.refusedFillers.has(text));
      const prompt = prompts[Math.floor(Math.random() * prompts.length)];
      if (prompt) this.#requests.offerFiller(call.turn, prompt);
    }
  }

  #admit(call: ToolCall, allowed: boolean | undefined): void {
    if (allowed === undefined) return;
    if (!allowed) return this.#finish(call, BLOCKED);
    if (this.#retired.has(call.link)) return this.#finish(call, TRANSFERRED_ALREADY);
    call.state = this.#runningState(call);
    this.#context.effects.push({ type: 'run-tool', call });
  }

  #runningState({ tool }: ToolCall): CallState {
    return {
      name: 'running',
      fillerAt: tool?.fillers.length ? this.#context.now + tool.fillerAfterMs : Infinity,
    };
  }

  #repeats(call: ToolCall, earlier: ToolCall): boolean {
    // After a handoff, the same name may be another tool, or none.
    if (call.key !== earlier.key || call.tool !== earlier.tool) return false;
    if (earlier.state.name === 'done' && earlier.state.handedOff) return false;
    // A forced choice also applies to the reply to a result, so the model may have to call again.
    const echoed = this.#context.forced && earlier.turn === call.turn && !this.#isUntold(earlier);
    return earlier.link !== call.link || echoed;
  }

  /** Whether the model has yet to be given a call's result. */
  #isUntold(call: ToolCall): boolean {
    return (
      this.#running.has(call) ||
      this.#requests.all.some((request) => request.call === call && isWaiting(request))
    );
  }

  #finish(call: ToolCall, result: ToolResult, handedOff = false): void {
    const context = this.#context;
    const { turn } = call;
    call.state = { name: 'done', result, handedOff };
    this.#running.delete(call);
    context.emit({ type: 'tool-result', ...named(call), result });
    if (call.repeated) return;
    const json = resultJson(result);
    const entry = context.history.add(
      'tool-result',
      resultNote(call.tool?.modelName ?? call.name, call.input, json),
    );
    if (call.link === context.link) return this.#requests.sendResult(call, json, entry);
    if (!handedOff)
      return void this.#requests.add(
        { kind: 'result', turn, text: this.lateResult(call, json), entry, call },
        'at-pause',
      );
    // A new agent that already has the user's input to answer needs no prompt, and the turn goes on in that one.
    if (this.#requests.all.some(({ kind }) => kind === 'typed' || kind === 'speech')) return turn.interrupt();
    this.#requests.add({ kind: 'handoff', turn, text: HANDOFF_PROMPT, call }, 'at-pause');
  }
}

function notTransferred(problem: string): ToolResult {
  return failure('failed', `The call was not transferred, so you are still talking to the user. ${problem}`);
}

function named({ turn, id, name }: ToolCall): { turnId: string; callId: string; name: string } {
  return { turnId: turn.id, callId: id, name };
}

/** JSON with its keys in order, since a model that repeats a call may order them otherwise. */
function canonicalJson(value: unknown): string {
  const byKey = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);
  return JSON.stringify(value, (_, each: unknown) =>
    isRecord(each) ? Object.fromEntries(Object.entries(each).sort(byKey)) : each,
  );
}
