export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Leaves unchanged text alone, so that a screen reader does not say it again. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Keeps one child for each item, in place, for the same reason. New items come last. */
export function syncList<T extends { id: string }>(
  list: HTMLElement,
  items: readonly T[],
  create: () => HTMLElement,
  update: (child: HTMLElement, item: T) => void,
): void {
  const children = new Map(
    [...list.children].map((child) => [child.getAttribute('data-id'), child as HTMLElement]),
  );
  for (const item of items) {
    const child = children.get(item.id) ?? list.appendChild(create());
    children.delete(item.id);
    child.dataset.id = item.id;
    update(child, item);
  }
  for (const child of children.values()) child.remove();
}

/** Follows the end of a box through a change, unless the reader has scrolled back. */
export function keepAtEnd(box: HTMLElement, change: () => void): void {
  const following = box.scrollHeight - box.scrollTop - box.clientHeight < 40;
  change();
  if (following) box.scrollTop = box.scrollHeight;
}
