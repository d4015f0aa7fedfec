import { SonicHandError } from '../core/index.js';

export function speaker(): never {
  const message = 'speaker() works in Node only. In a browser, play chunks through an AudioContext.';
  throw new SonicHandError('missing_dependency', message);
}
