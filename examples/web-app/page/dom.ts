/** An element that index.html is known to have. */
export function find<T extends HTMLElement>(selector: string, within: ParentNode = document): T {
  return within.querySelector(selector) as T;
}

/** Leaves unchanged text alone, or a screen reader would say it again. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** A `catch` handler that says what failed and what to do, since a browser's own words are only "Failed to fetch". */
export function explain(what: string, advice: string): (cause: Error) => never {
  return (cause) => {
    throw new Error(`${what} (${cause.message.replace(/\.$/, '')}). ${advice}`, { cause });
  };
}

export function showProblem(error: unknown): void {
  find('#problem').textContent = error instanceof Error ? error.message : String(error);
}

/** Runs an action on each click, and shows its failure. */
export function onClick(selector: string, action: () => Promise<void>): void {
  const button = find<HTMLButtonElement>(selector);
  button.hidden = button.disabled = false;
  button.onclick = () => {
    find('#problem').textContent = '';
    action().catch(showProblem);
  };
}
