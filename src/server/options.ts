import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { TextAgent } from '../agent/index.js';
import type { Clock, Logger, SonicHandError } from '../core/index.js';
import type { NovaSonicSession, SessionOptions } from '../sonic/index.js';
import type { ChatOptions } from './chat/options.js';
import type { Caller } from './http/caller.js';
import type { VoiceServerLimits } from './limits.js';
import type { PhoneOptions } from './transports/phone/options.js';
import type { WebRtcOptions } from './transports/webrtc/options.js';

/** The options of one call's session. The server supplies its `context` and `signal`. */
export type CallOptions<Context = unknown> = Omit<SessionOptions<Context>, 'context' | 'signal'>;

type Verdict<Context> = Context | undefined | null | false;

/** What `VoiceServer.start` takes. */
export interface VoiceServerOptions<Context = unknown> {
  /** The prompt, tools and AWS settings of every call, or a function that gives them for one. Default: `{}`. */
  session?:
    | CallOptions<Context>
    | ((context: Context, caller: Caller) => CallOptions<Context> | Promise<CallOptions<Context>>);
  /**
   * Authenticates a caller, and returns the tools' `context`. To refuse the caller, return nothing (or
   * anything falsy) or throw. Required unless the server is on loopback. Default: callers on loopback are let
   * in, with no context.
   *
   * A `SonicHandError` with the code `access_denied` refuses with 403, and any other refusal is 401. Without this
   * hook, `start` refuses a `host` beyond loopback, and on your own `server` such callers are refused.
   */
  authenticate?: (caller: Caller) => Verdict<Context> | Promise<Verdict<Context>>;
  /**
   * Names the authenticated user. The name is what the limits for each caller count by, who may resume a call, and
   * whose memory a chat uses. Default: a context that is a string, or else its `sub`, `userId`, `user` or `id`.
   * Callers with no name are told apart by phone number, token or address.
   */
  identify?: (context: Context, caller: Caller) => string | undefined;
  /** Takes WebRTC calls, signalled at `POST /invocations`. Default: none. */
  webrtc?: WebRtcOptions;
  /** Takes phone calls from Twilio or Asterisk. Default: none. */
  phone?: PhoneOptions;
  /** Answers text chat at `POST /invocations` and `POST /chat`. Default: none. */
  chat?: TextAgent<Context> | ChatOptions<Context>;
  /**
   * Other sites whose pages may call, such as `https://app.example.com`, or `'*'` for any. Default: none.
   *
   * A client that sends no `Origin`, such as a Node program, passes. On a loopback connection only a loopback name
   * counts as the server's own, which defeats DNS rebinding. So behind a proxy on the same machine, list your
   * site.
   */
  allowedOrigins?: readonly string[];
  /**
   * An HTTP or HTTPS server of yours on which to accept calls, in place of a new listener. The voice
   * server never closes it.
   *
   * It takes only upgrades on `path` and the routes that its options turn on, before your framework sees them.
   * Several voice servers can share one HTTP server, each on its own path.
   */
  server?: Server;
  /** The address to listen on. Default: `'127.0.0.1'`. A container needs `'0.0.0.0'`. */
  host?: string;
  /** The port to listen on; 0 takes any free port. Default: 8080. */
  port?: number;
  /** The URL path at which WebSockets are accepted. Default: `'/ws'`. */
  path?: string;
  /**
   * Handles HTTP requests to the voice server's own listener, other than `/ping` and its routes. If it throws or rejects,
   * the response is 500. Default: responds with 404.
   */
  onRequest?: (request: IncomingMessage, response: ServerResponse) => unknown;
  /**
   * Whether clients are shown tool calls and their results. Default: true.
   *
   * With `false`, a client gets no `tool-call`, `tool-result` or `approval` events, `ask` gives no `toolCalls`,
   * and a `handoff` event has an empty `name` and `callId`.
   */
  toolEvents?: boolean;
  /** Limits that differ from the defaults. */
  limits?: Partial<VoiceServerLimits>;
  /** Closes the server at once, without waiting for open calls. */
  signal?: AbortSignal;
  /** Gets the errors that clients are not shown. Default: none. */
  logger?: Logger;
  /** The clock for the limits and the sessions. Default: real time. */
  clock?: Clock;
}

/** What happens in a voice server. Further types may be added. */
export type VoiceServerEvent<Context = unknown> =
  /**
   * A call's model is listening. Use `session` to greet, `notify`, `update` or hang up. `session.id` is the `id` that
   * the caller's `RemoteSession` has. The event's own `id` pairs it with its `call-end`.
   */
  | {
      type: 'call-start';
      id: string;
      session: NovaSonicSession<Context>;
      context: Context;
      transport?: Caller['transport'];
    }
  /** Once for each caller that was let in. It has no `session` if none opened. `error` is in full. */
  | {
      type: 'call-end';
      id: string;
      session?: NovaSonicSession<Context>;
      context: Context;
      transport?: Caller['transport'];
      error?: SonicHandError;
    }
  /** A request was turned away with this HTTP status. */
  | { type: 'refused'; status: number; message: string };

/** What `VoiceServer.close` takes. */
export interface DrainOptions {
  /**
   * How long open calls and chats may go on. Those still open are then ended. Default: 30,000.
   *
   * A call that is ended then has an error in its `call-end`, and its client gets a retryable error.
   */
  drainMs?: number;
  /**
   * When a call ends before that: once its `'turn'` is answered and played, or only when the `'call'` ends by
   * itself. Default: `'turn'`.
   */
  until?: 'turn' | 'call';
}
