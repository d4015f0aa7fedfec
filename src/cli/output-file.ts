import { access, constants, mkdir, stat } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import { systemCode } from '../core/index.js';
import { UsageError } from './usage.js';

/** Makes a file's folder, or refuses the path, before a person spends time on what goes into it. */
export async function prepareOutput(path: string): Promise<void> {
  const refusal = (why: string): UsageError =>
    new UsageError(
      `Cannot save to ${JSON.stringify(path)}: ${why}. Give a file in a folder that you can write to.`,
    );
  if (path === '') throw refusal('the name is empty');
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory() || path.endsWith('/') || path.endsWith(sep)) throw refusal('it is a folder');
  try {
    await mkdir(dirname(path), { recursive: true });
    await access(dirname(path), constants.W_OK);
  } catch (error) {
    throw refusal(`its folder cannot be made or written to (${systemCode(error)})`);
  }
}
