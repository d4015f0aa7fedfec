import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { isLoopback } from '../core/index.js';
import { hostNameOf, isCrossOrigin, pathOf, queryOf, type Refusal } from '../server/index.js';

export interface Access {
  host: string;
  token?: string;
}

/** The studio moves hardware and spends money, so no other site may reach it through the user's browser. */
export function refusalOf(request: IncomingMessage, access: Access): Refusal | undefined {
  if (!isOwnName(hostNameOf(request), access.host.toLowerCase())) {
    return { status: 403, message: 'The studio does not go by this name. Use the address that it printed.' };
  }
  if (isCrossOrigin(request))
    return { status: 403, message: 'The studio takes no requests from other sites.' };
  // The script and the styles are the published package's, and hold nothing private.
  if (access.token === undefined || pathOf(request).startsWith('/assets/')) return undefined;
  const given = queryOf(request).get('token') ?? '';
  if (timingSafeEqual(digest(given), digest(access.token))) return undefined;
  return {
    status: 401,
    message: 'The token is missing or wrong. Use the whole address that the studio printed.',
  };
}

/** Another site can point its own name at this machine, but cannot be served under a bare address. */
function isOwnName(name: string, bound: string): boolean {
  if (isLoopback(name)) return true;
  if (isLoopback(bound)) return false;
  const machine = hostname().toLowerCase();
  return isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0 || [bound, machine, `${machine}.local`].includes(name);
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
