// MQTT 3.1.1 brokers mostly hang up without a reason. These errors name the likely one.
import { messageOf, SonicHandError, systemCode } from '../core/index.js';
import type { ConnectionOptions } from './connection-options.js';

/** CONNACK codes: a bad user name or password, and not authorised. */
const SIGN_IN_REFUSED = [4, 5];
const SERVER_UNAVAILABLE = 3;
const HUNG_UP = /^(ECONNRESET|EPIPE|the link closed)$/;
/** This many connections in a row, each cut soon and for no reason, point to a second client with the same id. */
const BRIEF_CONNECTIONS = 3;
const WITHOUT_EXTRAS = 'set extraTopics: false to use only the action and state topics';

/** Says why an attempt to connect failed. The cause is left off, since it can hold the whole URL. */
export function connectError(options: ConnectionOptions, cause: unknown): SonicHandError {
  if (cause instanceof SonicHandError) return cause;
  const { name, signIn } = options.broker;
  const refused = (message: string): SonicHandError => new SonicHandError('credentials', message);
  const advice = signInAdvice(options);

  const returnCode = (cause as { code?: unknown } | undefined)?.code;
  if (typeof returnCode === 'number') {
    const message = `The broker at ${name} refused the client (${messageOf(cause)}).`;
    if (returnCode === SERVER_UNAVAILABLE) {
      const unavailable = `The broker at ${name} is unavailable, as when it is starting or overloaded. Try again later.`;
      return new SonicHandError('connection', unavailable, { retryable: true });
    }
    if (SIGN_IN_REFUSED.includes(returnCode)) return refused(`${message} ${advice}`);
    return new SonicHandError('rejected', `${message} Check the client id, and that it speaks MQTT 3.1.1.`);
  }
  const status = cause instanceof Error && /^Unexpected server response: (\d+)/.exec(cause.message)?.[1];
  if (status) {
    const message = `The broker at ${name} refused the WebSocket upgrade (HTTP ${status}).`;
    if (status === '401' || status === '403') return refused(`${message} ${advice}`);
    return new SonicHandError('connection', `${message} Check the port and the path.`, { retryable: true });
  }
  const reason = systemCode(cause) ?? 'the link closed';
  if (reason.startsWith('ERR_OSSL')) {
    return refused(
      `The certificate or key cannot be used (${reason}). Check that they are a pair, and that the key has no passphrase.`,
    );
  }
  if (/ALERT_.*(CERT|UNKNOWN_CA|ACCESS_DENIED|HANDSHAKE)/.test(reason)) {
    const fix = signIn === 'certificate' ? advice : 'Give cert and key.';
    return refused(`The broker at ${name} wants another client certificate (${reason}). ${fix}`);
  }
  const outOfDate = certificateDateError(`the broker at ${name}`, reason);
  if (outOfDate) return outOfDate;
  if (/CERT|SIGNATURE/.test(reason)) {
    return refused(
      `The certificate of the broker at ${name} is not trusted (${reason}). Check the host name, or give its authority as ca.`,
    );
  }
  if (signIn === 'url' && name.startsWith('mqtts:') && HUNG_UP.test(reason)) {
    const message = `The broker at ${name} hung up during sign-in (${reason}). Check that the port speaks TLS, and whether it needs a client certificate.`;
    return new SonicHandError('connection', message, { retryable: true });
  }
  // A browser hides the status of a refused upgrade, and IoT Core drops a certificate that it does not know.
  const message =
    signIn !== 'url' && HUNG_UP.test(reason)
      ? `The broker at ${name} hung up during sign-in (${reason}). ${advice}`
      : `Cannot reach the MQTT broker at ${name} (${reason}). Start it, or check the scheme, host and port.`;
  return new SonicHandError('connection', message, { retryable: true });
}

/** A Raspberry Pi boots with an old time until the network sets its clock, so waiting mends a date that is too early. */
export function certificateDateError(server: string, reason: string): SonicHandError | undefined {
  const start = `The certificate of ${server}`;
  const clock = `This computer's clock says ${new Date().toISOString()}.`;
  if (reason === 'CERT_NOT_YET_VALID') {
    const message = `${start} is not valid yet (${reason}). ${clock} Set the clock, or wait for the network to set it.`;
    return new SonicHandError('connection', message, { retryable: true });
  }
  if (reason !== 'CERT_HAS_EXPIRED') return undefined;
  const message = `${start} has expired (${reason}). ${clock} Set the clock, or renew the certificate.`;
  return new SonicHandError('credentials', message);
}

function signInAdvice({ broker, clientId, presenceTopic }: ConnectionOptions): string {
  if (broker.signIn === 'url') return 'Check the user:password@ in its URL.';
  const identity =
    broker.signIn === 'sigv4'
      ? "the credentials are current, that the region and this computer's clock are right"
      : 'the client certificate is registered and active';
  const will = presenceTopic ? ` and a retained will on ${presenceTopic} (or ${WITHOUT_EXTRAS})` : '';
  return `Check that ${identity}, and that the policy allows iot:Connect for ${clientId}${will}.`;
}

const ACTIONS = {
  subscribe: ['a subscription to', 'iot:Subscribe and iot:Receive'],
  publish: ['a message to', 'iot:Publish'],
  retain: ['a retained message to', 'iot:Publish and iot:RetainPublish'],
} as const;

export function forbiddenError(
  { broker, extras }: ConnectionOptions,
  action: keyof typeof ACTIONS,
  topic: string,
): SonicHandError {
  const [what, permissions] = ACTIONS[action];
  const allow = `Allow ${broker.isIotCore ? permissions : 'it'} there${extras.includes(topic) ? `, or ${WITHOUT_EXTRAS}` : ''}`;
  return new SonicHandError(
    'access_denied',
    `The broker at ${broker.name} refused or hung up on ${what} ${topic}, which its policy probably forbids. ${allow}.`,
  );
}

/** `unanswered` holds the topics of the messages that were in flight. */
export function lostError(
  { broker, clientId }: ConnectionOptions,
  unanswered: string[],
  briefConnections: number,
): SonicHandError {
  const lost = `Lost the link to the broker at ${broker.name}`;
  if (briefConnections >= BRIEF_CONNECTIONS) {
    const message = `${lost} ${briefConnections} times in a row, probably because another client has the id ${clientId}. Stop it, or give each its own clientId.`;
    return new SonicHandError('busy', message, { retryable: true });
  }
  const check =
    unanswered.length > 0
      ? `its policy allows publishing to ${unanswered.join(' and ')}`
      : `no other client has the id ${clientId}`;
  return new SonicHandError('connection', `${lost}; reconnecting. If this repeats, check that ${check}.`, {
    retryable: true,
  });
}

export function stalledError({ broker, ackTimeoutMs }: ConnectionOptions): SonicHandError {
  const message = `The broker at ${broker.name} acknowledged nothing for ${ackTimeoutMs} ms; reconnecting. If this repeats on a slow network, raise publishTimeoutMs.`;
  return new SonicHandError('connection', message, { retryable: true });
}
