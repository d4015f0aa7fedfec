import { SonicHandError } from '../core/index.js';
import type { DeviceKind } from './devices.js';

export const ALLOW_ACCESS =
  process.platform === 'linux'
    ? 'check that this user may use it (the "audio" group)'
    : "allow this program to use it in the system's privacy settings";

/** Explains the end of a device's process from its stderr, whose last line is what the driver threw. */
export function explainDevice(kind: DeviceKind, log: string, opened: boolean): SonicHandError {
  // ALSA's whole log would bury the message of an uncaught error.
  const lastLines = log.trim().split(/\n+/).slice(-3);
  const reason = lastLines.at(-1)?.replace(/\.$/, '') || 'its process ended';
  const cause = new Error(lastLines.join('\n'));
  const explain = (code: SonicHandError['code'], message: string): SonicHandError =>
    new SonicHandError(code, message, { cause, retryable: code === 'busy' || code === 'hardware' });

  if (opened) return explain('hardware', `The ${kind} stopped (${reason}). Check that it is connected.`);
  if (reason.startsWith('No microphone is named')) return explain('not_found', `${reason}.`);
  if (/shared object|dlopen|unsupported|not supported|cannot find (module|package)/i.test(reason)) {
    const advice = 'On Linux, install ALSA (libasound2). Elsewhere, check the platforms that it supports.';
    return explain('missing_dependency', `The ${kind}'s package cannot run here (${reason}). ${advice}`);
  }
  if (/permission denied|access denied|not permitted/i.test(log)) {
    return explain('access_denied', `Access to the ${kind} was denied: ${ALLOW_ACCESS}.`);
  }
  if (/resource busy/i.test(log)) {
    return explain('busy', `Another program holds the ${kind}. Close it, and try again.`);
  }
  return explain('not_found', `No ${kind} could be opened (${reason}). Connect one, or ${ALLOW_ACCESS}.`);
}
