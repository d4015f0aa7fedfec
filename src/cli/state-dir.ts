import { homedir } from 'node:os';
import { join } from 'node:path';

/** A folder for one hand's journal, where this system keeps a user's state. */
export function defaultStateDir(name: string): string {
  // A device may be named "..", or hold a ":" that Windows refuses.
  const folder = encodeURIComponent(name).replaceAll('.', '%2E');
  return join(stateHome(), 'sonic-hand', folder);
}

function stateHome(): string {
  const { XDG_STATE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_STATE_HOME) return XDG_STATE_HOME;
  if (process.platform === 'win32' && LOCALAPPDATA) return LOCALAPPDATA;
  return join(homedir(), process.platform === 'darwin' ? 'Library/Application Support' : '.local/state');
}
