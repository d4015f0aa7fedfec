import type { ModelEvent } from '../protocol/output-events.js';
import type { Reply } from './reply.js';
import type { Requests } from './requests.js';
import type { StepContext } from './step.js';
import type { Turn, Turns } from './turn.js';
import type { UserSpeech } from './user-speech.js';

/** How many replies are remembered, so that final text which comes after its turn has ended is recognised. */
const RECENT_REPLIES = 3;

/** An event that is part of a reply, and that reply. Final text is matched to its reply by its words. */
export type Output =
  | (Extract<ModelEvent, { type: 'speculative-text' | 'audio' | 'audio-end' }> & { reply: Reply })
  | Extract<ModelEvent, { type: 'final-text' }>;

/** Plays the assistant's replies, matches final text to them, and cuts them at a barge-in. */
export class AssistantSpeech {
  readonly #context: StepContext;
  readonly #turns: Turns;
  readonly #requests: Requests;
  readonly #userSpeech: UserSpeech;
  /** The latest replies, oldest first. */
  readonly #recent: Reply[] = [];
  /** The service signals one barge-in in several ways, and only the first counts. */
  #bargeInTaken = false;

  constructor(context: StepContext, turns: Turns, requests: Requests, userSpeech: UserSpeech) {
    this.#context = context;
    this.#turns = turns;
    this.#requests = requests;
    this.#userSpeech = userSpeech;
  }

  /** The replies of the turns that have not ended. */
  get replies(): Reply[] {
    return this.#turns.all.flatMap(({ replies }) => replies);
  }

  /** Gives the reply that some output belongs to, as that output comes off the wire. */
  replyFor(output: { audioMs: number } | 'text'): Reply {
    const reply = this.#requests.replyFor(output);
    if (reply === this.#recent.at(-1)) return reply;
    // A cancelled reply's final text comes with the barge-in, or not at all.
    for (const earlier of this.replies) {
      if (earlier.state === 'cancelled') earlier.settle();
      earlier.advance();
    }
    if (this.#recent.push(reply) > RECENT_REPLIES) this.#recent.shift();
    this.#bargeInTaken = false;
    return reply;
  }

  take(output: Output): void {
    if (output.type === 'final-text') return this.#takeFinalText(output.text, output.partial);
    const { reply } = output;
    if (output.type === 'speculative-text') return reply.plan(output.text);
    if (output.type === 'audio') return reply.addAudio(output.samples);
    reply.endPiece();
    if (output.last) reply.endAudio();
  }

  /** The service has signalled a barge-in. It may do so after the reply looked finished, or before it began. */
  takeBargeIn(): void {
    if (this.#bargeInTaken) return;
    this.#bargeInTaken = true;
    const audible = this.#audible;
    const userSpeaking = this.#userSpeech.busy;
    const owed = this.#turns.all.filter(({ state }) => state === 'open');
    const stoppedAlready = this.#requests.takeBargeIn();
    // Our own text has cut a reply that we had dropped, or that had played to its end.
    if (stoppedAlready && !(userSpeaking && this.#context.playing)) return;
    if (!userSpeaking && audible.length === 0 && this.#requests.replyDue) return;

    // Final text that is still missing shows that the reply was playing by the service's clock.
    const hit =
      audible.length > 0 ? audible : this.replies.filter(({ awaitsFinal }) => awaitsFinal).slice(-1);
    const turn = hit[0]?.turn ?? owed[0];
    this.#cancel(hit);
    if (turn && !this.#requests.awaitsAnswer(turn)) turn.interrupt();
    this.#report(turn);
  }

  /** The user has begun to speak. The service reports the barge-in, unless the reply's stream is gone. */
  userCutIn(): void {
    this.#bargeInTaken = false;
    if (this.#audible.some(({ streamLost }) => streamLost)) this.cut();
  }

  /** Cuts what is playing, and drops the rest of it, although the service has signalled nothing. */
  cut(): void {
    const audible = this.#audible;
    const heard = audible.find(({ hasAudio }) => hasAudio);
    const playing = heard !== undefined || this.#context.playing;
    this.#cancel(audible);
    for (const reply of audible) reply.drop();
    if (playing) this.#report(heard?.turn);
    for (const reply of audible) reply.advance();
  }

  /** Stops every reply where playback has got to. */
  close(): void {
    for (const reply of this.#audible) reply.cancel();
  }

  get #audible(): Reply[] {
    return this.replies.filter(({ isAudible }) => isAudible);
  }

  #takeFinalText(text: string, partial: boolean): void {
    const waiting = this.replies.filter(({ awaitsFinal }) => awaitsFinal);
    const matching = waiting.find((reply) => reply.hasPiece(text, true));
    if (!matching && this.#recent.some((reply) => reply.hasPiece(text, false))) return;
    // Only the text that follows a barge-in is partial, so that is never a reply of its own.
    if (waiting.length === 0 && partial && this.#recent.length > 0) return;
    const reply = matching ?? waiting[0] ?? this.replyFor('text');
    // A guardrail delays playback, so the service's final text then does not show that a piece has played.
    const held = partial || this.#userSpeech.busy || this.#context.settings.guarded;
    if (!reply.dropped) reply.takeFinal(text, { partial, held });
    const { latest } = this.#requests;
    if (reply === latest?.reply && !partial && !latest.hasAudio) this.#requests.endReply();
  }

  #cancel(replies: Reply[]): void {
    for (const reply of replies) {
      reply.cancel();
      if (reply.hasAudio || !this.#requests.awaitsAnswer(reply.turn)) reply.turn.interrupt();
    }
    this.#context.playback.cut();
  }

  #report(turn: Turn | undefined): void {
    const named = turn ?? this.#recent.findLast((reply) => reply.turn.state !== 'new')?.turn;
    this.#context.emit({ type: 'interrupted', turnId: named?.id ?? '' });
  }
}
