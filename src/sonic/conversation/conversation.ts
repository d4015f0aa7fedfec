import { InputAudioBuffer, Playback } from '../../audio/index.js';
import { SonicHandError, type Message } from '../../core/index.js';
import type { Settings } from '../config.js';
import type { SessionState } from '../events.js';
import type { ModelEvent } from '../protocol/output-events.js';
import type { UsageTracker } from '../telemetry/usage.js';
import { AssistantSpeech } from './assistant-speech.js';
import { HangUp } from './hang-up.js';
import { History, type HistoryEntry } from './history.js';
import { Moderation } from './moderation.js';
import { isOptional, isWaiting, type Request } from './request.js';
import { Requests } from './requests.js';
import { StepContext, type Effect, type Input, type Link } from './step.js';
import { blameFilter, isStuck, loseStream, refuse, type Parts } from './stream-loss.js';
import { END_OF_TURN_MS, SETUP_MS } from './timeouts.js';
import { ToolCalls } from './tool-calls.js';
import { Turns, type Turn } from './turn.js';
import { UserSpeech } from './user-speech.js';

const MAX_OPEN_TURNS = 1000;
const MAX_NOTICES = 100;

/**
 * Everything about a call that outlives a stream. Only `step` changes it, and that has no promise, timer, socket or
 * callback: it returns what must be done. The other members only read.
 */
export class Conversation {
  readonly history: History;
  readonly playback: Playback;
  readonly inputAudio: InputAudioBuffer;
  readonly turns: Turns;
  readonly #context: StepContext;
  readonly #requests: Requests;
  readonly #userSpeech: UserSpeech;
  readonly #speech: AssistantSpeech;
  readonly #moderation: Moderation;
  readonly #calls: ToolCalls;
  readonly #hangUp: HangUp;
  readonly #usage: UsageTracker;
  /** The turns that have ended, until it is known whether their input may be kept. */
  readonly #unsaved: Turn[] = [];
  #state: SessionState = 'listening';
  #closed = false;
  #failures = 0;
  /** `blamed` is set if the content filter ended the last stream, and says whether a turn or a prompt was at fault. */
  #lastLoss: { replyCut: boolean; blamed?: boolean } = { replyCut: false };
  /** How much audio had been sent when the service last showed that it was there. */
  #confirmedMs = 0;

  constructor(settings: Settings, history: readonly Message[] | undefined, usage: UsageTracker) {
    const { clock, inputSampleRate, outputSampleRate, discardAudio } = settings;
    const keepsAudio = (): boolean => this.#userSpeech.busy || this.#requests.awaitsAnswer();
    this.history = new History(history);
    this.playback = new Playback(clock, outputSampleRate, discardAudio);
    this.inputAudio = new InputAudioBuffer(clock, inputSampleRate, keepsAudio);
    const context = new StepContext(settings, this.history, this.playback);
    this.turns = new Turns(context);
    this.#context = context;
    this.#usage = usage;
    this.#userSpeech = new UserSpeech(context, this.inputAudio);
    this.#requests = new Requests(context, this.turns, this.#userSpeech);
    this.#speech = new AssistantSpeech(context, this.turns, this.#requests, this.#userSpeech);
    this.#moderation = new Moderation(context, this.#requests, this.#userSpeech, this.#speech);
    this.#calls = new ToolCalls(context, this.#requests, this.#moderation);
    this.#hangUp = new HangUp(context, this.turns, this.#requests, this.#userSpeech);
  }

  step(input: Input, now: number): Effect[] {
    const context = this.#context;
    context.now = now;
    context.effects = [];
    this.#take(input);
    return context.effects;
  }

