import { SonicHandError } from './errors.js';
import { isRecord } from './json.js';

/** Refuses anything but an object with known keys, so that a misspelt name is never silently ignored. */
export function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  const unknown = isRecord(value) ? Object.keys(value).find((key) => !keys.includes(key)) : undefined;
  if (isRecord(value) && unknown === undefined) return;
  const found = unknown === undefined ? '' : `, not ${JSON.stringify(unknown)}`;
  throw new SonicHandError('invalid_argument', `${name} must be an object of ${keys.join(', ')}${found}.`);
}
