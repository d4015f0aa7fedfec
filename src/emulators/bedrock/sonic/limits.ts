import { checkRange, SonicHandError, type Clock } from '../../../core/index.js';

/** The service's limits. `Infinity` lifts one. */
export interface BedrockLimits {
  /** How long a stream lives, whatever it does. Default: 480,000. */
  streamMs: number;
  /** The longest gap with no audio and no typed turn. Default: 55,000. */
  idleMs: number;
  /** The longest stretch with no speech and no typed turn. Default: 295,000. */
  silenceMs: number;
  /** UTF-8 bytes in one `textInput`. Default: 51,200. */
  textInputBytes: number;
  /** UTF-8 bytes in the whole history. Default: 204,800. */
  historyBytes: number;
  /** Streams open at once. Default: 20. */
  streams: number;
  /** The audio that must have arrived before a typed turn is answered. Default: 68. */
  audioBeforeTextMs: number;
}

const DEFAULTS: BedrockLimits = {
  streamMs: 480_000,
  idleMs: 55_000,
  silenceMs: 295_000,
  textInputBytes: 50 * 1024,
  historyBytes: 200 * 1024,
  streams: 20,
  audioBeforeTextMs: 68,
};

export function resolveLimits(given: Partial<BedrockLimits> = {}): BedrockLimits {
  const limits = { ...DEFAULTS };
  for (const [name, value] of Object.entries(given) as [keyof BedrockLimits, number | undefined][]) {
    if (!(name in DEFAULTS)) {
      const message = `There is no limit ${name}. Use one of: ${Object.keys(DEFAULTS).join(', ')}.`;
      throw new SonicHandError('invalid_argument', message);
    }
    limits[name] = checkRange(`limits.${name}`, value ?? DEFAULTS[name], 0, Infinity);
  }
  return limits;
}

/** Fires once `limitMs` pass with no `touch()`. A touch sets no timer, so it is cheap enough for every event. */
export class Watchdog {
  readonly #clock: Clock;
  #touchedAt: number;
  #suspended = false;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, limitMs: number, onExpired: () => void) {
    this.#clock = clock;
    this.#touchedAt = clock.now();
    const check = (): void => {
      const leftMs = this.#suspended ? limitMs : this.#touchedAt + limitMs - clock.now();
      if (leftMs > 0) this.#cancel = clock.after(leftMs, check);
      else onExpired();
    };
    if (limitMs < Infinity) this.#cancel = clock.after(limitMs, check);
  }

  touch(): void {
    this.#touchedAt = this.#clock.now();
  }

  /** While suspended it does not fire, and afterwards it starts over. */
  suspend(suspended: boolean): void {
    if (this.#suspended) this.touch();
    this.#suspended = suspended;
  }

  stop(): void {
    this.#cancel?.();
  }
}
