// The only sender of anything that makes the model speak, and the only judge of what a reply answers.
//
// The service does not say which input a reply is for. So text goes out only when no other reply can be due, and the
// next reply is that text's. Speech and tool results cannot be held, and are taken to be answered in order.
import type { HistoryEntry } from './history.js';
import type { PromptKind } from './prompts.js';
import { Reply } from './reply.js';
import {
  isOptional,
  isSent,
  isWaiting,
  mayBeCovered,
  mustBeAnswered,
  waitsForPause,
  type NewRequest,
  type Request,
  type RequestState,
} from './request.js';
import type { StepContext } from './step.js';
import * as wait from './timeouts.js';
import type { ToolCall } from './tool-calls.js';
import type { Turn, Turns } from './turn.js';
import type { UserSpeech } from './user-speech.js';

/** The model's latest reply, as the wire shows it. */
interface Latest {
  reply: Reply;
  request: Request | undefined;
  state: 'generating' | 'ended';
  /** When text may be sent over it, once it is dropped. */
  interruptibleAt: number;
  outputAt: number;
  hasAudio: boolean;
}

export class Requests {
  readonly #context: StepContext;
  readonly #turns: Turns;
  readonly #userSpeech: UserSpeech;
  /** In the order in which they will be sent, or answered. */
  #all: Request[] = [];
  #latest: Latest | undefined;
  /** Whether `interrupt` has silenced the assistant, and the model has had no new input since. */
  #silenced = false;
  /** How long the model took to begin on the last request that it had to answer. */
  #thinkMs = 0;
  /** When the model's audio ends by the service's own clock, whether or not we play it. */
  #speaksUntil = -Infinity;
  /** The last moment at which the model had a reason not to answer a result, and whether it still has. */
  #occupied = { at: -Infinity, now: false };
  #sentTextAt = -Infinity;
  #toolCalledAt = -Infinity;
  /** No text but a filler goes out before this time. */
  #heldUntil = -Infinity;
  #paused = false;

  constructor(context: StepContext, turns: Turns, userSpeech: UserSpeech) {
    this.#context = context;
    this.#turns = turns;
    this.#userSpeech = userSpeech;
  }

  get all(): readonly Request[] {
    return this.#all;
  }

  get latest(): Readonly<Latest> | undefined {
    return this.#latest;
  }

