import { messageOf } from '../core/index.js';

/** The command line itself is wrong. The exit status is 2. */
export class UsageError extends Error {}

/** Runs a library's check on a flag's value, and makes its complaint a usage error. */
export function checkFlag(flag: string, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new UsageError(`${flag}: ${messageOf(error)}`);
  }
}
