import {
  abortable,
  backoffMs,
  checkRange,
  sleep,
  SonicHandError,
  throwIfAborted,
  withTimeout,
  type Clock,
} from '../core/index.js';
import type { Dial } from './message-socket.js';
import {
  DEFAULT_RATE_LIMITS,
  PROTOCOL_VERSION,
  type ClientMessage,
  type LinkTerms,
  type RateLimits,
  type ServerMessage,
} from './messages.js';
import { ServerSocket } from './server-socket.js';

/** A call whose model is listening. */
export interface OpenedCall {
  socket: ServerSocket;
  /** The version of the `sonic_hand_` messages that the server speaks. */
  version: number;
  /** The id of the server's session, or of the call if the server is too old to give that. */
  id: string;
  limits: RateLimits;
  sampleRate: number;
  /** Absent if the server or the transport cannot resume. */
  link: LinkTerms | undefined;
  /** What came between the start and `link`, such as the history. */
  messages: ServerMessage[];
}

/** The limits of a series of attempts. */
export interface Attempts {
  deadline: number;
  /** The limit of one attempt. */
  attemptMs: number;
  signal: AbortSignal | undefined;
  late: () => Error;
  retries: (error: unknown) => boolean;
}

/** Opens sockets, and takes each through its first exchange with the server. */
export class Dialer {
  readonly #dial: Dial;
  readonly #clock: Clock;
  readonly #resume: boolean;

  constructor(dial: Dial, clock: Clock, resume: boolean) {
    this.#dial = dial;
    this.#clock = clock;
    this.#resume = resume;
  }

  /** Opens a new call. */
  call(attempts: Attempts): Promise<OpenedCall> {
    const hello = { type: 'sonic_hand_hello', version: PROTOCOL_VERSION, resume: this.#resume } as const;
    return this.#retry(hello, attempts, awaitStart);
  }

  /** Takes over a call. `received` is the server's count, and is absent if the server does not have the call. */
  resume(
    request: Extract<ClientMessage, { type: 'sonic_hand_resume' }>,
    attempts: Attempts,
  ): Promise<{ socket: ServerSocket; received?: number; ended?: boolean }> {
    return this.#retry(request, attempts, (socket) =>
      socket.handshake((message) => ({
        socket,
        ...(message.type === 'sonic_hand_resumed' && { received: message.received, ended: message.ended }),
      })),
    );
  }

  async #retry<T>(
    first: ClientMessage,
    { deadline, attemptMs, signal, late, retries }: Attempts,
    handshake: (socket: ServerSocket) => Promise<T>,
  ): Promise<T> {
    const clock = this.#clock;
    const purpose = first.type === 'sonic_hand_resume' ? 'resume' : 'call';
    for (let attempt = 0; ; attempt++) {
      throwIfAborted(signal);
      const endsAt = Math.min(deadline, clock.now() + attemptMs);
      const inTime = <R>(work: Promise<R>): Promise<R> =>
        withTimeout(abortable(work, signal), clock, endsAt - clock.now(), late);
      let socket: ServerSocket | undefined;
      try {
        socket = new ServerSocket(await inTime(this.#dial(purpose)), first, clock);
        return await inTime(handshake(socket));
      } catch (error) {
        // A close would end the call, which a resume may have taken over by now.
        if (purpose === 'resume' && !signal?.aborted) socket?.drop();
        else await socket?.close();
        const waitMs = backoffMs(attempt, 250, 4000);
        if (!retries(error) || clock.now() + waitMs >= deadline) throw error;
        await sleep(clock, waitMs, signal);
      }
    }
  }
}

export function toError({
  code,
  message,
  details,
}: Extract<ServerMessage, { type: 'bidi_error' }>): SonicHandError {
  return new SonicHandError(code, message, { retryable: details.retryable });
}

function awaitStart(socket: ServerSocket): Promise<OpenedCall> {
  let call: OpenedCall | undefined;
  return socket.handshake<OpenedCall>((message) => {
    if (message.type === 'bidi_error' && message.details.fatal) return toError(message);
    if (message.type === 'bidi_connection_close') {
      return new SonicHandError('closed', 'The voice server hung up.', { retryable: true });
    }
    if (message.type === 'bidi_connection_start') {
      const sampleRate = checkRange('output_sample_rate', message.output_sample_rate, 8000, 48_000);
      const { session_id: id = message.connection_id, sonic_hand_version: version = 1 } = message;
      const limits = { ...DEFAULT_RATE_LIMITS, ...message.limits };
      for (const [name, limit] of Object.entries(limits)) checkRange(name, limit, 1, Infinity);
      call = { socket, version, id, limits, sampleRate, link: undefined, messages: [] };
      return message.sonic_hand_link ? undefined : call;
    }
    if (message.type === 'sonic_hand_link') return call && { ...call, link: message };
    call?.messages.push(message);
    return undefined;
  });
}
