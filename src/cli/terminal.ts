import { styleText } from 'node:util';

type Style = Parameters<typeof styleText>[0];

/** Control characters, line separators and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const CLEAR_LINE = '\r\x1b[2K';

/** Text that cannot move the cursor, start a line or send the terminal a command. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => (/\s/.test(character) ? ' ' : '\uFFFD'));
}

/** An error as one line. It may quote a mistyped argument, so any URL loses its user and password. */
export function errorLine(message: string): string {
  return `${printable(message.trim().replace(/:\/\/\S*@/g, '://'))}\n`;
}

/** JSON on one line. `JSON.stringify` leaves some characters raw that a terminal obeys. */
export function jsonLine(value: object): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(UNPRINTABLE, escape);
}

/** Results on stdout and progress on stderr. On a screen, a live line stays below both. */
export class Terminal {
  /** Whether a person is watching: both streams go to a terminal that can redraw a line. */
  readonly interactive: boolean = process.stdout.isTTY && process.stderr.isTTY && process.env.TERM !== 'dumb';
  #live = '';

  get columns(): number {
    return process.stderr.columns || 80;
  }

  style(style: Style, text: string): string {
    return this.interactive && !process.env.NO_COLOR ? styleText(style, text) : text;
  }

  result(line: string): void {
    this.#print(process.stdout, line);
  }

  progress(line: string): void {
    this.#print(process.stderr, line);
  }

  /** Replaces the live line, which must fit the width. An empty one removes it. */
  live(line: string): void {
    if (line || this.#live) process.stderr.write(CLEAR_LINE + line);
    this.#live = line;
  }

  #print(stream: NodeJS.WriteStream, line: string): void {
    const live = this.#live;
    this.live('');
    stream.write(`${line}\n`);
    this.live(live);
  }
}
