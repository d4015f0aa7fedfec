import {
  isRecord,
  messageOf,
  randomId,
  SonicHandError,
  systemClock,
  tryParseJson,
  withDeadline,
  type Clock,
  type Logger,
} from '../core/index.js';
import { Approvals, checkApprovalOptions, type ApprovalOptions } from './approval.js';
import { failure, type ToolResult } from './result.js';
import type { Tool, ToolCall } from './tool.js';

/** Makes `context` a required option when the tools need one. */
export type ContextOption<Context> = undefined extends Context ? { context?: Context } : { context: Context };

/** Options that may be left out altogether when the tools need no `context`. */
export type OptionsWithContext<Options, Context> = undefined extends Context
  ? [options?: Options & ContextOption<Context>]
  : [options: Options & ContextOption<Context>];

/** A call as middleware sees it. */
export interface ToolRequest<Context = unknown> extends ToolCall<Context> {
  /** The tool that is being called. */
  tool: Tool<Context>;
  /** The call's validated input. */
  input: unknown;
}

/**
 * Code that wraps every tool of a registry. The middleware that was added first runs outermost, inside only
 * access control.
 */
export interface ToolMiddleware<Context = unknown> {
  /**
   * Marks this middleware as access control. It then runs outside all other middleware, and lets the registry
   * serve tools with `scopes`.
   */
  readonly checksScopes?: boolean;
  /**
   * Return false to hide a tool, which is then neither listed nor callable. `callId` is set if the tool is
   * being called.
   */
  filter?(tool: Tool<Context>, context: Context, callId?: string): boolean | Promise<boolean>;
  /**
   * Wraps a call, and returns its output. `next()` runs the tool and gives its output; `next(input)` changes
   * the input.
   */
  call?(request: ToolRequest<Context>, next: (input?: unknown) => Promise<unknown>): unknown;
}

/** What {@link ToolRegistry.call} takes beside `context`. */
export interface ToolCallOptions<Context = unknown> extends ApprovalOptions<Context> {
  /** Ends the call with the error `aborted`. */
  signal?: AbortSignal;
  /** The call's id. Default: a random one. */
  callId?: string;
  /** The clock for the timeouts of the tool and of its approval. Default: real time. */
  clock?: Clock;
  /** Warned if the tool throws, or takes effect after its call was given up. Default: none. */
  logger?: Logger;
  /** Told when `approve` is asked, and of the outcome. A refusal with nobody asked has no `requested`. */
  onApproval?: (status: 'requested' | 'granted' | 'refused') => void;
}

/** The tools of an agent, and the one way to list and call them. */
export class ToolRegistry<Context = unknown> {
  readonly #tools = new Map<string, Tool<Context>>();
  readonly #middleware: ToolMiddleware<Context>[] = [];

  constructor(tools: Iterable<Tool<Context>> = []) {
    if (typeof tools?.[Symbol.iterator] !== 'function') {
      throw new SonicHandError('invalid_argument', 'A ToolRegistry takes a list of tools, as in [weather].');
    }
    for (const tool of tools) this.add(tool);
  }

  /** Adds a tool. An open session shows it to the model from its next stream on: see `session.update`. */
  add(tool: Tool<Context>): this {
    if (typeof tool?.check !== 'function') {
      throw new SonicHandError(
        'invalid_argument',
        'Each tool must be made with tool({ name, description, run }).',
      );
    }
    const twin = this.#tools.get(tool.modelName);
    if (twin) {
      const message = `The tools "${twin.name}" and "${tool.name}" have the same name to the model. Rename one.`;
      throw new SonicHandError('invalid_argument', message);
    }
    this.#tools.set(tool.modelName, tool);
    return this;
  }

  /** Adds middleware. A plain function stands for `{ call }`. */
  use(middleware: ToolMiddleware<Context> | NonNullable<ToolMiddleware<Context>['call']>): this {
    if (typeof middleware === 'function') return this.use({ call: middleware });
    // A misspelt hook, a list or a promise would guard nothing.
    const hasHook = isRecord(middleware) && ('call' in middleware || 'filter' in middleware);
    if (!hasHook) {
      throw new SonicHandError(
        'invalid_argument',
        'Middleware must be a function, or an object with call or filter.',
      );
    }
    // A cache outside access control would hand one caller's result to another.
    if (middleware.checksScopes) this.#middleware.unshift(middleware);
    else this.#middleware.push(middleware);
    return this;
  }

  /** Finds a tool by its `name` or `modelName`, whether or not a given caller may see it. */
  get(name: string): Tool<Context> | undefined {
    return this.#tools.get(name) ?? [...this.#tools.values()].find((tool) => tool.name === name);
  }

