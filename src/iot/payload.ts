import { SonicHandError } from '../core/index.js';

/** The limit of AWS IoT Core, held on every broker so that moving there breaks nothing. */
const MAX_PAYLOAD_BYTES = 128 * 1024;

export function checkPayloadSize(bytes: number): void {
  if (bytes <= MAX_PAYLOAD_BYTES) return;
  throw new SonicHandError(
    'overflow',
    `The message has ${bytes} bytes, and the limit is ${MAX_PAYLOAD_BYTES}. Send less at a time.`,
  );
}

export function decodeText(payload: Uint8Array): string {
  checkPayloadSize(payload.length);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(payload);
  } catch (cause) {
    throw new SonicHandError('invalid_data', 'The message is not text. Send it as UTF-8.', { cause });
  }
}

export const epochSeconds = (): number => Math.floor(Date.now() / 1000);

// Other senders may leave an optional field out, or null, or give it another type.
export const asString = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;
export const asNumber = (value: unknown): number | undefined =>
  typeof value === 'number' && Number.isFinite(value) ? value : undefined;
