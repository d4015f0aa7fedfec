import {
  abortable,
  backoffMs,
  deferred,
  onAbort,
  sleep,
  SonicHandError,
  throwIfAborted,
  type Clock,
  type ErrorCode,
} from '../../core/index.js';
import type { AmazingHand } from '../../hand/index.js';
import { callbackError, checkPart } from '../checks.js';
import type { EdgeAgentOptions, EdgeEvent } from './options.js';

/** A service that is down or busy, and a hand without its cable or its power. */
const TRANSIENT: ErrorCode[] = ['connection', 'timeout', 'not_found', 'service', 'throttled'];
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 10_000;
/** A hand that is lost sooner than this, as with a weak supply, goes on backing off. */
const STABLE_AFTER_MS = 60_000;
const IDLE_CHECK_MS = 10_000;

/** Whether waiting may mend an error. */
export function isTransient(error: unknown): error is SonicHandError {
  return error instanceof SonicHandError && TRANSIENT.includes(error.code);
}

/** Keeps a hand at the agent's disposal. One that came from a function is reopened when it is lost. */
export class HandSupervisor {
  readonly #open: (() => Promise<AmazingHand>) | undefined;
  #hand: AmazingHand | undefined;
  #back = deferred();
  #lost = deferred<SonicHandError>();
  /** Why the hand was missing at the start. */
  #absence: SonicHandError | undefined;
  /** Whether a hand that cannot be reopened failed its last check. */
  #silent = false;

  private constructor(hand: AmazingHand | undefined, open?: () => Promise<AmazingHand>) {
    this.#hand = hand;
    this.#open = open;
  }

  /** Without `waitForHand` the first attempt is the only one, so that a wrong port shows at once. */
  static async open({ hand, waitForHand, signal }: EdgeAgentOptions): Promise<HandSupervisor> {
    if (typeof hand !== 'function') return new HandSupervisor(checkPart('hand', hand));
    try {
      return new HandSupervisor(await openUnlessAborted(hand, signal), hand);
    } catch (error) {
      if (!waitForHand || !isTransient(error)) throw error;
      const supervisor = new HandSupervisor(undefined, hand);
      supervisor.#absence = error;
      return supervisor;
    }
  }

  /** The hand, while it is open. */
  get hand(): AmazingHand | undefined {
    return this.#hand;
  }

  get answers(): boolean {
    return this.#hand !== undefined && !this.#silent;
  }

  get reopens(): boolean {
    return this.#open !== undefined;
  }

  async ready(signal: AbortSignal): Promise<AmazingHand> {
    while (!this.#hand) await abortable(this.#back.promise, signal);
    return this.#hand;
  }

  /** Has this hand closed and opened again, unless that is already under way. */
  replace(hand: AmazingHand, error: SonicHandError): void {
    if (hand !== this.#hand) return;
    this.#hand = undefined;
    this.#back = deferred();
    this.#lost.resolve(error);
  }

  /** Runs until the signal fires. For a hand that cannot be reopened, it also settles as the hand's `closed` does. */
  async run(clock: Clock, signal: AbortSignal, emit: (event: EdgeEvent) => void): Promise<void> {
    const open = this.#open;
    if (!open) return abortable((this.#hand as AmazingHand).closed, signal);
    if (this.#absence) emit({ type: 'hand-offline', error: this.#absence });
    for (let attempt = 0; ; attempt++) {
      if (this.#hand) {
        const since = clock.now();
        const error = await this.#untilLost(this.#hand, signal);
        if (!error) return;
        if (clock.now() - since >= STABLE_AFTER_MS) attempt = 0;
        emit({ type: 'hand-offline', error });
      }
      await sleep(clock, backoffMs(attempt, FIRST_RETRY_MS, MAX_RETRY_MS), signal);
      try {
        this.#hand = await openUnlessAborted(open, signal);
        emit({ type: 'hand-online' });
        this.#back.resolve();
      } catch (error) {
        if (signal.aborted) return;
        emit({ type: 'hand-offline', error: callbackError(error, 'connection', 'The hand did not open') });
      }
    }
  }

  /** Reads an idle hand until the signal fires: servos that lose their power leave the port open. */
  async watch(
    clock: Clock,
    signal: AbortSignal,
    isIdle: () => boolean,
    emit: (event: EdgeEvent) => void,
  ): Promise<void> {
    for (;;) {
      await sleep(clock, IDLE_CHECK_MS, signal);
      const hand = this.#hand;
      if (!hand || (!isIdle() && !this.#silent)) continue;
      const error = await silenceOf(hand, signal);
      // A sentence that has begun meanwhile meets the fault itself, and counts it.
      if (error && !isIdle()) continue;
      if (error && this.reopens) this.replace(hand, error);
      else if (this.#silent !== (error !== undefined)) {
        this.#silent = error !== undefined;
        emit(error ? { type: 'hand-offline', error } : { type: 'hand-online' });
      }
    }
  }

  /** For a supervisor that never ran. */
  async close(): Promise<void> {
    if (this.reopens) await this.#hand?.close();
  }

  /** Closes the hand in the end. Gives no error if the hand was closed on purpose. */
  async #untilLost(hand: AmazingHand, signal: AbortSignal): Promise<SonicHandError | undefined> {
    this.#lost = deferred();
    const closed = hand.closed.catch((error: SonicHandError) => (this.replace(hand, error), error));
    try {
      return (await abortable(Promise.race([this.#lost.promise, closed]), signal)) ?? undefined;
    } finally {
      await hand.close();
    }
  }
}

/** The error of a servo that does not answer. Any other fault shows in `closed`, or in the next sentence. */
async function silenceOf(hand: AmazingHand, signal: AbortSignal): Promise<SonicHandError | undefined> {
  try {
    await hand.read({ signal });
  } catch (error) {
    throwIfAborted(signal);
    if (error instanceof SonicHandError && error.code === 'timeout') return error;
  }
  return undefined;
}

/** A hand that opens after the signal has fired is closed again. */
function openUnlessAborted(
  open: () => Promise<AmazingHand>,
  signal: AbortSignal | undefined,
): Promise<AmazingHand> {
  const opening = Promise.resolve(open()).then((hand) => checkPart('hand', hand));
  const stopListening = onAbort(signal, () => void opening.then((hand) => hand.close()).catch(() => {}));
  return abortable(opening, signal).finally(stopListening);
}