  /** The tools that this caller may see. Rejects if a tool names scopes and nothing checks them. */
  async list(...[options]: OptionsWithContext<object, Context>): Promise<Tool<Context>[]> {
    const tools = [...this.#tools.values()];
    const unguarded = tools.find((tool) => this.#unguarded(tool));
    if (unguarded) throw new SonicHandError('invalid_argument', needsAccessControl(unguarded));
    return await this.#visible(tools, options?.context as Context);
  }

  /**
   * Runs a tool on `input`, which is an object or JSON text. It never throws. Arguments that were encoded
   * twice are unwrapped.
   */
  async call(
    name: string,
    input: unknown,
    ...[options]: OptionsWithContext<ToolCallOptions<Context>, Context>
  ): Promise<ToolResult> {
    const given: ToolCallOptions<Context> = options ?? {};
    const { signal, callId = randomId(), clock = systemClock, logger } = given;
    const tool = this.get(name);
    const timeoutMs = tool?.timeoutMs ?? 30_000;
    const late = `${name} did not finish within ${timeoutMs} ms. It may or may not have taken effect.`;
    const context = options?.context as Context;
    const approvals = tool?.approval ? new Approvals(tool, given, clock) : undefined;
    const warn = (message: string): void => {
      try {
        logger?.warn(`The tool ${name} ${message.replace(/\s+/g, ' ')}`);
      } catch {
        // A call never throws, and its result must not be lost to a logger.
      }
    };
    // What a tool throws is a result by now, so that a `timeout` of its own is not taken for this one.
    const work = async (signal: AbortSignal): Promise<ToolResult> => {
      try {
        const result = await this.#run(name, tool, input, { context, signal, callId }, approvals);
        if (result.ok && signal.aborted)
          warn(`still ran to its end, after call ${callId} had been given up.`);
        return result;
      } catch (error) {
        const described = error instanceof Error ? `${error.name}: ${messageOf(error)}` : messageOf(error);
        if (!signal.aborted && !approvals?.refused) warn(`threw ${described}`);
        return thrown(error);
      }
    };
    if (signal?.aborted) return failure('aborted', `The call to ${name} was cancelled before it began.`);
    let result: ToolResult;
    try {
      checkApprovalOptions(given);
      result = await withDeadline(work, { clock: approvals?.toolClock ?? clock, timeoutMs, late, signal });
    } catch (error) {
      if (signal?.aborted)
        result = failure('aborted', `The call to ${name} was stopped. It may or may not have taken effect.`);
      else if (error instanceof SonicHandError && error.code === 'timeout') result = failure('timeout', late);
      else result = thrown(error);
    }
    return approvals?.end(result) ?? result;
  }

  async #run(
    name: string,
    found: Tool<Context> | undefined,
    input: unknown,
    call: ToolCall<Context>,
    approvals: Approvals<Context> | undefined,
  ): Promise<ToolResult> {
    if (found && this.#unguarded(found)) return failure('access_denied', needsAccessControl(found));
    const [tool] = await this.#visible(found ? [found] : [], call.context, call.callId);
    if (!tool) {
      const names = (await this.#visible([...this.#tools.values()], call.context)).map((t) => t.modelName);
      return failure(
        'unknown_tool',
        `There is no tool "${name}". The tools are: ${names.join(', ') || 'none'}.`,
      );
    }
    const object = decodeInput(input);
    const checked = isRecord(object) ? await tool.check(object) : { problem: 'they must be one JSON object' };
    if ('problem' in checked)
      return failure('invalid_input', `Wrong arguments for ${name}: ${checked.problem}`);

    const layers = this.#middleware.filter((middleware) => middleware.call !== undefined);
    const run = async (depth: number, value: unknown): Promise<unknown> => {
      call.signal.throwIfAborted();
      const layer = layers[depth];
      if (!layer) {
        // Approval comes last, so that it is given for the very input that the tool gets.
        const approved = approvals ? await approvals.obtain(value, call) : value;
        return await tool.run(approved as never, call);
      }
      const output = await layer.call?.({ ...call, tool, input: value }, (next = value) =>
        run(depth + 1, next),
      );
      // A cache answers without the tool, and must not hand out what was approved for another call.
      if (approvals && !approvals.asked && !layer.checksScopes) await approvals.obtain(value, call);
      return output;
    };
    return { ok: true, output: await run(0, checked.value) };
  }

  #unguarded(tool: Tool<Context>): boolean {
    return tool.scopes.length > 0 && !this.#middleware.some(({ checksScopes }) => checksScopes);
  }

  async #visible(tools: Tool<Context>[], context: Context, callId?: string): Promise<Tool<Context>[]> {
    tools = tools.filter((tool) => !this.#unguarded(tool));
    for (const middleware of this.#middleware) {
      if (!middleware.filter) continue;
      const verdicts = await Promise.all(
        tools.map(async (tool) => middleware.filter?.(tool, context, callId)),
      );
      tools = tools.filter((_, index) => verdicts[index]);
    }
    return tools;
  }
}

function thrown(error: unknown): ToolResult {
  const denied = error instanceof SonicHandError && error.code === 'access_denied';
  return failure(denied ? 'access_denied' : 'failed', messageOf(error));
}

function needsAccessControl({ name }: Tool<never>): string {
  return `Tool "${name}" names scopes, but nothing checks them. Put it in a ToolRegistry, and add .use(accessControl({ scopes })).`;
}

/** Arguments as an object where they hold one. Nova sends JSON text, sometimes encoded twice, or nothing. */
export function decodeInput(input: unknown): unknown {
  let value: unknown = input ?? {};
  for (let round = 0; round < 2 && typeof value === 'string'; round++) {
    value = value.trim() === '' ? {} : tryParseJson(value);
  }
  return isRecord(value) ? value : input;
}

/** The `tools` option of a session or an agent, as a registry. */
export function toRegistry<Context>(
  tools: Iterable<Tool<Context>> | ToolRegistry<Context> = [],
): ToolRegistry<Context> {
  if (tools instanceof Object && Symbol.iterator in tools) return new ToolRegistry(tools);
  if (typeof tools?.list === 'function') return tools;
  throw new SonicHandError('invalid_argument', 'tools must be an array of tools, or a ToolRegistry.');
}
