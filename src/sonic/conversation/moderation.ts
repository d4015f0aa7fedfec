import { SonicHandError, type Verdict } from '../../core/index.js';
import type { AssistantSpeech, Output } from './assistant-speech.js';
import { blockedPrompt, maskedPrompt } from './prompts.js';
import type { Reply } from './reply.js';
import type { Request } from './request.js';
import type { Requests } from './requests.js';
import type { StepContext } from './step.js';
import { TRANSCRIPT_MS } from './timeouts.js';
import type { ToolCall } from './tool-calls.js';
import type { Turn } from './turn.js';
import type { UserSpeech } from './user-speech.js';
import { lettersOf } from './words.js';

const DEFAULT_MESSAGE = "Sorry, I can't help with that.";
/** A turn in which this many replies were withheld is given up. */
const MAX_DICTATIONS = 3;
/** How many letters of the latest plans are kept, to recognise their final text. */
const PASSED_LETTERS = 20_000;

/** A text for the guardrail. Checks run side by side, and their verdicts count in the order of the texts. */
export interface Check {
  readonly text: string;
  readonly source: 'input' | 'output';
  verdict?: Verdict;
}

type Refusal = Exclude<Verdict, { action: 'passed' }>;

/** Holds typed turns, tool calls and each piece of a reply until the guardrail has passed them. Without one, nothing waits. */
export class Moderation {
  readonly #context: StepContext;
  readonly #requests: Requests;
  readonly #userSpeech: UserSpeech;
  readonly #speech: AssistantSpeech;
  /** `typed` is missing for speech. */
  readonly #inputs: { check: Check; turn: Turn; typed?: Request }[] = [];
  #held: { output: Output; check?: Check }[] = [];
  /** The user's latest speech, if it was blocked. `answered`: the model's own reply to it has been replaced. */
  #blockedSpeech: { turn: Turn; verdict: Refusal; answered: boolean } | undefined;
  #transcribedAt = -Infinity;
  /** The latest reply that has had a piece checked. */
  #planned: Reply | undefined;
  #passed = '';
  /** The letters of what the model was last asked to say. They pass unchecked, even if the guardrail is down. */
  #dictated = '';

  constructor(context: StepContext, requests: Requests, userSpeech: UserSpeech, speech: AssistantSpeech) {
    this.#context = context;
    this.#requests = requests;
    this.#userSpeech = userSpeech;
    this.#speech = speech;
  }

  /** Whether some input has no verdict yet. */
  get checkingInput(): boolean {
    return this.#inputs.length > 0;
  }

