import { messageOf, SonicHandError } from '../core/index.js';
import { forcedChoice, type ToolResult } from '../tools/index.js';
import type { Emit } from './events.js';
import { Hearing } from './hearing.js';
import { History } from './history.js';
import type { StreamSetup } from './input-events.js';
import { fillerRequest, lateResult, Notices } from './notices.js';
import type { SessionOptions } from './options.js';
import type { ModelEvent } from './output-events.js';
import { Playback } from './playback.js';
import { readPrompt, type Prompt, type Settings } from './settings.js';
import type { SonicStream } from './stream.js';
import { Tape } from './tape.js';
import { ToolCalls, type Call } from './tool-calls.js';
import type { Tracer } from './tracing.js';
import type { Turn } from './turn.js';
import { Turns } from './turns.js';
import { Meter } from './usage.js';

const MAX_UNANSWERED_TURNS = 1000;

/** Everything about a call that outlives a stream, and what each event of the model does to it. */
export class Conversation {
  readonly history: History;
  readonly playback: Playback;
  readonly meter: Meter;
  readonly tape: Tape;
  /** For the next stream. */
  prompt: Prompt;
  /** Changes with anything that a stream opened earlier would not know. */
  revision = 0;
  lastTypedAt = -Infinity;
  lastOutputAt = -Infinity;
  /** How much of the tape has been answered. */
  answeredMs = 0;

  readonly #settings: Settings;
  readonly #emit: Emit;
  readonly #onGoodbye: () => void;
  readonly #turns: Turns;
  readonly #hearing: Hearing;
  readonly #calls: ToolCalls;
  readonly #notices: Notices;
  #stream: SonicStream | undefined;
  #livePrompt: Prompt;
  /** Results that the live stream has been sent, and has not begun to answer. */
  #unspoken: { call: Call; json: string }[] = [];
  /** How many of those came before the present reply began. */
  #answering = 0;
  /** The service reports one interruption in several ways. */
  #interrupted = false;

