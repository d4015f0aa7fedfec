import type { IClientOptions } from 'mqtt';
import { SonicHandError } from '../core/index.js';
import type { TlsOptions } from './options.js';

export const inPage = (): boolean => typeof document !== 'undefined' && typeof process === 'undefined';

/** Verification is named outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off. */
export function tlsSettings({ ca, cert, key }: TlsOptions = {}): IClientOptions {
  if ((cert === undefined) !== (key === undefined)) {
    throw new SonicHandError('invalid_argument', 'cert and key go together. Give both, or neither.');
  }
  if (inPage() && (ca ?? cert) !== undefined) {
    throw new SonicHandError(
      'invalid_argument',
      'A page cannot choose certificates. Leave out ca, cert and key.',
    );
  }
  return {
    rejectUnauthorized: true,
    ca: pem('ca', ca, 'CERTIFICATE'),
    cert: pem('cert', cert, 'CERTIFICATE'),
    key: pem('key', key, 'PRIVATE KEY'),
  };
}

function pem(name: string, value: string | Uint8Array | undefined, label: string): string | undefined {
  if (value === undefined) return undefined;
  const text = ArrayBuffer.isView(value) ? new TextDecoder().decode(value) : String(value);
  if (text.includes(`${label}-----`)) return text;
  throw new SonicHandError(
    'invalid_argument',
    `${name} holds no PEM ${label.toLowerCase()}. Give the contents of the right file, not its path.`,
  );
}
