import type { IClientOptions } from 'mqtt';
import { SonicHandError } from '../core/index.js';
import type { TlsOptions } from './options.js';
import { inPage, tlsSettings } from './tls.js';

const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 };

/** A broker, and the way to sign in to it. */
export interface Broker {
  /** Safe to show: no user, password, path or query. */
  name: string;
  signIn: 'url' | 'certificate' | 'sigv4';
  /** Whether AWS IoT Core's rate limits apply. */
  isIotCore: boolean;
  /** Called for every attempt, because a signed address expires. */
  clientOptions(): Promise<IClientOptions>;
}

export function brokerAt(address: string, tls?: TlsOptions): Broker {
  const url = parseUrl(address);
  const protocol = url.protocol.slice(0, -1) as keyof typeof DEFAULT_PORTS;
  const port = Number(url.port || DEFAULT_PORTS[protocol]);
  if (inPage() && protocol.startsWith('mqtt')) {
    throw new SonicHandError('invalid_argument', 'A page cannot open a TCP link. Use a ws:// or wss:// URL.');
  }
  const secure = protocol === 'mqtts' || protocol === 'wss';
  if (!secure && (tls?.ca ?? tls?.cert ?? tls?.key) !== undefined) {
    throw new SonicHandError(
      'invalid_argument',
      `A ${protocol}:// link is not encrypted, so it cannot use certificates. Use ${protocol}s://.`,
    );
  }
  const overWebSocket = protocol.startsWith('ws');
  const options: IClientOptions = {
    protocol,
    // A socket takes an IPv6 address without its brackets.
    host: overWebSocket ? url.hostname : url.hostname.replace(/^\[|\]$/g, ''),
    port,
    ...(secure && tlsSettings(tls)),
    ...(overWebSocket && { path: url.pathname + url.search }),
    ...(url.username && { username: unescape(url.username) }),
    ...(url.password && { password: unescape(url.password) }),
  };
  return {
    name: `${protocol}://${url.hostname}:${port}`,
    signIn: tls?.cert ? 'certificate' : 'url',
    isIotCore: false,
    clientOptions: () => Promise.resolve({ ...options }),
  };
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
