import { SonicHandError } from '../../core/index.js';
import { serviceError, type BedrockError, type ServiceError } from './errors.js';

/** A way for a stream to end, or go dead, with no exception from the service. */
export type BrokenEnding =
  /** The response ends properly, but with no `completionEnd`. */
  | 'end'
  | 'reset-no-error'
  | 'reset-cancel'
  | 'reset-internal-error'
  /** GOAWAY with an error code. */
  | 'goaway'
  | 'tcp-close'
  | 'tcp-reset'
  | 'half-frame'
  | 'bad-crc'
  /** A frame of the message type `error`, which no exception class models. */
  | 'error-frame'
  /** Nothing more is sent, not even headers, and the connection stays open. */
  | 'stall'
  /** The same, after the response headers. */
  | 'headers-only';

/** Anything that can be made to go wrong with an open stream. */
export type BedrockFault = BedrockError | BrokenEnding;

const BROKEN_ENDINGS: readonly BrokenEnding[] = [
  'end',
  'reset-no-error',
  'reset-cancel',
  'reset-internal-error',
  'goaway',
  'tcp-close',
  'tcp-reset',
  'half-frame',
  'bad-crc',
  'error-frame',
  'stall',
  'headers-only',
];

export function streamFault(fault: BedrockFault): BrokenEnding | ServiceError {
  const broken = BROKEN_ENDINGS.find((ending) => ending === fault);
  if (broken) return broken;
  const error = serviceError(fault as BedrockError);
  if (error.fitsInStream) return error;
  throw new SonicHandError(
    'invalid_argument',
    `Bedrock sends ${error.type} only in place of a stream. Inject it with refuseNext().`,
  );
}
