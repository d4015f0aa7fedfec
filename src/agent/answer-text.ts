const OPEN = '<thinking>';
const CLOSE = '</thinking>';

/** Makes the answer out of the model's text as it arrives: no thinking, and no space around a reply. */
export class AnswerText {
  /** All that has been let through. */
  text = '';
  #thinking = false;
  /** What may turn out to be the start of a tag. */
  #held = '';
  /** Space that is let through only if more text follows. */
  #gap = '';
  #replyBegun = false;

  /** Gives the part that can be shown now. */
  push(delta: string): string {
    let rest = this.#held + delta;
    let visible = '';
    for (;;) {
      const tag = this.#thinking ? CLOSE : OPEN;
      const at = rest.indexOf(tag);
      const end = at >= 0 ? at : startOfPartial(rest, tag);
      if (!this.#thinking) visible += rest.slice(0, end);
      if (at < 0) {
        this.#held = rest.slice(end);
        return this.#show(visible);
      }
      rest = rest.slice(at + tag.length);
      this.#thinking = !this.#thinking;
    }
  }

  /** Gives what was held back. Thinking that was never closed stays hidden. */
  endReply(): string {
    const last = this.#show(this.#thinking ? '' : this.#held);
    this.#thinking = this.#replyBegun = false;
    this.#held = '';
    this.#gap = this.text && '\n\n';
    return last;
  }

  #show(visible: string): string {
    const text = this.#replyBegun ? visible : visible.trimStart();
    const words = text.trimEnd();
    const shown = words && this.#gap + words;
    this.#gap = (words ? '' : this.#gap) + text.slice(words.length);
    this.#replyBegun ||= words !== '';
    this.text += shown;
    return shown;
  }
}

function startOfPartial(text: string, tag: string): number {
  const at = text.lastIndexOf('<');
  return at >= 0 && tag.startsWith(text.slice(at)) ? at : text.length;
}
