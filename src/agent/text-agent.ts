import {
  checkRange,
  onAbort,
  SonicHandError,
  type JsonSchema,
  type Parsed,
  type StandardSchema,
} from '../core/index.js';
import { toRegistry, type OptionsWithContext, type ToolRegistry } from '../tools/index.js';
import { extract } from './extract.js';
import { Model } from './model.js';
import { takeTurn, type Turn } from './turn.js';
import type { AgentEvent, AgentResult, ExtractOptions, RunOptions, TextAgentOptions } from './types.js';

/**
 * A text model on Bedrock's Converse API, with the same tools as a voice session. It holds no conversation,
 * so one agent can serve many callers at once.
 *
 * @example
 * ```ts
 * await using agent = new TextAgent({ system: 'Be brief.', tools: [weather] });
 * const { text } = await agent.run('Is it warm in Lisbon?');
 * ```
 */
export class TextAgent<Context = unknown> implements AsyncDisposable {
  readonly #settings: Omit<Turn, 'history' | 'context' | 'signal'>;
  readonly #running = new Set<AbortController>();
  #closed = false;

  /** Checks the options. Nothing is sent before the first call. */
  constructor(options: TextAgentOptions<Context> = {}) {
    const { system, toolChoice = 'auto', systemTools = [], maxToolCalls = 10 } = options;
    if (!Array.isArray(systemTools) || !systemTools.every((name) => typeof name === 'string')) {
      throw new SonicHandError(
        'invalid_argument',
        "systemTools must be a list of names, such as ['nova_grounding'].",
      );
    }
    this.#settings = {
      system,
      toolChoice,
      systemTools,
      maxToolCalls: Math.floor(checkRange('maxToolCalls', maxToolCalls, 1, 1000)),
      registry: toRegistry(options.tools) as ToolRegistry,
      model: new Model(options),
    };
  }

  /** Answers one message, calling tools on the way. */
  async run(text: string, ...options: OptionsWithContext<RunOptions, Context>): Promise<AgentResult> {
    let result!: AgentResult;
    for await (const event of this.stream(text, ...options)) {
      if (event.type === 'turn-end') result = event.result;
    }
    return result;
  }

  /** A run as it happens. It advances only as it is read, and `break` aborts its request and its tools. */
  async *stream(
    text: string,
    ...[options]: OptionsWithContext<RunOptions, Context>
  ): AsyncIterableIterator<AgentEvent> {
    const { history = [], system = this.#settings.system, signal }: RunOptions = options ?? {};
    const call = this.#begin(signal);
    try {
      const turn = { ...this.#settings, system, history, context: options?.context, signal: call.signal };
      yield { type: 'turn-end', result: yield* takeTurn(text, turn) };
    } catch (error) {
      throw call.signal.aborted ? call.signal.reason : error;
    } finally {
      call.end();
    }
  }

  /**
   * Gives the model's reply to `text` as a value that has passed the schema. No tools are offered.
   * A reply that is cut off or does not fit throws `invalid_data`; it is never repaired.
   */
  async extract<Schema extends StandardSchema | JsonSchema>(
    text: string,
    schema: Schema,
    options: ExtractOptions = {},
  ): Promise<Parsed<Schema>> {
    const { system = this.#settings.system } = options;
    const { signal, end } = this.#begin(options.signal);
    try {
      return (await extract(text, schema, { model: this.#settings.model, system, signal })) as Parsed<Schema>;
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      end();
    }
  }

  /** Ends the calls in progress with the error `closed`, and frees the agent's connections. */
  close(): Promise<void> {
    this.#closed = true;
    for (const call of this.#running) call.abort(closedError());
    this.#settings.model.close();
    return Promise.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** One signal for a call, which fires with the caller's, at `close()`, and at `end()`. */
  #begin(callers: AbortSignal | undefined): { signal: AbortSignal; end: () => void } {
    if (this.#closed) throw closedError();
    const call = new AbortController();
    const stopListening = onAbort(callers, (error) => call.abort(error));
    this.#running.add(call);
    const end = (): void => {
      this.#running.delete(call);
      stopListening();
      call.abort();
    };
    return { signal: call.signal, end };
  }
}

function closedError(): SonicHandError {
  return new SonicHandError('closed', 'The text agent is closed. Make a new one.');
}
