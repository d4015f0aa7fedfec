import type { HistoryEntry } from './history.js';
import { Piece } from './piece.js';
import type { StepContext } from './step.js';
import { FINAL_AFTER_AUDIO_MS, FINAL_AFTER_PLAYBACK_MS, REPLY_STALL_MS } from './timeouts.js';
import type { Turn } from './turn.js';

/** Less than this is the network's jitter. */
const LAG_MS = 250;

type ReplyState =
  /** `since` is the time of its latest output. */
  | { name: 'generating'; since: number }
  | { name: 'awaiting-final-text'; since: number }
  /** Playback was cut at `playedMs`. `broken`: more audio was still to come. */
  | { name: 'cancelled'; since: number; playedMs: number; broken: boolean }
  /** Its text is settled, though it may still be playing. With `streamLost`, no stream knows that it is. */
  | { name: 'done'; streamLost: boolean };

/** One stretch of the assistant's speech, in pieces. A turn has several if it speaks around a tool call. */
export class Reply {
  readonly turn: Turn;
  readonly #context: StepContext;
  readonly #pieces: Piece[] = [];
  /** What was planned after it had stopped, kept so that the final text of that is recognised. */
  readonly #unsaid: Piece[] = [];
  #entry: HistoryEntry | undefined;
  #state: ReplyState;
  #dropped = false;

  constructor(context: StepContext, turn: Turn) {
    this.turn = turn;
    this.#context = context;
    this.#state = { name: 'generating', since: context.now };
  }

  /** Whether we stopped it, while the service may go on with it. */
  get dropped(): boolean {
    return this.#dropped;
  }

  get state(): ReplyState['name'] {
    return this.#state.name;
  }

  get streamLost(): boolean {
    return this.#state.name === 'done' && this.#state.streamLost;
  }

  get text(): string {
    return this.#pieces.flatMap(({ text }) => text || []).join(' ');
  }

  get hasAudio(): boolean {
    return this.#pieces.some(({ startMs, endMs }) => endMs > startMs);
  }

  get awaitsFinal(): boolean {
    return this.#pieces.some((piece) => piece.awaitsFinal);
  }

  /** Whether its text is settled and reported, and its audio has played. */
  get isOver(): boolean {
    const played = this.#context.reached(this.#playsUntil);
    return this.state === 'done' && played && this.#pieces.every(({ reported }) => reported);
  }