  #take(input: Input): void {
    const context = this.#context;
    switch (input.type) {
      case 'tick':
        return this.#tick();
      case 'text':
        return this.#takeText(input.turn, input.text);
      case 'notice': {
        const { text, options } = input;
        const turn = this.turns.create('notice');
        turn.uninterruptible = options.interruptible === false;
        return void this.#requests.add({ kind: 'notice', turn, text, signal: options.signal }, 'at-pause');
      }
      case 'interrupt':
        return this.#interrupt();
      case 'discard':
        return this.#discard();
      case 'model':
        return context.link && this.#takeEvent(input.event, context.link);
      case 'verdict':
        input.check.verdict = input.verdict;
        return;
      case 'approval':
        return this.#calls.takeApproval(input.call, input.status);
      case 'tool-done': {
        const { call, result } = input;
        this.#calls.takeResult(call, result);
        if (result.ok && call.tool?.endsConversation) this.#hangUp.takeGoodbye(call.turn);
        return this.#closed ? this.#calls.advance(true) : undefined;
      }
      case 'handoff-done':
        return this.#calls.takeHandoff(input.call, input.problem);
      case 'update-undone':
        return this.#calls.undoHandoff(input.problem);
      case 'attach':
        context.link = input.link;
        this.#userSpeech.attach();
        // If this stream is refused too, before it has had a turn, then its set-up is at fault.
        if (this.#lastLoss.blamed !== undefined) this.#requests.hold({ forMs: SETUP_MS });
        return;
      case 'switching':
        // The next stream's history needs the words now, and cannot wait for their final text.
        for (const reply of this.#speech.replies) if (reply.state === 'awaiting-final-text') reply.settle();
        return this.#requests.hold({ paused: input.on });
      case 'detach': {
        const blamed = input.how === 'filtered' ? blameFilter(this.#parts) : undefined;
        this.#lastLoss = { replyCut: loseStream(this.#parts, input.how === 'quiet'), blamed };
        context.link = undefined;
        return;
      }
      case 'close':
        return this.#close(input.failed);
    }
  }

  #takeText(turn: Turn, text: string): void {
    if (!this.turns.uninterruptible) this.#speech.cut();
    this.#takeInput(turn);
    turn.entry = this.history.add('user');
    turn.inputEndedAt = this.#context.now;
    this.#moderation.takeTyped(this.turns.open(turn), text);
  }

  #takeTranscript(text: string): void {
    const turn = this.unansweredSpeech ?? this.turns.open(this.turns.create('speech'));
    const added = turn.transcript.add(text);
    const { startMs, endedAt } = this.#userSpeech.transcribe();
    turn.entry ??= this.history.add('user');
    if (startMs !== undefined) turn.utterancesMs.push(startMs);
    this.#requests.takeSpeech(turn, startMs !== undefined);
    this.#moderation.takeTranscript(turn);
    if (!added) return;
    // The service judges playback by its own clock, so it sends no barge-in for a reply that reached us late.
    this.#speech.cut();
    this.#takeInput(turn);
    turn.inputEndedAt = endedAt;
    this.#context.emit({ type: 'transcript', turnId: turn.id, role: 'user', text: added, final: true });
  }

