import { messageOf, SonicHandError, systemCode } from './errors.js';

/** Loads an optional peer. If it is missing, the error gives the install command. */
export async function loadOptional<T>(name: string, purpose: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const problem = systemCode(cause)?.endsWith('MODULE_NOT_FOUND')
      ? 'which is not installed'
      : `which failed to load (${messageOf(cause).split('\n')[0]})`;
    throw new SonicHandError(
      'missing_dependency',
      `${purpose} needs ${name}, ${problem}. Run: npm install ${name}`,
      {
        cause,
      },
    );
  }
}
