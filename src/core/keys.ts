import { SonicHandError } from './errors.js';
import { isRecord } from './json.js';

/** Refuses anything but an object with known keys, so that a misspelt name is never silently ignored. */
export function checkKeys(name: string, value: unknown, keys: readonly string[]): void {
  const unknown = isRecord(value) ? Object.keys(value).find((key) => !keys.includes(key)) : undefined;
  if (isRecord(value) && unknown === undefined) return;
  const found = unknown === undefined ? '' : `, not ${JSON.stringify(unknown)}`;
  throw new SonicHandError('invalid_argument', `${name} must be an object of ${keys.join(', ')}${found}.`);
}

/** What other SDKs call our options. Ignoring one would drop a prompt, or leave documents unguarded. */
const OUR_NAMES = {
  systemPrompt: 'system',
  instructions: 'system',
  prompt: 'system',
  messages: 'history',
  modelId: 'model',
  voiceId: 'voice',
  inferenceConfig: 'inference',
  filters: 'filter',
  where: 'filter',
  scope: 'scopes',
};

/** For options into which users spread an AWS client's, and which therefore cannot refuse every unknown key. */
export function checkSpelling(options: unknown): void {
  if (!isRecord(options))
    throw new SonicHandError('invalid_argument', 'The options must be an object, or left out.');
  for (const [wrong, right] of Object.entries(OUR_NAMES)) {
    if (wrong in options)
      throw new SonicHandError('invalid_argument', `There is no option "${wrong}". Use "${right}".`);
  }
}
