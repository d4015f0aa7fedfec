import {
  checkRange,
  MAX_DELAY_MS,
  onAbort,
  SonicHandError,
  withDeadline,
  type Clock,
} from '../core/index.js';
import { copyInput } from './copy-input.js';
import { PausableClock } from './pausable-clock.js';
import { failure, type ToolResult } from './result.js';
import type { Tool, ToolCall } from './tool.js';

/**
 * Decides on a call to a tool that needs approval. Only `true` lets it run. `input` is a copy of what the tool
 * would get, and `signal` fires when the answer is too late to matter.
 *
 * - Approval comes after validation, access control and all other middleware. Instances of your own classes
 *   in `input` are not copied.
 * - Each run needs its own approval, so middleware that retries asks again. The first refusal is final.
 * - If middleware answers without the tool, as a cache does, its answer is held until it is approved. What
 *   middleware does by itself is not held.
 * - If this function or the tool's `approval` function throws, the call is refused. The model is told that
 *   nothing happened, and never sees the error's text.
 */
export type Approve<Context = unknown> = (
  request: { name: string; input: unknown; callId: string },
  call: { context: Context; signal: AbortSignal },
) => boolean | Promise<boolean>;

/** Who approves the calls to tools that have `approval`. */
export interface ApprovalOptions<Context = unknown> {
  /** Decides on each such call. Default: none, so that they all end with `not_approved`. */
  approve?: Approve<Context>;
  /** How long to wait for `approve`. The wait does not count against the tool's timeout. Default: 60,000. */
  approvalTimeoutMs?: number;
}

export function checkApprovalOptions({ approve, approvalTimeoutMs }: ApprovalOptions<never>): void {
  if (approve !== undefined && typeof approve !== 'function') {
    throw new SonicHandError(
      'invalid_argument',
      'approve must be a function that returns true to allow a call.',
    );
  }
  checkRange('approvalTimeoutMs', approvalTimeoutMs ?? 1, 1, MAX_DELAY_MS);
}

type Status = 'requested' | 'granted' | 'refused';
type Settings<Context> = ApprovalOptions<Context> & { onApproval?: (status: Status) => void };

/** The approvals of one call. Each run of the tool needs its own, and the first refusal is final. */
export class Approvals<Context> {
  /** The clock for the tool's timeout, which stands still during a wait for approval. */
  readonly toolClock: PausableClock;
  readonly #tool: Tool<Context>;
  readonly #settings: Settings<Context>;
  readonly #clock: Clock;
  readonly #stop = new AbortController();
  #state: 'unasked' | 'asked' | 'allowed' = 'unasked';
  #refusal: string | undefined;

  constructor(tool: Tool<Context>, settings: Settings<Context>, clock: Clock) {
    this.#tool = tool;
    this.#settings = settings;
    this.#clock = clock;
    this.toolClock = new PausableClock(clock);
  }

  get asked(): boolean {
    return this.#state !== 'unasked';
  }

  get refused(): boolean {
    return this.#refusal !== undefined;
  }

  /** Gives the input to run on: a copy that neither middleware nor the approver holds. Throws if refused. */
  async obtain(input: unknown, call: ToolCall<Context>): Promise<unknown> {
    if (this.#state === 'unasked') this.#state = 'asked';
    const approved = copyInput(input);
    const refusal = this.#refusal ?? (await this.#wait(approved, call));
    this.#refusal ??= refusal;
    if (refusal) throw new Error(`A run of ${this.#tool.name} was left out, because ${refusal}.`);
    this.#stop.signal.throwIfAborted();
    call.signal.throwIfAborted();
    this.#state = 'allowed';
    return approved;
  }

  /** Withdraws open requests, and gives the call's result. Middleware cannot disguise a refusal. */
  end(result: ToolResult): ToolResult {
    this.#stop.abort();
    if (this.#state !== 'asked' || (!result.ok && result.error.code === 'aborted')) return result;
    const reason = this.#refusal ?? 'it was not approved in time';
    return failure(
      'not_approved',
      `${this.#tool.name} did not run, because ${reason}. Nothing happened. Tell the user so, and do not try again unless they ask.`,
    );
  }

  /** Why the tool may not run, if it may not. An error's own text is not for the model. */
  async #wait(input: unknown, call: ToolCall<Context>): Promise<string | undefined> {
    const { approvalTimeoutMs: timeoutMs = 60_000 } = this.#settings;
    const stopListening = onAbort(call.signal, () => this.#stop.abort());
    const resume = this.toolClock.pause();
    try {
      const deadline = { clock: this.#clock, timeoutMs, late: 'Late.', signal: this.#stop.signal };
      const answer = await withDeadline((signal) => this.#ask(input, { ...call, signal }), deadline);
      if (answer === 'unneeded') return undefined;
      this.#report(answer === 'granted' ? 'granted' : 'refused');
      if (answer === 'granted') return undefined;
      return answer === 'refused'
        ? 'approval was refused'
        : 'it needs approval, and nobody is there to give it';
    } catch (error) {
      this.#report('refused');
      const late = error instanceof SonicHandError && error.code === 'timeout';
      return late ? 'it was not approved in time' : 'approval could not be obtained';
    } finally {
      resume();
      stopListening();
    }
  }

  async #ask(
    input: unknown,
    { context, signal, callId }: ToolCall<Context>,
  ): Promise<'unneeded' | 'no_approver' | 'granted' | 'refused'> {
    const { name, approval } = this.#tool;
    const { approve } = this.#settings;
    // A function that forgets to return must not open the tool.
    if (typeof approval === 'function' && (await approval(copyInput(input) as never)) === false)
      return 'unneeded';
    if (!approve) return 'no_approver';
    signal.throwIfAborted();
    this.#report('requested');
    const answer = await approve({ name, input: copyInput(input), callId }, { context, signal });
    return answer === true ? 'granted' : 'refused';
  }

  #report(status: Status): void {
    try {
      this.#settings.onApproval?.(status);
    } catch {
      // An observer has no say in the decision.
    }
  }
}
