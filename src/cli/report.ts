import type { Logger } from '../core/index.js';
import type { FingerAngles } from '../iot/index.js';
import { wasStopped } from '../pipeline/index.js';
import type { Parts, PipelineEvent } from './local-pipeline/events.js';
import { withSpaces } from './signed-text.js';
import { jsonLine, printable, Terminal } from './terminal.js';

const LABEL_WIDTH = 10;
/** The widest that the servo angles get, with the gap before them. */
const ANGLES_WIDTH = 42;

/** All that the commands have to say. With `--json`, these are the objects that it prints. */
export type Report =
  | PipelineEvent
  | ({ type: 'parts' } & Partial<Parts>)
  | { type: 'ready'; device: string; stateDir: string; url?: string }
  | { type: 'ready'; url: string }
  | { type: 'stop-sent' | 'stopped'; clear: boolean }
  | { type: 'input'; source: string }
  | { type: 'no-speech' }
  | { type: 'gesture'; name: string }
  | { type: 'played'; file: string }
  | { type: 'recorded'; file: string; keyframes: number; durationMs: number }
  | { type: 'hand'; real: boolean; description: string }
  | { type: 'letter'; letter: string; index: number; fingers: FingerAngles }
  | { type: 'signed'; signed: string; skipped: string[] };

/** Shows each stage: redrawn in place on a screen, a line at a time in a pipe, or as JSON. */
export class Reporter implements Disposable {
  /** Shows the library's warnings. */
  readonly logger: Logger = { debug() {}, warn: (message) => this.show({ type: 'warning', message }) };
  readonly #terminal = new Terminal();
  readonly #json: boolean;
  readonly #page: string;
  /** The letters so far of the sentence that is being signed. */
  #spelled = '';
  /** After a caption, what goes to the hand is a key word. */
  #captioned = false;
  /** The text of each sentence that has no outcome yet, by id. It says where the spaces go. */
  readonly #texts = new Map<string | undefined, string>();

  /** `page` labels the address of a command's page. */
  constructor(json: boolean, page = 'studio') {
    this.#page = page;
    this.#json = json;
  }

  /** Gives the text of letters that come with no sentence. */
  expect(text: string): void {
    this.#texts.set(undefined, text);
  }

  show(report: Report): void {
    const terminal = this.#terminal;
    if (report.type === 'progress') return terminal.progress(this.#line('setup', report.message));
    if (report.type === 'warning') return terminal.progress(this.#line('warning', report.message));
    if (this.#json) return terminal.result(jsonLine(report));

    switch (report.type) {
      case 'parts':
        return terminal.result(terminal.style('dim', printable(describeParts(report))));
      case 'hand':
        return terminal.result(terminal.style('dim', printable(report.description)));
      case 'input':
        return terminal.result(this.#line('input', report.source));
      case 'heard':
        return terminal.result(this.#line('heard', report.text));
      case 'caption':
        this.#captioned = true;
        return terminal.result(this.#line('caption', report.text));
      case 'skipped':
        return terminal.result(
          terminal.style(
            'dim',
            `${'skipped'.padEnd(LABEL_WIDTH)}${printable(report.word)} (the hand could not begin it in time)`,
          ),
        );
      case 'sentence':
        this.#texts.set(report.id, report.text);
        return terminal.result(this.#line(this.#captioned ? 'word' : 'sentence', report.text));
      case 'letter':
        return this.#showLetter(report.letter, report.fingers);
      case 'signed':
        return this.#showSigned(report);
      case 'unsigned':
        this.#texts.delete(report.sentenceId);
        this.#spelled = '';
        terminal.live('');
        return terminal.result(
          this.#line(
            wasStopped(report) ? 'stopped' : report.status,
            report.reason ?? 'The sentence was not finished.',
          ),
        );
      case 'video':
        return terminal.result(this.#line('video', report.url));
      case 'ready': {
        if (!('device' in report))
          return terminal.result(this.#line(this.#page, `${report.url}  (Ctrl-C stops)`, 'green'));
        const where = report.url ? ` on ${report.url}` : '';
        return terminal.result(
          this.#line('ready', `${report.device}${where}, journal in ${report.stateDir}`),
        );
      }
      case 'stop-sent':
        return terminal.result(
          `The broker has the request to stop${report.clear ? ' and clear the queue' : ''}.`,
        );
      case 'stopped':
        return terminal.result(`The hand has stopped${report.clear ? ', and its queue is cleared' : ''}.`);
      case 'gesture':
        return terminal.result(this.#line('gesture', report.name, 'green'));
      case 'played':
        return terminal.result(this.#line('played', report.file, 'green'));
      case 'recorded': {
        const { file, keyframes, durationMs } = report;
        const what =
          keyframes === 1 ? 'one pose' : `${keyframes} keyframes in ${(durationMs / 1000).toFixed(1)} s`;
        return terminal.result(this.#line('recorded', `${file}: ${what}`, 'green'));
      }
      case 'no-speech':
        return terminal.result('No speech was found, so nothing was signed.');
    }
  }

  [Symbol.dispose](): void {
    this.#terminal.live('');
  }

  #showSigned({
    sentenceId,
    signed,
    skipped,
  }: {
    sentenceId?: string;
    signed: string;
    skipped: string[];
  }): void {
    const terminal = this.#terminal;
    const words = withSpaces(signed, this.#texts.get(sentenceId) ?? '');
    this.#texts.delete(sentenceId);
    this.#spelled = '';
    terminal.live('');
    // With nothing skipped, a hand's model may have answered with a gesture.
    const nothing = skipped.length > 0 ? '(nothing could be signed)' : '(no letters)';
    terminal.result(words ? this.#line('signed', words, 'green') : this.#line('signed', nothing));
    if (skipped.length > 0) terminal.result(this.#line('skipped', `${skipped.join(' ')} (no handshape)`));
  }

  #showLetter(letter: string, fingers: FingerAngles): void {
    const terminal = this.#terminal;
    const angles = Object.values(fingers).map((pair) => pair.join('/'));
    if (!terminal.interactive)
      return terminal.result(this.#line('letter', `${letter}  servos ${angles.join(' ')}`));

    const wide = terminal.columns >= 72;
    const room = Math.max(1, terminal.columns - LABEL_WIDTH - 5 - (wide ? ANGLES_WIDTH : 0));
    const current = terminal.style(['inverse', 'bold'], ` ${printable(letter)} `);
    const tail = wide ? terminal.style('dim', `  ${angles.join(' ')}`) : '';
    terminal.live(this.#line('signing', this.#spelled.slice(-room)) + current + tail);
    this.#spelled += letter;
  }

  #line(label: string, text: string, colour: 'cyan' | 'green' = 'cyan'): string {
    return this.#terminal.style(colour, label.padEnd(LABEL_WIDTH)) + printable(text);
  }
}

function describeParts({ model, broker, hand }: Partial<Parts>): string {
  return Object.entries({ Model: model, Broker: broker, Hand: hand })
    .flatMap(([name, part]) =>
      part ? `${name}: ${part.real ? 'real' : 'emulated'}${part.detail ? ` (${part.detail})` : ''}` : [],
    )
    .join(' | ');
}
