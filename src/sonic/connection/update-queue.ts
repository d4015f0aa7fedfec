import {
  abortable,
  deferred,
  SonicHandError,
  throwIfAborted,
  withTimeout,
  type Deferred,
} from '../../core/index.js';
import { readAgentConfig, toolsOnOffer, type AgentConfig, type Settings } from '../config.js';
import { UPDATE_FORCE_MS } from '../conversation/timeouts.js';
import type { SessionUpdate } from '../options.js';
import type { Scheduler } from '../scheduler.js';
import type { Rotation } from './rotation.js';

const MAX_WAITING_UPDATES = 100;

interface Update {
  changes: SessionUpdate;
  calledAt: number;
  forceAt: number;
  done: Deferred<void>;
}

/** The first update in line, once its tools have been checked. */
export interface ReadyUpdate {
  config: AgentConfig;
  rotation: Rotation;
}

/** Applies updates in the order of their calls, each on a stream of its own, over the last one that was accepted. */
export class UpdateQueue {
  readonly #settings: Settings;
  readonly #scheduler: Scheduler;
  readonly #waiting: Update[] = [];
  readonly #closed = new AbortController();
  #config: AgentConfig;
  /** The last configuration under which the model has answered, while a newer one has yet to show that. */
  #lastGood: AgentConfig | undefined;
  #ready: ReadyUpdate | undefined;

  constructor(config: AgentConfig, settings: Settings, scheduler: Scheduler) {
    this.#config = config;
    this.#settings = settings;
    this.#scheduler = scheduler;
  }

  /** The last configuration that the service accepted. */
  get config(): AgentConfig {
    return this.#config;
  }

  get next(): ReadyUpdate | undefined {
    return this.#ready;
  }

  /** Resolves once a stream with these changes is live. An `urgent` one, and all before it, wait for no quiet moment. */
  add(changes: SessionUpdate, urgent = false): Promise<void> {
    throwIfAborted(this.#closed.signal);
    if (this.#waiting.length >= MAX_WAITING_UPDATES) {
      throw new SonicHandError('overflow', `${MAX_WAITING_UPDATES} updates are waiting. Await them.`);
    }
    // The tools are read now, since they may be an iterator that works only once.
    const { tools } = readAgentConfig(changes, this.#config);
    const calledAt = this.#settings.clock.now();
    const update = {
      changes: { ...changes, tools: changes.tools && tools },
      calledAt,
      forceAt: calledAt + UPDATE_FORCE_MS,
      done: deferred(),
    };
    this.#waiting.push(update);
    if (urgent) {
      for (const each of this.#waiting) each.forceAt = calledAt;
      if (this.#ready) this.#ready.rotation.forceAt = calledAt;
      this.#scheduler.wakeAt(calledAt);
    }
    if (this.#waiting.length === 1) this.#scheduler.after(this.#check(update));
    return update.done.promise;
  }

  /** A stream with the next update is live. */
  accept({ config }: ReadyUpdate): void {
    this.#lastGood ??= this.#config;
    this.#config = config;
    this.#shift()?.done.resolve();
  }

  /** The model has answered under the live configuration. */
  confirm(): void {
    this.#lastGood = undefined;
  }

  /** Goes back to the last good configuration, if there is one. Returns whether it did. */
  revert(): boolean {
    const good = this.#lastGood;
    this.#config = good ?? this.#config;
    return good !== undefined;
  }

  /** The next update was refused, so the configuration stays as it is. */
  refuse(error: unknown): void {
    this.#shift()?.done.reject(error);
  }

  close(error: SonicHandError): void {
    for (const { done } of this.#waiting.splice(0)) done.reject(error);
    this.#closed.abort();
  }

  #shift(): Update | undefined {
    const first = this.#waiting.shift();
    this.#ready = undefined;
    if (this.#waiting[0]) this.#scheduler.after(this.#check(this.#waiting[0]));
    return first;
  }

  /** Lists the tools before any stream is given up, so that a wrong `toolChoice` or a hung filter costs nothing. */
  async #check(update: Update): Promise<void> {
    const { clock, connectTimeoutMs, context } = this.#settings;
    const config = readAgentConfig(update.changes, this.#config);
    const late = (): SonicHandError => {
      const message = `A tool middleware's filter took over ${connectTimeoutMs} ms. Raise connectTimeoutMs, or speed it up.`;
      return new SonicHandError('timeout', message);
    };
    try {
      const listed = abortable(toolsOnOffer(config, context), this.#closed.signal);
      await withTimeout(listed, clock, connectTimeoutMs, late);
      this.#ready = {
        config,
        rotation: { reason: 'update', at: update.calledAt, forceAt: update.forceAt },
      };
    } catch (error) {
      this.refuse(error);
    }
  }
}
