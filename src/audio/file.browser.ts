import { SonicHandError } from '../core/index.js';

export function openFile(): Promise<never> {
  const message = 'A browser cannot read audio from a path. Pass a File, or the body of a fetch() response.';
  return Promise.reject(new SonicHandError('invalid_argument', message));
}
