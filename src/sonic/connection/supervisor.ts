import { messageOf, SonicHandError, type Message } from '../../core/index.js';
import type { SonicStream } from '../bedrock/stream.js';
import { toolsOnOffer, type Settings } from '../config.js';
import type { Conversation } from '../conversation/conversation.js';
import { KEEP_STREAM_MS, LAST_MOMENT_MS, STREAM_STALL_MS, UPDATE_TOOL_MS } from '../conversation/timeouts.js';
import type { Driver } from '../driver.js';
import type { Emit, ReconnectReason } from '../events.js';
import type { SessionOptions } from '../options.js';
import {
  AT_QUOTA,
  CONTENT_FILTERED,
  CREDENTIALS_EXPIRED,
  HISTORY_TOO_LONG,
  refusedPrompt,
} from '../protocol/errors.js';
import type { ModelEvent } from '../protocol/output-events.js';
import type { Scheduler } from '../scheduler.js';
import type { UsageTracker } from '../telemetry/usage.js';
import { StreamOpener } from './opener.js';
import { RotationPolicy, type Rotation } from './rotation.js';
import type { SetupSuspects } from './setup-suspects.js';
import type { ReadyUpdate, UpdateQueue } from './update-queue.js';

/** How long to wait after the next stream has failed to open beside the live one. */
const HANDOVER_RETRY_MS = 5000;
/** How long a stream must have lived for its failure to count as the first in a row. */
const HEALTHY_MS = 30_000;

interface Current {
  stream: SonicStream;
  policy: RotationPolicy;
  /** Whether it has begun a reply or a tool call, which shows that the service accepted its set-up. */
  answered: boolean;
  /** Set while no stream will open beside it. */
  refusals?: { since: number; retryAt: number };
}

type ConnectionState =
  | { name: 'connecting' }
  | { name: 'live'; current: Current }
  /** The next stream is opening, and this one goes on meanwhile. */
  | { name: 'handing-over'; current: Current }
  /** The stream is closing, and the session with it if the service confirms that it had all input. */
  | { name: 'closing'; current: Current }
  | { name: 'closed' };

/** A stream that is open but not yet live, and what it was opened with. */
interface Opened {
  stream: SonicStream;
  update: ReadyUpdate | undefined;
  history: Message[];
}

export interface SupervisorParts {
  conversation: Conversation;
  driver: Driver;
  updates: UpdateQueue;
  suspects: SetupSuspects;
  usage: UsageTracker;
  scheduler: Scheduler;
  emit: Emit;
}

/** Keeps one live stream under a conversation: it replaces the stream before its limits, and after a failure. */
export class StreamSupervisor {
  readonly #settings: Settings;
  readonly #parts: SupervisorParts;
  readonly #opener: StreamOpener;
  #state: ConnectionState = { name: 'connecting' };

