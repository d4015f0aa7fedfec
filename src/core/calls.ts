import { SonicHandError, throwIfAborted } from './errors.js';
import { abortable, onAbort } from './wait.js';

export interface Call {
  /** Fires with the caller's signal, at `close()` and at `end()`. Its reason is the error to throw. */
  signal: AbortSignal;
  end: () => void;
}

/** The calls under way on an object that can be closed. */
export class Calls {
  readonly #closedMessage: string;
  readonly #running = new Set<AbortController>();
  #closed = false;

  constructor(closedMessage: string) {
    this.#closedMessage = closedMessage;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** For a stream. Anything else is simpler with `run`. */
  begin(callers: AbortSignal | undefined): Call {
    if (this.#closed) throw new SonicHandError('closed', this.#closedMessage);
    throwIfAborted(callers);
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

  /** Settles as `work` does, or rejects at once with `aborted` or `closed`. */
  async run<T>(callers: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { signal, end } = this.begin(callers);
    try {
      return await abortable(work(signal), signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      end();
    }
  }

  /** Ends the calls under way, and refuses new ones. */
  close(): void {
    this.#closed = true;
    for (const call of this.#running) call.abort(new SonicHandError('closed', this.#closedMessage));
  }
}
