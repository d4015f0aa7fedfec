import type { Clock } from '../core/index.js';
import type { Tool } from './tool.js';

/** What a policy is asked, once the caller's scopes cover the tool's. */
export interface AccessRequest<Context = unknown> {
  /** May the caller see the tool, or make this call? A call must pass both questions. */
  action: 'list' | 'call';
  /** The tool in question. */
  tool: Tool<Context>;
  /** The checked arguments of a call. The model wrote them. */
  input?: unknown;
  /** The `context` of the session or of `call`. */
  context: Context;
  /** The caller's scopes. */
  scopes: readonly string[];
  /** The caller's tenant, if the `tenant` option is set. */
  tenant?: string;
}

/** One decision. It holds no argument, output or error message, so it is safe to store whole. */
export interface AccessRecord {
  /** `result` follows a call whose fields or error message were withheld. */
  action: 'list' | 'call' | 'result';
  /** The tool's name as defined. */
  tool: string;
  /** Whether the caller got all that was in question. */
  allowed: boolean;
  /** Why not. `check_failed` means that `scopes`, `tenant` or `policy` threw or ran out of time. */
  reason?: 'missing_scope' | 'no_tenant' | 'policy' | 'check_failed' | 'redacted' | 'error_withheld';
  /** The caller's scopes. */
  scopes: readonly string[];
  /** The caller's tenant. */
  tenant?: string;
  /** The id of the call, unless the action is `list`. */
  callId?: string;
  /** The names of the fields that were masked. */
  fields?: readonly string[];
}

/** What {@link accessControl} takes. */
export interface AccessOptions<Context = unknown> {
  /** The caller's scopes. Asked at each decision, so a revocation holds from the next call. */
  scopes: (context: Context) => readonly string[] | Promise<readonly string[]>;
  /** The caller's tenant, for `policy` and `audit`. A caller without one gets no tools. Default: no tenants. */
  tenant?: (context: Context) => string | undefined;
  /** Field names, each with the scope, or all the scopes, needed to see it in any result. Default: none. */
  redact?: Readonly<Record<string, string | readonly string[]>>;
  /** A further check, such as an outside engine. Anything but `true` denies. Default: scopes alone decide. */
  policy?: (request: AccessRequest<Context>) => boolean | Promise<boolean>;
  /**
   * Gets each decision before it takes effect, and denies by failing. Unlike the record, `context` and the `error`
   * behind `check_failed` or `error_withheld` may hold secrets.
   */
  audit?: (record: AccessRecord, detail: { context: Context; error?: unknown }) => unknown;
  /** How long each of `scopes`, `policy` and `audit` may take. Default: 5,000. */
  timeoutMs?: number;
  /** Times them. Default: real time. */
  clock?: Clock;
}
