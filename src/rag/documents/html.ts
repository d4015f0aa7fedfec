import { isUtf8 } from 'node:buffer';
import type { Handler } from 'htmlparser2';
import { decodeSavedText } from '../../core/index.js';
import { decodeText } from './decode.js';

const tags = (names: string): Set<string> => new Set(names.split(' '));
const UNSEEN = tags('script style template noscript svg iframe nav');
const PARAGRAPHS = tags('p pre table ul ol dl blockquote section article main header footer aside figure hr');
const LINES = tags('div br li tr dt dd caption figcaption summary details address form option button');

/** Follows a `<meta>` charset such as Shift_JIS, unless the bytes show that an editor has since changed it. */
function decodeHtml(bytes: Uint8Array): string {
  const start = Buffer.from(bytes.subarray(0, 2048)).toString('latin1');
  const label = /<meta\b[^>]{0,200}charset\s*=\s*["']?([\w-]+)/i.exec(start)?.[1];
  try {
    const decoder = new TextDecoder(label, { fatal: true });
    const isLegacy = !/^(?:utf|windows-1252)/.test(decoder.encoding) && !isUtf8(bytes);
    if (isLegacy) return decodeSavedText(decoder.decode(bytes));
  } catch {
    // The label is unknown, or untrue.
  }
  return decodeText(bytes);
}

/** Collects what a reader sees, as Markdown. */
class PageText implements Partial<Handler> {
  readonly #open: { name: string; unseen: boolean; within: string | undefined }[] = [];
  readonly #lines: string[] = [];
  #line = '';
  #title = '';

  onopentag(name: string, attributes: Record<string, string>): void {
    const parent = this.#open.at(-1);
    const hidden = 'hidden' in attributes && attributes.hidden !== 'until-found';
    const unseen = parent?.unseen === true || UNSEEN.has(name) || hidden;
    if (!unseen && (name === 'td' || name === 'th') && this.#line) this.#line += ' | ';
    if (!unseen) this.#break(name);
    const within = parent?.within ?? (/^(?:h[1-6]|pre|title)$/.test(name) ? name : undefined);
    this.#open.push({ name, unseen, within });
  }

  ontext(text: string): void {
    const { unseen, within } = this.#open.at(-1) ?? {};
    if (unseen) return;
    if (within === 'title') this.#title += text;
    else if (this.#line || text.trim()) this.#line += text;
  }

  onclosetag(name: string): void {
    // A tag that the file cuts short is closed without having been opened.
    if (this.#open.at(-1)?.name !== name) return;
    const { unseen, within } = this.#open.pop() ?? {};
    if (unseen || name === 'br') return;
    if (within === name && name !== 'title' && !this.#open.at(-1)?.within) this.#endBlock(name);
    else this.#break(name);
  }

  text(): string {
    this.#break('p');
    const body = this.#lines.join('\n').trim();
    const title = collapsed(this.#title);
    return body && title && !/^# /m.test(body) ? `# ${title}\n\n${body}` : body;
  }

  #break(name: string): void {
    const paragraph = PARAGRAPHS.has(name) || /^h[1-6]$/.test(name);
    if (!paragraph && !LINES.has(name)) return;
    if (this.#open.at(-1)?.within) {
      this.#line += '\n';
      return;
    }
    // The backslash keeps a line of prose from passing for a heading or a fence.
    const line = collapsed(this.#line).replace(/^(?=#+ |```|~~~|===|---)/, '\\');
    this.#line = '';
    if (line) this.#lines.push(line);
    if (paragraph && this.#lines.at(-1)) this.#lines.push('');
  }

  #endBlock(name: string): void {
    const text = this.#line.trim();
    this.#line = '';
    if (!text) return;
    if (name === 'pre') this.#lines.push('~~~~', text, '~~~~', '');
    else this.#lines.push(`${'#'.repeat(Number(name[1]))} ${collapsed(text)}`, '');
  }
}

function collapsed(text: string): string {
  return text.replace(/\s+/g, ' ').replaceAll('\u00ad', '').trim();
}

/** A page's visible text, with Markdown headings. Its title stands in for a missing `<h1>`. */
export async function htmlText(bytes: Uint8Array): Promise<string> {
  const { Parser } = await import('htmlparser2');
  const page = new PageText();
  new Parser(page, { recognizeSelfClosing: true }).end(decodeHtml(bytes));
  return page.text();
}
