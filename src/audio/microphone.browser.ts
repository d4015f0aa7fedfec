import { SonicHandError } from '../core/index.js';

export function microphone(): never {
  const message = 'microphone() works in Node only. In a browser, send chunks from getUserMedia().';
  throw new SonicHandError('missing_dependency', message);
}