  constructor(options: SessionOptions, settings: Settings, parts: SupervisorParts) {
    this.#settings = settings;
    this.#parts = parts;
    this.#opener = new StreamOpener(options, settings, {
      onEvent: (event, stream) => this.#onEvent(event, stream),
      onUnblocked: () => parts.scheduler.run(),
    });
  }

  /** Opens a stream, and tries again after transient errors. `failure` is what ended the last one. */
  async connect(failure?: SonicHandError): Promise<void> {
    let error = failure;
    while (this.#state.name === 'connecting') {
      if (error) await this.#prepareRetry(error);
      const update = this.#parts.updates.next;
      const opened = await this.#open(update);
      if (!(opened instanceof SonicHandError)) return this.#goLive(opened);
      error = this.#refusesUpdate(update, opened) ? undefined : opened;
    }
  }

  /** Replaces the stream if that is due, and returns the times at which it may be. */
  advance(now: number): number[] {
    const state = this.#state;
    if (state.name !== 'live' && state.name !== 'handing-over') return [];
    const { updates, scheduler } = this.#parts;
    const { current } = state;
    const { stream, policy, refusals } = current;
    const stallsAt = (stream.writingSince ?? now) + STREAM_STALL_MS;
    const lastMoment = stream.startedAt + Math.max(LAST_MOMENT_MS, this.#settings.rotation.forceAfterMs);
    const retryAt = refusals?.retryAt ?? -Infinity;
    const rotations = [...(updates.next ? [updates.next.rotation] : []), ...policy.rotations];
    const overdue = rotations.find(({ forceAt }) => now >= forceAt);
    const due = overdue ?? rotations.find((rotation) => now >= rotation.at && this.#isQuiet(rotation));

    if (now >= policy.renewAt) scheduler.after(policy.renew(() => this.#renewCredentials(stream)));
    if (now >= stallsAt) {
      stream.destroy(timeout(`Bedrock took no input for ${STREAM_STALL_MS / 1000} s. Check the network.`));
    } else if (now >= lastMoment) {
      this.#replace('rotation', { forced: !this.#isQuiet() });
    } else if (due && state.name === 'live' && now >= retryAt) {
      scheduler.after(this.#handOver(current, due, overdue !== undefined));
    }
    const times = rotations.flatMap(({ at, forceAt }) => [at, at + UPDATE_TOOL_MS, forceAt]);
    return [stallsAt, lastMoment, retryAt, policy.renewAt, ...times];
  }

  /** Gives up a stream that still runs, but on which the conversation is stuck. */
  replace(problem: string | undefined): void {
    if (this.#state.name === 'closing') return;
    this.#replace('error', { forced: true, noticed: problem === undefined ? undefined : timeout(problem) });
  }

  /**
   * Closes the stream. Resolves to true if the service confirms that, and nothing came up meanwhile. Otherwise a
   * new stream opens, and gets whatever was not answered.
   */
  async closeIfSettled(): Promise<boolean> {
    const current = this.#current;
    if (!current) return false;
    this.#state = { name: 'closing', current };
    const confirmed = await current.stream.close();
    if (this.#current !== current) return false;
    if (confirmed && this.#parts.conversation.canClose) return true;
    const noticed = timeout('The stream closed before Bedrock had answered or confirmed all input.');
    this.#parts.scheduler.run(() => this.#replace('error', { forced: true, noticed }));
    return false;
  }

  async close(): Promise<void> {
    this.#state = { name: 'closed' };
    await this.#opener.close();
  }

  get #current(): Current | undefined {
    return 'current' in this.#state ? this.#state.current : undefined;
  }

  get #history(): Message[] {
    const { history, pendingEntries } = this.#parts.conversation;
    return history.forStream(pendingEntries);
  }

  #isQuiet(rotation?: Rotation): boolean {
    const despiteTools =
      rotation?.reason === 'update' && this.#settings.clock.now() >= rotation.at + UPDATE_TOOL_MS;
    return this.#parts.conversation.canSwitchStream(despiteTools);
  }

  #onEvent(event: ModelEvent, stream: SonicStream): void {
    const { conversation, driver, suspects, usage, scheduler, emit } = this.#parts;
    if (event.type === 'usage') {
      usage.add(event.added);
      scheduler.run(() => emit({ type: 'usage', usage: usage.total }));
    }
    // Whatever else an old stream still says, the new one hears and answers for itself.
    const current = this.#current;
    if (stream !== current?.stream) return;
    if (event.type === 'audio-end' && event.last) this.#opener.forgetFailures();
    if (!current.answered && (event.type === 'audio' || event.type === 'tool-use')) {
      current.answered = true;
      suspects.accept();
    }
    // More audio of a reply that is playing only puts deadlines off, so it needs no tick.
    if (event.type === 'audio' && conversation.isPlayingReply) driver.step({ type: 'model', event });
    else driver.dispatch({ type: 'model', event });
  }

  /** Makes one attempt, and resolves with the stream or with the reason why there is none. */
  async #open(update: ReadyUpdate | undefined): Promise<Opened | SonicHandError> {
    const config = update?.config ?? this.#parts.updates.config;
    let history: Message[] = [];
    try {
      const stream = await this.#opener.open(async () => {
        const tools = await toolsOnOffer(config, this.#settings.context);
        const system = [config.system, this.#parts.suspects.promptNote].filter(Boolean).join('\n\n');
        history = this.#history;
        return { config: { ...config, system }, tools, history };
      });
      return { stream, update, history };
    } catch (error) {
      if (error instanceof SonicHandError) return error;
      throw error;
    }
  }

  /** Waits until another attempt makes sense, or throws if none does. */
  async #prepareRetry(error: SonicHandError): Promise<void> {
    if (await this.#opener.refreshAfter(error)) return;
    if (CONTENT_FILTERED.test(error.message)) {
      const undone = this.#parts.suspects.refuse(error);
      return undone && this.#parts.driver.step({ type: 'update-undone', problem: undone.message });
    }
    if (!error.retryable && !this.#shrinksHistory(error)) throw error;
    await this.#opener.backOff(error);
  }

  #shrinksHistory(error: SonicHandError): boolean {
    return HISTORY_TOO_LONG.test(error.message) && this.#parts.conversation.history.shrink();
  }

  /** A change that the service refuses, such as an unknown voice, fails its own update and not the call. */
  #refusesUpdate(update: ReadyUpdate | undefined, error: SonicHandError): boolean {
    const mendable = HISTORY_TOO_LONG.test(error.message) || CREDENTIALS_EXPIRED.test(error.message);
    if (!update || error.retryable || mendable) return false;
    this.#parts.updates.refuse(CONTENT_FILTERED.test(error.message) ? refusedPrompt(error) : error);
    return true;
  }

  async #renewCredentials(stream: SonicStream): Promise<boolean> {
    try {
      return await this.#opener.renewCredentials(stream.credentials);
    } catch (error) {
      if (this.#current) this.#settings.logger?.warn(`The credentials were not renewed. ${messageOf(error)}`);
      return false;
    }
  }

  #goLive({ stream, update }: Opened): void {
    if (this.#state.name === 'closed') return;
    const { driver, updates, scheduler } = this.#parts;
    const current = { stream, policy: new RotationPolicy(this.#settings, stream), answered: false };
    this.#state = { name: 'live', current };
    this.#settings.logger?.debug('A Nova Sonic stream is live.');
    if (update) updates.accept(update);
    driver.attach(stream, updates.config);
    scheduler.after(stream.ended, ({ error }) => {
      const closing = this.#state.name === 'closing';
      if (this.#current === current && !closing) this.#replace('error', { forced: true, failure: error });
    });
  }

  /** Opens the next stream beside the live one, which is given up only once that is known to be possible. */
  async #handOver(current: Current, rotation: Rotation, overdue: boolean): Promise<void> {
    const { driver, updates, scheduler, emit } = this.#parts;
    const { reason } = rotation;
    const update = updates.next;
    const handingOver = { name: 'handing-over', current } as const;
    this.#state = handingOver;
    if (overdue) driver.step({ type: 'switching', on: true });
    const opened = await this.#open(update);
    const next = opened instanceof SonicHandError ? undefined : opened;
    const forced = !this.#isQuiet(rotation);

    if (this.#state !== handingOver) return void (await next?.stream.close());
    if (opened instanceof SonicHandError) {
      const refused = this.#shrinksHistory(opened) || this.#refusesUpdate(update, opened);
      const mustClose = refused ? overdue : this.#isInTheWay(current, opened);
      if (mustClose && (overdue || !forced)) return this.#replace(reason, { forced });
    } else if (overdue) {
      return this.#replace(reason, { forced, next });
    } else if (!forced && this.#isCurrent(opened)) {
      this.#detach(current, 'quiet');
      this.#goLive(opened);
      emit({ type: 'reconnect', reason, forced, replyCut: false });
      return scheduler.after(current.stream.close());
    } else {
      await opened.stream.close();
    }
    if (this.#state !== handingOver) return;
    this.#state = { name: 'live', current };
    if (overdue) driver.step({ type: 'switching', on: false });
  }

  /** Notes that no stream opened beside this one. At the quota there is room for the next only once this one is gone. */
  #isInTheWay(current: Current, error: SonicHandError): boolean {
    const now = this.#settings.clock.now();
    if (AT_QUOTA.test(error.message)) return true;
    current.refusals = { since: current.refusals?.since ?? now, retryAt: now + HANDOVER_RETRY_MS };
    this.#settings.logger?.warn(`The next stream did not open; this one goes on. ${error.message}`);
    // AWS does not document its error for the quota, so any refusal that lasts may be that.
    return now - current.refusals.since >= KEEP_STREAM_MS;
  }

  /** Whether a stream that was opened a moment ago knows all of the conversation. */
  #isCurrent({ history }: Opened): boolean {
    const now = this.#history;
    return history.length === now.length && history.every(({ text }, at) => text === now[at]?.text);
  }

  /**
   * Ends the live stream, and then goes on with `next` or opens another; the input buffer holds the audio meanwhile.
   * `failure` is an error that ended the stream, and counts as a failed attempt. `noticed` is a fault of one that runs.
   */
  #replace(
    reason: ReconnectReason,
    how: { forced: boolean; failure?: SonicHandError; noticed?: SonicHandError; next?: Opened },
  ): void {
    const { conversation, scheduler, emit } = this.#parts;
    const { forced, failure, noticed, next } = how;
    const current = this.#current;
    if (!current) return;
    const filtered = failure !== undefined && CONTENT_FILTERED.test(failure.message);
    this.#detach(current, filtered ? 'filtered' : forced ? 'cut' : 'quiet');
    const { replyCut, blamed } = conversation.lastLoss;
    const error = failure ?? noticed;
    const reconnect = async (): Promise<void> => {
      if (noticed || blamed) this.#settings.logger?.warn(`Opening a new stream. ${error?.message}`);
      await current.stream.close();
      if (next && this.#isCurrent(next)) this.#goLive(next);
      else await next?.stream.close();
      await this.connect(blamed ? undefined : failure);
      if (this.#current) emit({ type: 'reconnect', reason, forced, replyCut, ...(error && { error }) });
    };
    scheduler.after(reconnect());
  }

  #detach({ stream }: Current, how: 'quiet' | 'cut' | 'filtered'): void {
    if (this.#settings.clock.now() - stream.startedAt > HEALTHY_MS) this.#opener.forgetFailures();
    this.#state = { name: 'connecting' };
    this.#parts.driver.step({ type: 'detach', how });
  }
}

function timeout(message: string): SonicHandError {
  return new SonicHandError('timeout', message, { retryable: true });
}
