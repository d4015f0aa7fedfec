import type { InputAudioBuffer, Playback } from '../../audio/index.js';
import type { SonicHandError } from '../../core/index.js';
import type { ToolResult } from '../../tools/index.js';
import type { SonicStream } from '../bedrock/stream.js';
import type { AgentConfig, Settings } from '../config.js';
import type { NotifyOptions, SessionOptions } from '../options.js';
import type { ModelEvent } from '../protocol/output-events.js';
import type { ToolCall } from '../tool-calls/tool-call.js';
import type { Activity } from './activity.js';
import type { History, HistoryEntry } from './history.js';
import { makeParts, type ConversationHooks, type Parts } from './parts.js';
import { END_OF_TURN_MS, IN_FLIGHT_MS, TRANSCRIPT_MS, type ServiceDeadline } from './timeouts.js';
import type { TurnTracker } from './turn-tracker.js';
import type { Turn } from './turn.js';

/** The stream that a conversation is on, and the configuration that the stream was opened with. */
interface Attachment {
  stream: SonicStream;
  config: AgentConfig;
}

/** Everything about a call that outlives a stream, and what each event of the model does to it. */
export class Conversation {
  readonly history: History;
  readonly playback: Playback;
  readonly inputAudio: InputAudioBuffer;
  readonly turns: TurnTracker;
  readonly activity: Activity;
  /** What the memory knows of the user, for the end of every system prompt. */
  promptNote = '';
  readonly #hooks: ConversationHooks;
  readonly #parts: Parts;
  readonly #discardAudio: boolean;
  #attached: Attachment | undefined;
  #revision = 0;
  /** Whether `interrupt` has silenced the assistant, and no input has come since. */
  #silenced = false;
  /** When the model last made progress on a turn. */
  #lastContentAt = -Infinity;
  /** Set while the service works through a backlog of audio that may hold speech which it has not reported. */
  #backlog: { since: number; waitMs: number } | undefined;
  #answeredMs = 0;
  /** How much audio had been sent when the service last showed that it was there. */
  #confirmedMs = 0;

  constructor(options: SessionOptions, settings: Settings, hooks: ConversationHooks) {
    const parts = makeParts(options, settings, hooks, {
      serviceDeadline: this.serviceDeadline,
      lastContentAt: () => this.#lastContentAt,
      backlogNoticedAt: () => this.#backlogNoticedAt,
      forced: () => this.#forced,
      take: (event, now) => this.#take(event, now),
      onInputUsed: (turn) => this.#releaseSpeech(turn),
    });
    this.history = parts.history;
    this.playback = parts.playback;
    this.inputAudio = parts.inputAudio;
    this.turns = parts.turns;
    this.activity = parts.activity;
    this.#hooks = hooks;
    this.#discardAudio = options.discardAudio ?? false;
    this.#parts = parts;
  }

  readonly serviceDeadline: ServiceDeadline = (since, waitMs) => {
    const responsiveSince = this.#attached?.stream.responsiveSince;
    return responsiveSince === undefined ? Infinity : Math.max(since, responsiveSince) + waitMs;
  };

  /** A number that changes with anything that a stream opened earlier would not know. */
  get revision(): number {
    return this.#revision;
  }

  get attached(): boolean {
    return this.#attached !== undefined;
  }

  get hasUnansweredSpeech(): boolean {
    return this.#parts.userSpeech.busy || this.turns.unansweredSpeech !== undefined;
  }

