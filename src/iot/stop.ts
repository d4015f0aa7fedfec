import { isRecord, randomId, SonicHandError, tryParseJson } from '../core/index.js';
import { asNumber, asString, decodeText, epochSeconds } from './payload.js';

/** Leaves room for two clocks that disagree. */
const MAX_AGE_SECONDS = 60;

export interface Stop {
  /** Tells a second stop from a second delivery of the first. */
  id?: string;
  clear: boolean;
  sender?: string;
  /** The `seq` that the sender's next sentence will have. */
  seq?: number;
}

export const encodeStop = (stop: Omit<Stop, 'id'>): string =>
  JSON.stringify({ command: 'stop', id: randomId(), ...stop, ts: epochSeconds() });

export function decodeStop(payload: Uint8Array): Stop {
  const fields = tryParseJson(decodeText(payload));
  if (!isRecord(fields) || fields.command !== 'stop') {
    throw new SonicHandError('invalid_data', 'The control message is unknown. Send {"command":"stop"}.');
  }
  const age = epochSeconds() - (asNumber(fields.ts) ?? Infinity);
  if (age > MAX_AGE_SECONDS) {
    throw new SonicHandError(
      'invalid_data',
      `A stop from ${age} s ago was skipped. If it was sent just now, set both computers' clocks.`,
    );
  }
  return {
    id: asString(fields.id),
    clear: fields.clear === true,
    sender: asString(fields.sender),
    seq: asNumber(fields.seq),
  };
}