  takeTyped(turn: Turn, text: string): void {
    const typed = this.#requests.add({ kind: 'typed', turn, text, entry: turn.entry }, 'after-check');
    if (this.#context.settings.guarded) this.#inputs.push({ check: this.#check(text, 'input'), turn, typed });
    else this.#pass(typed, text);
  }

  /** The model has heard the speech already, so a verdict decides only the history, the reply and the tools. */
  takeTranscript(turn: Turn): void {
    const { text } = turn.transcript;
    this.#transcribedAt = this.#context.now;
    if (this.#context.settings.guarded) this.#inputs.push({ check: this.#check(text, 'input'), turn });
    else this.#record(turn, text);
  }

  takeOutput(output: Output): void {
    if (!this.#context.settings.guarded) return this.#speech.take(output);
    this.#held.push({ output, check: this.#checkOf(output) });
    this.advance();
  }

  /** Whether a tool may run, or undefined while the speech that may have led to its call has no verdict. */
  allows({ turn, startedAt }: ToolCall): boolean | undefined {
    if (!this.#context.settings.guarded) return true;
    // A turn that the model began itself may answer speech whose transcript is late, or never comes.
    const unchecked = turn.kind === 'model' && this.#transcribedAt < startedAt;
    if (this.#userSpeech.busy || this.checkingInput) return undefined;
    if (unchecked) return this.#context.reached(startedAt + TRANSCRIPT_MS) ? false : undefined;
    return this.#blockedSpeech === undefined;
  }

  /** Asks the model to say something safe in a turn. */
  dictate(turn: Turn, verdict: Refusal): void {
    if (turn.state !== 'open') return;
    if (this.#context.forced || ++turn.dictations > MAX_DICTATIONS) return turn.fail('guardrail');
    const masked = verdict.action === 'masked';
    const text = masked
      ? verdict.text
      : (this.#context.settings.blockedMessage ?? verdict.message ?? DEFAULT_MESSAGE);
    this.#dictated = lettersOf(text);
    this.#requests.add({
      kind: verdict.action,
      turn,
      text: masked ? maskedPrompt(text) : blockedPrompt(text),
    });
  }

  /** What a lost stream left unchecked is never used: its turn is sent again, or resumed. */
  loseStream(): void {
    this.#held = [];
  }

  /** Acts on the verdicts that are next in line. */
  advance(): void {
    for (let next = this.#inputs[0]; next?.check.verdict; next = this.#inputs[0]) {
      this.#inputs.shift();
      if (next.typed) this.#ruleOnTyped(next.typed, next.check.verdict);
      else this.#ruleOnSpeech(next.turn, next.check.text, next.check.verdict);
    }
    for (let next = this.#held[0]; next; next = this.#held[0]) {
      const { output, check } = next;
      const wanted = 'reply' in output && output.reply.state === 'generating';
      if (wanted && check && (!check.verdict || this.checkingInput)) return;
      this.#held.shift();
      if (wanted && check?.verdict) this.#ruleOnPiece(output.reply, check.text, check.verdict);
      // Final text that differs from the plans was never checked, so the planned words stand in for it.
      if (output.type !== 'final-text' || this.#passed.includes(lettersOf(output.text)))
        this.#speech.take(output);
    }
  }

  #checkOf(output: Output): Check | undefined {
    if (output.type === 'final-text' || output.type === 'audio-end' || output.reply.dropped) return undefined;
    const begins = this.#planned !== output.reply;
    this.#planned = output.reply;
    if (output.type === 'audio') {
      if (!begins) return undefined;
      const error = new SonicHandError('invalid_data', 'The model sent audio with no text to check.');
      return { text: '', source: 'output', verdict: { action: 'blocked', error } };
    }
    const { text } = output;
    const letters = lettersOf(text);
    const dictated = letters !== '' && this.#dictated.includes(letters);
    return dictated ? { text, source: 'output', verdict: { action: 'passed' } } : this.#check(text, 'output');
  }

  #check(text: string, source: Check['source']): Check {
    const check = { text, source };
    this.#context.effects.push({ type: 'check', check });
    return check;
  }

  #ruleOnTyped(request: Request, verdict: Verdict): void {
    if (request.turn.state !== 'open') return;
    if (verdict.action !== 'passed') this.#report(request.turn, 'input', verdict);
    if (verdict.action === 'blocked') {
      this.#requests.remove(request);
      return this.dictate(request.turn, verdict);
    }
    this.#blockedSpeech = undefined;
    this.#pass(request, verdict.action === 'masked' ? verdict.text : request.text);
  }

  #pass(request: Request, text: string): void {
    this.#requests.requeue(request, { text });
    this.#record(request.turn, text);
    this.#context.emit({ type: 'transcript', turnId: request.turn.id, role: 'user', text, final: true });
  }

  #ruleOnSpeech(turn: Turn, text: string, verdict: Verdict): void {
    if (this.#blockedSpeech?.turn === turn || turn.failure === 'content-filter') return;
    if (verdict.action !== 'passed') this.#report(turn, 'input', verdict);
    this.#blockedSpeech = verdict.action === 'blocked' ? { turn, verdict, answered: false } : undefined;
    if (verdict.action === 'blocked') this.#record(turn, '');
    else this.#record(turn, verdict.action === 'masked' ? verdict.text : text);
  }

  /** A withheld piece ends its reply. The pieces before it play on. */
  #ruleOnPiece(reply: Reply, text: string, verdict: Verdict): void {
    const speech = this.#blockedSpeech?.answered === false ? this.#blockedSpeech : undefined;
    const refusal = speech?.verdict ?? verdict;
    if (refusal.action === 'passed') {
      this.#passed = (this.#passed + lettersOf(text)).slice(-PASSED_LETTERS);
      return;
    }
    reply.endAudio();
    reply.drop();
    if (speech) speech.answered = true;
    else this.#report(reply.turn, 'output', refusal);
    this.dictate(reply.turn, refusal);
  }

  #record({ entry }: Turn, text: string): void {
    if (entry) this.#context.history.write(entry, text);
  }

  #report(turn: Turn, source: Check['source'], verdict: Refusal): void {
    const context = this.#context;
    const error = verdict.action === 'blocked' ? verdict.error : undefined;
    turn.blocked ||= verdict.action === 'blocked';
    if (error) context.warn(`The guardrail failed, so the ${source} was blocked. ${error.message}`);
    context.emit({
      type: 'guardrail',
      turnId: turn.id,
      source,
      action: verdict.action,
      ...(error && { error }),
    });
  }
}
