import { isRecord, SonicHandError, tryParseJson } from '../core/index.js';
import { asNumber, asString, decodeText, epochSeconds } from './payload.js';
import type { Sentence } from './sentence.js';

export interface Stop {
  /** Tells a second stop from a second delivery of the first. */
  id?: string;
  clear: boolean;
  sender?: string;
  /** The `seq` that the sender's next sentence will have. */
  seq?: number;
}

/** Asks a device to publish its presence now. */
export const PING = '{"command":"ping"}';

export const encodeStop = (stop: Stop): string =>
  JSON.stringify({ command: 'stop', ...stop, ts: epochSeconds() });

/** A stop's `ts` is not read: the sender's clock may be wrong, and a late stop is safer than a skipped one. */
export function decodeControl(payload: Uint8Array): Stop | 'ping' {
  const fields = tryParseJson(decodeText(payload));
  if (isRecord(fields) && fields.command === 'ping') return 'ping';
  if (!isRecord(fields) || fields.command !== 'stop') {
    throw new SonicHandError('invalid_data', 'The control message is unknown. Send {"command":"stop"}.');
  }
  return {
    id: asString(fields.id),
    clear: fields.clear === true,
    sender: asString(fields.sender),
    seq: asNumber(fields.seq),
  };
}

/** For a publisher, to which nothing else on the control topic matters. The device reports what is unreadable. */
export function decodeClear(payload: Uint8Array): Stop | undefined {
  try {
    const request = decodeControl(payload);
    return request !== 'ping' && request.clear ? request : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the stop's own sender sent this sentence after the stop, which therefore spares it. */
export function sentAfter(stop: Stop, { sender, seq }: Sentence): boolean {
  return sender !== undefined && sender === stop.sender && (seq ?? -1) >= (stop.seq ?? Infinity);
}

/** Whether a sentence was sent before its sender's last clear. `clears` holds the `seq` of each sender's. */
export function sentBeforeClear(clears: ReadonlyMap<string, number>, { sender, seq }: Sentence): boolean {
  return sender !== undefined && (seq ?? Infinity) < (clears.get(sender) ?? 0);
}
