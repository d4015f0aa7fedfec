/** A version 4 UUID. Pages served over plain HTTP lack `crypto.randomUUID`. */
export function randomId(): string {
  if (crypto.randomUUID) return crypto.randomUUID();
  const random = crypto.getRandomValues(new Uint8Array(36));
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (kind, at: number) => {
    const digit = (random[at] ?? 0) % 16;
    return (kind === 'x' ? digit : 8 + (digit % 4)).toString(16);
  });
}