  /** Whether a barge-in would take something from it. */
  get isAudible(): boolean {
    const { now } = this.#context;
    return this.state === 'generating' || (this.state !== 'cancelled' && this.#playsUntil > now);
  }

  /** Whether the service stopped in the middle of it, and has not even confirmed what it did send. */
  get isStalled(): boolean {
    return this.state === 'generating' && this.awaitsFinal && this.#timedOut;
  }

  /** Whether a final text is that of a piece which still waits for one, or of a piece which does not. */
  hasPiece(final: string, waiting: boolean): boolean {
    const pieces = this.#pieces.filter(({ awaitsFinal }) => awaitsFinal === waiting);
    return [...pieces, ...(waiting ? [] : this.#unsaid)].some((piece) => piece.matches(final));
  }

  plan(text: string): void {
    const { now, playback, history } = this.#context;
    const piece = new Piece(text, playback.queuedMs);
    if (this.state !== 'generating') return void this.#unsaid.push(piece);
    this.#pieces.push(piece);
    this.#entry ??= history.add('assistant');
    this.#state = { name: 'generating', since: now };
    if (text) this.#report(text, false);
  }

  addAudio(samples: Int16Array): void {
    const { now, playback } = this.#context;
    const { turn } = this;
    if (this.state !== 'generating') return;
    if (this.#pieces.length === 0) this.plan('');
    if (turn.inputEndedAt !== undefined) turn.latencyMs ??= Math.round(now - turn.inputEndedAt);
    playback.push(samples);
    this.#pieces.at(-1)?.addAudio(playback.queuedMs);
    this.#state = { name: 'generating', since: now };
  }

  endPiece(): void {
    if (this.state === 'generating') this.#pieces.at(-1)?.endBlock();
  }

  /** No more audio will come. */
  endAudio(): void {
    const { now } = this.#context;
    if (this.state === 'generating') this.#state = { name: 'awaiting-final-text', since: now };
  }

  /** Gives final text to the piece that it matches, or else to the first without any. */
  takeFinal(text: string, how: { partial: boolean; held: boolean }): void {
    if (!this.awaitsFinal) this.#pieces.push(new Piece('', this.#context.playback.queuedMs));
    const waiting = this.#pieces.filter((piece) => piece.awaitsFinal);
    const matching = waiting.findIndex((each) => each.matches(text));
    const at = Math.max(matching, 0);
    const piece = waiting[at] as Piece;
    for (const skipped of waiting.slice(0, at)) skipped.estimate(false);
    for (const next of waiting.slice(at + 1)) {
      if (!piece.absorb(next, text)) break;
      this.#pieces.splice(this.#pieces.indexOf(next), 1);
    }
    piece.takeFinal(text, { ...how, held: how.held || this.#lagsBehindService(piece) });
    // Only the audio can say that a reply goes on, so a reply of text alone ends with its text.
    if (!how.partial && !this.hasAudio) this.endAudio();
    this.#record();
  }

  /** Playback is about to be cut. The service then sends final text for the piece that was playing. */
  cancel(): void {
    const { now, playback } = this.#context;
    this.#state = {
      name: 'cancelled',
      since: now,
      playedMs: playback.playedMs,
      broken: this.state === 'generating',
    };
  }

  /** Takes nothing more from the service, which has no way to cancel a reply. */
  drop(): void {
    this.#dropped = true;
    this.settle();
  }

  /** Stops waiting for the service, and estimates any missing text from the audio. */
  settle(streamLost = false): void {
    const state = this.#state;
    const last = this.#pieces.at(-1);
    for (const piece of this.#pieces) {
      if (state.name === 'cancelled') {
        const playing = piece === this.#pieceAt(state.playedMs);
        piece.trim(state.playedMs, { playing, broken: state.broken && piece === last });
      } else {
        piece.estimate(state.name === 'generating' && piece === last);
      }
    }
    this.#state = { name: 'done', streamLost };
    this.#record();
  }

  /** Settles it if the service has no more to say, and reports the pieces that are ready, in order. */
  advance(): void {
    if (this.#canSettle) this.settle();
    for (const piece of this.#pieces) {
      const text = piece.report(this.#context.reached(this.#playedAt(piece)));
      if (text) this.#report(text, true);
      if (!piece.reported) return;
    }
  }

  #report(text: string, final: boolean): void {
    this.#context.emit({ type: 'transcript', turnId: this.turn.id, role: 'assistant', text, final });
  }

  #record(): void {
    const { history } = this.#context;
    if (this.#pieces.length > 0) history.write((this.#entry ??= history.add('assistant')), this.text);
  }

  /** Final text says that a piece has played by the service's clock, unless it came in one burst with the audio. */
  #lagsBehindService(piece: Piece): boolean {
    const { now } = this.#context;
    const state = this.#state;
    const lastOutputAt = state.name === 'done' ? now : state.since;
    return now - lastOutputAt > LAG_MS && this.#playedAt(piece) - now > LAG_MS;
  }

  get #canSettle(): boolean {
    const state = this.#state;
    switch (state.name) {
      case 'generating':
        return !this.awaitsFinal && this.#timedOut;
      case 'awaiting-final-text':
        return !this.awaitsFinal || this.#timedOut;
      case 'cancelled':
        return (
          !this.hasAudio || this.#pieceAt(state.playedMs)?.text !== '' || !this.awaitsFinal || this.#timedOut
        );
      case 'done':
        return false;
    }
  }

  get #timedOut(): boolean {
    return this.#context.reached(this.#timeoutAt);
  }

  get #timeoutAt(): number {
    const state = this.#state;
    const afterPlayback = this.#playsUntil + FINAL_AFTER_PLAYBACK_MS;
    switch (state.name) {
      case 'generating':
        return Math.max(this.#context.serviceDeadline(state.since, REPLY_STALL_MS), afterPlayback);
      case 'awaiting-final-text':
        return Math.max(state.since + FINAL_AFTER_AUDIO_MS, afterPlayback);
      case 'cancelled':
        return state.since + FINAL_AFTER_PLAYBACK_MS;
      case 'done':
        return Infinity;
    }
  }

  get #playsUntil(): number {
    return this.hasAudio ? this.#playedAt(this.#pieces.at(-1)) : -Infinity;
  }

  #playedAt(piece: Piece | undefined): number {
    return piece ? this.#context.playback.timeAt(piece.endMs) : -Infinity;
  }

  /** The piece that was playing at a position. If playback had run dry, that is the last. */
  #pieceAt(positionMs: number): Piece | undefined {
    return this.#pieces.find(({ endMs }) => endMs > positionMs) ?? this.#pieces.at(-1);
  }
}