  /** The user has said more, so a new agent has that to answer, and needs no prompt. */
  #takeInput(turn: Turn): void {
    this.#calls.newRequest();
    this.#hangUp.takeInput(turn);
    for (const request of this.#requests.all) {
      if (request.kind !== 'handoff' || !isWaiting(request)) continue;
      this.#requests.remove(request);
      request.turn.interrupt();
    }
  }

  #takeEvent(event: ModelEvent, link: Link): void {
    const { stream } = link;
    this.#confirmedMs = this.inputAudio.readMs;
    switch (event.type) {
      case 'speech-start':
        if (this.#userSpeech.start(stream.position(event.offsetMs))) this.#speech.userCutIn();
        return;
      case 'speech-end':
        return this.#userSpeech.end(
          stream.position(event.offsetMs),
          stream.position(event.detectedMs ?? event.offsetMs),
        );
      case 'user-transcript':
        return this.#takeTranscript(event.text);
      case 'speculative-text':
        return this.#moderation.takeOutput({ ...event, reply: this.#speech.replyFor('text') });
      case 'audio': {
        const { samples } = event;
        const audioMs = (samples.length * 1000) / this.#context.settings.outputSampleRate;
        return this.#moderation.takeOutput({
          type: 'audio',
          samples,
          reply: this.#speech.replyFor({ audioMs }),
        });
      }
      case 'audio-end':
        this.#endAudio(event.last);
        return event.last ? this.#requests.endReply() : undefined;
      case 'final-text':
        return this.#moderation.takeOutput(event);
      case 'interrupted':
        this.#speech.takeBargeIn();
        if (event.text) this.#moderation.takeOutput({ type: 'final-text', text: event.text, partial: true });
        return;
      case 'tool-use':
        // A call that may be the dropped reply's or the new text's must not run on a guess.
        if (this.#requests.sentOverReply)
          return this.#replaceStream('The model did not stop for a typed turn.');
        this.#endAudio(true);
        return this.#calls.start(event, link);
      case 'usage':
        return event.added.inputText > 0 ? this.#requests.takeUsage() : undefined;
      case 'unknown':
        return this.#context.emit(event);
      case 'completion-end':
    }
  }

  #endAudio(last: boolean): void {
    const { latest } = this.#requests;
    if (latest && latest.state !== 'ended')
      this.#moderation.takeOutput({ type: 'audio-end', last, reply: latest.reply });
  }

  /** Stops what is playing, and drops all that the assistant would still say about the input so far. */
  #interrupt(): void {
    if (this.turns.uninterruptible) return;
    const owed = this.turns.all.filter((turn) => turn.state === 'open' && this.#requests.owes(turn));
    const busy = this.turns.all.length > 0 || this.#context.playing || this.#requests.replyDue;
    this.#speech.cut();
    for (const turn of owed) turn.interrupt();
    if (busy) this.#requests.silence();
  }

  /** Only a new stream makes the model forget what it was given. */
  #discard(): void {
    const pending = this.#requests.all.filter((request) => !isOptional(request));
    const unheard = this.#userSpeech.busy || this.inputAudio.hasSoundAfter(this.#userSpeech.answeredMs);
    for (const request of pending) {
      request.turn.interrupt();
      this.#requests.remove(request);
    }
    while (this.inputAudio.read());
    this.#userSpeech.releaseAll();
    if (pending.length > 0 || unheard) this.#replaceStream(undefined);
  }

  /** Does all that is due. One thing can make another due, so it goes round until nothing happens. */
  #tick(): void {
    const context = this.#context;
    const { effects } = context;
    for (let done = -1; done < effects.length;) {
      done = effects.length;
      context.wakeAt = Infinity;
      this.#userSpeech.advance();
      this.#moderation.advance();
      for (const turn of this.turns.all) for (const reply of turn.replies) reply.advance();
      if (context.link && !this.#requests.held) this.#refuseSuspects();
      this.#requests.advance();
      if (effects.some((effect) => effect.type === 'send-text' && effect.kind === 'notice'))
        this.#calls.newRequest();
      this.#calls.advance();
      for (const turn of this.turns.all) this.#endIfOver(turn);
      this.#hangUp.advance(this.assistantDone);
    }
    this.#save();
    this.#setState(this.#currentState);
    if (this.turns.all.some((turn) => this.#calls.isLooping(turn))) {
      this.#replaceStream(undefined);
    } else if (this.#requests.heldUp || this.turns.all.some((turn) => isStuck(this.#parts, turn))) {
      this.#replaceStream('The model did not answer a turn.');
    }
    effects.push({ type: 'wake', at: context.wakeAt });
  }

  /** A stream has been accepted without them, so they are what the content filter objected to. */
  #refuseSuspects(): void {
    for (const request of this.#requests.all) if (request.suspect) refuse(this.#parts, request);
  }

  #replaceStream(problem: string | undefined): void {
    this.#context.effects.push({ type: 'replace-stream', problem });
  }

  #endIfOver(turn: Turn): void {
    if (turn.retried && isStuck(this.#parts, turn)) {
      turn.fail('no-answer');
      for (const reply of turn.replies) reply.drop();
      for (const reply of turn.replies) reply.advance();
    }
    const waits = turn.state === 'open' && (turn.toolsRunning || this.#requests.keepsOpen(turn));
    if (turn.replies.every(({ isOver }) => isOver) && !waits) this.#end(turn);
  }

  #end(turn: Turn): void {
    this.turns.end(turn);
    const { id: turnId, reason, latencyMs, failure } = turn;
    const details = { ...(latencyMs !== undefined && { latencyMs }), ...(failure && { failure }) };
    if (failure) this.#failures++;
    this.#context.emit({ type: 'turn-end', turnId, reason, usage: this.#usage.takeTurn(), ...details });
    this.#unsaved.push(turn);
  }

  /** Words are saved only once neither the guardrail nor the service's content filter can still refuse them. */
  #save(): void {
    for (let turn = this.#unsaved[0]; turn; turn = this.#unsaved[0]) {
      const { entry, text } = turn;
      const unjudged =
        this.#moderation.checkingInput || this.#requests.all.some((each) => entry && each.entry === entry);
      if (unjudged && !this.#closed) return;
      this.#unsaved.shift();
      const messages: Message[] = [
        { role: 'user', text: entry ? this.history.textOf(entry) : '' },
        { role: 'assistant', text },
      ];
      this.#context.effects.push({ type: 'save', messages });
    }
  }

  #close(failed: boolean): void {
    if (!failed) this.#refuseSuspects();
    this.#speech.close();
    this.playback.cut();
    for (const turn of this.turns.all) {
      const unfinished = this.#requests.owes(turn) || turn.replies.some(({ state }) => state === 'cancelled');
      if (unfinished && failed) turn.fail('session');
      else if (unfinished) turn.interrupt();
      for (const reply of turn.replies) {
        reply.settle();
        reply.advance();
      }
      this.#end(turn);
    }
    this.#closed = true;
    this.#state = 'listening';
    this.#context.link = undefined;
    this.#calls.advance(true);
    this.#save();
  }

  #setState(state: SessionState): void {
    if (state !== this.#state) this.#context.emit({ type: 'state', state });
    this.#state = state;
  }

  get #currentState(): SessionState {
    const generating = this.#speech.replies.find(({ state }) => state === 'generating');
    if (this.#context.playing || generating?.hasAudio) return 'speaking';
    if (this.#userSpeech.busy) return 'listening';
    const thinks = (turn: Turn): boolean => turn.state === 'open' && this.#requests.owes(turn, 0);
    return generating || this.turns.all.some(thinks) ? 'thinking' : 'listening';
  }

  get #parts(): Parts {
    return {
      context: this.#context,
      turns: this.turns,
      requests: this.#requests,
      userSpeech: this.#userSpeech,
      moderation: this.#moderation,
      calls: this.#calls,
    };
  }

  get state(): SessionState {
    return this.#state;
  }

  get attached(): boolean {
    return this.#context.link !== undefined;
  }

  /** How many turns have ended with the reason `error`. */
  get failures(): number {
    return this.#failures;
  }

  get lastLoss(): Readonly<{ replyCut: boolean; blamed?: boolean }> {
    return this.#lastLoss;
  }

  /** The spoken turn that has had no answer yet. */
  get unansweredSpeech(): Turn | undefined {
    return this.#requests.unansweredSpeech?.turn;
  }

  /** Whether the reply that the model is sending has begun to play. */
  get isPlayingReply(): boolean {
    const { latest } = this.#requests;
    return this.#state === 'speaking' && latest?.state === 'generating' && latest.reply.hasAudio;
  }

  get userSpeaking(): boolean {
    return this.#userSpeech.busy;
  }

  /** Whether speech sent now would take over a request, or be muted. */
  get speechWouldOverlap(): boolean {
    const requested = ({ kind, state }: Request): boolean => kind !== 'speech' && state.name !== 'expired';
    return (
      this.turns.uninterruptible !== undefined || this.#requests.held || this.#requests.all.some(requested)
    );
  }

  /** The history entries that a new stream will be sent as turns, and so must not get as history too. */
  get pendingEntries(): HistoryEntry[] {
    return this.#requests.all.flatMap((each) =>
      each.entry && !isOptional(each) && !each.silenced ? each.entry : [],
    );
  }

  /** Whether the assistant has nothing more to say or do, whatever the user is doing. */
  get assistantDone(): boolean {
    return this.turns.all.length === 0 && this.#calls.running.length === 0 && this.#isSilent();
  }

  get canClose(): boolean {
    return this.attached && this.assistantDone && !this.#userSpeech.busy;
  }

  /** Whether a new stream would cut nothing. The result of a call that waits for approval can reach any stream. */
  canSwitchStream(despiteTools: boolean): boolean {
    const tools =
      !despiteTools && this.#calls.running.some(({ state }) => state.name !== 'awaiting-approval');
    const replies = this.#speech.replies.some(({ isOver }) => !isOver);
    return !tools && !replies && !this.#userSpeech.busy && this.#isSilent(despiteTools);
  }

  #isSilent(despiteFillers = false): boolean {
    const wanted = (request: Request): boolean =>
      isWaiting(request) ||
      !(
        request.state.name === 'expired' ||
        request.silenced ||
        (despiteFillers && request.kind === 'filler')
      );
    return !this.#context.playing && !this.#requests.all.some(wanted);
  }

  /** Throws if a turn or a notice would pass the limit of those that wait. */
  checkRoom(kind: 'turn' | 'notice'): void {
    if (kind === 'turn' && this.turns.all.length >= MAX_OPEN_TURNS) {
      throw new SonicHandError('overflow', `${MAX_OPEN_TURNS} turns are unanswered. Wait for "turn-end".`);
    }
    if (
      kind === 'notice' &&
      this.#requests.all.filter((each) => each.turn.state === 'new' && !each.signal?.aborted).length >=
        MAX_NOTICES
    ) {
      throw new SonicHandError('overflow', `${MAX_NOTICES} notices are waiting for a pause. Send fewer.`);
    }
  }

  /** Whether the service has shown that it got all input: the audio up to `endMs`, and every tool result. */
  hasAcknowledged(endMs: number): boolean {
    return (
      this.#userSpeech.answeredMs >= endMs &&
      !this.#requests.all.some(({ call, silenced }) => call && !silenced)
    );
  }

  /** Whether audio up to `endMs` has left the replay buffer with no sign that the service got it. */
  mayHaveLost(endMs: number): boolean {
    return Math.min(endMs, this.inputAudio.startMs) > this.#confirmedMs;
  }

  /** The time by which the service would have noticed any speech in audio that ended at this position and time. */
  speechNoticedAt({ endMs, at }: { endMs: number; at: number }, waitMs = END_OF_TURN_MS): number {
    const context = this.#context;
    if (this.#userSpeech.answeredMs >= endMs) return -Infinity;
    const readAt = this.inputAudio.readMs < endMs ? context.now : at;
    return context.serviceDeadline(
      Math.max(readAt, context.link?.stream.lastOutputAt ?? context.now),
      waitMs,
    );
  }
}
