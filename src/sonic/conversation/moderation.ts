import { SonicHandError, type Guardrail, type Verdict } from '../../core/index.js';
import type { Settings } from '../config.js';
import type { Emit } from '../events.js';
import type { Scheduler } from '../scheduler.js';
import type { History } from './history.js';
import type { PieceRuling } from './output-gate.js';
import { blockedPrompt, maskedPrompt } from './prompts.js';
import { TRANSCRIPT_MS } from './timeouts.js';
import type { Turn } from './turn.js';
import { lettersOf } from './words.js';

const DEFAULT_MESSAGE = "Sorry, I can't help with that.";
/** A turn in which this many replies were withheld is given up. */
const MAX_WITHHELD = 3;

export interface ModerationParts {
  guardrail: Guardrail;
  history: History;
  scheduler: Scheduler;
  emit: Emit;
  /** Whether the user is speaking, or the transcript of their speech is still to come. */
  awaitsTranscript(): boolean;
  /** Ends the reply before a withheld piece, and gives its turn. */
  endReply(now: number): Turn;
  /** Whether a tool choice is forced. The model would then pass any text of ours to a tool. */
  forced(): boolean;
}

type Refusal = Exclude<Verdict, { action: 'passed' }>;

/** Runs a session's guardrail on typed turns, on speech and on each piece of a reply, and acts on its verdicts. */
export class Moderation {
  readonly #settings: Settings;
  readonly #parts: ModerationParts;
  readonly #closed = new AbortController();
  /** Resolves once all input so far has its verdict. */
  #inputChecked: Promise<unknown> = Promise.resolve();
  /** The user's latest speech, if it was blocked. `answered`: the model's own reply to it has been replaced. */
  #blockedSpeech: { turn: Turn; verdict: Refusal; answered: boolean } | undefined;
  #speechChecks = 0;
  /** The letters of what the model was last asked to say. They pass unchecked, even if the guardrail is down. */
  #dictated = '';

  constructor(settings: Settings, parts: ModerationParts) {
    this.#settings = settings;
    this.#parts = parts;
  }

  get inputChecked(): Promise<unknown> {
    return this.#inputChecked;
  }

  /** Calls back with the text that may be sent, unless it is blocked. */
  checkTyped(turn: Turn, text: string, send: (text: string) => void): void {
    this.#checkInput(text, (verdict) => {
      if (turn.state.name !== 'checking') return;
      if (verdict.action !== 'passed') this.#report(turn, 'input', verdict);
      if (verdict.action === 'blocked') return this.#dictate(turn, verdict);
      this.#blockedSpeech = undefined;
      send(verdict.action === 'masked' ? verdict.text : text);
    });
  }

  /** The model has heard the speech already, so a verdict decides only the history, the reply and the tools. */
  checkSpeech(turn: Turn): void {
    const { text } = turn.transcript;
    this.#speechChecks++;
    this.#checkInput(text, (verdict) => {
      if (!('entry' in turn.input) || this.#blockedSpeech?.turn === turn) return;
      if (verdict.action !== 'passed') this.#report(turn, 'input', verdict);
      this.#blockedSpeech = verdict.action === 'blocked' ? { turn, verdict, answered: false } : undefined;
      const kept = verdict.action === 'masked' ? verdict.text : text;
      this.#parts.history.write(turn.input.entry, verdict.action === 'blocked' ? '' : kept);
    });
  }

  /** Waits for the verdict on the speech that may have led to a tool call, and says whether the tool may run. */
  async allowsTools(turn: Turn): Promise<boolean> {
    const checks = this.#speechChecks;
    // A turn that the model began itself may answer speech whose transcript is late, or never comes.
    const unchecked = (): boolean =>
      turn.input.kind === 'none' && !turn.prompted && this.#speechChecks === checks;
    const deadline = this.#settings.clock.now() + TRANSCRIPT_MS;
    // Yield once, since a wait runs a step, and the call must be on record by then.
    await Promise.resolve();
    await this.#parts.scheduler.until(() => {
      if (this.#parts.awaitsTranscript()) return Infinity;
      return unchecked() ? deadline : -Infinity;
    });
    await this.#inputChecked;
    return this.#blockedSpeech === undefined && !unchecked();
  }

  readonly checkPiece = async (plan: string | undefined): Promise<PieceRuling> => {
    const [verdict] = await Promise.all([this.#checkOutput(plan), this.#inputChecked]);
    const speech = this.#blockedSpeech;
    if (speech && !speech.answered) {
      return {
        withhold: (now) => {
          speech.answered = true;
          this.#dictate(this.#parts.endReply(now), speech.verdict);
        },
      };
    }
    if (verdict.action === 'passed') return 'play';
    return {
      withhold: (now) => {
        const turn = this.#parts.endReply(now);
        this.#report(turn, 'output', verdict);
        this.#dictate(turn, verdict);
      },
    };
  };

  close(): void {
    this.#closed.abort();
    this.#parts.guardrail.close();
  }

  /** Checks run side by side, and their verdicts count in the order of the input. */
  #checkInput(text: string, act: (verdict: Verdict) => void): void {
    const verdicts = Promise.all([this.#check(text, 'input'), this.#inputChecked]);
    this.#inputChecked = verdicts.then(([verdict]) => {
      if (!this.#closed.signal.aborted) this.#parts.scheduler.run(() => act(verdict));
    });
  }

  async #checkOutput(plan: string | undefined): Promise<Verdict> {
    if (plan === undefined) {
      const error = new SonicHandError('invalid_data', 'The model sent audio with no text to check.');
      return { action: 'blocked', error };
    }
    const letters = lettersOf(plan);
    return letters !== '' && this.#dictated.includes(letters)
      ? { action: 'passed' }
      : this.#check(plan, 'output');
  }

  #check(text: string, source: 'input' | 'output'): Promise<Verdict> {
    const { context } = this.#settings;
    return this.#parts.guardrail.check(text, { source, context, signal: this.#closed.signal });
  }

  #report(turn: Turn, source: 'input' | 'output', verdict: Refusal): void {
    const error = verdict.action === 'blocked' ? verdict.error : undefined;
    if (verdict.action === 'blocked') turn.markBlocked();
    if (error)
      this.#settings.logger?.warn(`The guardrail failed, so the ${source} was blocked. ${error.message}`);
    this.#parts.emit({
      type: 'guardrail',
      turnId: turn.id,
      source,
      action: verdict.action,
      ...(error && { error }),
    });
  }

  /** Asks the model to say something safe in this turn. */
  #dictate(turn: Turn, verdict: Refusal): void {
    if (!turn.active && turn.state.name !== 'checking') return;
    if (this.#parts.forced() || turn.countWithheld() > MAX_WITHHELD) return turn.fail();
    const masked = verdict.action === 'masked';
    const text = masked
      ? verdict.text
      : (this.#settings.blockedMessage ?? verdict.message ?? DEFAULT_MESSAGE);
    this.#dictated = lettersOf(text);
    turn.queueFollowUp(masked ? maskedPrompt(text) : blockedPrompt(text), verdict.action);
  }
}
