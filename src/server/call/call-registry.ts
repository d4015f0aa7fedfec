import type { IncomingMessage } from 'node:http';
import { deferred, randomId, type Clock, type Logger, type SonicHandError } from '../../core/index.js';
import type { NovaSonicSession } from '../../sonic/index.js';
import type { Admission, Admitted } from '../http/admission.js';
import { CallerLimits } from '../http/caller-limits.js';
import type { CallerDetails } from '../http/caller.js';
import { SHUTTING_DOWN, type Refusal } from '../http/handshake.js';
import type { AdmittedCall } from '../http/route.js';
import type { Limits } from '../limits.js';
import type { VoiceServerEvent } from '../options.js';
import { Call } from './call.js';
import { cutOff, shuttingDown } from './close-cause.js';

interface RegistryOptions {
  clock: Clock;
  limits: Limits;
  logger: Logger | undefined;
  toolEvents: boolean;
  /** Aborts when the server stops taking calls. */
  closing: AbortSignal;
  onBusyChange: () => void;
  emit: (event: VoiceServerEvent) => void;
}

/** A place on the server. It has a `call` once it has been answered. */
interface Place {
  call?: Call;
  abandon: () => void;
  ended: Promise<void>;
}

const FULL: Refusal = {
  status: 503,
  message: 'The voice server is full. Try again shortly.',
  remedy: "Raise limits.connections, and Bedrock's quota of streams with it.",
};

/** Holds a place for each admitted caller, whatever its transport, and gives each exactly one `call-end`. */
export class CallRegistry {
  readonly #admission: Admission;
  readonly #options: RegistryOptions;
  readonly #callerLimits: CallerLimits;
  readonly #places = new Set<Place>();
  #authenticating = 0;

  constructor(admission: Admission, options: RegistryOptions) {
    this.#admission = admission;
    this.#options = options;
    this.#callerLimits = new CallerLimits(options.clock, options.limits);
  }

  get size(): number {
    return this.#places.size;
  }

  async admit(request: IncomingMessage, details: CallerDetails): Promise<AdmittedCall | Refusal> {
    const { closing, limits } = this.#options;
    if (closing.aborted) return SHUTTING_DOWN;
    if (this.#places.size + this.#authenticating >= limits.connections) return FULL;
    this.#authenticating++;
    const verdict = await this.#admission.authenticate(request, details, closing);
    this.#authenticating--;
    if (closing.aborted) return SHUTTING_DOWN;
    if ('status' in verdict) return verdict;
    return this.#callerLimits.take(verdict.limitKey) ?? this.#hold(verdict);
  }

  /** Ends each call at its next quiet moment. */
  drain(): void {
    for (const { call, abandon } of this.#places) {
      if (call) call.drain();
      else abandon();
    }
  }

  /** Ends each call now. */
  cutOff(): void {
    for (const { call, abandon } of this.#places) {
      if (call) call.end(cutOff());
      else abandon();
    }
  }

  /** Resolves when the calls that are open now have ended. */
  async emptied(): Promise<void> {
    await Promise.all([...this.#places].map(({ ended }) => ended));
  }

  #hold(admitted: Admitted): AdmittedCall {
    const { logger, emit, onBusyChange } = this.#options;
    const id = randomId();
    const about = { id, context: admitted.context, transport: admitted.caller.transport };
    const ended = deferred();
    const abandoned = new AbortController();
    let session: NovaSonicSession | undefined;

    const end = (error: SonicHandError | undefined): void => {
      this.#places.delete(place);
      onBusyChange();
      this.#callerLimits.release(admitted.limitKey);
      emit({ type: 'call-end', ...about, session, error });
      ended.resolve();
      if (error)
        logger?.warn(`Call ${id} ended: ${error.message}${session ? ` (session ${session.id})` : ''}`);
    };
    const abandon = (error?: SonicHandError): void => {
      if (place.call || abandoned.signal.aborted) return;
      abandoned.abort();
      end(error);
    };
    const place: Place = { abandon, ended: ended.promise };
    this.#places.add(place);
    onBusyChange();

    const answer: AdmittedCall['answer'] = (transport) => {
      if (abandoned.signal.aborted) return void transport.close(shuttingDown());
      place.call = new Call(transport, { ...this.#options, id });
      void place.call
        .run(
          (signal) => this.#admission.sessionFor(admitted, signal),
          (opened) => {
            session = opened;
            emit({ type: 'call-start', ...about, session });
          },
        )
        .then(({ error }) => end(error));
    };
    return { ...admitted, id, abandoned: abandoned.signal, answer, abandon };
  }
}
