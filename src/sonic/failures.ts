import { messageOf, SonicHandError, systemCode, type ErrorCode } from '../core/index.js';

const REGIONS = 'us-east-1, us-west-2, eu-north-1 and ap-northeast-1';

export const HISTORY_TOO_LONG = /history is over max limit/i;

interface SdkError {
  name?: string;
  $metadata?: { httpStatusCode?: number; websocketSynthetic500Error?: boolean };
}

interface Rule {
  /** Tested against the error's name, system code and message, joined. */
  match: RegExp;
  code: ErrorCode;
  retryable?: true;
  advice?: string;
}

/** The first match wins. Messages come before types, because the service sends passing faults as a 400. */
const RULES: Rule[] = [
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
  {
    match: /content filters/i,
    code: 'rejected',
    advice: 'Change the prompt, or leave that text out of the history.',
  },
  {
    match: /invalid id: '/i,
    code: 'invalid_argument',
    advice: 'Choose a voice from VOICES, such as "tiffany".',
  },
  {
    match:
      /^(ExpiredToken|UnrecognizedClient|InvalidSignature|IncompleteSignature)|security token|signature/i,
    code: 'credentials',
    advice: "Renew the AWS credentials, and check this machine's clock.",
  },
  {
    match: /^AccessDenied|status 403/,
    code: 'access_denied',
    advice:
      'Allow the IAM action bedrock:InvokeModel on this model, and check model access in the Bedrock console.',
  },
  {
    match: /^ResourceNotFound|status 404|model identifier/,
    code: 'not_found',
    advice: `Check the model id, which takes no "us." prefix, and the region: Nova Sonic runs in ${REGIONS}.`,
  },
  {
    match: /^(Throttling|ServiceQuotaExceeded)|status 429/,
    code: 'throttled',
    retryable: true,
    advice: 'An account may hold 20 Nova Sonic streams in a region.',
  },
  {
    match: /^(Model[A-Z]|InternalServer|ServiceUnavailable)|status (408|424|5\d\d)/,
    code: 'service',
    retryable: true,
  },
  { match: /^Validation|status 4\d\d/, code: 'rejected' },
  {
    match: /CERT|ERR_TLS|UNABLE_TO_VERIFY/,
    code: 'connection',
    advice: 'Check the endpoint and NODE_EXTRA_CA_CERTS.',
  },
];

/** Anything else is the link: a reset, a refused connection, a torn or corrupt frame. */
const BROKEN_LINK: Omit<Rule, 'match'> = {
  code: 'connection',
  retryable: true,
  advice: `Check the network, and the region: Nova Sonic runs in ${REGIONS}.`,
};

/** A browser gives a page neither the status nor the body of a refused handshake, so this lists the causes. */
export function unopenedSocket(where = 'Bedrock'): SonicHandError {
  const message =
    `The WebSocket to ${where} did not open, and a browser does not say why. Check that the credentials are ` +
    "current and allow bedrock:InvokeModel on this model, this device's clock, the page's connect-src, the " +
    `network, the quota of streams, and the region: Nova Sonic runs in ${REGIONS}.`;
  return new SonicHandError('connection', message, { retryable: true });
}

/** Says what an error of the AWS SDK means for a session, and what to do about it. */
export function explain(cause: unknown): SonicHandError {
  if (cause instanceof SonicHandError) return cause;
  const { name, $metadata } = (cause ?? {}) as SdkError;
  if ($metadata?.websocketSynthetic500Error) return unopenedSocket();
  const said = cause instanceof Error ? withoutSecrets(messageOf(cause)) : 'the socket broke';
  const facts = `${name} ${systemCode(cause)} status ${$metadata?.httpStatusCode} ${said}`;
  const { code, retryable, advice = '' } = RULES.find(({ match }) => match.test(facts)) ?? BROKEN_LINK;
  const lead = code === 'connection' ? 'The link to Bedrock failed' : 'Bedrock says';
  // The original holds the request's signed headers, and a socket's event a signed URL.
  const copy = Object.assign(new Error(said), { name, code: systemCode(cause), $metadata });
  return new SonicHandError(code, `${lead}: ${said}. ${advice}`.trim(), {
    retryable,
    cause: cause instanceof Error ? copy : undefined,
  });
}

function withoutSecrets(message: string): string {
  return message
    .replace(/The Canonical String[^]*/, '')
    .replace(/\?X-Amz-\S+/gi, '')
    .replace(/\s+/g, ' ')
    .replace(/[. ]+$/, '');
}
