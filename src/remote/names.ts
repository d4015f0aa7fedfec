import { isRecord, SonicHandError } from '../core/index.js';

/** Refuses a name that would otherwise be ignored, such as a misspelt one. */
export function checkNames<T extends object>(
  what: string,
  given: T,
  known: readonly (keyof T & string)[],
): void {
  const unknown = isRecord(given) ? Object.keys(given).find((name) => !known.includes(name as never)) : '';
  if (unknown === undefined) return;
  const found = unknown && `, not ${JSON.stringify(unknown)}`;
  throw new SonicHandError('invalid_argument', `${what} must be an object of ${known.join(', ')}${found}.`);
}