  constructor(
    options: SessionOptions,
    settings: Settings,
    tracer: Tracer,
    hooks: { emit: Emit; onGoodbye: () => void },
  ) {
    const { clock } = settings;
    const { emit } = hooks;
    this.#settings = settings;
    this.#emit = emit;
    this.#onGoodbye = hooks.onGoodbye;
    this.prompt = this.#livePrompt = readPrompt(options);
    this.history = new History(options.history);
    this.meter = new Meter(options.prices);
    this.playback = new Playback(clock, settings.outputSampleRate, options.discardAudio ?? false);
    this.tape = new Tape(settings.inputSampleRate, () => this.#hasUnansweredSpeech);
    this.#hearing = new Hearing(clock, emit);
    this.#notices = new Notices(clock, (text, overdue) => this.#inject(text, overdue));
    this.#turns = new Turns(clock, this.history, this.playback, {
      emit,
      onBegin: (turn) => tracer.turn(turn.id),
      onAnswered: (turn) => this.#answered(turn),
    });
    this.#calls = new ToolCalls(settings, tracer, {
      emit,
      onSlow: (call, filler) => this.#fill(call, filler),
      onResult: (call, json, result) => this.#deliver(call, json, result),
    });
  }

  /** Whether nobody is speaking and nothing is owed. */
  get quiet(): boolean {
    const played = this.playback.endsAt <= this.#settings.clock.now();
    return played && !this.#hearing.busy && this.#turns.open.length === 0 && !this.#calls.busy;
  }

  /** Whether there is nothing left to do either. */
  get settled(): boolean {
    return this.#stream !== undefined && this.quiet && !this.#notices.busy;
  }

  /** Whether the assistant has nothing more to say, whatever the user is doing. */
  get replied(): boolean {
    return this.#turns.open.length === 0 && this.playback.endsAt <= this.#settings.clock.now();
  }

  async setup(prompt: Prompt): Promise<StreamSetup> {
    const tools = await prompt.tools.list({ context: this.#settings.context }).catch((cause: unknown) => {
      throw new SonicHandError('invalid_argument', `A tool middleware's filter threw: ${messageOf(cause)}`, {
        cause,
      });
    });
    forcedChoice(prompt.toolChoice, tools);
    const askedAgain = this.#turns.open.flatMap((turn) => (turn.awaitsAnswer && turn.question) || []);
    return { prompt, tools, history: this.history.forStream(askedAgain) };
  }

  revertPrompt(): void {
    this.prompt = this.#livePrompt;
  }

  attach(stream: SonicStream, prompt: Prompt): void {
    this.#stream = stream;
    this.#livePrompt = prompt;
    this.lastOutputAt = this.#settings.clock.now();
    stream.play(this.tape);
    this.#hearing.streamBack();
    this.#turns.streamBack();
    for (const { awaitsAnswer, typed } of this.#turns.open) if (awaitsAnswer && typed) stream.sendText(typed);
    this.#turns.review();
  }

  /** True if a reply broke off. */
  detach(): boolean {
    this.#stream = undefined;
    this.#hearing.streamLost();
    const replyCut = this.#turns.streamLost();
    for (const { call, json } of this.#unspoken.splice(0)) this.#carryOver(call, json);
    this.#turns.review();
    return replyCut;
  }

  sendText(text: string): void {
    if (this.#turns.open.length >= MAX_UNANSWERED_TURNS) {
      throw new SonicHandError(
        'overflow',
        `${MAX_UNANSWERED_TURNS} turns are unanswered. Wait for "turn-end".`,
      );
    }
    this.#calls.userSpoke();
    this.#userCutIn();
    this.#type(text, false);
  }

  notify(text: string): void {
    if (this.#forced) {
      throw new SonicHandError(
        'invalid_argument',
        "notify needs toolChoice 'auto': the model would pass it to a tool.",
      );
    }
    this.#notices.checkRoom();
    this.#notices.add(text);
  }

  handle(event: ModelEvent, stream: SonicStream): void {
    this.lastOutputAt = this.#settings.clock.now();
    switch (event.type) {
      case 'usage':
        this.meter.add(event.added);
        return this.#emit({ type: 'usage', usage: this.meter.usage });
      case 'unknown':
        return this.#emit(event);
      case 'speech-start':
        if (this.#hearing.start(stream.position(event.offsetMs))) this.#userCutIn();
        return this.#turns.review();
      case 'speech-end':
        return this.#hearing.end(
          stream.position(event.offsetMs),
          stream.position(event.detectedMs ?? event.offsetMs),
        );
      case 'audio':
      case 'planned':
        return this.#speak(event);
      case 'heard':
        this.#hearing.transcribed();
        this.#calls.userSpoke();
        this.#turns.heard(event.text);
        break;
      case 'audio-end':
        this.#turns.audioEnded();
        break;
      case 'said':
        this.#turns.said(event.text);
        break;
      case 'said-end':
        this.#turns.saidAll();
        break;
      case 'interrupted':
        this.#interrupt();
        break;
      case 'tool-use':
        if (this.#calls.has(event.callId, stream)) return;
        this.#calls.start(this.#livePrompt.tools, event, this.#turns.toolCalled(), stream);
    }
    this.revision++;
    this.#turns.review();
  }

  async close(error: SonicHandError | undefined): Promise<void> {
    this.#stream = undefined;
    this.#notices.close();
    this.#turns.close(error !== undefined);
    this.playback.end(error);
    await this.#calls.close();
  }

  get #forced(): boolean {
    return this.#livePrompt.toolChoice !== 'auto';
  }

  get #hasUnansweredSpeech(): boolean {
    return this.#hearing.busy || this.#turns.open.some((turn) => turn.spoken && turn.awaitsAnswer);
  }

  /** Whether text sent now would talk over nobody. A tool may be running. */
  get #hasTheFloor(): boolean {
    const now = this.#settings.clock.now();
    const active = (turn: Turn): boolean =>
      turn.awaitsAnswer || turn.reply?.generating === true || (!turn.superseded && turn.expectsUntil > now);
    return !this.#hearing.busy && this.playback.endsAt <= now && !this.#turns.open.some(active);
  }

  #speak(event: Extract<ModelEvent, { type: 'audio' }> | { type: string; text: string }): void {
    const continues = this.#turns.open.some(({ reply }) => reply?.generating);
    if (!continues) this.#answering = this.#unspoken.length;
    this.#interrupted = false;
    this.revision++;
    if ('text' in event) this.#turns.planned(event.text);
    else {
      this.#turns.audio(event.samples);
      this.#unspoken.splice(0, this.#answering);
      this.#answering = 0;
    }
    if (!continues) this.#turns.review();
  }

  #answered(turn: Turn): void {
    if (!turn.spoken) return;
    this.answeredMs = this.#hearing.heardMs ?? this.tape.readMs;
    this.tape.eraseUpTo(this.answeredMs);
  }

  /** The stream that made a reply reports its barge-in. If that stream is gone, nobody else will. */
  #userCutIn(): void {
    const now = this.#settings.clock.now();
    this.#interrupted = false;
    if (this.#turns.open.some(({ orphaned, reply }) => orphaned && reply && reply.playsUntil > now))
      this.#interrupt();
  }

  #interrupt(): void {
    if (!this.#interrupted) this.#turns.interrupt();
    this.#interrupted = true;
  }

  #type(text: string, hidden: boolean): void {
    const turn = this.#turns.typed(text, hidden);
    this.revision++;
    this.lastTypedAt = this.#settings.clock.now();
    if (this.#stream) this.#stream.sendText(text);
    else turn.expectsUntil = Infinity;
    this.#turns.review();
  }

  #inject(text: string, overdue: boolean): boolean {
    if (!this.#stream || !(overdue || this.#hasTheFloor)) return false;
    if (!this.#forced) this.#type(text, true);
    return true;
  }

  #fill({ turn }: Call, filler: string): void {
    if (this.#forced || !this.#stream || turn.superseded || !this.#hasTheFloor) return;
    this.#stream.sendText(fillerRequest(filler));
    this.#turns.expectFollowUp(turn);
  }

  #deliver(call: Call, json: string, result: ToolResult): void {
    call.turn.runningTools--;
    this.revision++;
    if (call.stream === this.#stream) {
      call.stream.sendToolResult(call.id, json);
      this.#unspoken.push({ call, json });
      this.#turns.expectFollowUp(call.turn);
    } else {
      this.#carryOver(call, json);
    }
    this.#turns.review();
    if (result.ok && call.tool?.endsConversation) this.#onGoodbye();
  }

  /** A new stream would refuse the call's id, so the result goes in as text. */
  #carryOver({ tool, name, input }: Call, json: string): void {
    if (!this.#forced) this.#notices.add(lateResult(tool?.modelName ?? name, input, json));
  }
}