  /** The spoken turn that a further transcript would add to. */
  get unansweredSpeech(): Request | undefined {
    return this.#all.find(
      ({ kind, turn, adopted }) => kind === 'speech' && !adopted && turn.state === 'open',
    );
  }

  /** Whether the model has something that it may yet reply to. */
  get replyDue(): boolean {
    return this.#all.some(isSent) || this.held;
  }

  get held(): boolean {
    return !this.#context.reached(this.#heldUntil);
  }

  /** Whether the model has yet to begin on something that it must answer, in this turn or in any. */
  awaitsAnswer(turn?: Turn): boolean {
    const begun = (request: Request): boolean =>
      request.state.name === 'replying' || waitsForPause(request.state);
    return this.#all.some(
      (request) => (!turn || request.turn === turn) && !isOptional(request) && !begun(request),
    );
  }

  /** Whether a turn must stay open, since one of its requests may yet get a reply. */
  keepsOpen(turn: Turn): boolean {
    return this.#all.some((request) => request.turn === turn && request.state.name !== 'expired');
  }

  /** Whether a turn has not had its whole answer. A reply that may have been all of it counts once `doubtMs` have passed. */
  owes(turn: Turn, doubtMs = wait.FOLLOW_UP_MS): boolean {
    const { now, forced } = this.#context;
    const owed = ({ kind, state, adopted }: Request): boolean => {
      if (state.name === 'expired' || (kind === 'filler' && !adopted) || (kind === 'tool-result' && forced))
        return false;
      return state.name !== 'sent' || state.followedBy !== 'reply' || now < state.at + doubtMs;
    };
    return turn.toolsRunning || this.#all.some((request) => request.turn === turn && owed(request));
  }

  /** Whether the user has typed something since a turn began, or since a later time, and so wants no more of its reply. */
  isOvertaken(turn: Turn, since?: number): boolean {
    if (turn.uninterruptible || this.#context.forced) return false;
    // A spoken turn may have gone on after the text was typed.
    const inputAt = Math.max(turn.beganAt, turn.inputEndedAt ?? -Infinity);
    const from = since ?? inputAt + wait.TOGETHER_MS;
    return this.#all.some(
      (other) => other.kind === 'typed' && isWaiting(other) && other.turn.beganAt >= from,
    );
  }

  add(request: NewRequest, how: 'first' | 'last' | 'at-pause' | 'after-check' = 'last'): Request {
    const queued = { name: 'queued', since: this.#context.now, forPause: how === 'at-pause' } as const;
    const added: Request = { ...request, state: how === 'after-check' ? { name: 'checking' } : queued };
    this.#all = how === 'first' ? [added, ...this.#all] : [...this.#all, added];
    return added;
  }

  /** Queues a request that waited for the guardrail, or whose stream is lost. It keeps its place. */
  requeue(request: Request, changes: Partial<NewRequest> = {}, forPause = false): void {
    Object.assign(request, changes);
    request.state = { name: 'queued', since: this.#context.now, forPause };
  }

  remove(request: Request): void {
    this.#all = this.#all.filter((other) => other !== request);
    if (request.suspect && request.entry) this.#context.history.write(request.entry, '');
    if (request.kind === 'speech' && !request.adopted) this.#userSpeech.release(true);
  }

  /** Keeps text back for a time, or with `paused` until further notice. */
  hold(how: { forMs: number } | { paused: boolean }): void {
    if ('paused' in how) this.#paused = how.paused;
    else this.#heldUntil = this.#context.now + how.forMs;
  }

  /** Drops every reply to the input so far, and all input that the model does not have yet. */
  silence(): void {
    this.#silenced = true;
    for (const request of this.#all) {
      const { state, turn, call } = request;
      if (isSent(request) || state.name === 'expired' || call) request.silenced = true;
      else if (turn.state !== 'new') this.remove(request);
    }
  }

  /** A result is never held, since the model may wait for it before it says anything. */
  sendResult(call: ToolCall, json: string, entry: HistoryEntry): void {
    const state = { name: 'sent', at: this.#context.now } as const;
    const silenced = this.#silenced;
    if (call.turn.state === 'open' && !this.#all.some(mustBeAnswered)) this.#adopt(call.turn);
    // A request that may have had its reply is ahead in the queue, and would be credited with this result's.
    const rival = this.#all.find((other) => mayBeCovered(other) && other.turn.state === 'open');
    const owner =
      rival && call.turn.state !== 'open' ? { turn: rival.turn, adopted: true } : { turn: call.turn };
    this.#insertSent({ kind: 'tool-result', ...owner, text: json, entry, call, silenced, state });
    this.#context.effects.push({ type: 'send-result', callId: call.id, json });
  }

  /** A filler has one chance: it is left out if the moment is wrong. */
  offerFiller(turn: Turn, text: string): void {
    const waiting = this.#all.some(({ state }) => state.name !== 'expired' && !waitsForPause(state));
    if (waiting || turn.state !== 'open' || this.#context.forced || !this.#isPause || this.#paused) return;
    this.#send(this.add({ kind: 'filler', turn, text }));
  }

  /** The service has heard the user. That is never held, so their turn takes over whatever has no answer yet. */
  takeSpeech(turn: Turn, isNewUtterance: boolean): void {
    const { now, forced } = this.#context;
    const own = this.unansweredSpeech;
    const goesOn = own?.state.name === 'sent' && own.state.heard && isNewUtterance;
    const remarkDue = !own && now < this.#heldUntil;
    // A reply may never get its END_TURN. If all of it has been said, it is over.
    if (this.#latest?.reply.hasAudio && !this.#latest.reply.awaitsFinal && !this.#latest.reply.dropped)
      this.endReply();
    const overReply = this.#latest?.state === 'generating';
    this.#silenced = false;
    this.#supersedeBefore(turn);
    this.#adopt(turn, own);
    const speech = own ?? { kind: 'speech', turn, text: '', entry: turn.entry };
    const others = this.#all.filter((each) => each !== own);
    this.#all = [
      Object.assign(speech, { state: { name: 'sent', at: now, heard: true, overReply } as const }),
      ...others,
    ];
    // The service usually gives one answer to utterances that follow each other closely, but it need not. Nor need
    // the first reply be the answer, just after a tool call.
    if ((goesOn || remarkDue) && !forced)
      this.#insertSent({ kind: 'utterance', turn, text: '', state: { name: 'sent', at: now } });
  }

  /** The service has stopped, at the user's voice or at our text. Returns whether we had dropped what it was saying. */
  takeBargeIn(): boolean {
    const wasSpeaking =
      this.#latest?.state === 'generating' || this.#context.now < this.#speaksUntil + wait.LATE_MARKER_MS;
    this.endReply();
    this.#speaksUntil = Math.min(this.#speaksUntil, this.#context.now - wait.LATE_MARKER_MS);
    for (const request of this.#all) {
      const { state, kind, turn } = request;
      if (state.name === 'sent') state.overReply = false;
      if (!this.#userSpeech.busy) continue;
      // Speech that goes on still gets its answer. Text has lost the reply that the model had planned for it.
      if (kind === 'speech' && state.name === 'replying')
        request.state = { name: 'sent', at: this.#context.now };
      if (kind === 'speech' || state.name !== 'sent' || isOptional(request) || wasSpeaking) continue;
      turn.interrupt();
      this.remove(request);
    }
    return wasSpeaking && this.#latest?.reply.dropped === true;
  }

  takeUsage(): void {
    for (const { state } of this.#all) if (state.name === 'sent') state.counted = true;
  }

  /** The reply that a piece's text, or `audioMs` of audio, belongs to. One that is not wanted comes back dropped. */
  replyFor(output: { audioMs: number } | 'text'): Reply {
    const { now } = this.#context;
    const latest = this.#latest?.state === 'generating' ? this.#latest : this.#beginReply();
    latest.outputAt = now;
    if (output === 'text') return latest.reply;
    latest.hasAudio = true;
    this.#speaksUntil = Math.max(this.#speaksUntil, now) + output.audioMs;
    return latest.reply;
  }

  endReply(): void {
    if (this.#latest) this.#latest.state = 'ended';
  }

  /** The turn that a tool call belongs to. */
  turnForToolCall(): Turn {
    const latest = this.#latest?.state === 'generating' ? this.#latest : undefined;
    const request = latest ? latest.request : this.#takeRequest(true);
    const turn = this.#turns.open(latest?.reply.turn ?? request?.turn ?? this.#currentTurn);
    this.endReply();
    if (request && this.#all.includes(request)) this.#finish(request);
    if (!this.#all.some(mustBeAnswered)) this.#adopt(turn);
    if (turn.kind === 'model' && turn.calls.length === 0) this.#userSpeech.release(false);
    this.#toolCalledAt = this.#context.now;
    // A remark, or another call, may follow. Text sent now would be taken to have caused it.
    const queued = this.#all.some(({ state }) => state.name === 'queued');
    const forMs = Math.max(Math.min(4 * this.#thinkMs, this.#remarkMs), queued ? wait.TOGETHER_MS : 0);
    if (request) this.hold({ forMs });
    return turn;
  }

  /** The stream is gone, and its replies with it. */
  forgetStream(): void {
    this.#latest = undefined;
    this.#speaksUntil = -Infinity;
    this.#heldUntil = -Infinity;
    this.#paused = false;
  }

  /** Expires what has waited too long, and sends what is due. */
  advance(): void {
    const context = this.#context;
    const latest = this.#latest;
    const stalled = latest?.state !== 'ended' && latest?.reply.state !== 'generating';
    if (latest && stalled && context.reached(context.serviceDeadline(latest.outputAt, wait.REPLY_STALL_MS)))
      this.endReply();
    const occupied =
      this.#userSpeech.busy || latest?.state === 'generating' || this.#all.some(mustBeAnswered);
    this.#occupied = { at: occupied || this.#occupied.now ? context.now : this.#occupied.at, now: occupied };

    for (const request of this.#all) this.#expire(request);
    if (context.link) for (let next = this.#sendable(); next; next = this.#sendable()) this.#send(next);
  }

  /** Whether a request has waited in vain for its answer. */
  isOverdue({ state }: Request): boolean {
    if (state.name !== 'sent') return false;
    const context = this.#context;
    const since = Math.max(state.at, this.#userSpeech.outputAt, this.#latest?.outputAt ?? -Infinity);
    const quietAt = Math.max(since, context.playback.endsAt, this.#userSpeech.busyUntil);
    return context.reached(context.serviceDeadline(quietAt, wait.ANSWER_MS));
  }

  /**
   * Whether the user's text is held up by replies that nobody wants, or may have had its answer dropped as the rest
   * of one. A new stream is then quicker than the wait, and leaves no doubt.
   */
  get heldUp(): boolean {
    const context = this.#context;
    const waited = (since: number): boolean =>
      context.reached(context.serviceDeadline(Math.max(since, this.#sentTextAt), wait.HELD_UP_MS));
    const sent = this.#all.filter(isSent);
    const typed = this.#all.findLast(({ kind }) => kind === 'typed')?.state;
    const unwanted = sent.length > 0 && sent.every((request) => this.#isUnwanted(request));
    if (unwanted && typed?.name === 'queued' && waited(typed.since)) return true;
    const doubtful = sent.some(({ state }) => state.name === 'sent' && state.overReply);
    const mistakable = sent.length > 1 && this.#latest?.state === 'ended';
    return doubtful && (mistakable || waited(this.#latest?.outputAt ?? -Infinity));
  }

  /** Whether text has gone out in the middle of a reply that the service has not been seen to end. */
  get sentOverReply(): boolean {
    return (
      this.#latest?.state === 'generating' &&
      this.#all.some(({ state }) => state.name === 'sent' && state.overReply)
    );
  }

  /** Whether text sent now would talk over nobody. A tool may be running. */
  get #isPause(): boolean {
    const speaking = this.#latest?.state === 'generating' || this.#latest?.reply.state === 'generating';
    return (
      !speaking && !this.#context.playing && this.#userSpeech.isQuiet && this.#context.link !== undefined
    );
  }

  /** How soon is too soon for an answer, judging by the model's last delay. */
  get #remarkMs(): number {
    return Math.max(wait.REMARK_MS, 0.8 * Math.min(this.#thinkMs, wait.FOLLOW_UP_MS));
  }

  /** Whether nobody wants a request's reply. A result that came after the user typed is still news to them. */
  #isUnwanted({ silenced = false, kind, turn, state }: Request): boolean {
    return (
      silenced ||
      this.isOvertaken(turn, kind === 'tool-result' && state.name === 'sent' ? state.at : undefined)
    );
  }

  /** The turn that output continues when no request waits for any. */
  get #currentTurn(): Turn {
    const begun = ({ state, replies, calls }: Turn): boolean =>
      state === 'open' && replies.length + calls.length > 0;
    return this.#turns.uninterruptible ?? this.#turns.all.findLast(begun) ?? this.#turns.create('model');
  }

  #beginReply(): Latest {
    const { now } = this.#context;
    const request = this.#takeRequest(false);
    const owner = request?.turn ?? this.#currentTurn;
    const unwanted = request ? this.#isUnwanted(request) : this.#silenced || this.isOvertaken(owner);
    const reply = new Reply(this.#context, unwanted ? owner : this.#turns.open(owner));
    if (unwanted) {
      reply.drop();
      if (owner.state === 'open') owner.interrupt();
    } else {
      reply.turn.replies.push(reply);
      if (owner.kind === 'model' && owner.replies.length === 1) this.#userSpeech.release(false);
    }
    this.#heldUntil = -Infinity;
    // A short reply ends by itself in this time, so that no marker is needed to tell it from the next.
    const interruptibleAt = unwanted ? now + wait.SHORT_REPLY_MS : now;
    this.#latest = { reply, request, state: 'generating', interruptibleAt, outputAt: now, hasAudio: false };
    if (request && !isOptional(request)) request.state = { name: 'replying', reply };
    return this.#latest;
  }

  /** The model has begun something. Gives the request that it is for, which is the oldest without a reply. */
  #takeRequest(isToolCall: boolean): Request | undefined {
    const sent = this.#all.filter(isSent);
    const [oldest] = sent;
    // Within a turn, a request that has had no reply is a likelier cause than one that may have had its own.
    const request = sent.find((each) => each.turn === oldest?.turn && !mayBeCovered(each)) ?? oldest;
    this.#all = this.#all.filter(({ state }) => state.name !== 'expired');
    if (request?.state.name !== 'sent') return undefined;
    const { now } = this.#context;
    // In a shared turn this may be a reply to an earlier request, which says nothing of the model's delay.
    if (!isOptional(request))
      this.#thinkMs = Math.max(now - request.state.at, request.turn.shared ? wait.REMARK_MS : 0);
    // This is the one guess. What comes very soon after a tool call, or its result, may have left the service before the
    // result arrived. Only a model that is as quick as an emulator, and has counted the result, is taken at its word.
    const keepsUp = this.#thinkMs < wait.REMARK_MS && request.state.counted;
    const soonAfter = (at: number): boolean => now - at < this.#remarkMs && (now > at || isToolCall);
    const tooSoon =
      soonAfter(this.#toolCalledAt) || (request.kind === 'tool-result' && soonAfter(request.state.at));
    const mayBeRemark = isOptional(request) && tooSoon && !keepsUp;

    for (const other of this.#all) {
      if (other.turn !== request.turn || other.state.name !== 'sent' || !isOptional(other)) continue;
      if (mayBeRemark) other.state.followedBy ??= 'remark';
      else if (other === request || (keepsUp && other.state.counted)) this.remove(other);
      else if (request.kind !== 'filler') other.state.followedBy = 'reply';
    }
    return request;
  }

  /** A request has had its reply. The user's newer input then takes over from all earlier turns. */
  #finish(request: Request): void {
    if (isOptional(request)) return;
    this.remove(request);
    if (request.kind === 'typed' && !request.silenced) this.#supersedeBefore(request.turn);
  }

  /**
   * From here on it cannot be told which reply is whose. So a turn takes over the requests that have none yet, and
   * stays open for all of them.
   */
  #adopt(turn: Turn, except?: Request): void {
    for (const request of this.#all) {
      if (request === except || request.turn === turn || !isSent(request)) continue;
      if (!this.#context.forced && request.turn.state === 'open')
        request.turn.supersede(this.owes(request.turn));
      turn.shared = true;
      if (this.#context.forced) this.remove(request);
      else
        Object.assign(request, {
          turn,
          adopted: true,
          silenced: false,
          state: {
            name: 'sent',
            at: this.#context.now,
            ...(mayBeCovered(request) && { followedBy: 'reply' }),
          },
        });
    }
  }

  /** A typed turn that the model does not have yet is spared, or its words would be lost. */
  #supersedeBefore(turn: Turn): void {
    const { all } = this.#turns;
    for (const earlier of all.slice(0, Math.max(all.indexOf(turn), 0))) {
      const unsent = this.#all.some(
        (each) => each.turn === earlier && each.kind === 'typed' && isWaiting(each),
      );
      if (!unsent) earlier.supersede(this.owes(earlier));
    }
  }

  #expire(request: Request): void {
    const context = this.#context;
    const { state, turn } = request;
    if (state.name === 'replying') {
      if (state.reply.hasAudio || state.reply.state !== 'generating') this.#finish(request);
    } else if (state.name === 'expired') {
      if (context.reached(context.serviceDeadline(state.at, wait.RESULT_EXPIRES_MS - wait.FOLLOW_UP_MS)))
        this.remove(request);
    } else if (state.name !== 'sent') {
      // The model needs a result even if its turn is over.
      const abandoned = turn.state !== 'new' && turn.state !== 'open' && !request.call;
      if (abandoned || (waitsForPause(state) && request.signal?.aborted)) this.remove(request);
    } else if (isOptional(request)) {
      if (this.#occupied.now || !context.reached(this.#expiresAt(state))) return;
      if (request.kind === 'tool-result' && !state.followedBy)
        request.state = { name: 'expired', at: context.now };
      else this.remove(request);
    } else if ((turn.retried || turn.state !== 'open') && this.isOverdue(request)) {
      turn.fail('no-answer');
      this.remove(request);
    }
  }

  /** The model answers only once nobody is speaking. After a reply that may have been the answer, the wait is short. */
  #expiresAt({ at, followedBy }: Extract<RequestState, { name: 'sent' }>): number {
    const context = this.#context;
    const quietAt = Math.max(this.#occupied.at, this.#speaksUntil, context.playback.endsAt);
    const shortMs = Math.min(Math.max(2 * this.#thinkMs, wait.SECOND_REPLY_MS), wait.FOLLOW_UP_MS);
    const afterQuiet = context.serviceDeadline(quietAt, followedBy ? shortMs : wait.FOLLOW_UP_MS);
    return Math.max(context.serviceDeadline(at, wait.FOLLOW_UP_MS), afterQuiet);
  }

  #sendable(): Request | undefined {
    const context = this.#context;
    const waiting = this.#all.filter(isWaiting);
    // A new stream reads speech from the input buffer, whatever else waits.
    const speech = waiting.find(({ kind }) => kind === 'speech');
    if (speech || waiting.length === 0) return speech;
    if (this.#paused || this.replyDue || this.#all.some(({ state }) => state.name === 'replying'))
      return undefined;
    const latest = this.#latest;
    const generating = latest?.state === 'generating' || latest?.reply.state === 'generating';
    if (latest && generating && !(latest.reply.dropped && context.reached(latest.interruptibleAt)))
      return undefined;

    const only = this.#turns.uninterruptible;
    const allowed = waiting.filter(({ turn }) => !only || turn === only);
    const next = allowed.find(({ state }) => !waitsForPause(state)) ?? allowed[0];
    if (next?.state.name !== 'queued') return undefined;
    const overdueAt = Math.max(next.state.since, this.#sentTextAt) + wait.PAUSE_WAIT_MS;
    // Text that was typed before a result came lets the answer to that result play first.
    const tellsResult = latest?.request?.kind === 'tool-result' && context.playing;
    return !(next.state.forPause || tellsResult) ||
      context.forced ||
      this.#isPause ||
      context.reached(overdueAt)
      ? next
      : undefined;
  }

  #send(request: Request): void {
    const context = this.#context;
    const { kind, text } = request;
    const isOwn = kind !== 'typed' && kind !== 'speech';
    if (request.call) request.silenced ||= this.#silenced;
    if (kind === 'notice' || kind === 'idle') request.entry ??= context.history.add('notice', text);
    if (isOwn && context.forced) {
      // An update has forced a tool since this was queued, so only a later stream's history can hold it.
      if (!request.call) this.#turns.open(request.turn).fail('forced-tool');
      return this.remove(request);
    }
    if (!request.silenced) request.turn = this.#turns.open(request.turn);
    this.#all = this.#all.filter((other) => other !== request);
    request.state = { name: 'sent', at: context.now, overReply: this.#latest?.state === 'generating' };
    this.#insertSent(request);
    this.#silenced &&= request.silenced === true;
    if (kind === 'speech') return;
    this.#sentTextAt = context.now;
    context.effects.push({ type: 'send-text', text, kind: isOwn ? (kind as PromptKind) : undefined });
  }

  /** What the model has comes before what it does not have yet. */
  #insertSent(request: Request): void {
    const firstWaiting = this.#all.findIndex(isWaiting);
    this.#all = this.#all.toSpliced(firstWaiting < 0 ? this.#all.length : firstWaiting, 0, request);
  }
}
