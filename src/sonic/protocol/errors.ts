import {
  explainBedrock,
  messageOf,
  SonicHandError,
  systemCode,
  type Advice,
  type FailureRule,
} from '../../core/index.js';

const REGIONS = 'us-east-1, us-west-2, eu-north-1 and ap-northeast-1';

export const HISTORY_TOO_LONG = /history is over max limit/i;
export const CONTENT_FILTERED = /content filters/i;
export const AT_QUOTA = /quota|concurren/i;
export const CREDENTIALS_EXPIRED = /token.* expired/i;

/** These rules go by the message and not the type, because the service sends transient errors as a 400. */
const RULES: FailureRule[] = [
  {
    match: /does not support API Keys/i,
    code: 'credentials',
    advice:
      "Use IAM credentials: unset AWS_BEARER_TOKEN_BEDROCK, or give your client authSchemePreference: ['sigv4'].",
  },
  {
    match: /Timed out waiting for|RST_STREAM|System instability|Try your request again/i,
    code: 'service',
    retryable: true,
  },
  { match: CONTENT_FILTERED, code: 'rejected' },
  {
    match: /invalid id: '/i,
    code: 'invalid_argument',
    advice: 'Choose a voice from VOICES, such as "tiffany".',
  },
];

const ADVICE: Advice = {
  access_denied:
    'Allow the IAM action bedrock:InvokeModel on this model, and check model access in the Bedrock console.',
  not_found: `Check the model id, which takes no "us." prefix, and the region: Nova Sonic runs in ${REGIONS}.`,
  throttled: 'An account may hold 20 Nova Sonic streams in a region.',
  connection: `Check the network, and the region: Nova Sonic runs in ${REGIONS}.`,
};

/** A browser gives a page neither the status nor the body of a refused handshake, so this lists the causes. */
export function unopenedSocket(where = 'Bedrock'): SonicHandError {
  const message =
    `The WebSocket to ${where} did not open, and a browser does not say why. Check that the credentials are ` +
    "current and allow bedrock:InvokeModel on this model, this device's clock, the page's connect-src, the " +
    `network, the quota of streams, and the region: Nova Sonic runs in ${REGIONS}.`;
  return new SonicHandError('connection', message, { retryable: true });
}

/** For the content filter's refusal of a stream that had nothing else to object to. */
export function refusedPrompt({ message, cause }: SonicHandError): SonicHandError {
  const advice =
    'It refuses the system prompt, or the description of a tool. Word these positively, with few prohibitions.';
  return new SonicHandError('rejected', `${message} ${advice}`, { cause });
}

/** Says what an error of the AWS SDK means for a session, and what to do about it. */
export function toSonicError(cause: unknown): SonicHandError {
  const { $metadata } = (cause ?? {}) as { $metadata?: { websocketSynthetic500Error?: boolean } };
  return $metadata?.websocketSynthetic500Error ? unopenedSocket() : explainBedrock(cause, ADVICE, RULES);
}

/** Whether a rejection of the AWS SDK is a mistake in code, such as a user's middleware, and not a failure of I/O. */
export function isProgramError(cause: unknown): boolean {
  return (cause instanceof TypeError || cause instanceof ReferenceError) && systemCode(cause) === undefined;
}

/** For an exception of the session's own code or of a user's hook. Trying again would only repeat it. */
export function unexpectedError(cause: unknown): SonicHandError {
  if (cause instanceof SonicHandError) return cause;
  const thrown = cause instanceof Error ? `${cause.name}: ${messageOf(cause)}` : messageOf(cause);
  const message = `The session stopped on an exception in this program, not in Bedrock or the network: ${thrown}`;
  return new SonicHandError('service', message, { cause });
}
