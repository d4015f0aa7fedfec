import {
  checkOptionNames,
  Calls,
  checkRange,
  Guardrail,
  SonicHandError,
  Span,
  traced,
  type Parsed,
  type AnySchema,
} from '../core/index.js';
import {
  checkApprovalOptions,
  toRegistry,
  type ToolCallOptions,
  type OptionsWithContext,
  type ToolRegistry,
} from '../tools/index.js';
import { extract } from './extract.js';
import { Model } from './model.js';
import { takeRememberedTurn } from './remembered-turn.js';
import { AGENT_ATTRIBUTES, traceResult } from './tracing.js';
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
  readonly #settings: Omit<Turn, 'history' | 'attachments' | 'context' | 'signal' | 'span'>;
  readonly #calls = new Calls('The text agent is closed. Make a new one.');

  /** Checks the options. Nothing is sent before the first call. */
  constructor(options: TextAgentOptions<Context> = {}) {
    checkOptionNames(
      'TextAgent',
      options,
      'system tools toolChoice systemTools model inference guardrail guardrailTimeoutMs approve approvalTimeoutMs traceContent maxToolCallsPerTurn timeoutMs client',
    );
    const { system, toolChoice = 'auto', systemTools = [], maxToolCallsPerTurn = 10 } = options;
    if (!Array.isArray(systemTools) || !systemTools.every((name) => typeof name === 'string')) {
      throw new SonicHandError(
        'invalid_argument',
        "systemTools must be a list of names, such as ['nova_grounding'].",
      );
    }
    const { approve, approvalTimeoutMs, guardrail } = options;
    checkApprovalOptions(options);
    this.#settings = {
      toolOptions: { approve, approvalTimeoutMs, logger: options.logger } as ToolCallOptions,
      guardrail:
        typeof guardrail === 'function' ? (new Guardrail(guardrail, options) as Guardrail) : undefined,
      traceContent: options.traceContent === true,
      system: checkSystem(system),
      toolChoice,
      systemTools,
      maxToolCallsPerTurn: Math.floor(checkRange('maxToolCallsPerTurn', maxToolCallsPerTurn, 1, 1000)),
      registry: toRegistry(options.tools) as ToolRegistry,
      model: new Model(options),
    };
  }

  /**
   * Answers one message, calling tools on the way.
   *
   * The calls of one reply run in parallel, and a tool's failure goes to the model as an error result. The
   * AWS SDK retries a refused request. A stream that ends early throws `connection`, and output that Bedrock
   * calls malformed throws `service`. Calls in a reply that was cut off never run, but those of earlier
   * replies have.
   */
  async run(text: string, ...options: OptionsWithContext<RunOptions, Context>): Promise<AgentResult> {
    let result!: AgentResult;
    for await (const event of this.stream(text, ...options)) {
      if (event.type === 'turn-end') result = event.result;
    }
    return result;
  }

  /**
   * Like {@link run}, but yields events as they happen. The run advances only as it is read, and `break`
   * aborts its request and its tools.
   */
  async *stream(
    text: string,
    ...[options]: OptionsWithContext<RunOptions, Context>
  ): AsyncIterableIterator<AgentEvent> {
    const given: RunOptions & { context?: unknown } = options ?? {};
    checkOptionNames('TextAgent.run', given, 'history memory attachments context system signal');
    const { history = [], memory, attachments, signal } = given;
    const system = checkSystem(options?.system ?? this.#settings.system);
    const call = this.#calls.begin(signal);
    let span: Span | undefined;
    let result: AgentResult;
    try {
      span = await Span.start('invoke_agent', AGENT_ATTRIBUTES);
      const turn = {
        ...this.#settings,
        system,
        history,
        attachments,
        context: options?.context,
        signal: call.signal,
        span,
      };
      result = yield* memory === undefined ? takeTurn(text, turn) : takeRememberedTurn(text, turn, memory);
      traceResult(turn, text, result);
    } catch (error) {
      const reason: unknown = call.signal.aborted ? call.signal.reason : error;
      span?.fail(reason);
      throw reason;
    } finally {
      span?.end();
      call.end();
    }
    yield { type: 'turn-end', result };
  }

  /**
   * Gives the model's reply to `text` as a value that has passed the schema. No tools are offered.
   * `context` is for a guardrail function. A reply that is cut off or does not fit throws `invalid_data`; it is never repaired.
   *
   * The schema goes in the prompt, and the JSON is found in the reply, also inside a code fence or prose.
   * Several values that fit throw `invalid_data` too. Only your schema's own defaults fill a gap. A
   * guardrail's block throws `rejected`, and its masking gives the masked values.
   */
  async extract<Schema extends AnySchema>(
    text: string,
    schema: Schema,
    options: ExtractOptions & { context?: Context } = {},
  ): Promise<Parsed<Schema>> {
    checkOptionNames('TextAgent.extract', options, 'attachments context system signal');
    const { model, guardrail } = this.#settings;
    const { attachments, context } = options;
    const system = checkSystem(options.system ?? this.#settings.system);
    const value = await this.#calls.run(options.signal, (signal) =>
      traced('invoke_agent', AGENT_ATTRIBUTES, (span) =>
        extract(text, schema, { model, guardrail, system, attachments, context, signal, span }),
      ),
    );
    return value as Parsed<Schema>;
  }

  /** Ends the calls in progress with the error `closed`, and frees the agent's connections. */
  close(): Promise<void> {
    this.#calls.close();
    this.#settings.model.close();
    return Promise.resolve();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function checkSystem(system: unknown): string | undefined {
  if (system === undefined || typeof system === 'string') return system;
  throw new SonicHandError('invalid_argument', 'system must be a string.');
}
