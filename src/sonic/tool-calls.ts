import {
  decodeInput,
  failure,
  resultJson,
  type Tool,
  type ToolRegistry,
  type ToolResult,
} from '../tools/index.js';
import type { Emit } from './events.js';
import type { Settings } from './settings.js';
import type { SonicStream } from './stream.js';
import type { Tracer } from './tracing.js';
import type { Turn } from './turn.js';

/** A call of the model's, kept until its result has been put to use. */
export interface Call {
  id: string;
  name: string;
  input: unknown;
  turn: Turn;
  tool: Tool | undefined;
  /** The only stream that will take a result for this id. */
  stream: SonicStream;
  result: Promise<ToolResult>;
}

export interface ToolCallHooks {
  emit: Emit;
  onSlow(call: Call, filler: string): void;
  onResult(call: Call, json: string, result: ToolResult): void;
}

/** Runs the model's calls beside the audio, each exactly once. */
export class ToolCalls {
  readonly #settings: Settings;
  readonly #hooks: ToolCallHooks;
  readonly #tracer: Tracer;
  #closed = false;
  /** Calls since the user last spoke. A new stream does not know of them, and may well make them again. */
  #recent: Call[] = [];
  readonly #running = new Map<Call, AbortController>();

  constructor(settings: Settings, tracer: Tracer, hooks: ToolCallHooks) {
    this.#settings = settings;
    this.#tracer = tracer;
    this.#hooks = hooks;
  }

  get busy(): boolean {
    return this.#running.size > 0;
  }

  has(id: string, stream: SonicStream): boolean {
    return [...this.#recent, ...this.#running.keys()].some(
      (call) => call.id === id && call.stream === stream,
    );
  }

  /** From here on, a call like an earlier one is a new request. */
  userSpoke(): void {
    this.#recent = [];
  }

  start(
    registry: ToolRegistry,
    use: { callId: string; name: string; input: unknown },
    turn: Turn,
    stream: SonicStream,
  ): void {
    const { clock, context, maxToolCallsPerTurn } = this.#settings;
    const tool = registry.get(use.name);
    const { callId } = use;
    const name = tool?.name ?? use.name;
    const input = decodeInput(use.input);
    const stop = new AbortController();
    const run = async (): Promise<ToolResult> => {
      if (turn.toolCalls > maxToolCallsPerTurn) {
        return failure(
          'too_many_calls',
          `A turn may make ${maxToolCallsPerTurn} tool calls. Answer with what you have.`,
        );
      }
      const same = (call: Call): boolean =>
        call.name === name && JSON.stringify(call.input) === JSON.stringify(input);
      const earlier = this.#recent.find((call) => call.stream !== stream && same(call));
      return earlier?.result ?? registry.call(name, input, { context, signal: stop.signal, callId, clock });
    };

    this.#hooks.emit({ type: 'tool-call', turnId: turn.id, callId, name, input });
    const result = this.#tracer.tool({ turnId: turn.id, callId, name, input }, run);
    const call: Call = { id: callId, name, input, turn, tool, stream, result };
    this.#recent = [...this.#recent.slice(-maxToolCallsPerTurn * 2), call];
    this.#running.set(call, stop);

    const filler = tool?.fillers[Math.floor(Math.random() * tool.fillers.length)];
    const cancelFiller = filler
      ? clock.after(tool.fillerAfterMs, () => this.#hooks.onSlow(call, filler))
      : undefined;
    void result.then((outcome) => {
      cancelFiller?.();
      this.#running.delete(call);
      this.#hooks.emit({ type: 'tool-result', turnId: turn.id, callId, name, result: outcome });
      if (!this.#closed) this.#hooks.onResult(call, resultJson(outcome), outcome);
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const stop of this.#running.values()) stop.abort();
    await Promise.all([...this.#running.keys()].map(({ result }) => result));
  }
}
