import type { IClientOptions } from 'mqtt';
import { messageOf, SonicHandError, systemCode } from '../core/index.js';

const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 };
/** CONNACK codes: a bad user name or password, and not authorised. */
const SIGN_IN_REFUSED = [4, 5];

/** A broker, and the way to sign in to it. */
export interface Broker {
  /** Safe to show: no user, password, path or query. */
  name: string;
  /** Called for every attempt, because a signed address expires. */
  clientOptions(): Promise<IClientOptions>;
}

export function brokerAt(address: string): Broker {
  const url = parseUrl(address);
  const protocol = url.protocol.slice(0, -1) as keyof typeof DEFAULT_PORTS;
  const port = Number(url.port || DEFAULT_PORTS[protocol]);
  if (typeof document !== 'undefined' && typeof process === 'undefined' && protocol.startsWith('mqtt')) {
    throw new SonicHandError('invalid_argument', 'A page cannot open a TCP link. Use a ws:// or wss:// URL.');
  }
  const overWebSocket = protocol.startsWith('ws');
  const options: IClientOptions = {
    protocol,
    // A socket takes an IPv6 address without its brackets.
    host: overWebSocket ? url.hostname : url.hostname.replace(/^\[|\]$/g, ''),
    port,
    ...(overWebSocket && { path: url.pathname + url.search }),
    ...(url.username && { username: unescape(url.username) }),
    ...(url.password && { password: unescape(url.password) }),
  };
  return {
    name: `${protocol}://${url.hostname}:${port}`,
    clientOptions: () => Promise.resolve({ ...options }),
  };
}

/** Says why an attempt to connect failed. The cause is left off, since it can hold the whole URL. */
export function connectError({ name }: Broker, cause: unknown): SonicHandError {
  if (cause instanceof SonicHandError) return cause;
  const returnCode = (cause as { code?: unknown } | undefined)?.code;
  if (typeof returnCode === 'number') {
    const refused = `The broker at ${name} refused the client (${messageOf(cause)}).`;
    return SIGN_IN_REFUSED.includes(returnCode)
      ? new SonicHandError('credentials', `${refused} Check the user:password@ in its URL.`)
      : new SonicHandError('rejected', `${refused} Check the client id, and that it speaks MQTT 3.1.1.`);
  }
  const reason = systemCode(cause) ?? 'the link closed';
  if (/CERT|SIGNATURE/.test(reason)) {
    return new SonicHandError(
      'credentials',
      `The certificate of the broker at ${name} is not trusted (${reason}). Check the host name, or name its authority in NODE_EXTRA_CA_CERTS.`,
    );
  }
  return new SonicHandError(
    'connection',
    `Cannot reach the MQTT broker at ${name} (${reason}). Start it, or check the scheme, host and port.`,
    { retryable: true },
  );
}

function parseUrl(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // An "@" after the host is the rest of a password with a bare "/", "?" or "#" in it.
  const whole = url?.hostname && !`${url.pathname}${url.search}${url.hash}`.includes('@');
  if (whole && Object.hasOwn(DEFAULT_PORTS, url.protocol.slice(0, -1))) return url;
  throw new SonicHandError(
    'invalid_argument',
    'The broker URL is not valid. Write it like mqtt://localhost:1883 (or mqtts, ws, wss), with any password percent-encoded.',
  );
}

/** Decodes percent escapes. Text with a bare "%" is taken as it stands. */
function unescape(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
