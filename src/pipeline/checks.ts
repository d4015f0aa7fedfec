import { messageOf, SonicHandError, type ErrorCode } from '../core/index.js';

/** Each part is known by a method, not by its class, so that a test's double or another build's copy passes. */
const PARTS = {
  hand: ['fingerspell', 'AmazingHand.open'],
  device: ['sentences', 'IotDevice.connect'],
  publisher: ['publishSentence', 'IotPublisher.connect'],
  video: ['record', 'videoRecorder'],
} as const;

/** Returns a part, or throws if it is something else, such as a name or a promise that was not awaited. */
export function checkPart<T>(name: keyof typeof PARTS, part: T): T {
  const [method, maker] = PARTS[name];
  if (typeof (part as Record<string, unknown> | undefined)?.[method] === 'function') return part;
  throw new SonicHandError('invalid_argument', `${name} must be what "await ${maker}(…)" gives.`);
}

/** A user's callback may throw anything, and events carry only our errors. */
export function callbackError(cause: unknown, code: ErrorCode, what: string): SonicHandError {
  if (cause instanceof SonicHandError) return cause;
  return new SonicHandError(code, `${what}: ${messageOf(cause)}`, { cause });
}