  /** Whether the model answers every tool result with another call. */
  get looping(): boolean {
    return this.turns.open.some((turn) => this.#parts.runner.isLooping(turn));
  }

  /** The history entries that a new stream will be sent as turns, and so must not get as history too. */
  get pendingEntries(): HistoryEntry[] {
    const inputs = this.turns.open.flatMap(({ input, inputPending }) =>
      inputPending && 'entry' in input ? input.entry : [],
    );
    return [...inputs, ...this.#parts.results.queuedEntries];
  }

  get deadlines(): number[] {
    const own = [this.playback.endsAt, this.#parts.userSpeech.busyUntil, this.#parts.prompts.overdueAt];
    return [...own, this.#backlogNoticedAt, ...this.turns.deadlines, ...this.#parts.results.deadlines];
  }

  canClose(now: number): boolean {
    return this.attached && this.activity.quiet(now);
  }

  /** Whether the service has shown that it got all input: the audio up to `endMs`, and every tool result. */
  hasAcknowledged(endMs: number): boolean {
    return this.#answeredMs >= endMs && !this.#parts.results.unanswered;
  }

  /** Whether audio up to `endMs` has left the replay buffer with no sign that the service got it. */
  mayHaveLost(endMs: number): boolean {
    return Math.min(endMs, this.inputAudio.startMs) > this.#confirmedMs;
  }

  /** The time by which the service would have noticed any speech in audio that ended at this position and time. */
  speechNoticedAt(
    { endMs, at }: { endMs: number; at: number },
    now: number,
    waitMs = END_OF_TURN_MS,
  ): number {
    if (this.#answeredMs >= endMs) return -Infinity;
    const readAt = this.inputAudio.readMs < endMs ? now : at;
    return this.serviceDeadline(Math.max(readAt, this.#attached?.stream.lastOutputAt ?? now), waitMs);
  }

  attach(stream: SonicStream, config: AgentConfig): void {
    this.#attached = { stream, config };
    const unheard = this.inputAudio.hasSoundAfter(this.inputAudio.readMs - END_OF_TURN_MS);
    this.#backlog = unheard ? { since: -Infinity, waitMs: IN_FLIGHT_MS } : undefined;
    stream.sendAudioFrom(this.inputAudio);
  }

  /** Returns whether a reply broke off. `quiet`: the stream is sound, so results that it ignored stay unanswered. */
  detach(quiet: boolean, now: number): boolean {
    const forced = this.#forced;
    this.#parts.gate.loseStream();
    for (const turn of this.turns.open.filter((open) => this.#parts.runner.isLooping(open))) {
      for (const call of turn.calls) call.markDone();
      // Under a forced choice the model has no other way to go on, and the call that was asked for has run.
      if (forced) turn.supersede();
      else turn.fail();
    }
    if (quiet || forced) this.#parts.results.settleSent();
    this.#parts.results.loseStream(now);
    const replyCut = this.turns.loseStream(now, !forced, this.#discardAudio);
    this.#parts.userSpeech.loseStream(now);
    this.#attached = undefined;
    return replyCut;
  }

  /** Begins a typed turn. The next step sends it, or the first after the guardrail has passed it. */
  sendText(text: string, now: number): Turn {
    this.#noteInput();
    // The service may think that a held reply has played, and signal no barge-in.
    if (this.#parts.gate.holding) this.#cancelReply(now);
    if (!this.turns.uninterruptible) this.#parts.assistantSpeech.userCutIn(now);
    const entry = this.history.add('user');
    const turn = this.turns.begin({ kind: 'text', text, entry });
    const send = (passed: string): void => {
      turn.release(passed);
      this.history.write(entry, passed);
      this.#hooks.emit({ type: 'transcript', turnId: turn.id, role: 'user', text: passed, final: true });
    };
    turn.noteInputEnd(now);
    turn.holdForCheck();
    if (this.#parts.moderation) this.#parts.moderation.checkTyped(turn, text, send);
    else send(text);
    return turn;
  }

  notify(notice: string, options: NotifyOptions, now: number): void {
    this.#parts.prompts.checkRoom();
    this.#parts.prompts.add({ ...options, notice }, now);
  }

  /** Stops what is playing, and drops all that the assistant would still say about the input so far. */
  interrupt(now: number): void {
    if (this.turns.uninterruptible) return;
    for (const turn of this.turns.open) if (turn.state.name === 'checking') turn.interrupt();
    if (this.#cancelReply(now)) this.#silenced = true;
  }

  /** Takes an event of the attached stream. */
  handle(event: ModelEvent, now: number): void {
    if (!this.#attached) return;
    this.#confirmedMs = this.inputAudio.readMs;
    this.#parts.gate.take(event, now);
    if (this.#parts.gate.holding) this.#revision++;
  }

  /** Expires what has waited too long, and sends what is due. */
  advance(now: number): void {
    this.#parts.userSpeech.advance(now);
    this.#parts.results.advance(now);
    this.turns.advance(now);
    this.#parts.promptSender.sendFillers(this.#attached?.stream, now);
    if (!this.#attached) return;

    this.#parts.promptSender.beginTurns(now);
    for (const turn of this.turns.sendable(now)) {
      const text = turn.send(now);
      this.#revision++;
      if (text === undefined) continue;
      this.#attached.stream.sendText(text, turn.promptKind);
      // The model needs a late tool result even while it is silenced, but its reply must not play.
      if (this.#silenced && turn.input.kind === 'none') {
        this.#cancelReply(now);
        this.turns.advance(now);
      } else {
        this.#silenced = false;
        this.#parts.gate.noteInput(now);
      }
    }
  }

  async close(error: SonicHandError | undefined, now: number): Promise<void> {
    this.#attached = undefined;
    this.#parts.gate.loseStream();
    this.#parts.moderation?.close();
    this.#parts.assistantSpeech.close(now);
    this.playback.end(error);
    try {
      this.turns.close(error !== undefined, now);
    } finally {
      await this.#parts.runner.close();
      await this.#parts.moderation?.inputChecked;
    }
  }

  /** Text sent sooner could cut the reply to speech that the service has yet to report. */
  get #backlogNoticedAt(): number {
    return this.#backlog ? this.serviceDeadline(this.#backlog.since, this.#backlog.waitMs) : -Infinity;
  }

  get #forced(): boolean {
    return this.#attached !== undefined && this.#attached.config.toolChoice !== 'auto';
  }

  /** Takes an event that has passed the gate. */
  #take(event: ModelEvent, now: number): void {
    if (!this.#attached) return;
    const { stream } = this.#attached;
    switch (event.type) {
      case 'usage':
      case 'completion-end':
        return;
      case 'unknown':
        return this.#hooks.emit(event);
      case 'speech-start':
        if (this.#parts.userSpeech.start(stream.position(event.offsetMs), now))
          this.#parts.assistantSpeech.userCutIn(now);
        return;
      case 'speech-end':
        this.#endSpeech(
          stream.position(event.offsetMs),
          stream.position(event.detectedMs ?? event.offsetMs),
          now,
        );
        break;
      case 'user-transcript':
        this.#takeTranscript(event.text, now);
        break;
      case 'speculative-text':
        this.#parts.assistantSpeech.takeSpeculativeText(event.text, now);
        break;
      case 'audio':
        this.#parts.assistantSpeech.takeAudio(event.samples, now);
        break;
      case 'audio-end':
        this.#parts.assistantSpeech.endAudio(event.last, now);
        break;
      case 'final-text': {
        const { text, partial } = event;
        // A guardrail delays playback, so the service's final text does not show that a piece has played.
        const held = partial || this.#parts.userSpeech.busy || this.#parts.moderation !== undefined;
        this.#parts.assistantSpeech.takeFinalText(text, { partial, held }, now);
        break;
      }
      case 'interrupted':
        this.#parts.assistantSpeech.takeBargeIn(this.#parts.userSpeech.busy, now);
        if (event.text)
          this.#parts.assistantSpeech.takeFinalText(event.text, { partial: true, held: true }, now);
        break;
      case 'tool-use':
        this.#startTool(event, this.#attached, now);
    }
    this.#revision++;
    this.#lastContentAt = now;
  }

  /** Returns whether there was a reply to cancel, begun or not. */
  #cancelReply(now: number): boolean {
    if (this.turns.uninterruptible) return false;
    const owed = this.turns.open.filter((turn) => turn.active && turn.unfinished);
    const generating = this.#parts.assistantSpeech.generating || this.#parts.gate.holding;
    if (owed.length === 0 && !generating && this.playback.endsAt <= now) return false;
    const begun = generating || this.#parts.results.calls.some(({ resultPending }) => resultPending);
    this.#parts.gate.cancel(!begun && owed.some(({ state }) => state.name !== 'queued'), now);
    this.#parts.assistantSpeech.cutPlayback(now);
    for (const turn of owed) turn.interrupt();
    this.#parts.results.settleSent();
    return true;
  }

  #noteInput(): void {
    this.#silenced = false;
    this.#parts.runner.newRequest();
    this.#parts.results.skipHandoffPrompt();
    this.#hooks.onInput();
  }

  #endSpeech(offsetMs: number, detectedMs: number, now: number): void {
    this.#parts.userSpeech.end(offsetMs, detectedMs, now);
    const behind = this.inputAudio.endMs - detectedMs > END_OF_TURN_MS;
    const unheard = behind && this.inputAudio.hasSoundAfter(detectedMs);
    this.#backlog = unheard ? { since: now, waitMs: TRANSCRIPT_MS } : undefined;
  }

  #takeTranscript(text: string, now: number): void {
    const open = this.turns.unansweredSpeech;
    const added = open ? open.transcript.add(text) : text;
    // The service judges playback by its own clock, so it sends no barge-in for a reply that reached us late.
    if (added) this.#parts.assistantSpeech.cutPlayback(now);
    const turn = open ?? this.turns.begin({ kind: 'speech', entry: this.history.add('user') });
    if (!open) {
      turn.transcript.add(text);
      this.turns.supersedeBefore(turn);
    }
    if (added) turn.noteInputEnd(this.#parts.userSpeech.endedAt ?? now);
    this.#parts.userSpeech.transcribe();
    this.#noteInput();
    if (this.#parts.moderation) this.#parts.moderation.checkSpeech(turn);
    else if ('entry' in turn.input) this.history.write(turn.input.entry, turn.transcript.text);
    if (added)
      this.#hooks.emit({ type: 'transcript', turnId: turn.id, role: 'user', text: added, final: true });
  }

  /** Speech that was answered, or given up on, is never replayed. */
  #releaseSpeech({ input, state }: Turn): void {
    // A turn that the model began itself may answer speech whose transcript was empty.
    const modelBegan = input.kind === 'none' && state.name === 'answered';
    if (input.kind !== 'speech' && !modelBegan) return;
    const endMs = this.#parts.userSpeech.answer(input.kind === 'speech', this.inputAudio.readMs);
    this.#answeredMs = endMs ?? this.#answeredMs;
    this.inputAudio.eraseUpTo(this.#answeredMs);
  }

  #startTool(
    event: Extract<ModelEvent, { type: 'tool-use' }>,
    { stream, config }: Attachment,
    now: number,
  ): void {
    if (this.#parts.runner.has(event.callId, stream)) return;
    const turn = this.turns.forToolCall(now);
    this.#parts.assistantSpeech.endAudio(true, now);
    this.turns.answer(turn);
    const call = this.#parts.runner.start(config, event, turn, stream);
    this.#parts.results.track(call);
    this.#hooks.scheduler.after(call.result, (result, at) => this.#takeResult(call, result, at));
  }

  #takeResult(call: ToolCall, result: ToolResult, now: number): void {
    this.#revision++;
    this.#parts.results.deliver(call, result, this.#attached?.stream, now);
    if (result.ok && call.use.tool?.endsConversation) this.#hooks.onGoodbye();
  }
}
