import { Guardrail, messageOf, type Message, type SonicHandError } from '../core/index.js';
import type { SonicStream } from './bedrock/stream.js';
import type { AgentConfig, Settings } from './config.js';
import type { Conversation } from './conversation/conversation.js';
import type { Effect, Input } from './conversation/step.js';
import type { ToolCall } from './conversation/tool-calls.js';
import type { Turn } from './conversation/turn.js';
import type { Emit } from './events.js';
import type { SessionOptions, SessionUpdate } from './options.js';
import type { Scheduler } from './scheduler.js';
import type { Tracer } from './telemetry/tracing.js';

/** The effects that the rest of the session carries out. */
export interface DriverHooks {
  scheduler: Scheduler;
  tracer: Tracer;
  emit: Emit;
  /** Resolves once a stream with these changes is live. */
  handOff(changes: SessionUpdate): Promise<void>;
  replaceStream(problem: string | undefined): void;
  hangUp(ending: 'goodbye' | 'idle'): void;
  save(messages: Message[]): void;
  onError(error: unknown): void;
}

/** Gives the conversation its inputs, and does the effects of each step. What those lead to comes back as an input. */
export class Driver {
  /** Each is told of every turn that begins. */
  readonly watchers = new Set<(turn: Turn) => void>();
  readonly #conversation: Conversation;
  readonly #settings: Settings;
  readonly #hooks: DriverHooks;
  readonly #guardrail: Guardrail | undefined;
  readonly #stop = new AbortController();
  /** The tools and handoffs under way. */
  readonly #work = new Set<Promise<void>>();
  /** Effects wait here, so that they keep their order when one of them leads to another step. */
  readonly #effects: Effect[] = [];
  #stream: SonicStream | undefined;

  constructor(conversation: Conversation, options: SessionOptions, settings: Settings, hooks: DriverHooks) {
    this.#conversation = conversation;
    this.#settings = settings;
    this.#hooks = hooks;
    this.#guardrail = options.guardrail === undefined ? undefined : new Guardrail(options.guardrail, options);
  }

  /** One step. The caller sees to it that a tick follows. */
  step(input: Input): void {
    const effects = this.#effects;
    const nested = effects.length > 0;
    effects.push(...this.#conversation.step(input, this.#settings.clock.now()));
    if (nested) return;
    for (const effect of effects) {
      try {
        this.#perform(effect);
      } catch (error) {
        this.#hooks.onError(error);
      }
    }
    effects.length = 0;
  }

  /** One step, and then all that is due. */
  dispatch(input: Input): void {
    this.#hooks.scheduler.run(() => this.step(input));
  }

  attach(stream: SonicStream, config: AgentConfig): void {
    this.#stream = stream;
    this.step({ type: 'attach', link: { stream, config } });
    stream.sendAudioFrom(this.#conversation.inputAudio);
  }

  /** Ends every turn, aborts the running tools, and waits until each has reported its result. */
  async close(error: SonicHandError | undefined): Promise<void> {
    this.step({ type: 'close', failed: error !== undefined });
    this.#conversation.playback.end(error);
    this.#guardrail?.close();
    this.#stop.abort();
    do await Promise.allSettled(this.#work);
    while (this.#work.size > 0);
  }

  #perform(effect: Effect): void {
    const hooks = this.#hooks;
    switch (effect.type) {
      case 'emit':
        return hooks.emit(effect.event);
      case 'wake':
        return hooks.scheduler.wakeAt(effect.at);
      case 'send-text':
        return this.#stream?.sendText(effect.text, effect.kind);
      case 'send-result':
        return this.#stream?.sendToolResult(effect.callId, effect.json);
      case 'begin-turn':
        for (const watcher of this.watchers) watcher(effect.turn);
        return hooks.tracer.turn(effect.turn.id);
      case 'check': {
        const { check } = effect;
        const verdict = this.#guardrail?.check(check.text, {
          source: check.source,
          context: this.#settings.context,
        });
        return void verdict?.then((verdict) => this.dispatch({ type: 'verdict', check, verdict }));
      }
      case 'run-tool':
        return this.#track(this.#runTool(effect.call));
      case 'hand-off':
        return this.#track(this.#handOff(effect.call, effect.changes));
      case 'replace-stream':
        return hooks.replaceStream(effect.problem);
      case 'hang-up':
        return hooks.hangUp(effect.ending);
      case 'save':
        return hooks.save(effect.messages);
      case 'warn':
        return this.#settings.logger?.warn(effect.message);
    }
  }

  #track(work: Promise<Input>): void {
    const done: Promise<void> = work
      .then((input) => this.dispatch(input))
      .catch((error: unknown) => this.#hooks.onError(error))
      .finally(() => this.#work.delete(done));
    this.#work.add(done);
  }

  async #runTool(call: ToolCall): Promise<Input> {
    const { clock, context, approval, logger } = this.#settings;
    const ask = approval.approve;
    const result = await this.#hooks.tracer.within(call.id, () =>
      call.link.config.tools.call(call.name, call.input, {
        ...approval,
        approve: ask && (async (...request) => (await ask(...request)) === true && !call.orphaned),
        onApproval: (status) => this.dispatch({ type: 'approval', call, status }),
        context,
        signal: this.#stop.signal,
        callId: call.id,
        clock,
        logger,
      }),
    );
    return { type: 'tool-done', call, result };
  }

  async #handOff(call: ToolCall, changes: SessionUpdate): Promise<Input> {
    try {
      await this.#hooks.handOff(changes);
      return { type: 'handoff-done', call };
    } catch (error) {
      if (!this.#stop.signal.aborted) this.#settings.logger?.warn(`A handoff failed. ${messageOf(error)}`);
      return { type: 'handoff-done', call, problem: messageOf(error) };
    }
  }
}
